"""What an onlooker sees of a running SimPy shop."""

import heapq
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from ...model import Rescheduling
from ...model.ticks import NEVER, to_time
from ..timing.calendars import next_working_tick, working_window
from ..timing.operations import mode_on
from ..timing.records import BLOCKED, IDLE, PROCESSING, SETUP, WAITING
from ..timing.setups import NONE
from .clock import Process
from .dispatcher import Dispatcher
from .machine import SimulatedMachine
from .simulated import SimulatedShop

_STATUSES = {IDLE: "idle", SETUP: "setup", WAITING: "waiting", PROCESSING: "processing", BLOCKED: "blocked"}


class MachineView(NamedTuple):
    """`status` is idle, setup, waiting (set up, for its job or a pool), processing, blocked, off shift or broken."""

    name: str
    status: str
    job: str | None


class _Fields(NamedTuple):
    now: float
    finished: int
    operations: int
    queues: Mapping[str, int]
    machines: Sequence[MachineView]
    reschedules: Sequence[Rescheduling]


class ShopView(_Fields):
    """The shop at one moment. By stage, `queues` says how many jobs wait, and `waiting` which, as they have joined."""

    waiting: Mapping[str, Sequence[str]] = MappingProxyType({})  # no field, so that a view unpacks as it always has


def view(dispatcher: Dispatcher, reschedules: Sequence[Rescheduling]) -> ShopView:
    shop, numbered = dispatcher.shop, dispatcher.shop.numbered
    machines = [
        MachineView(
            numbered.machines[machine.index].name,
            _status(shop, machine),
            None if machine.station.task == NONE else numbered.jobs[numbered.tasks[machine.station.task].job].id,
        )
        for machine in shop.machines
    ]
    queues = [list(queue.values()) for queue in dispatcher.queues.waiting]
    for task in shop.traffic.about_to_join():
        for stage in task.stages:
            queues[stage].append(numbered.jobs[task.job].id)
    waiting = {stage.name: queue for stage, queue in zip(numbered.problem.shop.stages, queues, strict=True)}
    lengths, operations = {name: len(queue) for name, queue in waiting.items()}, len(numbered.tasks) - shop.dropped
    seen = ShopView(to_time(shop.now), shop.finished, operations, lengths, machines, tuple(reschedules))
    seen.waiting = waiting
    return seen


def changing_shifts(shop: SimulatedShop) -> Process:
    """Makes an instant of each change of shift, at which nothing else need happen."""
    of_pools = (shop.plant.calendars.number([pool.calendar]) for pool in shop.numbered.problem.shop.resources)
    calendars = {*shop.plant.machine_calendars, *of_pools} - {NONE}

    def next_change(calendar: int) -> tuple[int, int]:
        opens, closes = working_window(shop.core.calendars, calendar, shop.now)
        return opens if opens > shop.now else closes, calendar

    changes = sorted(map(next_change, calendars))  # a heap, as each of thousands of pools may have its own calendar
    while changes and changes[0][0] < NEVER:
        yield shop.clock.at(changes[0][0])
        shop.stir()
        while changes[0][0] <= shop.now:
            heapq.heapreplace(changes, next_change(changes[0][1]))


def _status(shop: SimulatedShop, machine: SimulatedMachine) -> str:
    station = machine.station
    if station.stops:
        return "broken"
    hours = shop.plant.machine_calendars[machine.index]
    if station.phase in (SETUP, PROCESSING):
        mode = mode_on(shop.core, station.task, machine.index)
        hours = mode.setup_calendar if station.phase == SETUP else mode.processing_calendar
    return (
        "off shift" if next_working_tick(shop.core.calendars, hours, shop.now) > shop.now else _STATUSES[station.phase]
    )
