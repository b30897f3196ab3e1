"""A sample of the choices that machines face, which tells how large a term is and whether it is of any use."""

from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np

from ...model.formulas import NEGATE, Formula, parts
from ...model.ticks import TICKS_PER_UNIT
from ...rules.terminals import OF_THE_OPERATION
from ...sim.dispatch.compiled.priorities import describe_operations
from ...sim.timing.setups import BY_FAMILY
from ...sim.timing.tables import Array, Tables

_MOST_CHOICES, _MOST_WAITING = 100, 25  # of one run, and of one choice: enough for a size, which need not be exact
_OPERATIONS = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
    NEGATE: np.negative,
    "abs": np.abs,
    "log": np.log,
}

Choice = dict[str, Array]  # by terminal, its value for each of the operations that wait


class DecisionSample:
    """Choices between two or more operations."""

    def __init__(self, choices: list[Choice]) -> None:
        self._terminals = {name: np.concatenate([choice[name] for choice in choices]) for name in choices[0]}
        self._sizes = np.array([len(choice["now"]) for choice in choices])
        self._starts = np.cumsum(self._sizes) - self._sizes
        self.values = lru_cache(maxsize=256)(self._values)
        self.spread = lru_cache(maxsize=10_000)(self._spread)

    def _values(self, formula: Formula) -> Array:
        if isinstance(formula, str):
            return self._terminals[formula]
        if not isinstance(formula, tuple):
            return np.full(self._sizes.sum(), formula)
        with np.errstate(all="ignore"):
            return _OPERATIONS[formula[0]](*map(self.values, formula[1:]))

    def _spread(self, term: Formula) -> float:
        """By how much the term differs among the operations of a choice. It is 0 if it does not, or is not safe."""
        divisors = ([*part[1:]][1] for part in parts(term) if isinstance(part, tuple) and part[0] == "/")
        values = self.values(term)
        if not np.isfinite(values).all() or any(self.values(divisor).min() <= 0 for divisor in divisors):
            return 0.0
        deviations = values - np.repeat(np.add.reduceat(values, self._starts) / self._sizes, self._sizes)
        spread = float(np.sqrt(np.add.reduceat(deviations**2, self._starts) / self._sizes).mean())
        return spread if spread > 1e-9 * np.abs(values).max() else 0.0

    def varying(self, terms: Iterable[Formula]) -> list[Formula]:
        """Those of the terms that are finite and not constant, less those that only repeat an earlier one."""
        distinct: dict[bytes, Formula] = {}
        for term in terms:
            values = self.values(term)
            if np.isfinite(values).all() and np.ptp(values) > 1e-9:
                distinct.setdefault(values.round(5).tobytes(), term)
        return list(distinct.values())

    def independent(self, terms: Iterable[Formula]) -> list[Formula]:
        """The terms, less those that are a weighted sum of earlier ones."""
        kept: list[Formula] = []
        for term in terms:
            columns = np.array([self.values(each) / self.spread(each) for each in (*kept, term)])
            if np.linalg.matrix_rank(columns, 1e-6) > len(kept):
                kept.append(term)
        return kept


def choices_in(tables: Tables, slots: Array, stages: Collection[int], rng: np.random.Generator) -> list[Choice]:
    """Some of the choices at these stages, as a schedule's slots show them. Pools, carts and routing are ignored."""
    tasks, operations = tables.tasks, describe_operations(tables)
    machine, began, work = slots["machine"], slots["setup_start"], operations["work"] / TICKS_PER_UNIT
    stage, family = tables.machines["stage"][machine], tasks["family"]
    ready = np.where(tasks["is_first"], tables.jobs["previous_end"][tasks["job"]], np.roll(slots["end"], 1))
    joined = np.minimum(ready + tasks["lag"], began)
    facts = dict(zip(OF_THE_OPERATION, operations["facts"].T, strict=True))
    has_due = np.isfinite(facts["due"]) | ~np.isfinite(facts["due"]).any()  # the others come last anyway
    choices: list[Choice] = []
    for task in rng.permutation(np.flatnonzero(np.isin(stage, list(stages))))[: 3 * _MOST_CHOICES]:
        waiting = np.flatnonzero((joined <= began[task]) & (began >= began[task]))
        queue = waiting[stage[waiting] == stage[task]]
        rows = rng.permutation(queue[has_due[queue]])[:_MOST_WAITING]
        if len(rows) < 2 or len(choices) == _MOST_CHOICES:
            continue
        now, spec = began[task] / TICKS_PER_UNIT, tables.machines[machine[task]]
        earlier = np.flatnonzero((machine == machine[task]) & (began < began[task]))
        is_mounted = family[rows] == (family[earlier[began[earlier].argmax()]] if len(earlier) else -1)
        by_family = np.where(is_mounted, spec["minor"], spec["major"])
        relatives = family[rows, None] == family[queue]
        work_by_stage = np.bincount(stage[waiting], work[waiting], tables.machines["stage"].max() + 2)
        choice = {name: values[rows] for name, values in facts.items()}
        choice |= {
            "now": np.full(len(rows), now),
            "joined": joined[rows] / TICKS_PER_UNIT,
            "duration": work[rows],
            "setup": (by_family if spec["setup_kind"] == BY_FAMILY else slots["setup"][rows]) / TICKS_PER_UNIT,
            "slack": choice["latest_start"] - now,
            "critical_ratio": (choice["due"] - now) / choice["remaining"],
            "next_queue": work_by_stage[operations["next_stage"][rows]],
            "queue_work": np.full(len(rows), work[queue].sum()),
            "queue_jobs": np.full(len(rows), float(len(queue))),
            "family_work": relatives @ work[queue],
            "family_jobs": relatives.sum(axis=1, dtype=float),
        }
        choices.append(choice)
    return choices
