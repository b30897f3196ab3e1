"""Which waiting tasks an idle machine could begin now, in the order of its rule."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from ...model.ticks import NEVER
from ..dispatch.bookings import may_retry
from ..dispatch.priorities import Priority
from ..dispatch.starting import free_cart, when_open, when_to_begin
from ..instance.tasks import Task
from ..timing.operations import mode_on, setup_for
from ..timing.setups import AFTER_LAG, BY_MATRIX, NONE
from .machine import SimulatedMachine
from .queues import Lane
from .simulated import SimulatedShop

_LONG_LANE = 12  # from this length on, a heap is quicker than looking at every task


class Option(NamedTuple):
    """A task that a machine could begin now, with this cart and this setup."""

    task: Task
    cart: int
    setup: int


def joined(shop: SimulatedShop, task: Task, machine: SimulatedMachine) -> int:
    """When a machine, which cannot see ahead, first sees a task that is ready."""
    job = shop.running.jobs[task.job]
    return int(job.arrival if machine.spec.timing == AFTER_LAG else job.previous_end)


def option(shop: SimulatedShop, task: Task, machine: SimulatedMachine, not_before: int = 0) -> Option | None:
    """If the cart, the changeover, the hours and the pools allow it."""
    core, running, now = shop.core, shop.running, shop.now
    cart, when = free_cart(core, running, task.index, machine.index, now) if machine.spec.carts else (NONE, now)
    if when == now:
        setup = setup_for(core, running.stations, running.carts, task.index, machine.index, cart)
        when = when_to_begin(core, running, task.index, machine.index, setup, not_before, now)
    return Option(task, cart, setup) if shop.is_now(when) else None


def free_option(shop: SimulatedShop, task: Task, machine: SimulatedMachine) -> Option | None:
    """For a task that is ready, and that any of its machines may take unless it is booked."""
    running, when = shop.running, joined(shop, task, machine)
    if machine.index not in task.durations or running.begun[task.index] != NONE:
        return None
    if shop.core.looks_ahead:
        if running.bookings[task.index].machine != NONE:
            return None
        when = max(when, may_retry(running.jobs[task.job], machine.index, shop.now))
    return option(shop, task, machine) if shop.is_now(when) else None


def ranked(shop: SimulatedShop, lanes: Iterable[Lane], machine: SimulatedMachine, rule: Priority) -> Iterator[Option]:
    """All options in these lanes, the best first. Those that lead up to a pinned start come before all others."""
    for is_urgent in (True, False):
        tasks = [t for lane in lanes if machine.index in lane.machines for t in lane.tasks]
        options = (free_option(shop, task, machine) for task in tasks if task.constraints.is_urgent == is_urgent)
        yield from sorted(filter(None, options), key=lambda each: _rank(shop, each.task, machine, rule, each.setup))


def best(shop: SimulatedShop, lanes: Iterable[Lane], machine: SimulatedMachine, rule: Priority) -> Option | None:
    """The first of `ranked` in a shop without bookings, found with as little looking as will do."""
    ranks: list[tuple[Any, int]] = []
    for lane in lanes:
        if machine.index not in lane.machines:
            continue
        earliest, is_certain = _when_lane_opens(shop, lane, machine)
        if not shop.is_now(earliest):
            continue
        if rule.is_fixed and len(lane.tasks) >= _LONG_LANE:
            view = machine.index if rule.by_machine else -1 - machine.spec.timing
            ordered = lane.in_order(rule, view, lambda task: _rank(shop, task, machine, rule, 0)[0])
            ranks += islice(_ranks(shop, ordered, machine, rule, is_certain), 1)
        else:
            ranks += _ranks(shop, lane.tasks, machine, rule, is_certain)
    return option(shop, shop.numbered.tasks[min(ranks)[1]], machine) if ranks else None


def _ranks(
    shop: SimulatedShop, tasks: Iterable[Task], machine: SimulatedMachine, rule: Priority, is_certain: bool
) -> Iterator[tuple[Any, int]]:
    core, running, now, index, key = shop.core, shop.running, shop.now, machine.index, rule.key
    jobs, waits_for_lag, has_carts = running.jobs, machine.spec.timing == AFTER_LAG, machine.spec.carts
    setups: dict[int, int] = {}  # by family, for tasks without a setup of their own; NEVER while its carts are in use
    for task in tasks:
        since = jobs[task.job].arrival if waits_for_lag else jobs[task.job].previous_end
        if since > now:
            shop.is_now(since)
        elif not is_certain or (task.constraints.setup or task.constraints.setup_factor != 1):
            if found := option(shop, task, machine):
                yield key(task, index, now, since, found.setup), task.index
        elif not (has_carts or rule.reads_setup):
            yield key(task, index, now, since, 0), task.index
        else:
            if task.family not in setups:
                cart, when = free_cart(core, running, task.index, index, now)
                setup = setup_for(core, running.stations, running.carts, task.index, index, cart)
                setups[task.family] = setup if shop.is_now(when) else NEVER
            if setups[task.family] != NEVER:
                yield key(task, index, now, since, setups[task.family]), task.index


def _rank(shop: SimulatedShop, task: Task, machine: SimulatedMachine, rule: Priority, setup: int) -> tuple[Any, int]:
    return rule.key(task, machine.index, shop.now, joined(shop, task, machine), setup), task.index


def _when_lane_opens(shop: SimulatedShop, lane: Lane, machine: SimulatedMachine) -> tuple[int, bool]:
    """Before when the hours and the pools let none of the lane's tasks begin, and whether they then let all."""
    task, spec, features = lane.sample, machine.spec, shop.numbered.features
    mode = None if shop.core.is_always_open else mode_on(shop.core, task.index, machine.index)
    may_be_forbidden = spec.setup_kind == BY_MATRIX and "forbidden changeovers" in features
    if mode is None or (mode.machine_calendar == NONE and mode.first_claim == mode.end_claim):
        return shop.now, not may_be_forbidden
    setups = {spec.minor + task.constraints.setup > 0, spec.major + task.constraints.setup > 0}
    if "varied setups" in features:
        setups.add(False)
    times = [when_open(shop.core, shop.running.levels, mode, spec.timing, setup, shop.now) for setup in setups]
    return min(times), min(times) == max(times) and not mode.is_uninterruptible and not may_be_forbidden
