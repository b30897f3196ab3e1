"""Following a rescheduler's plan for as long as it holds."""

from collections.abc import Iterator, Mapping
from itertools import chain, pairwise
from typing import NamedTuple

from ...model.ticks import NEVER
from ..dispatch.starting import job_allows
from ..instance.tasks import Task
from ..timing.records import IDLE, PROCESSING, SETUP, WAITING
from ..timing.setups import ANTICIPATORY, NONE, setup_between
from .choosing import Option, free_option, option
from .dispatcher import Dispatcher, Guidance
from .machine import SimulatedMachine


class Appointment(NamedTuple):
    machine: int
    start: int  # of the setup


class LivePlan(Guidance):
    """Each machine takes its planned tasks in order, as early as it can.

    If its next one cannot begin, it takes any task that is past its planned start; else the first of its own that is
    there; and else one that no plan covers, by the rule. So nothing waits behind a plan that a delay has outdated.
    No task goes out of turn that would leave a forbidden changeover in a machine's line.
    """

    def __init__(self, dispatcher: Dispatcher, appointments: Mapping[Task, Appointment]) -> None:
        self._dispatcher, self._shop = dispatcher, dispatcher.shop
        self.appointments = dict(appointments)  # in the plan's order
        self.lines: list[dict[Task, None]] = [{} for _ in self._shop.machines]
        for task, (machine, _) in appointments.items():
            self.lines[machine][task] = None

    def covers(self, task: Task) -> bool:
        return task in self.appointments

    def forget(self, task: Task) -> None:
        if task in self.appointments:
            del self.lines[self.appointments.pop(task).machine][task]

    def lead(self) -> None:
        while any(map(self._take_next, self._dispatcher.machines)):
            pass  # an anticipatory setup may have been waiting for the operation that has just begun

    def fill(self, machine: SimulatedMachine) -> bool:
        return any(
            self._try(machine, chosen) for chosen in self._out_of_turn(machine) if self._may_jump(machine, chosen.task)
        )

    def _take_next(self, machine: SimulatedMachine) -> bool:
        shop, line = self._shop, self.lines[machine.index]
        if not line or machine.station.phase != IDLE or not machine.is_up:
            return False
        task, chosen = next(iter(line)), None
        job = shop.running.jobs[task.job]
        if job.ready == task.index:
            chosen = free_option(shop, task, machine)
        elif machine.spec.timing == ANTICIPATORY and self._can_be_foreseen(task):
            allowed = job.release if job.missing else job_allows(shop.core, job, task.index, machine.index)
            chosen = option(shop, task, machine) if shop.is_now(allowed) else None
        if chosen is None or (chosen.cart != NONE and self._jumps_the_cart_queue(task)):
            return False
        return self._try(machine, chosen)

    def _can_be_foreseen(self, task: Task) -> bool:
        """Only behind begun work, so that what has started is never in doubt.

        In a plant that work has to be running too, as it might else be waiting for what this setup would take.
        """
        shop = self._shop
        if task.is_first or shop.core.looks_ahead or not self._dispatcher.may_set_up_ahead(task):
            return False
        previous = next(earlier for earlier in shop.route(task.job) if earlier.following == task.index)
        machine = shop.running.begun[previous.index]
        return machine != NONE and (not shop.numbered.features or shop.running.stations[machine].phase == PROCESSING)

    def _jumps_the_cart_queue(self, task: Task) -> bool:
        own, specs = self.appointments[task], self._shop.numbered.specs
        return own.start > self._shop.now and any(
            other.family == task.family and specs[machine].stage == specs[own.machine].stage and start < own.start
            for other, (machine, start) in self.appointments.items()
        )

    def _out_of_turn(self, machine: SimulatedMachine) -> Iterator[Option]:
        shop, stage = self._shop, machine.spec.stage
        waiting = [
            (appointment.start, appointment.machine != machine.index, task.index)
            for task in chain(self._dispatcher.queues.waiting[stage], shop.traffic.held(stage))
            if (appointment := self.appointments.get(task)) and machine.index in task.durations
        ]
        for start, is_foreign, index in sorted(waiting):
            if (not is_foreign or shop.is_now(start)) and (
                chosen := free_option(shop, shop.numbered.tasks[index], machine)
            ):
                yield chosen

    def _may_jump(self, machine: SimulatedMachine, task: Task) -> bool:
        if "forbidden changeovers" not in self._shop.numbered.features:
            return True
        owner = self._shop.machines[self.appointments[task].machine]
        return self._is_allowed(machine, task.family, task) and (
            owner is machine or self._is_allowed(owner, owner.station.family, task)
        )

    def _is_allowed(self, machine: SimulatedMachine, first: int, without: Task) -> bool:
        """Whether the machine can go from the family `first` through its line, `without` one task."""
        families = [first, *(task.family for task in self.lines[machine.index] if task is not without)]
        matrices = self._shop.core.matrices
        return all(setup_between(machine.spec, a, b, True, matrices) < NEVER for a, b in pairwise(families))

    def _try(self, machine: SimulatedMachine, chosen: Option) -> bool:
        if not self._dispatcher.harms_no_booking(machine, chosen):
            return False
        self._dispatcher.begin(machine, chosen)
        return True


class TimedPlan(LivePlan):
    """Begins and starts nothing before its planned time, as a part that is ready too early would miss its `max_lag`.

    Bookings cannot see from one job to another, so they are not used for what this plan covers.
    """

    def __init__(
        self, dispatcher: Dispatcher, appointments: Mapping[Task, Appointment], starts: Mapping[Task, int]
    ) -> None:
        super().__init__(dispatcher, appointments)
        self._starts = starts  # of processing
        for task in appointments:
            dispatcher.unbook(task)
        for machine in self._shop.machines:
            if machine.station.phase in (SETUP, WAITING):
                machine.station.not_before = starts.get(self._shop.numbered.tasks[machine.station.task], 0)

    def _can_be_foreseen(self, task: Task) -> bool:
        return self._dispatcher.may_set_up_ahead(task)

    def _take_next(self, machine: SimulatedMachine) -> bool:
        first = next(iter(self.lines[machine.index]), None)
        return first is not None and self._shop.is_now(self.appointments[first].start) and super()._take_next(machine)

    def _may_jump(self, machine: SimulatedMachine, task: Task) -> bool:
        return self._shop.is_now(self.appointments[task].start + 1) and super()._may_jump(machine, task)

    def _try(self, machine: SimulatedMachine, chosen: Option) -> bool:
        self.forget(chosen.task)
        self._dispatcher.carry_out(machine, chosen, self._starts[chosen.task])
        return True
