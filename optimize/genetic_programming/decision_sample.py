"""A sample of the decisions that machines face, which tells how large a term is and whether it is of any use."""

from collections.abc import Collection, Iterable
from functools import lru_cache

import numpy as np

from ...model.formulas import NEGATE, Formula, parts
from ...model.ticks import TICKS_PER_UNIT
from ...rules.terminals import OF_THE_OPERATION
from ...sim.dispatch.compiled.priorities import describe_operations
from ...sim.timing.setups import BY_FAMILY
from ...sim.timing.tables import Array, Tables

# These are enough for the size of a term, which need not be exact.
_MOST_DECISIONS = 100  # from one run
_MOST_CANDIDATES = 25  # of one decision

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

Decision = dict[str, Array]  # by terminal, its value for each of the operations that a machine could take


class DecisionSample:
    """Decisions between two or more operations, on which formulas can be evaluated without a simulation.

    `values(formula)` returns its value for each operation of each decision. `spread(term)` returns by how much it
    differs among the operations of a decision. Both are cached.
    """

    def __init__(self, decisions: list[Decision]) -> None:
        self._terminals = {name: np.concatenate([decision[name] for decision in decisions]) for name in decisions[0]}
        self._sizes = np.array([len(decision["now"]) for decision in decisions])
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
        """Return the term's mean standard deviation within a decision; 0 if it has none, or could divide by 0."""
        divisors = (part[-1] for part in parts(term) if isinstance(part, tuple) and part[0] == "/")
        values = self.values(term)
        if not np.isfinite(values).all() or any(self.values(divisor).min() <= 0 for divisor in divisors):
            return 0.0
        deviations = values - np.repeat(self._means(values), self._sizes)
        spread = float(np.sqrt(self._means(deviations**2)).mean())
        return spread if spread > 1e-9 * np.abs(values).max() else 0.0

    def _means(self, values: Array) -> Array:
        """Return the mean of each decision's values."""
        return np.add.reduceat(values, self._starts) / self._sizes

    def varying(self, terms: Iterable[Formula]) -> list[Formula]:
        """Return those of the terms that are finite and not constant, less those that only repeat an earlier one."""
        distinct: dict[bytes, Formula] = {}
        for term in terms:
            values = self.values(term)
            if np.isfinite(values).all() and np.ptp(values) > 1e-9:
                distinct.setdefault(values.round(5).tobytes(), term)
        return list(distinct.values())

    def independent(self, terms: Iterable[Formula]) -> list[Formula]:
        """Return the terms, less those that are a weighted sum of earlier ones."""
        kept: list[Formula] = []
        for candidate in terms:
            vectors = np.array([self.values(term) / self.spread(term) for term in (*kept, candidate)])
            if np.linalg.matrix_rank(vectors, 1e-6) > len(kept):
                kept.append(candidate)
        return kept


class RecordedRun:
    """Reconstructs the queues that machines chose from in a schedule. Pools, carts and routing are ignored."""

    def __init__(self, tables: Tables, slots: Array) -> None:
        tasks = tables.tasks
        operations = describe_operations(tables)
        self._tables = tables
        self._slots = slots
        self._stages = tables.machines["stage"][slots["machine"]]
        self._next_stages = operations["next_stage"]
        self._work = operations["work"] / TICKS_PER_UNIT
        self._facts = dict(zip(OF_THE_OPERATION, operations["facts"].T, strict=True))

        previous_ends = np.where(tasks["is_first"], tables.jobs["previous_end"][tasks["job"]], np.roll(slots["end"], 1))
        self._begins = slots["setup_start"]
        self._joined = np.minimum(previous_ends + tasks["lag"], self._begins)
        has_due_date = np.isfinite(self._facts["due"])
        self._is_candidate = has_due_date | ~has_due_date.any()  # jobs without one come last anyway

    def sample_decisions(self, stages: Collection[int], rng: np.random.Generator) -> list[Decision]:
        """Return some of the decisions at these stages."""
        decisions: list[Decision] = []
        tasks = rng.permutation(np.flatnonzero(np.isin(self._stages, list(stages))))
        for task in tasks[: 3 * _MOST_DECISIONS]:
            now = self._begins[task]
            waiting = np.flatnonzero((self._joined <= now) & (self._begins >= now))
            queue = waiting[self._stages[waiting] == self._stages[task]]
            candidates = rng.permutation(queue[self._is_candidate[queue]])[:_MOST_CANDIDATES]
            if len(candidates) >= 2 and len(decisions) < _MOST_DECISIONS:
                decisions.append(self._decision(task, candidates, queue, waiting))
        return decisions

    def _decision(self, task: int, candidates: Array, queue: Array, waiting: Array) -> Decision:
        """Return the terminals of some of the `queue` when the task was chosen. `waiting` are those of all stages."""
        work = self._work
        families = self._tables.tasks["family"]
        now = self._begins[task] / TICKS_PER_UNIT
        is_same_family = families[candidates, None] == families[queue]
        work_by_stage = np.bincount(self._stages[waiting], work[waiting], self._tables.machines["stage"].max() + 2)
        facts = {name: values[candidates] for name, values in self._facts.items()}
        return facts | {
            "now": np.full(len(candidates), now),
            "joined": self._joined[candidates] / TICKS_PER_UNIT,
            "duration": work[candidates],
            "setup": self._setups(task, candidates) / TICKS_PER_UNIT,
            "slack": facts["latest_start"] - now,
            "critical_ratio": (facts["due"] - now) / facts["remaining"],
            "next_queue": work_by_stage[self._next_stages[candidates]],
            "queue_work": np.full(len(candidates), work[queue].sum()),
            "queue_jobs": np.full(len(candidates), float(len(queue))),
            "family_work": is_same_family @ work[queue],
            "family_jobs": is_same_family.sum(axis=1, dtype=float),
        }

    def _setups(self, task: int, candidates: Array) -> Array:
        """Return the candidates' minor or major setups in the task's place, or else the setups that they had."""
        machine = self._slots["machine"][task]
        spec = self._tables.machines[machine]
        if spec["setup_kind"] != BY_FAMILY:
            return self._slots["setup"][candidates]
        families = self._tables.tasks["family"]
        earlier = np.flatnonzero((self._slots["machine"] == machine) & (self._begins < self._begins[task]))
        mounted = families[earlier[self._begins[earlier].argmax()]] if len(earlier) else -1
        return np.where(families[candidates] == mounted, spec["minor"], spec["major"])
