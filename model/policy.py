"""A policy: which dispatching rule each stage follows from when on, and its file `policy.json`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .errors import InputError, require_number
from .files import FORMAT, StrPath, json_text, parse_stored, read_bytes, write_whole
from .job import Job


class Waiting(NamedTuple):
    """What a rule written in Python sees of one waiting operation, in the shop's time unit."""

    job: Job
    operation: int  # counted from 1
    machine: str  # the machine that is choosing
    now: float
    joined: float  # when the job joined the queue
    duration: float  # of this operation on this machine
    remaining: float  # the job's processing time still to come, this operation included
    setup: float  # what this machine would need first


Rule = str | Callable[[Waiting], Any]


class Phase(NamedTuple):
    """The rule of each stage, from `time` until the next phase."""

    time: float
    rules: Mapping[str, Rule]


@dataclass(frozen=True)
class Policy:
    """Rules over time. The first phase begins at 0, and each later one at a switching point."""

    phases: Sequence[Phase]

    def __post_init__(self) -> None:
        object.__setattr__(self, "phases", tuple(Phase(*phase) for phase in self.phases))
        times = [phase.time for phase in self.phases]
        for time in times:
            require_number("the time of a phase", time)
        if not times or times[0] != 0 or times != sorted(times):
            raise InputError(f"a policy's phases must begin at time 0 and be in order of time, not at {times[:20]}")

    def save(self, path: StrPath) -> None:
        """Write the policy as JSON. A rule that is a Python function cannot be saved."""
        write_whole(path, json_text(policy_to_dict(self)))

    @classmethod
    def load(cls, path: StrPath) -> "Policy":
        return policy_from_dict(parse_stored(read_bytes(path), str(path)), str(path))

    @property
    def _is_named(self) -> bool:
        """Whether all rules are built in, so that the policy can be saved and compiled."""
        return all(isinstance(rule, str) for phase in self.phases for rule in phase.rules.values())


def policy_to_dict(policy: Policy) -> dict[str, Any]:
    if not policy._is_named:
        raise InputError("a policy with a rule written in Python cannot be saved; keep its script instead")
    return {"format": FORMAT, "phases": [{"time": time, "rules": dict(rules)} for time, rules in policy.phases]}


def policy_from_dict(stored: Mapping[str, Any], source: str) -> Policy:
    try:
        policy = Policy([Phase(phase["time"], dict(phase["rules"].items())) for phase in stored["phases"]])
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (KeyError, TypeError, AttributeError):
        policy = None
    if policy is None or not policy._is_named:
        raise InputError(f'{source}: a policy needs "phases", each like {{"time": 0, "rules": {{"STAGE": "EDD"}}}}')
    return policy
