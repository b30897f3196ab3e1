"""The judge of finished schedules. It tests inequalities, and shares no scheduling code with the engines."""

from ..schedule import Schedule
from . import buffers, carts, machines, operations, pools, precedence
from .evidence import Evidence, Violation

__all__ = ["Violation", "check"]

_HALF_A_TICK = 5e-7


def check(schedule: Schedule, *, tolerance: float = 0.001) -> list[Violation]:
    """Every way in which the schedule breaks its problem's constraints; empty if it is valid.

    Times may be off by `tolerance`, as rounding in a spreadsheet leaves them. A setup may be longer than needed.
    Operations that the problem lists as started have to be where they were, and may have taken any time.
    """
    evidence = Evidence(schedule, tolerance + _HALF_A_TICK)
    found = list(evidence.strays)
    for kind in (operations, precedence, machines, carts, pools, buffers):
        found += kind.violations(evidence)
    return sorted(found, key=lambda violation: violation.time or 0)
