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
from .dead_ends import dead_end
from .dispatcher import Dispatcher
from .fixed_plan import FixedPlan
from .handle import RunningShop
from .outcome import outcome
from .plan_follower import PlanFollower
from .rescheduling import Rescheduler
from .simulated import SimulatedShop
from .watching import ShopView, changing_shifts, view

UserProcess = Callable[[RunningShop], Any]

_EVENTS_BETWEEN_CHECKS = 200_000  # a process that samples the shop makes events, whether work gets done or not
_MOST_IDLE_CHECKS = 25  # in a row, while some process still waits for a timeout that may bring the rescue
_LAST_TICK = 1000 * to_ticks(MAX_TIME)  # well short of where ticks would overflow


class _Progress(NamedTuple):
    """How a run stood when it was last checked for getting anywhere."""

    work: int = -1  # that all machines had done
    now: int = -1
    latest_event: int = 0  # of those that were to come
    idle_checks: int = 0  # in a row, since which no work had been done


def run_shop(
    numbered: NumberedProblem,
    drawn: Replication,
    control: Policy | Timetable,
    *,
    rescheduler: Callable[[Dispatcher], Rescheduler] | None = None,
    processes: Sequence[UserProcess] = (),
    watch: Callable[[ShopView], None] | None = None,
) -> Schedule:
    """Run the shop, and return what really happens, which is yet to be checked.

    Processes need a `rescheduler`. They, and reworks, need a problem that `can_grow`.
    """
    parts = dict.fromkeys(part for job in drawn.source.jobs for part in job.after)
    require_parts_not_scrapped(drawn.source, map(drawn.source.job, parts))
    is_disturbed = bool(processes) or drawn.is_disturbed
    dispatcher = _new_dispatcher(numbered, drawn, control, is_disturbed)
    shop = dispatcher.shop
    for failures in drawn.failures():
        shop.clock.process(breaking_down(shop, failures))
    attached = rescheduler(dispatcher) if rescheduler else None
    if watch:
        shop.observer = lambda: watch(view(dispatcher, attached.events if attached else ()))
        shop.clock.process(changing_shifts(shop))
    if attached and processes:
        handle = RunningShop(attached, drawn)
        for process in processes:
            _start(process, handle)
    _run_to_the_end(dispatcher, is_disturbed)
    return outcome(shop, drawn)


def _new_dispatcher(
    numbered: NumberedProblem, drawn: Replication, control: Policy | Timetable, is_disturbed: bool
) -> Dispatcher:
    """Return the dispatcher of a new shop. Under a timetable, what that lacks goes by FIFO."""
    if isinstance(control, Policy):
        dispatcher = Dispatcher(SimulatedShop(numbered, drawn), control)
        dispatcher.follow(PlanFollower())
        return dispatcher
    dispatcher = Dispatcher(SimulatedShop(numbered, drawn, control), as_policy("FIFO", drawn.source.shop))
    plan = FixedPlan(dispatcher, control)
    dispatcher.follow(plan)
    if not is_disturbed:
        plan.trust()
    return dispatcher


def _start(process: UserProcess, handle: RunningShop) -> None:
    """Start a user's process. A plain function is only called, and may start processes of its own."""
    if not callable(process):
        hint = "; pass the function without calling it" if inspect.isgenerator(process) else ""
        raise InputError(f"a process is a function of the shop that yields events, not {reprlib.repr(process)}{hint}")
    events = process(handle)
    if isinstance(events, Generator):
        handle.env.process(events)
    elif inspect.iscoroutine(events):
        events.close()
        raise InputError("a process yields its events; write it with def and yield, not with async and await")


def _run_to_the_end(dispatcher: Dispatcher, is_disturbed: bool) -> None:
    """Step until all known jobs have ended, or raise a DeadEnd."""
    shop = dispatcher.shop
    clock = shop.clock
    events = 0
    progress = _Progress()
    shop.request_settling()
    while shop.traffic.unfinished or shop.must_settle:
        if shop.is_standing_still and clock.next_tick > shop.now:
            if is_disturbed and _plan_gives_way(dispatcher):
                shop.request_settling()
            elif clock.latest_timeout <= shop.now:  # else a user's process may yet free the shop
                raise dead_end(dispatcher)
        if not shop.must_settle and clock.next_tick > _LAST_TICK:
            raise dead_end(dispatcher)
        shop.step()
        events += 1
        if events % _EVENTS_BETWEEN_CHECKS == 0:
            progress = _check_progress(dispatcher, progress)


def _plan_gives_way(dispatcher: Dispatcher) -> bool:
    """Leave a fixed plan's waiting tasks to the rules, unless a stopped machine may be all that they wait for."""
    plan = dispatcher.plan
    is_any_stopped = any(station.stops for station in dispatcher.shop.running.stations)
    return not is_any_stopped and isinstance(plan, FixedPlan) and plan.give_way()


def _check_progress(dispatcher: Dispatcher, last: _Progress) -> _Progress:
    """Return how the run stands, or raise a DeadEnd if its events get no work done."""
    shop = dispatcher.shop
    if shop.now == last.now:
        raise DeadEnd(
            f"the run can never end, as a process loops at {format_time(shop.clock.now)} and lets no time pass"
        )
    work = sum(machine.worked for machine in shop.machines)
    idle_checks = last.idle_checks + 1 if work == last.work else 0
    if idle_checks and (shop.now > last.latest_event or idle_checks > _MOST_IDLE_CHECKS):
        raise dead_end(dispatcher)
    return _Progress(work, shop.now, shop.clock.latest_tick, idle_checks)
