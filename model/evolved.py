"""What `evolve` has found, and how that fared beside the best named rule on cases that neither had met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .display import Displayable
from .estimates import Cell, Chart, Estimate, Table
from .files import FORMAT
from .objective import Objective
from .policy import Policy


class Trial(NamedTuple):
    """The objectives of both policies on one case. One that has no feasible schedule is infinite."""

    problem: str
    case: str
    evolved: float
    named: float


@dataclass(frozen=True, repr=False)
class Evolved(Displayable):
    """The `policy` that won, which is the named rule itself if no formula beat that on the validation cases.

    `named` is the best named rule, and `named_policy` the same to run. `trials` are the test cases, and `books` the
    fixed problems as they are. `history` is, by generation, the leader's objective as a share of the named rule's.
    """

    policy: Policy
    named: str
    named_policy: Policy
    objective: Objective
    trials: Sequence[Trial]
    books: Sequence[Trial] = ()
    history: Sequence[float] = ()
    seed: int = 0
    generations: int = 0
    evaluations: int = 0
    seconds: float = 0
    interrupted: bool = False
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        return f"<Evolved: {self.formulas}>"

    @property
    def formulas(self) -> dict[str, str]:
        """By stage."""
        return {stage: str(rule) for stage, rule in self.policy.phases[0].rules.items()}

    @property
    def difference(self) -> Estimate | None:
        """The policy's objective less the named rule's, over the test cases on which both are feasible, if any."""
        return _estimates(self.trials)[2]

    @property
    def is_better(self) -> bool:
        """Whether the whole 95% interval of the `difference` lies below 0, and the policy fails no more often."""
        difference, (evolved, named) = self.difference, self._failures
        return difference is not None and (difference.high or 0) < 0 and evolved <= named

    @property
    def verdict(self) -> str:
        """What the test shows, in a sentence or two."""
        rule, (failed, named_failed) = f"the best named rule ({self.named})", self._failures
        if self.policy == self.named_policy:
            return f"Evolving was no better: no formula beat {rule}, so the policy is that rule."
        cases = f"{len(self.trials)} test cases"
        failures = f" It has no feasible schedule on {failed} of them, and that rule on {named_failed}."
        failures *= bool(failed or named_failed)
        _, named, difference = _estimates(self.trials)
        if named is None or difference is None or difference.high is None:
            return f"The evolved policy cannot be measured against {rule} on the {cases}.{failures}"
        change, half = abs(difference.mean), difference.high - difference.mean
        by = f"{change / named.mean:.1%} ± {half / named.mean:.1%}" if named.mean else f"{change:.3g} ± {half:.3g}"
        figure = f"its {self.objective} is {by} {'higher' if difference.mean > 0 else 'lower'} on {cases}"
        if self.is_better:
            return f"The evolved policy is better than {rule}: {figure}.{failures}"
        chance = ", which may be chance" * (change <= half)
        return f"The evolved policy is no better than {rule}: {figure}{chance}.{failures}"

    @property
    def tables(self) -> list[Table]:
        """The test, by problem and in all; and the fixed problems as they are."""
        header = ["Evolved", self.named, "Difference"]
        rows: list[list[Cell]] = [[name, len(own), *_estimates(own)] for name, own in self._by_problem().items()]
        tables = [Table(f"Test: {self.objective}, as means with 95% intervals", ["Problem", "Cases", *header], rows)]
        if self.books:
            rows = [[*_cells(book), _cell(book.evolved - book.named)] for book in self.books]
            tables.append(Table("The order books as they are", ["Problem", "Used for", *header], rows))
        return tables

    @property
    def charts(self) -> list[Chart]:
        """The paired differences of the test, and the course of the training."""
        groups = self._by_problem()
        differences = {"Mean and 95% interval": [_estimates(own)[2] for own in groups.values()]}
        charts = [Chart(f"Test: difference from {self.named}", "Problem", str(self.objective), differences, [*groups])]
        if len(self.history) > 2:
            course = {"Each generation's leader": [100 * share for share in self.history[1:]]}
            charts.append(Chart("Training", "Generation", "% of the named rule's objective", course))
        return charts

    def summary(self) -> dict[str, Any]:
        """The content of `evolved.json`."""
        return {
            "format": FORMAT,
            "objective": str(self.objective),
            "formulas": self.formulas,
            "named": self.named,
            "difference": self.difference and self.difference._asdict(),
            "is_better": self.is_better,
            "verdict": self.verdict,
            **{name: getattr(self, name) for name in ("seed", "generations", "evaluations", "seconds", "interrupted")},
            "tables": [table._stored() for table in self.tables],
            "notes": list(self.notes),
        }

    def to_pandas(self) -> Any:
        """A DataFrame with a row per test case."""
        return self._trial_table().to_pandas()

    def _trial_table(self) -> Table:
        return Table("Test cases", Trial._fields, [_cells(trial) for trial in self.trials])

    @property
    def _failures(self) -> tuple[int, int]:
        return sum(math.isinf(t.evolved) for t in self.trials), sum(math.isinf(t.named) for t in self.trials)

    def _by_problem(self) -> dict[str, Sequence[Trial]]:
        names = dict.fromkeys(trial.problem for trial in self.trials)
        groups: dict[str, Sequence[Trial]] = {name: [t for t in self.trials if t.problem == name] for name in names}
        return groups | ({"All problems": self.trials} if len(groups) > 1 else {})


def _estimates(trials: Sequence[Trial]) -> list[Estimate | None]:
    """Of the evolved policy, the named rule and their difference, where both are feasible."""
    rows = [(t.evolved, t.named, t.evolved - t.named) for t in trials if math.isfinite(t.evolved + t.named)]
    return [*map(Estimate.of, zip(*rows, strict=True))] or [None] * 3


def _cells(trial: Trial) -> list[Cell]:
    return [trial.problem, trial.case, _cell(trial.evolved), _cell(trial.named)]


def _cell(value: float) -> Cell:
    return value if math.isfinite(value) else "not feasible"
