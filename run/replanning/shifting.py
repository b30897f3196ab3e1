"""Right-shift repair: work keeps its machine and its turn, and begins as planned unless something is in its way."""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from ...model import FamilySetup, Problem, Schedule, SetupMatrix
from ...model.job import Family, family_of
from ...model.ticks import NEVER, length_ticks, to_ticks
from ...model.working_time import WorkingTime
from ..relaxation import Key
from .work import Claim, Work, claims_of

_MOST_SWEEPS = 12  # two or three settle all but jobs that block one another for good
AMOUNT_PRECISION = 1e-5


@dataclass(slots=True, eq=False)
class _Turn:
    """A claim in the line for what it holds: when those `before` it leave room, and which may still be there then."""

    claim: Claim
    before: "_Turn | None"
    room: int = 0
    present: list[Claim] = field(default_factory=list)

    def wait(self) -> int:
        room, present = (self.before.room, self.before.present) if self.before else (0, [])
        present = sorted(present, key=lambda claim: -claim.end) if len(present) > 1 else list(present)
        held = self.claim.amount + sum(claim.amount for claim in present)
        while present and held > self.claim.capacity + AMOUNT_PRECISION:
            gone = present.pop()
            room, held = max(room, gone.end), held - gone.amount
        self.room, self.present = room, [*present, self.claim]
        return room


@dataclass(slots=True)
class _Event:
    """The start of a setup or of processing, with the claims that begin then."""

    turn: int
    is_start: bool
    work: Work
    lines: list[_Turn] = field(default_factory=list)


def shift(works: Collection[Work], old: Schedule, problem: Problem, at: int) -> list[Claim]:
    """Set the `times` of all the work, which are NEVER for what is stuck, and return its claims in their order."""
    _set_setups(works, old, problem)
    events, claims = _events(works, problem)
    for work in works:
        work.times = work.planned.copy()
    instants = [list(group) for _, group in groupby(events, key=lambda event: event.turn)]
    may_swap = any(stage.blocking for stage in problem.shop.stages)
    stuck: set[Work] = set()
    while True:
        for _ in range(_MOST_SWEEPS):
            moved = [work for instant in instants for work in _settle(instant, at, stuck, may_swap)]
            if not moved:
                return claims
        if stuck.issuperset(moved):
            return claims
        stuck.update(moved)


def _settle(instant: list[_Event], at: int, stuck: set[Work], may_swap: bool) -> list[Work]:
    """Jobs that swap machines wait for one another within an instant, which then takes several rounds."""
    moved: list[Work] = []
    for _ in range(len(instant) if may_swap else 1):
        count = len(moved)
        for event in instant:
            work, before = event.work, event.work.times.copy()
            room = max((line.wait() for line in event.lines), default=0)
            room = NEVER if work in stuck else room
            if event.is_start:
                _process(work, room, at)
            else:
                _set_up(work, room)
            if work.times != before:
                moved.append(work)
        if len(moved) == count:
            break
    return moved


def _events(works: Iterable[Work], problem: Problem) -> tuple[list[_Event], list[Claim]]:
    events = [_Event(work.turn[1], True, work) for work in works]
    events += [_Event(event.work.turn[0], False, event.work) for event in events if event.work.has_setup]
    events.sort(key=lambda e: (e.turn, not e.work.takes_no_time, not e.work.is_reported, e.is_start))
    last: dict[Hashable, _Turn] = {}
    claims = []
    for event in events:
        for claim in claims_of(event.work, problem):
            if claim.from_setup != event.is_start:
                last[claim.holding] = _Turn(claim, last.get(claim.holding))
                event.lines.append(last[claim.holding])
                claims.append(claim)
    return events, claims


def _job_allows_setup(work: Work) -> int:
    release, timing = max(to_ticks(work.job.release), work.earliest), work.stage.setup_timing
    if timing == "anticipatory":
        return release
    return max([release, *([work.arrival] if timing == "after-lag" else (w.times.end for w in work.predecessors))])


def _set_up(work: Work, room: int) -> None:
    planned, latest, hours = work.planned, work.latest, work.conditions.setup
    allowed = max(_job_allows_setup(work), room)
    begin, end = _run(hours, max(allowed, planned.setup_start), work.setup, planned.setup_start, planned.setup_end)
    if work.reported.setup_start < NEVER:
        if begin != work.reported.setup_start:
            begin, end = work.reported.setup_start, hours.end_of(work.reported.setup_start, work.setup)
    elif end > latest.start or begin > latest.setup_start:
        begin = min(begin, max(allowed, latest.start - work.setup), latest.setup_start, latest.start)
        end = hours.end_of(begin, work.setup)
    work.times.setup_start, work.times.setup_end = begin, max(begin, min(end, latest.start))


