"""The dispatching rules, each defined once for both engines: of the waiting operations, the lowest value wins."""

from collections.abc import Callable
from typing import NamedTuple

from ..model.errors import unknown

SETUP_FIRST = "SST+"


class Candidate(NamedTuple):
    """A waiting operation, in ticks. Without a due date, `due` is infinite."""

    now: float
    joined: float
    duration: float  # on the machine that is choosing
    remaining: float  # the job's shortest processing time still to come, this operation included
    due: float
    weight: float


class DispatchingRule(NamedTuple):
    """A rule is `timeless` if the order that it gives depends neither on `now` nor on `joined`."""

    priority: Callable[[Candidate], float]
    timeless: bool


RULES = {
    "FIFO": DispatchingRule(lambda job: job.joined, timeless=False),
    "SPT": DispatchingRule(lambda job: job.duration, timeless=True),
    "EDD": DispatchingRule(lambda job: job.due, timeless=True),
    "MST": DispatchingRule(lambda job: job.due - job.now - job.remaining, timeless=True),
    "CR": DispatchingRule(lambda job: (job.due - job.now) / job.remaining, timeless=False),
    "MWCR": DispatchingRule(lambda job: -job.remaining, timeless=True),
    "LWKR": DispatchingRule(lambda job: job.remaining, timeless=True),
}
RULE_NAMES = (*RULES, *(SETUP_FIRST + name for name in RULES))


def rule_name(text: str) -> str:
    """The rule's name as `RULE_NAMES` spells it."""
    name = text.upper().replace(" ", "").replace("&", "+")
    if name not in RULE_NAMES:
        raise unknown("rule", text, RULE_NAMES)
    return name
