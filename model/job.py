"""Jobs and their operations, before and after they are given a machine and a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .errors import InputError, require_number


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of a job.

    `times` maps each stage or machine that can do it to its time there at speed 1; a machine's own entry overrides
    its stage's. `lag` is the least time between its end and the start of the job's next operation.
    """

    times: Mapping[str, float]
    lag: float = 0

    def __post_init__(self) -> None:
        if not self.times:
            raise InputError("an operation needs a time on at least one stage or machine")
        for place, time in self.times.items():
            require_number(f"the time on {place!r}", time, positive=True)
        require_number("a lag", self.lag)


@dataclass(frozen=True, slots=True)
class Job:
    """An order: operations that run one after another. A job without a family is a family of its own."""

    id: str
    operations: Sequence[Operation]
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "operations", tuple(self.operations))
        if not self.operations:
            raise InputError(f"job {self.id!r} has no operation; give it a time on at least one stage")
        require_number(f"the release of job {self.id!r}", self.release)
        require_number(f"the weight of job {self.id!r}", self.weight)
        if self.due is not None:
            require_number(f"the due date of job {self.id!r}", self.due, signed=True)
        if self.family is not None and not (isinstance(self.family, str) and self.family):
            raise InputError(f"the family of job {self.id!r} must be text that is not empty, not {self.family!r}")


class ScheduledOperation(NamedTuple):
    """Where and when an operation runs. `operation` counts from 1 within the job."""

    job: str
    operation: int
    stage: str
    machine: str
    family: str | None
    setup_start: float
    setup_end: float
    start: float
    end: float


class Family(NamedTuple):
    """A family as setups and carts see it: `own` marks the family of a single job, whose id is then the `name`."""

    name: str
    own: bool = False


def family_of(job_id: str, family: str | None) -> Family:
    return Family(job_id, own=True) if family is None else Family(family)
