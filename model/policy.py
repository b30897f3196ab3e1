"""A policy: which dispatching rule each stage follows from when on, and its file `policy.json`."""

import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, NamedTuple

from .errors import InputError, require_number, require_unique
from .files import FORMAT, StrPath, json_text, parse_stored, read_bytes, write_whole
from .job import Job
from .limits import MAX_TIME
from .plain_numbers import are_plain, plain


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


@dataclass(frozen=True)
class Ranking:
    """A rule: of the waiting jobs, the one whose id stands first in `ids` wins. Jobs that it lacks come last."""

    ids: Sequence[str]

    def __post_init__(self) -> None:
        if not isinstance(self.ids, list) and (isinstance(self.ids, str | Set) or not isinstance(self.ids, Iterable)):
            raise InputError(f"a Ranking takes a list of job ids, not {self.ids!r}")
        object.__setattr__(self, "ids", ids := tuple(self.ids))
        try:  # a search makes thousands a second, and joining is the quickest test that all are text
            is_sound = "".join(ids) and len(set(ids)) == len(ids)
        except TypeError:
            is_sound = False
        if not is_sound:
            if others := [each for each in ids if not isinstance(each, str)]:
                found = "a Job" if isinstance(others[0], Job) else reprlib.repr(others[0])
                example = "Ranking([problem.jobs[index].id for index in order])"
                raise InputError(f"a job id in a Ranking must be text, not {found}; write {example}")
            require_unique("job id in a Ranking", ids)

    def __hash__(self) -> int:
        return hash(self.ids[:16])

    def __str__(self) -> str:
        return "ranking"


Rule = str | Ranking | Callable[[Waiting], Any]  # the text is a rule's name or a formula


class Phase(NamedTuple):
    """The rule of each stage, from `time` until the next phase."""

    time: float
    rules: Mapping[str, Rule]


@dataclass(frozen=True)
class Policy:
    """Rules over time. The first phase begins at 0, and each later one at a switching point."""

    phases: Sequence[Phase]

    def __post_init__(self) -> None:
        phases = tuple([phase if isinstance(phase, Phase) else Phase(*phase) for phase in self.phases])
        if not are_plain([phase.time for phase in phases]):
            phases = plain(phases)
        object.__setattr__(self, "phases", phases)
        times = [phase.time for phase in phases]
        for time in times:
            if type(time) not in (float, int) or not 0 <= time <= MAX_TIME:  # a search makes thousands a second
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
        """Whether no rule is a Python function, so that the policy can be saved and compiled."""
        kinds = {type(rule) for _, rules in self.phases for rule in rules.values()}
        return all(issubclass(kind, (str, Ranking)) for kind in kinds)


def policy_to_dict(policy: Policy) -> dict[str, Any]:
    if not policy._is_named:
        raise InputError("a policy with a rule written in Python cannot be saved; keep its script instead")
    phases = [
        {
            "time": time,
            "rules": {s: {"ranking": list(r.ids)} if isinstance(r, Ranking) else r for s, r in rules.items()},
        }
        for time, rules in policy.phases
    ]
    return {"format": FORMAT, "phases": phases}


def policy_from_dict(stored: Mapping[str, Any], source: str) -> Policy:
    def read(rules: Mapping[str, Any]) -> dict[str, Rule]:
        return {stage: Ranking(rule["ranking"]) if isinstance(rule, dict) else rule for stage, rule in rules.items()}

    try:
        policy = Policy([Phase(phase["time"], read(phase["rules"])) for phase in stored["phases"]])
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except (KeyError, TypeError, AttributeError):
        policy = None
    if policy is None or not policy._is_named:
        raise InputError(f'{source}: a policy needs "phases", each like {{"time": 0, "rules": {{"STAGE": "EDD"}}}}')
    return policy
