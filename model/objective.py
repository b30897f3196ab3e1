"""What a search minimizes: a weighted sum of terms, each defined once for Python and for compiled code."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from .errors import InputError, require_number, unknown
from .plain_numbers import make_plain

SUM, MEAN, MAX = range(3)
SETUP_TIME, MOVED = "setup-time", "moved-operations"  # the two terms that are not made of job outcomes
EXCESS_TARDINESS, WEIGHTED_TARDINESS = "tardiness", "weighted-tardiness"  # the terms that can permit some tardiness


class Outcome(NamedTuple):
    """How one job fared. Without a due date, `due` is infinite."""

    end: float
    release: float
    due: float
    weight: float


class Term(NamedTuple):
    """A cost for each job, folded over the jobs. A cost is never negative, and never falls when the job ends later.

    It is a time, unless it `counts`.
    """

    fold: int
    cost: Callable[[Outcome], float]
    counts: bool = False


def _end(job: Outcome) -> float:
    return job.end


def _flow_time(job: Outcome) -> float:
    return job.end - job.release


def _tardiness(job: Outcome) -> float:
    return max(0.0, job.end - job.due)


def _weighted_tardiness(job: Outcome) -> float:
    return job.weight * _tardiness(job)


def _is_tardy(job: Outcome) -> float:
    return 1.0 if job.end - job.due > 5e-7 else 0.0  # half a tick


def _weighted_is_tardy(job: Outcome) -> float:
    return job.weight * _is_tardy(job)


def _weighted_flow_time(job: Outcome) -> float:
    return job.weight * _flow_time(job)


TERMS = {
    "makespan": Term(MAX, _end),
    EXCESS_TARDINESS: Term(SUM, _tardiness),
    "total-tardiness": Term(SUM, _tardiness),
    "mean-tardiness": Term(MEAN, _tardiness),
    WEIGHTED_TARDINESS: Term(SUM, _weighted_tardiness),
    "mean-flow-time": Term(MEAN, _flow_time),
    "max-flow-time": Term(MAX, _flow_time),
    "weighted-flow-time": Term(SUM, _weighted_flow_time),
    "max-tardiness": Term(MAX, _tardiness),
    "tardy-jobs": Term(SUM, _is_tardy, counts=True),
    "weighted-tardy-jobs": Term(SUM, _weighted_is_tardy, counts=True),
}


@dataclass(frozen=True)
class Objective:
    """A weight for each term.

    The term `tardiness` is the total tardiness beyond `permitted_tardiness`. In an objective without that term, the
    permitted tardiness is taken off `weighted-tardiness`.
    """

    weights: Mapping[str, float]
    permitted_tardiness: float = 0

    def __post_init__(self) -> None:
        make_plain(self)
        if not self.weights:
            raise InputError("an objective needs at least one term, such as makespan")
        for name, weight in self.weights.items():
            if name not in TERMS and name not in (SETUP_TIME, MOVED):
                raise unknown("objective", name, ["makespan+tardiness", *TERMS, SETUP_TIME, MOVED])
            require_number(f"the weight of {name}", weight, positive=True)
        require_number("the permitted tardiness", self.permitted_tardiness)

    @classmethod
    def parse(cls, text: str, permitted_tardiness: float = 0) -> "Objective":
        """Read a name, or a sum such as `makespan + 0.5*setup-time`."""
        weights: dict[str, float] = {}
        for part in text.split("+"):
            factor, _, name = part.rpartition("*")
            name = re.sub(r"[\s_]+", "-", name.strip().lower())
            try:
                weights[name] = weights.get(name, 0) + float(factor or 1)
            except ValueError:
                raise InputError(f"cannot read {part.strip()!r} in the objective; write it as 0.5*makespan") from None
        return cls(weights, permitted_tardiness)

    def __str__(self) -> str:
        return "+".join(name if weight == 1 else f"{weight:g}*{name}" for name, weight in self.weights.items())

    @property
    def _permitting_term(self) -> str | None:
        """The term from which the permitted tardiness is taken off, if there is one."""
        return next((name for name in (EXCESS_TARDINESS, WEIGHTED_TARDINESS) if name in self.weights), None)

    def _allowance(self, term: str) -> float:
        """How much of the term costs nothing."""
        return self.permitted_tardiness if term == self._permitting_term else 0

    def _value(self, outcomes: Iterable[Outcome], setup_time: float, moved: int = 0) -> float:
        jobs = list(outcomes)
        value = self.weights.get(SETUP_TIME, 0) * setup_time + self.weights.get(MOVED, 0) * moved
        for name, weight in self.weights.items():
            if name in TERMS:
                value += weight * max(0.0, term_value(name, jobs) - self._allowance(name))
        return round(value, 6)


def term_value(name: str, jobs: list[Outcome]) -> float:
    fold, cost, _ = TERMS[name]
    if fold == MAX:
        return round(max(map(cost, jobs), default=0.0), 6)
    return round(math.fsum(map(cost, jobs)) / (max(len(jobs), 1) if fold == MEAN else 1), 6)
