"""Asks for a new plan when a trigger fires, and hands it to the dispatcher."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...model import Plan, Problem, Rescheduling, ScheduledOperation, Step
from ...model.ticks import to_ticks, to_time
from ..timing.setups import NONE
from .clock import Process
from .dispatcher import Dispatcher
from .live_plan import Appointment, LivePlan, TimedPlan
from .snapshot import has_timed_parts, snapshot
from .watching import ShopView, view

_IDLE_INSTANTS_WORTH_A_PLAN = 20


class NewPlan(NamedTuple):
    """Expected times, in order of start. In a plan that is not feasible, only their order means much."""

    rows: Sequence[ScheduledOperation]
    is_feasible: bool = True


class Planning(Protocol):
    def __call__(self, problem: Problem, previous: Plan) -> NewPlan | None:
        """What the new plan lacks is left to the rules. Without one, the last plan stays.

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
        shop, covers = rescheduler.shop, rescheduler.dispatcher.plan.covers
        latest = shop.now - to_ticks(self.threshold)
        return "end" in shop.happened and any(
            shop.running.begun[task.index] == NONE and not covers(task)
            for job in shop.traffic.inside
            if shop.numbered.releases[job] < latest
            for task in shop.route(job)
        )


@dataclass(frozen=True)
class OnView:
    """A user's trigger."""

    function: Callable[[ShopView], object]

    def __call__(self, rescheduler: "Rescheduler") -> object:
        return self.function(view(rescheduler.dispatcher, rescheduler.events))


class Rescheduler:
    """`triggers` come with the cause that a result gives for them. A stop uncovers its machine's planned tasks."""

    def __init__(self, dispatcher: Dispatcher, planning: Planning, triggers: Sequence[tuple[str, Trigger]]) -> None:
        self.dispatcher, self.shop = dispatcher, dispatcher.shop
        self.events: list[Rescheduling] = []
        self._planning, self._triggers = planning, triggers
        self._requested: str | None = None
        self.shop.before_choosing = self._ask

    def request(self, cause: str) -> None:
        """Plan anew at the end of this instant."""
        self._requested = self._requested or cause
        self.shop.stir()

    def every(self, period: float) -> Process:
        """The trigger `period`, which is a process."""
        while True:
            yield self.shop.clock.at(self.shop.now + max(1, to_ticks(period)))
            if self.shop.idle_instants < _IDLE_INSTANTS_WORTH_A_PLAN:  # a stuck shop would be searched without end
                self.request("period")

    def _ask(self) -> None:
        causes = [cause for cause, trigger in self._triggers if trigger(self)]
        cause, self._requested = causes[0] if causes else self._requested, None
        plan = self.dispatcher.plan
        if cause:
            self._reschedule(cause)
        elif "breakdown" in self.shop.happened and isinstance(plan, LivePlan):
            for machine in self.shop.machines:
                if machine.outages and machine.outages[-1].begin == self.shop.now:
                    for task in list(plan.lines[machine.index]):
                        self.dispatcher.leave_to_the_rules(task)

    def _reschedule(self, cause: str) -> None:
        shop, numbered, plan = self.shop, self.shop.numbered, self.dispatcher.plan
        problem, tasks = snapshot(shop)
        if problem is None:
            return
        before, names = plan.appointments if isinstance(plan, LivePlan) else {}, {t: name for name, t in tasks.items()}
        previous = [
            Step(*names[t], numbered.machines[machine].name) for t, (machine, _) in before.items() if t in names
        ]
        made = self._planning(problem, Plan(previous))
        if made is None:
            return
        appointments, starts, moved = {}, {}, 0
        for row in made.rows:
            if (task := tasks.get(row[:2])) is None:
                continue
            starts[task] = to_ticks(row.start)
            if shop.running.begun[task.index] == NONE:
                new = appointments[task] = Appointment(numbered.machine_index[row.machine], to_ticks(row.setup_start))
                job = shop.running.jobs[task.job]
                is_rerouted = job.ready == task.index and job.route not in (NONE, new.machine)
                moved += before.get(task, new) != new or is_rerouted
        if made.is_feasible and has_timed_parts(shop):
            self.dispatcher.follow(TimedPlan(self.dispatcher, appointments, starts))
        else:
            self.dispatcher.follow(LivePlan(self.dispatcher, appointments))
        self.events.append(Rescheduling(to_time(shop.now), cause, len(appointments), moved))
