"""The features that a problem uses, so that a method can refuse by name any that it does not support."""

from collections.abc import Collection, Iterator

from .errors import InputError
from .objective import MOVED
from .problem import Problem
from .shop import SetupMatrix


def features(problem: Problem) -> dict[str, str]:
    """Return each feature that the problem uses, with one place that does. With any, the shop is a *plant*."""
    found: dict[str, str] = {}
    for feature, is_used, place in _uses(problem):
        if is_used:
            found.setdefault(feature, place)
    return found


def require_supported(problem: Problem, supported: Collection[str], who: str, instead: str = "memetic") -> None:
    for feature, place in features(problem).items():
        if feature not in supported:
            raise InputError(f"{who} does not support {feature}, which {place} has; use {instead}")


def _uses(problem: Problem) -> Iterator[tuple[str, object, str]]:
    """Go through all under which an operation's timing is more than a matter of its job, its machine and its cart."""
    yield "wip_limit", problem.wip_limit is not None, "the scenario"
    yield "begun setups", problem.state.setups, "the shop state"
    yield MOVED, MOVED in problem.goal.weights, "the objective"
    for stage in problem.shop.stages:
        place = f"stage {stage.name!r}"
        yield "needs", stage.needs or any(machine.needs for machine in stage.machines), place
        yield "blocking", stage.blocking, place
        yield "buffer", stage.buffer is not None, place
        yield "interruptible = false", not stage.interruptible and problem.shop._has_calendars, place
        setups = {id(setup): setup for setup in map(stage._setup_of, stage.machines)}.values()
        yield "forbidden changeovers", any(isinstance(s, SetupMatrix) and s._forbids for s in setups), place
    for job in problem.jobs:
        if job.after:
            yield "after", True, f"job {job.id!r}"
        for op in job.operations:
            if op._has_terms:
                place = f"job {job.id!r}"
                yield "needs", op.needs, place
                yield "max_lag", op.max_lag is not None, place
                yield "interruptible = false", op.interruptible is False and problem.shop._has_calendars, place
                yield "a pinned start", op.pin and op.pin.start is not None, place
                yield "an operation's setup", op.setup, place
                yield "an operation's release", op.release, place
                yield "varied setups", op.setup_factor != 1, place