def _process(work: Work, room: int, at: int) -> None:
    planned, latest, times, hours = work.planned, work.latest, work.times, work.conditions.processing
    ready = times.setup_end if work.has_setup else _job_allows_setup(work)
    allowed = max(ready, work.arrival, room, work.earliest_start)
    is_early = work.reported.setup_start < planned.setup_start or work.machine != work.row.machine
    start = allowed if is_early and work.has_setup else max(allowed, planned.start)
    if work.conditions.non_interruptible and start < NEVER and (start != planned.start or start >= at):
        start = work.conditions.non_interruptible.first_fit(hours.end_of(start, 1) - 1, work.duration)
    start, end = _run(hours, start, work.duration, planned.start, planned.end)
    if start != work.reported.start < NEVER or start > latest.start:
        start = latest.start
        if work.reported.start == NEVER:
            start = min(max(allowed, latest.end - work.duration), start)
            start = min(max(start, work.earliest), latest.end)
        end = hours.end_of(start, work.duration)
    if work.reported.end < NEVER:
        end = work.reported.end
    elif work.rest:
        end = hours.end_of(work.rest.since, work.rest.length)
    elif work.is_reported and not work.is_complete:
        end = max(end, at)
    times.start, times.end = start, max(start, min(end, latest.end))
    if not work.has_setup:
        times.setup_start = times.setup_end = start


def _run(hours: WorkingTime, begin: int, length: int, planned_begin: int, planned_end: int) -> tuple[int, int]:
    """When work that may begin at `begin` starts and ends. As planned, if that still gives it its working time."""
    if begin >= NEVER:
        return NEVER, NEVER
    if not hours.calendars:
        return begin, begin + length
    if begin == planned_begin and hours.between(begin, planned_end) == length:
        return begin, planned_end
    return hours.end_of(begin, 1) - 1, hours.end_of(begin, max(length, 1)) - (length == 0)


def _set_setups(works: Collection[Work], old: Schedule, problem: Problem) -> None:
    """A setup is as long as planned, unless other work now comes before it on its machine or its cart."""
    stages = {machine.name: stage for stage in problem.shop.stages for machine in stage.machines}

    def neighbours(rows: Sequence[tuple[Key, str, Family]]) -> dict[Key, tuple[Key | None, Key | None]]:
        last: dict[Hashable, Key] = {}
        found = {}
        for key, machine, family in rows:
            cart = stages[machine].name, family
            found[key] = last.get(machine), last.get(cart) if stages[machine].carts_per_family == 1 else None
            last[machine] = last[cart] = key
        return found

    rows = sorted(old.operations, key=lambda row: (row.start, row.end))
    before = neighbours([(row[:2], row.machine, family_of(row.job, row.family)) for row in rows])
    in_turn = {work.key: work for work in sorted(works, key=lambda work: work.turn)}
    after = neighbours([(key, work.machine, work.family) for key, work in in_turn.items()])
    for key, work in in_turn.items():
        work.setup = work.planned_setup
        if after[key] != before[key] or work.machine != work.row.machine:
            previous, cart_user = after[key]
            has_cart = work.stage.carts_per_family != 1 or cart_user == previous
            needed = _setup_after(work, previous and in_turn[previous], has_cart, problem)
            if needed < math.inf:
                work.setup = round(
                    (length_ticks(needed) + length_ticks(work.operation.setup)) * work.operation.setup_factor
                )


def _setup_after(work: Work, previous: Work | None, has_cart: bool, problem: Problem) -> float:
    (machine,), stated = problem.shop.machines_named(work.machine), problem.state.machines.get(work.machine)
    mounted = stated.family if stated else machine.mounted
    family = previous.family if previous else Family(mounted) if mounted else None
    setup = work.stage._setup_of(machine)
    if isinstance(setup, SetupMatrix):
        return setup.between(family and family.name, work.family.name)
    if isinstance(setup, FamilySetup):
        is_prepared = family == work.family or (family is None and stated is None)
        return setup.minor if is_prepared and has_cart else setup.major
    return setup
