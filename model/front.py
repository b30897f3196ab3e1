"""A trade-off between terms of the objective: results of which each is better than any other in some term."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .display import Displayable
from .estimates import Table
from .files import FORMAT
from .objective import MOVED, TERMS, Objective
from .problem import Problem
from .result import Result
from .schedule import Schedule


@dataclass(frozen=True, repr=False)
class Front(Displayable):
    """The `results` in rising order of the first of the `terms`, and each term's own lower bound.

    A result's objective is, of the weighted sums that were searched, the one under which it does best.
    """

    terms: Sequence[str]
    results: Sequence[Result]
    lower_bounds: Sequence[float]
    evaluations: int = 0
    seconds: float = 0
    interrupted: bool = False
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        return f"<Front of {len(self.results)} plans: {', '.join(self.terms)}>"

    @cached_property
    def values(self) -> list[tuple[float, ...]]:
        """For each result, the value of each term."""
        return [tuple(_value(result.schedule, term) for term in self.terms) for result in self.results]

    @property
    def tables(self) -> list[Table]:
        """The rows of `front.csv`, with units."""
        header = ["Plan", *map(self._label, self.terms)]
        return [Table(f"Trade-off: {self._problem.name}".removesuffix(": "), header, self._plan_table().rows)]

    def summary(self) -> dict[str, Any]:
        """The content of `front.json`."""
        table = self._plan_table()
        return {
            "format": FORMAT,
            "problem": self._problem.name,
            "time_unit": self._problem.shop.time_unit,
            "method": self.results[0].method,
            "seed": self.results[0].seed,
            "terms": list(self.terms),
            "plans": [dict(zip(table.header, row, strict=True)) for row in table.rows],
            "lower_bounds": dict(zip(self.terms, self.lower_bounds, strict=True)),
            **{name: getattr(self, name) for name in ("evaluations", "seconds", "interrupted")},
            "notes": list(self.notes),
        }

    def to_pandas(self) -> Any:
        """The rows of `front.csv` as a DataFrame."""
        return self._plan_table().to_pandas()

    @property
    def _problem(self) -> Problem:
        return self.results[0].problem

    @property
    def _names(self) -> list[str]:
        return [f"plan-{number}" for number in range(1, len(self.results) + 1)]

    def _plan_table(self) -> Table:
        rows = zip(self._names, self.values, strict=True)
        return Table("Plans", ["plan", *self.terms], [[name, *values] for name, values in rows])

    def _label(self, term: str) -> str:
        unit = self._problem.shop.time_unit
        return f"{term} ({unit})" if unit and not is_count(term) else term


def is_count(term: str) -> bool:
    return TERMS[term].counts if term in TERMS else term == MOVED


def _value(schedule: Schedule, term: str) -> float:
    goal = Objective({term: 1}, schedule.problem.goal.permitted_tardiness)
    return Schedule(schedule.problem._unchecked(objective=goal), schedule.operations).objective
