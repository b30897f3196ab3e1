"""What a Gantt chart shows besides its bars, whichever library draws it."""

from collections import Counter
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ..model import Calendar, Result, Schedule, ScheduledOperation
from ..model.calendar import Window
from ..model.result import tardiness
from .colours import ALERT, INK, palette

MOST_SHIFTS = 5_000  # on one machine; more are far too fine to see


class Style(NamedTuple):
    label: str
    colour: str
    opacity: float = 1


MINOR_SETUP = Style("Minor setup", "#a3abb5")
PLAIN_SETUP = Style("Setup", MINOR_SETUP.colour)
MAJOR_SETUP = Style("Major setup", INK)
LATE = Style("Late job", ALERT)
TIME_OFF = Style("Time off", "#dfe3e8", 0.8)
OUTAGE = Style("Outage", "#f3a6a0", 0.85)
EARLIER_WORK = Style("Earlier work", "#c9c2b2")
RESCHEDULE = Style("Reschedule", "#6d28d9")
REPLAN = Style("Replan", "#1d4ed8")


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

    @property
    def coloured_by(self) -> str:
        return "family" if any(job.family for job in self.schedule.problem.jobs) else "job"


def colour_key(row: ScheduledOperation) -> str:
    return row.family or row.job


def timeline_of(source: Schedule | Result) -> Timeline:
    schedule = source.schedule if isinstance(source, Result) else source
    problem, ends = schedule.problem, schedule.completions
    work: Counter[str] = Counter()
    for row in schedule.operations:
        work[colour_key(row)] += round(1000 * (row.end - row.start))
    marks = {}
    if isinstance(source, Result) and source.reschedules:
        marks[RESCHEDULE] = [event.time for event in source.reschedules]
    if isinstance(source, Result) and source.changes:
        marks[REPLAN] = [source.changes.at]
    end = max([*ends.values(), *marks.get(REPLAN, ())], default=1.0)
    return Timeline(
        schedule=schedule,
        end=end,
        colours=dict(zip((key for key, _ in work.most_common()), palette(len(work)), strict=True)),
        late={job.id for job in problem.jobs if job.id in ends and tardiness(job.due, ends[job.id])},
        minor_setup=MINOR_SETUP if any(stage.sequence_dependent for stage in problem.shop.stages) else PLAIN_SETUP,
        bands=_bands(schedule, end),
        marks=marks,
    )


def _bands(schedule: Schedule, end: float) -> dict[Style, list[Band]]:
    @cache
    def time_off(calendar: Calendar) -> list[Window]:
        too_fine = calendar.period and len(calendar.shifts) * end / calendar.period > MOST_SHIFTS
        return (Calendar(closed=calendar.closed) if too_fine else calendar).time_off(0, end)

    bands: dict[Style, list[Band]] = {EARLIER_WORK: [], TIME_OFF: [], OUTAGE: []}
    for lane, machine in enumerate(schedule.problem.shop.machines):
        if state := schedule.problem.state.machines.get(machine.name):
            until = min([state.busy_until, *(row.setup_start for row in schedule.by_machine[machine.name][:1])])
            bands[EARLIER_WORK] += [Band(lane, 0, until)] if until > 0 else []
        if calendar := machine.calendar:
            bands[TIME_OFF] += [Band(lane, *window) for window in time_off(replace(calendar, outages=()))]
            bands[OUTAGE] += [Band(lane, max(a, 0), min(b, end)) for a, b in calendar.outages if a < end and b > 0]
    return {style: found for style, found in bands.items() if found}
