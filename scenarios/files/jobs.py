"""Builds the jobs that stand in a scenario file itself."""

from collections.abc import Sequence
from datetime import date, time

from ...model import InputError, Job, Operation, Pin, Shop
from ..options import all_errors, at, shown
from ..tables.dates import to_time
from .keys import JobKeys, OperationKeys
from .shops import read_needs


def read_jobs(all_keys: Sequence[JobKeys], shop: Shop, place: str) -> tuple[Job, ...]:
    """One error lists the faults of all jobs."""
    jobs, errors = [], []
    for number, keys in enumerate(all_keys, 1):
        try:
            jobs.append(_job(keys, shop))
        except InputError as error:
            errors.append(f"jobs[{number}] (id {shown(keys.id)}): {error}")
    if errors:
        raise all_errors(place, errors)
    return tuple(jobs)


def _job(keys: JobKeys, shop: Shop) -> Job:
    operations = [_operation(step, shop) for step in keys.operations]
    due = None if keys.due is None else to_time(keys.due, shop, end_of_day=True)
    release = _release(keys.release, shop)
    return Job(keys.id, operations, release, due, keys.weight, keys.family, keys.quantity, keys.after, keys.attributes)


def _release(moment: float | str | date | time, shop: Shop) -> float:
    """What was released on a date before the start is simply there."""
    return moment if isinstance(moment, int | float) else max(0, to_time(moment, shop))


def _operation(keys: OperationKeys, shop: Shop) -> Operation:
    has_time = keys.time is not None or bool(keys.on and keys.time_per_unit)
    if bool(keys.on) != has_time or bool(keys.on) == bool(keys.times):
        raise InputError(
            'an operation is { on = "STAGE", time = 5 }, { on = "STAGE", time_per_unit = 0.5 } '
            "or { times = { STAGE = 5, OTHER = 7 } }"
        )
    times = keys.times or dict.fromkeys(keys.on, keys.time or 0)
    for place in times:
        shop.machines_named(place)
    details = keys.given(but=("on", "time", "times"))
    if keys.release:
        details["release"] = _release(keys.release, shop)
    if keys.needs is not None:
        details["needs"] = read_needs(keys.needs)
    if keys.pin is not None:
        with at("pin"):
            start = None if keys.pin.start is None else to_time(keys.pin.start, shop)
            if shop.start and start is not None and start < 0:
                raise InputError(f"{keys.pin.start} is before the scenario's start, {shop.start}; move or drop the pin")
            details["pin"] = Pin(keys.pin.machine, start)
    return Operation(times, **details)
