"""Puts all that happened in a run in order of time."""

from collections.abc import Sequence

import numpy as np

from ..events import Event, Events
from ..job import ScheduledOperation
from .history import History

# The order within an instant: what ends comes before what it makes possible.
_ORDER = [
    "end",
    "inspection",
    "leaving",
    "repair",
    "failure",
    "arrival",
    "entry",
    "queueing",
    "reschedule",
    "setup",
    "start",
]
_GIVEN = len(_ORDER)  # stands for the kind of an event that belongs to no operation


def events_of(history: History, rows: Sequence[ScheduledOperation], reschedules: Sequence[Event]) -> Events:
    """`rows` are those of the history's record, in its order."""
    record, (entered, joined, left) = history.record, history.passage
    times, jobs, everything = record.times, record.problem._jobs, np.arange(len(rows))
    inspected = np.array([jobs[r.job].operations[r.operation - 1].inspection is not None for r in rows], bool)
    by_kind = {  # each kind's operations, their times, and which of them have such an event
        "arrival": (history.firsts, record.jobs.release, slice(None)),
        "entry": (history.firsts, entered, entered > record.jobs.release),
        "queueing": (everything, joined, slice(None)),
        "setup": (everything, times.setup_start, times.setup_end > times.setup_start),
        "start": (everything, times.start, slice(None)),
        "end": (everything, times.end, slice(None)),
        "inspection": (everything, times.end, inspected),
        "leaving": (everything, left, left > times.end),
    }
    given = [*_breakdowns(history), *reschedules]
    parts = [(_ORDER.index(kind), steps[kept], at[kept]) for kind, (steps, at, kept) in by_kind.items()]
    moments = np.concatenate([*(at for _, _, at in parts), [event.time for event in given]])
    kinds = np.repeat(
        np.array([*(kind for kind, _, _ in parts), _GIVEN], np.int8), [*(len(at) for _, _, at in parts), len(given)]
    )
    subjects = np.concatenate([*(steps for _, steps, _ in parts), np.arange(len(given))]).astype(np.int32)
    ranks = kinds.copy()
    ranks[kinds == _GIVEN] = [_ORDER.index(event.event) for event in given]
    order = np.lexsort((ranks, moments))
    moments, kinds, subjects = moments[order], kinds[order], subjects[order]

    def event(time: float, code: int, step: int) -> Event:
        if code == _GIVEN:
            return given[step]
        kind, row = _ORDER[code], rows[step]
        if kind in ("arrival", "entry"):
            return Event(time, kind, row.job)
        if kind == "setup" and time < entered[record.steps.job[step]]:
            return Event(time, kind, stage=row.stage, machine=row.machine, detail=_detail(history, kind, step))
        machine = None if kind == "queueing" else row.machine
        return Event(time, kind, row.job, row.operation, row.stage, machine, _detail(history, kind, step))

    return Events(
        len(order), lambda part: list(map(event, *(each[part].tolist() for each in (moments, kinds, subjects))))
    )


def _detail(history: History, kind: str, step: int) -> str | None:
    if kind == "inspection":
        steps = history.record.steps
        return (
            "passed" if not steps.failed[step] else "scrapped" if history.lasts[steps.job[step]] == step else "rework"
        )
    return "major" if kind == "setup" and history.is_major[step] else None


def _breakdowns(history: History) -> list[Event]:
    return [
        Event(float(time), kind, stage=stage.name, machine=machine.name)
        for stage in history.shop.stages
        for machine in stage.machines
        for outage in (machine.calendar.outages if machine.calendar else ())
        for kind, time in zip(("failure", "repair"), outage, strict=True)
        if outage[0] <= history.makespan
    ]
