"""Asks for a new plan when a trigger fires, and hands it to the dispatcher."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...model import Plan, Problem, Rescheduling, ScheduledOperation, Step
from ...model.ticks import to_ticks, to_time
from ..instance.tasks import Task
from ..timing.setups import NONE
from .clock import Process
from .dispatcher import Dispatcher
from .live_plan import Appointment, LivePlan, TimedPlan
from .snapshot import Name, has_timed_parts, snapshot
from .watching import ShopView, view

_IDLE_INSTANTS_WORTH_A_PLAN = 20


class NewPlan(NamedTuple):
    """Expected times, in order of start. In a plan that is not feasible, only their order means much."""

    rows: Sequence[ScheduledOperation]
    is_feasible: bool = True


class Planning(Protocol):
    def __call__(self, problem: Problem, previous: Plan) -> NewPlan | None:
        """Return a new plan, or None to keep the last. What a plan lacks is left to the rules.

        `previous` is what is left of the last plan, and need not cover the problem.
        """


Trigger = Callable[["Rescheduler"], object]


@dataclass(frozen=True)
class OnEvent:
    """Fires at an `arrival` or a `breakdown`."""

    event: str

    def __call__(self, rescheduler: "Rescheduler") -> bool:
        return self.event in rescheduler.shop.happened


@dataclass(frozen=True)
class PastThreshold:
    """Fires when an operation ends, and a job that no plan covers has been in the shop for longer than this."""

    threshold: float

    def __call__(self, rescheduler: "Rescheduler") -> bool:
        shop = rescheduler.shop
        if "end" not in shop.happened:
            return False
        plan = rescheduler.dispatcher.plan
        latest_release = shop.now - to_ticks(self.threshold)
        old_jobs = (job for job in shop.traffic.inside if shop.numbered.releases[job] < latest_release)
        return any(not shop.has_begun(task) and not plan.covers(task) for job in old_jobs for task in shop.route(job))


@dataclass(frozen=True)
class OnView:
    """A user's trigger."""

    function: Callable[[ShopView], object]

    def __call__(self, rescheduler: "Rescheduler") -> object:
        return self.function(view(rescheduler.dispatcher, rescheduler.events))


class Rescheduler:
    """Asks the `triggers` in each instant, each of which comes with the cause that a result gives for it.

    If a machine stops and none fires, that machine's planned tasks are left to the rules.
    """

    def __init__(self, dispatcher: Dispatcher, planning: Planning, triggers: Sequence[tuple[str, Trigger]]) -> None:
        self.dispatcher = dispatcher
        self.shop = dispatcher.shop
        self.events: list[Rescheduling] = []
        self._planning = planning
        self._triggers = triggers
        self._requested: str | None = None
        self.shop.before_choosing = self._ask_triggers

    def request(self, cause: str) -> None:
        """Plan anew at the end of this instant."""
        self._requested = self._requested or cause
        self.shop.request_settling()

    def every(self, period: float) -> Process:
        """Request a plan after each period. This trigger is a process."""
        while True:
            yield self.shop.clock.at(self.shop.now + max(1, to_ticks(period)))
            if self.shop.idle_instants < _IDLE_INSTANTS_WORTH_A_PLAN:  # a stuck shop would be searched without end
                self.request("period")

    def _ask_triggers(self) -> None:
        causes = [cause for cause, trigger in self._triggers if trigger(self)]
        cause = causes[0] if causes else self._requested
        self._requested = None
        plan = self.dispatcher.plan
        if cause:
            self._reschedule(cause)
        elif "breakdown" in self.shop.happened and isinstance(plan, LivePlan):
            for machine in self.shop.machines:
                if machine.outages and machine.outages[-1].begin == self.shop.now:
                    for task in list(plan.sequences[machine.index]):
                        self.dispatcher.leave_to_the_rules(task)

    def _reschedule(self, cause: str) -> None:
        shop = self.shop
        problem, tasks = snapshot(shop)
        if problem is None:
            return
        plan = self.dispatcher.plan
        before = plan.appointments if isinstance(plan, LivePlan) else {}
        new_plan = self._planning(problem, self._as_plan(before, tasks))
        if new_plan is None:
            return
        appointments = {}
        starts = {}
        for row in new_plan.rows:
            task = tasks.get((row.job, row.operation))
            if task is None:
                continue
            starts[task] = to_ticks(row.start)
            if not shop.has_begun(task):
                appointments[task] = Appointment(shop.numbered.machine_index[row.machine], to_ticks(row.setup_start))
        moved = sum(self._has_moved(task, before.get(task), new) for task, new in appointments.items())
        if new_plan.is_feasible and has_timed_parts(shop):
            self.dispatcher.follow(TimedPlan(self.dispatcher, appointments, starts))
        else:
            self.dispatcher.follow(LivePlan(self.dispatcher, appointments))
        self.events.append(Rescheduling(to_time(shop.now), cause, len(appointments), moved))

    def _as_plan(self, appointments: Mapping[Task, Appointment], tasks: Mapping[Name, Task]) -> Plan:
        """Return the appointments of those tasks that are part of a snapshot, under their names in it."""
        names = {task: name for name, task in tasks.items()}
        steps = []
        for task, appointment in appointments.items():
            if task in names:
                steps.append(Step(*names[task], self.shop.numbered.machines[appointment.machine].name))
        return Plan(steps)

    def _has_moved(self, task: Task, old: Appointment | None, new: Appointment) -> bool:
        """Whether the task had another appointment, or had been routed to another machine."""
        job = self.shop.running.jobs[task.job]
        is_rerouted = job.ready == task.index and job.route not in (NONE, new.machine)
        return is_rerouted or (old is not None and old != new)
