"""Profiles: how much of a pool, a buffer or the limit on jobs is in use over time.

A profile is a step function. Pools that are used together share one, with their levels packed into one number. Each
has a field of bits that starts so high that it overflows into a guard bit exactly when the pool is over its capacity.
One addition then tests all of those pools at once.
"""

from typing import NamedTuple

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline, unsigned
from .setups import NONE
from .tables import Array, record

# The level holds from the tick until the next step. `uses` begin or end here, and the `holder` is a task that ends.
STEP_RECORD = record(whole="tick level", small="uses holder")
# A profile's steps run from `first`, which is before all time, to `last`, which is at NEVER. `fixed` of them are there
# from the start.
SPAN_RECORD = record(whole="first last guards fixed")


class Profiles(NamedTuple):
    spans: Array
    steps: Array


def reset_profiles(profiles: Profiles, initial: Profiles) -> None:
    for profile in range(len(initial.spans)):
        span = initial.spans[profile]
        profiles.spans[profile] = span
        for step in range(span.first, span.last + 1):
            profiles.steps[step] = initial.steps[step]


def first_room(profiles: Profiles, claim: Array, since: int, until: int, length: int, depth: int) -> tuple[int, int]:
    """Return from when there is room for the claim, or NEVER, and the task that makes that room, or NONE.

    The first try is from `since` to `until`, and each later one is `length` long. Only the last `depth` steps of the
    profile are looked at.
    """
    steps = profiles.steps
    span = profiles.spans[unsigned(claim.pool)]
    step = _step_at(profiles, claim.pool, since)
    found = NONE
    if step < span.last - span.fixed - depth:
        step = found = span.last - span.fixed - depth
        since = steps[unsigned(step)].tick
        until = since + length
    while steps[unsigned(step)].tick < until:
        is_full = (steps[unsigned(step)].level + claim.amount) & span.guards != 0
        step += 1
        found = step if is_full else found
        since = steps[unsigned(step)].tick if is_full else since
        until = min(NEVER, since + length) if is_full else until
    return since, NONE if found == NONE else int64(steps[unsigned(found)].holder)


@noinline
def room_until(profiles: Profiles, profile: int, since: int, until: int) -> tuple[int, int]:
    """Return the first tick from `since` on from which there is room for one more up to `until`, which may be that.

    The second value is the task that makes the room, or NONE.
    """
    steps = profiles.steps
    step = _step_at(profiles, profile, until - 1)
    while (steps[step].level + 1) & profiles.spans[profile].guards == 0:
        if steps[step].tick <= since:
            return since, NONE
        step -= 1
    return min(until, steps[step + 1].tick), int64(steps[step + 1].holder)


@noinline
def add_use(profiles: Profiles, profile: int, amount: int, since: int, until: int, task: int) -> None:
    steps = profiles.steps
    step = _split(profiles, profile, _step_at(profiles, profile, since), since)
    while steps[unsigned(step)].tick < until:
        steps[unsigned(step)].level += amount
        step += 1
    if steps[unsigned(step)].tick > until:
        step = _split(profiles, profile, step - 1, until)
        steps[unsigned(step)].level -= amount
    else:
        steps[unsigned(step)].uses += 1
    if steps[unsigned(step)].holder == NONE:
        steps[unsigned(step)].holder = task


@noinline
def remove_use(profiles: Profiles, profile: int, amount: int, since: int, until: int, task: int) -> None:
    """Undo `add_use`."""
    steps = profiles.steps
    first = step = _step_at(profiles, profile, since)
    while steps[unsigned(step)].tick < until:
        steps[unsigned(step)].level -= amount
        step += 1
    if steps[unsigned(step)].holder == task:
        steps[unsigned(step)].holder = NONE
    _release(profiles, profile, step)
    _release(profiles, profile, first)


def _step_at(profiles: Profiles, profile: int, tick: int) -> int:
    """Return the step that holds at this tick, by a bisection that needs no branch."""
    span = profiles.spans[unsigned(profile)]
    step = int64(span.first)
    count = span.last - step
    while count > 1:
        half = count >> 1
        step = step + half if profiles.steps[unsigned(step + half)].tick <= tick else step
        count -= half
    return step


def _split(profiles: Profiles, profile: int, step: int, tick: int) -> int:
    """Return the step that begins at a tick within this one, which is made if need be, and count a use of it."""
    steps = profiles.steps
    if steps[unsigned(step)].tick == tick:
        steps[unsigned(step)].uses += 1
        return step
    span = profiles.spans[unsigned(profile)]
    for later in range(span.last, step - 1, -1):
        steps[unsigned(later + 1)] = steps[unsigned(later)]
    span.last += 1
    new = steps[unsigned(step + 1)]
    new.tick = tick
    new.uses = 1
    new.holder = NONE
    return step + 1


def _release(profiles: Profiles, profile: int, step: int) -> None:
    """Count one use of the step less, and delete it with its last."""
    steps = profiles.steps
    steps[unsigned(step)].uses -= 1
    if steps[unsigned(step)].uses == 0:
        span = profiles.spans[unsigned(profile)]
        for later in range(step, span.last):
            steps[unsigned(later)] = steps[unsigned(later + 1)]
        span.last -= 1
