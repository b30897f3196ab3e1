"""How much of each pool is in use over time, while a plan is placed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline
from ..instance.initial_state import LevelStep
from ..timing.tables import Array, record

STEP = record("", "tick level")
SPAN = record("", "first end")


class Profiles(NamedTuple):
    """Each pool has a span of `steps`, in order of time. The first is before all time; neighbours differ in level."""

    spans: Array
    steps: Array


def new_profiles(users: Sequence[int], started: Sequence[LevelStep]) -> Profiles:
    """With room for so many `users` of each pool."""
    spans, steps = [], list[tuple[int, int]]()
    for pool, count in enumerate(users):
        own = [(-NEVER, 0)]
        for step in started:
            if step.pool == pool and step.level != own[-1][1]:
                own.append((step.tick, step.level))
        spans.append((len(steps), len(steps) + len(own)))
        steps += own + [(0, 0)] * (2 * count + 2)
    return Profiles(np.array(spans, SPAN), np.array(steps, STEP))


def reset_profiles(profiles: Profiles, first: Profiles) -> None:
    for pool in range(len(first.spans)):
        profiles.spans[pool] = first.spans[pool]
        for step in range(first.spans[pool].first, first.spans[pool].end):
            profiles.steps[step] = first.steps[step]


def room_from(profiles: Profiles, pool: int, most: int, since: int, until: int) -> int:
    """`since`, if the level is at `most` up to `until`; else the end of the last stretch there at which it is not."""
    steps, step = profiles.steps, _step_at(profiles, pool, until - 1)
    while steps[step].level <= most:
        if steps[step].tick <= since:
            return since
        step -= 1
    while steps[step].level > most:
        step += 1
        if step == profiles.spans[pool].end:
            return NEVER
    return int64(steps[step].tick)


@noinline
def add_use(profiles: Profiles, pool: int, amount: int, since: int, until: int) -> None:
    first, end = _split(profiles, pool, since), _split(profiles, pool, until)
    for step in range(first, end):
        profiles.steps[step].level += amount
    span, steps = profiles.spans[pool], profiles.steps
    for step in (end, first):
        if steps[step].level == steps[step - 1].level:
            span.end -= 1
            for later in range(step, span.end):
                steps[later] = steps[later + 1]


def _step_at(profiles: Profiles, pool: int, tick: int) -> int:
    low, high = int64(profiles.spans[pool].first), int64(profiles.spans[pool].end)
    while high - low > 1:
        middle = (low + high) >> 1
        if profiles.steps[middle].tick <= tick:
            low = middle
        else:
            high = middle
    return low


def _split(profiles: Profiles, pool: int, tick: int) -> int:
    """The step that begins at this tick, which is made if there is none."""
    steps, span, step = profiles.steps, profiles.spans[pool], _step_at(profiles, pool, tick)
    if steps[step].tick == tick:
        return step
    for later in range(span.end, step, -1):
        steps[later] = steps[later - 1]
    span.end += 1
    steps[step + 1].tick = tick
    return step + 1
