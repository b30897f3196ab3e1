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
    shop = dispatcher.shop
    numbered = shop.numbered
    queues = [list(queue.values()) for queue in dispatcher.queues.waiting]
    for task in shop.traffic.about_to_join():
        for stage in task.stages:
            queues[stage].append(numbered.jobs[task.job].id)
    waiting = {stage.name: queue for stage, queue in zip(numbered.problem.shop.stages, queues, strict=True)}
    seen = ShopView(
        now=to_time(shop.now),
        finished=shop.finished_tasks,
        operations=len(numbered.tasks) - shop.dropped_tasks,
        queues={name: len(queue) for name, queue in waiting.items()},
        machines=[_machine_view(shop, machine) for machine in shop.machines],
        reschedules=tuple(reschedules),
    )
    seen.waiting = waiting
    return seen


def changing_shifts(shop: SimulatedShop) -> Process:
    """Have the shop settle at each change of shift, so that an onlooker sees it though nothing else happens."""
    plant = shop.numbered_plant
    pool_calendars = (plant.calendars.number([pool.calendar]) for pool in shop.numbered.problem.shop.resources)
    calendars = {*plant.machine_calendars, *pool_calendars} - {NONE}

    def next_change(calendar: int) -> tuple[int, int]:
        opens, closes = working_window(shop.plant.calendars, calendar, shop.now)
        return opens if opens > shop.now else closes, calendar

    changes = sorted(map(next_change, calendars))  # a heap, as each of thousands of pools may have its own calendar
    while changes and changes[0][0] < NEVER:
        yield shop.clock.at(changes[0][0])
        shop.request_settling()
        while changes[0][0] <= shop.now:
            heapq.heapreplace(changes, next_change(changes[0][1]))


def _machine_view(shop: SimulatedShop, machine: SimulatedMachine) -> MachineView:
    numbered = shop.numbered
    task = machine.station.task
    job = None if task == NONE else numbered.jobs[numbered.tasks[task].job].id
    return MachineView(numbered.machines[machine.index].name, _status(shop, machine), job)


def _status(shop: SimulatedShop, machine: SimulatedMachine) -> str:
    station = machine.station
    if station.stops:
        return "broken"
    calendar = shop.numbered_plant.machine_calendars[machine.index]
    if station.phase in (SETUP, PROCESSING):
        mode = mode_on(shop.plant, station.task, machine.index)
        calendar = mode.setup_calendar if station.phase == SETUP else mode.processing_calendar
    if next_working_tick(shop.plant.calendars, calendar, shop.now) > shop.now:
        return "off shift"
    return _STATUSES[station.phase]
