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
from .queues import TaskGroup
from .simulated import SimulatedShop

_LARGE_GROUP = 12  # from this size on, a heap is quicker than looking at every task

_Rank = tuple[Any, int]  # the rule's key, and the task's index, which breaks ties


class Option(NamedTuple):
    """A task that a machine could begin now, with this cart and this setup."""

    task: Task
    cart: int
    setup: int


def option(shop: SimulatedShop, task: Task, machine: SimulatedMachine, not_before: int = 0) -> Option | None:
    """Return how the machine would begin the task, if the cart, the changeover, calendars and pools allow it now."""
    plant = shop.plant
    running = shop.running
    now = shop.now
    cart = NONE
    if machine.spec.carts:
        cart, free = free_cart(plant, running, task.index, machine.index, now)
        if not shop.is_now(free):
            return None
    setup = setup_for(plant, running.stations, running.carts, task.index, machine.index, cart)
    when = when_to_begin(plant, running, task.index, machine.index, setup, not_before, now)
    return Option(task, cart, setup) if shop.is_now(when) else None


def unbooked_option(shop: SimulatedShop, task: Task, machine: SimulatedMachine) -> Option | None:
    """Return the `option` for a task that is ready, if the machine can do it and sees it, and it is not booked."""
    running = shop.running
    if machine.index not in task.durations or running.begun[task.index] != NONE:
        return None
    when = _joined(shop, task, machine)
    if shop.plant.looks_ahead:
        if running.bookings[task.index].machine != NONE:
            return None
        when = max(when, may_retry(running.jobs[task.job], machine.index, shop.now))
    return option(shop, task, machine) if shop.is_now(when) else None


def ranked_options(
    shop: SimulatedShop, groups: Iterable[TaskGroup], machine: SimulatedMachine, rule: Priority
) -> Iterator[Option]:
    """Yield all options in these groups, the best first. Those that lead up to a pinned start come before the rest."""
    tasks = [task for group in groups if machine.index in group.machines for task in group.tasks]
    for is_urgent in (True, False):
        options = (unbooked_option(shop, task, machine) for task in tasks if task.constraints.is_urgent == is_urgent)
        yield from sorted(filter(None, options), key=lambda found: _rank(shop, found.task, machine, rule, found.setup))


def best_option(
    shop: SimulatedShop, groups: Iterable[TaskGroup], machine: SimulatedMachine, rule: Priority
) -> Option | None:
    """Return the first of `ranked_options` in a shop without bookings, with as little looking as will do.

    A group that calendars or pools hold up is passed over whole. If the rule's keys do not change while tasks wait, a
    large group is kept in a heap, and only its first task that can begin is ranked.
    """
    ranks: list[_Rank] = []
    for group in groups:
        if machine.index not in group.machines:
            continue
        opens, is_open_to_all = _when_group_opens(shop, group, machine)
        if not shop.is_now(opens):
            continue
        if rule.is_fixed and len(group.tasks) >= _LARGE_GROUP:
            view = machine.index if rule.by_machine else -1 - machine.spec.timing  # machines with the same keys
            ordered = group.in_order(rule, view, lambda task: _rank(shop, task, machine, rule, 0)[0])
            ranks += islice(_ranks(shop, ordered, machine, rule, is_open_to_all), 1)
        else:
            ranks += _ranks(shop, group.tasks, machine, rule, is_open_to_all)
    if not ranks:
        return None
    _, best = min(ranks)
    return option(shop, shop.numbered.tasks[best], machine)


def _ranks(
    shop: SimulatedShop, tasks: Iterable[Task], machine: SimulatedMachine, rule: Priority, is_open_to_all: bool
) -> Iterator[_Rank]:
    """Yield the rank of each task that can begin now. In a group that `is_open_to_all`, only carts matter."""
    now = shop.now
    jobs = shop.running.jobs
    key = rule.key
    index = machine.index
    waits_for_lag = machine.spec.timing == AFTER_LAG
    ignores_setups = not (machine.spec.carts or rule.reads_setup)
    setups: dict[int, int] = {}  # by family, for tasks without a setup of their own
    for task in tasks:
        since = jobs[task.job].arrival if waits_for_lag else jobs[task.job].previous_end
        if since > now:
            shop.is_now(since)
        elif not is_open_to_all or task.constraints.setup or task.constraints.setup_factor != 1:
            found = option(shop, task, machine)
            if found:
                yield key(task, index, now, since, found.setup), task.index
        elif ignores_setups:
            yield key(task, index, now, since, 0), task.index
        else:
            if task.family not in setups:
                setups[task.family] = _setup_now(shop, task, machine)
            if setups[task.family] != NEVER:
                yield key(task, index, now, since, setups[task.family]), task.index


def _setup_now(shop: SimulatedShop, task: Task, machine: SimulatedMachine) -> int:
    """Return the machine's setup for the task, or NEVER while the carts of its family are in use."""
    running = shop.running
    cart, free = free_cart(shop.plant, running, task.index, machine.index, shop.now)
    if not shop.is_now(free):
        return NEVER
    return setup_for(shop.plant, running.stations, running.carts, task.index, machine.index, cart)


def _rank(shop: SimulatedShop, task: Task, machine: SimulatedMachine, rule: Priority, setup: int) -> _Rank:
    return rule.key(task, machine.index, shop.now, _joined(shop, task, machine), setup), task.index


def _joined(shop: SimulatedShop, task: Task, machine: SimulatedMachine) -> int:
    """Return when a machine, which cannot see ahead, first sees a task that is ready."""
    job = shop.running.jobs[task.job]
    return int(job.arrival if machine.spec.timing == AFTER_LAG else job.previous_end)


def _when_group_opens(shop: SimulatedShop, group: TaskGroup, machine: SimulatedMachine) -> tuple[int, bool]:
    """Return before when calendars and pools let none of the group's tasks begin, and whether they then let all."""
    spec = machine.spec
    features = shop.numbered.features
    may_be_forbidden = spec.setup_kind == BY_MATRIX and "forbidden changeovers" in features
    if shop.plant.is_always_open:
        return shop.now, not may_be_forbidden
    task = group.sample
    mode = mode_on(shop.plant, task.index, machine.index)
    if mode.machine_calendar == NONE and mode.first_claim == mode.end_claim:
        return shop.now, not may_be_forbidden

    # To calendars and pools, all that matters about a setup is whether it has a length.
    has_length = {spec.minor + task.constraints.setup > 0, spec.major + task.constraints.setup > 0}
    if "varied setups" in features:
        has_length.add(False)
    times = [when_open(shop.plant, shop.running.levels, mode, spec.timing, setup, shop.now) for setup in has_length]
    is_open_to_all = min(times) == max(times) and not mode.is_uninterruptible and not may_be_forbidden
    return min(times), is_open_to_all
