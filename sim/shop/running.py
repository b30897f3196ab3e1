"""Puts a run of the SimPy shop together, and runs it until its last known job has ended or never will."""

import inspect
import reprlib
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

from ...model import InputError, Policy, Schedule
from ...model.errors import DeadEnd
from ...model.limits import MAX_TIME
from ...model.ticks import format_time, to_ticks
from ...rules.policies import as_policy
from ..instance.numbering import NumberedProblem
from ..instance.plans import Timetable
from ..stochastic.runnable import require_parts_not_scrapped
from ..stochastic.sampling import Replication
from .breakdowns import breaking_down
from .dispatcher import Dispatcher, Guidance
from .fixed_plan import FixedPlan
from .handle import RunningShop
from .outcome import outcome
from .rescheduling import Rescheduler
from .simulated import SimulatedShop
from .stuck import dead_end
from .watching import ShopView, changing_shifts, view

UserProcess = Callable[[RunningShop], Any]

_EVENTS_BETWEEN_LOOKS = 200_000  # a process that samples the shop makes events, whether work gets done or not
_MOST_IDLE_LOOKS = 25  # in a row, while some process still waits for a timeout that may bring the rescue
_LAST_TICK = 1000 * to_ticks(MAX_TIME)  # well short of where ticks would overflow


class _Look(NamedTuple):
    work: int
    now: int
    latest_event: int
    idle_looks: int


def run_shop(
    numbered: NumberedProblem,
    drawn: Replication,
    control: Policy | Timetable,
    *,
    rescheduler: Callable[[Dispatcher], Rescheduler] | None = None,
    processes: Sequence[UserProcess] = (),
    watch: Callable[[ShopView], None] | None = None,
) -> Schedule:
    """What really happens, yet to be checked. Processes need a `rescheduler`; they and reworks, that it `can_grow`."""
    parts = dict.fromkeys(part for job in drawn.source.jobs for part in job.after)
    require_parts_not_scrapped(drawn.source, map(drawn.source.job, parts))
    is_disturbed = bool(processes) or drawn.is_disturbed
    if isinstance(control, Policy):
        shop = SimulatedShop(numbered, drawn)
        dispatcher = Dispatcher(shop, control)
        dispatcher.follow(Guidance())
    else:
        shop = SimulatedShop(numbered, drawn, control)
        dispatcher = Dispatcher(shop, as_policy("FIFO", drawn.source.shop))
        plan = FixedPlan(dispatcher, control)
        dispatcher.follow(plan)
        if not is_disturbed:
            plan.trust()
    for failures in drawn.failures():
        shop.clock.process(breaking_down(shop, failures))
    own = rescheduler(dispatcher) if rescheduler else None
    if watch:
        shop.observer = lambda: watch(view(dispatcher, own.events if own else ()))
        shop.clock.process(changing_shifts(shop))
    if own and processes:
        handle = RunningShop(own, drawn)
        for process in processes:
            _start(process, handle)
    _run_to_the_end(dispatcher, is_disturbed)
    return outcome(shop, drawn)


def _start(process: UserProcess, handle: RunningShop) -> None:
    """A plain function may start processes of its own."""
    if not callable(process):
        hint = "; pass the function without calling it" if inspect.isgenerator(process) else ""
        raise InputError(f"a process is a function of the shop that yields events, not {reprlib.repr(process)}{hint}")
    if isinstance(events := process(handle), Generator):
        handle.env.process(events)
    elif inspect.iscoroutine(events):
        events.close()
        raise InputError("a process yields its events; write it with def and yield, not with async and await")


def _run_to_the_end(dispatcher: Dispatcher, is_disturbed: bool) -> None:
    """A plan gives way to the rules only in a run that `is_disturbed`. A timeout may yet free a shop that is stuck."""
    shop, clock = dispatcher.shop, dispatcher.shop.clock
    events, look = 0, _Look(-1, -1, 0, 0)
    shop.stir()
    while shop.traffic.unfinished or shop.is_stirred:
        if shop.is_standing_still and clock.next_tick > shop.now:
            plan, is_stopped = dispatcher.plan, any(station.stops for station in shop.running.stations)
            if is_disturbed and not is_stopped and isinstance(plan, FixedPlan) and plan.give_way():
                shop.stir()
            elif clock.latest_timeout <= shop.now:
                raise dead_end(dispatcher)
        if not shop.is_stirred and clock.next_tick > _LAST_TICK:
            raise dead_end(dispatcher)
        shop.step()
        events += 1
        if events % _EVENTS_BETWEEN_LOOKS == 0:
            look = _look_again(dispatcher, look)


def _look_again(dispatcher: Dispatcher, last: _Look) -> _Look:
    shop = dispatcher.shop
    work = sum(machine.worked for machine in shop.machines)
    idle_looks = last.idle_looks + 1 if work == last.work else 0
    if shop.now == last.now:
        raise DeadEnd(
            f"the run can never end, as a process loops at {format_time(shop.clock.now)} and lets no time pass"
        )
    if idle_looks and (shop.now > last.latest_event or idle_looks > _MOST_IDLE_LOOKS):
        raise dead_end(dispatcher)
    return _Look(work, shop.now, shop.clock.latest_tick, idle_looks)
