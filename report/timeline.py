"""What a Gantt chart shows besides its bars, whichever library draws it."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ..model import Calendar, Result, Schedule, ScheduledOperation
from ..model.calendar import Window
from .colours import ALERT, INK, STATES, palette
from .pool_use import pool_uses

MOST_SHIFTS = 5_000  # on one machine; more are far too fine to see
MOST_PANELS = 12  # of queues or of pools, one below the other, unless the user asks for more


class Style(NamedTuple):
    label: str
    colour: str
    opacity: float = 1


MINOR_SETUP = Style("Minor setup", "#a3abb5")
PLAIN_SETUP = Style("Setup", MINOR_SETUP.colour)
MAJOR_SETUP = Style("Major setup", INK)
LATE = Style("Late job", ALERT)
TIME_OFF = Style("Time off", "#dfe3e8", 0.8)
POOL_OFF = Style("Paused for a pool", "#eef0f3", 0.75)
OUTAGE = Style("Outage", "#f3a6a0", 0.85)
EARLIER_WORK = Style("Earlier work", "#c9c2b2")
RESCHEDULE = Style("Reschedule", "#6d28d9")
REPLAN = Style("Replan", "#1d4ed8")
WARM_UP = Style("End of the warm-up", "#0f766e")
BLOCKED = Style("Blocked", STATES["blocked"])
PIN = Style("Pinned", "#7e22ce")


class Band(NamedTuple):
    """A stretch of one machine's lane, counted from 0, in which it cannot work on the schedule."""

    lane: int
    begin: float
    end: float


class Timeline(NamedTuple):
    """`colours` is by family, or by job where there is none, with the one of most work first."""

    schedule: Schedule
    end: float
    colours: dict[str, str]
    late: set[str]
    minor_setup: Style
    bands: dict[Style, list[Band]]
    marks: dict[Style, list[float]]
    families: set[str]
    warm_up: float

    @property
    def coloured_by(self) -> str:
        return "family" if self.families else "job"


def colour_key(row: ScheduledOperation) -> str:
    return row.family or row.job


def schedule_and_warm_up(source: Schedule | Result) -> tuple[Schedule, float]:
    return (source.schedule, source.warm_up) if isinstance(source, Result) else (source, 0)


def late_jobs(source: Schedule | Result) -> set[str]:
    """Those that count as late: released after the warm-up, and not scrapped."""
    schedule, warm_up = schedule_and_warm_up(source)
    history = schedule._history
    is_late = history.delivered(warm_up) & ((history.ends - history.record.jobs.due).round(6) > 0)
    return {schedule._by_route[step].job for step in history.lasts[is_late].tolist()}


def timeline_of(source: Schedule | Result) -> Timeline:
    schedule, warm_up = schedule_and_warm_up(source)
    work: dict[str, float] = defaultdict(float)
    for row in schedule.operations:
        work[colour_key(row)] += row.end - row.start
    marks = {WARM_UP: [warm_up]} if warm_up else {}
    if isinstance(source, Result) and source.reschedules:
        marks[RESCHEDULE] = [event.time for event in source.reschedules]
    if isinstance(source, Result) and source.changes:
        marks[REPLAN] = [source.changes.at]
    end = max([*schedule.completions.values(), *marks.get(REPLAN, ())], default=1.0)
    return Timeline(
        schedule=schedule,
        end=end,
        colours=dict(zip(sorted(work, key=lambda key: -round(work[key], 3)), palette(len(work)), strict=True)),
        late=late_jobs(source),
        minor_setup=MINOR_SETUP if any(s.sequence_dependent for s in schedule.problem.shop.stages) else PLAIN_SETUP,
        bands=_bands(schedule, end),
        marks=marks,
        families={row.family for row in schedule.operations if row.family},
        warm_up=warm_up,
    )


def time_off(calendar: Calendar, end: float) -> list[Window]:
    """Up to `end`, less the gaps between shifts if they are too many to see."""
    return _visible(calendar, end).time_off(0, end)


def _visible(calendar: Calendar, end: float) -> Calendar:
    too_fine = calendar.period and len(calendar.shifts) * end / calendar.period > MOST_SHIFTS
    return replace(calendar, shifts=()) if too_fine else calendar


def _bands(schedule: Schedule, end: float) -> dict[Style, list[Band]]:
    planned_off = cache(lambda calendar: time_off(calendar, end))
    bands: dict[Style, list[Band]] = {EARLIER_WORK: [], TIME_OFF: [], OUTAGE: []}
    for lane, machine in enumerate(schedule.problem.shop.machines):
        if state := schedule.problem.state.machines.get(machine.name):
            until = min([state.busy_until, *(row.setup_start for row in schedule.by_machine[machine.name][:1])])
            bands[EARLIER_WORK] += [Band(lane, 0, until)] if until > 0 else []
        if calendar := machine.calendar:
            bands[TIME_OFF] += [Band(lane, *window) for window in planned_off(replace(calendar, outages=()))]
            bands[OUTAGE] += [Band(lane, *window) for window in Calendar(outages=calendar.outages).time_off(0, end)]
    bands[POOL_OFF] = _pauses(schedule, end)
    return {style: found for style, found in bands.items() if found}


def _pauses(schedule: Schedule, end: float) -> list[Band]:
    """Where an operation stands still only because a pool that it holds is off."""
    shop = schedule.problem.shop
    paused: dict[str, list[Window]] = defaultdict(list)
    for pool, holds, *_ in pool_uses(schedule) if any(pool.calendar for pool in shop.resources) else ():
        if pool.calendar:
            calendar = _visible(pool.calendar, end)
            for hold in holds:
                paused[hold.row.machine] += calendar.time_off(hold.begin, min(hold.end, end))
    return [
        Band(lane, *window)
        for lane, machine in enumerate(shop.machines)
        for window in Calendar(closed=tuple(w for w in paused[machine.name] if machine.working_time(*w))).time_off(
            0, end
        )
    ]
