"""Following a rescheduler's plan for as long as it holds."""

from collections.abc import Iterator, Mapping
from itertools import chain, pairwise
from typing import NamedTuple

from ...model.ticks import NEVER
from ..dispatch.starting import job_allows
from ..instance.tasks import Task
from ..timing.records import IDLE, PROCESSING, SETUP, WAITING
from ..timing.setups import ANTICIPATORY, NONE, setup_between
from .choosing import Option, option, unbooked_option
from .dispatcher import Dispatcher
from .machine import SimulatedMachine
from .plan_follower import PlanFollower


class Appointment(NamedTuple):
    machine: int
    start: int  # of the setup


class LivePlan(PlanFollower):
    """Each machine takes its planned tasks in order, as early as it can.

    If its next one cannot begin, it takes any task that is past its planned start; else the first of its own that is
    there; and else one that no plan covers, by the rule. So nothing waits behind a plan that a delay has outdated.
    No task goes out of turn that would leave a forbidden changeover in a machine's sequence.
    """

    def __init__(self, dispatcher: Dispatcher, appointments: Mapping[Task, Appointment]) -> None:
        self._dispatcher = dispatcher
        self._shop = dispatcher.shop
        self.appointments = dict(appointments)  # in the plan's order
        self.sequences: list[dict[Task, None]] = [{} for _ in self._shop.machines]
        for task, appointment in appointments.items():
            self.sequences[appointment.machine][task] = None

    def covers(self, task: Task) -> bool:
        return task in self.appointments

    def forget(self, task: Task) -> None:
        if task in self.appointments:
            appointment = self.appointments.pop(task)
            del self.sequences[appointment.machine][task]

    def begin_in_turn(self) -> None:
        while any(map(self._begin_next, self._dispatcher.machines)):
            pass  # an anticipatory setup may have been waiting for the operation that has just begun

    def begin_out_of_turn(self, machine: SimulatedMachine) -> bool:
        for chosen in self._options_out_of_turn(machine):
            if self._may_go_out_of_turn(machine, chosen.task) and self._try_to_begin(machine, chosen):
                return True
        return False

    def _begin_next(self, machine: SimulatedMachine) -> bool:
        """Begin the machine's next planned task if that can be done now. Return whether it has begun."""
        shop = self._shop
        sequence = self.sequences[machine.index]
        if not sequence or machine.station.phase != IDLE or not machine.is_up:
            return False
        task = next(iter(sequence))
        job = shop.running.jobs[task.job]
        chosen = None
        if job.ready == task.index:
            chosen = unbooked_option(shop, task, machine)
        elif machine.spec.timing == ANTICIPATORY and self._may_anticipate(task):
            allowed = job.release if job.missing else job_allows(shop.plant, job, task.index, machine.index)
            if shop.is_now(allowed):
                chosen = option(shop, task, machine)
        if chosen is None or (chosen.cart != NONE and self._jumps_the_cart_queue(task)):
            return False
        return self._try_to_begin(machine, chosen)

    def _may_anticipate(self, task: Task) -> bool:
        """Whether a machine may set up for a task that is not ready.

        Its job's previous operation has to have begun, so that what has started is never in doubt. In a plant that
        work has to be running too, as it might else be waiting for what this setup would take.
        """
        shop = self._shop
        if task.is_first or shop.plant.looks_ahead or not self._dispatcher.may_set_up_ahead(task):
            return False
        previous = next(earlier for earlier in shop.route(task.job) if earlier.following == task.index)
        machine = shop.running.begun[previous.index]
        return machine != NONE and (not shop.numbered.features or shop.running.stations[machine].phase == PROCESSING)

    def _jumps_the_cart_queue(self, task: Task) -> bool:
        """Whether the task is early, and would take its family's cart before one that is planned ahead of it."""
        specs = self._shop.numbered.specs
        planned = self.appointments[task]
        if planned.start <= self._shop.now:
            return False
        stage = specs[planned.machine].stage
        return any(
            other.family == task.family and specs[machine].stage == stage and start < planned.start
            for other, (machine, start) in self.appointments.items()
        )

    def _options_out_of_turn(self, machine: SimulatedMachine) -> Iterator[Option]:
        """Yield the machine's own waiting tasks and other machines' overdue ones, by their planned starts."""
        shop = self._shop
        stage = machine.spec.stage
        waiting = []
        for task in chain(self._dispatcher.queues.waiting[stage], shop.traffic.held(stage)):
            appointment = self.appointments.get(task)
            if appointment and machine.index in task.durations:
                waiting.append((appointment.start, appointment.machine != machine.index, task.index))
        for start, is_planned_elsewhere, index in sorted(waiting):
            if not is_planned_elsewhere or shop.is_now(start):
                chosen = unbooked_option(shop, shop.numbered.tasks[index], machine)
                if chosen:
                    yield chosen

    def _may_go_out_of_turn(self, machine: SimulatedMachine, task: Task) -> bool:
        """Whether to begin the task here leaves no forbidden changeover, on this machine or on its planned one."""
        if "forbidden changeovers" not in self._shop.numbered.features:
            return True
        if not self._is_allowed(machine, task.family, without=task):
            return False
        planned_on = self._shop.machines[self.appointments[task].machine]
        return planned_on is machine or self._is_allowed(planned_on, planned_on.station.family, without=task)

    def _is_allowed(self, machine: SimulatedMachine, first: int, without: Task) -> bool:
        """Whether the machine can go from the family `first` through its sequence, `without` one task."""
        families = [first, *(task.family for task in self.sequences[machine.index] if task is not without)]
        matrices = self._shop.plant.matrices
        setups = (setup_between(machine.spec, before, after, True, matrices) for before, after in pairwise(families))
        return all(setup < NEVER for setup in setups)

    def _try_to_begin(self, machine: SimulatedMachine, chosen: Option) -> bool:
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

    def _may_anticipate(self, task: Task) -> bool:
        return self._dispatcher.may_set_up_ahead(task)

    def _begin_next(self, machine: SimulatedMachine) -> bool:
        task = next(iter(self.sequences[machine.index]), None)
        return task is not None and self._shop.is_now(self.appointments[task].start) and super()._begin_next(machine)

    def _may_go_out_of_turn(self, machine: SimulatedMachine, task: Task) -> bool:
        is_overdue = self._shop.is_now(self.appointments[task].start + 1)
        return is_overdue and super()._may_go_out_of_turn(machine, task)

    def _try_to_begin(self, machine: SimulatedMachine, chosen: Option) -> bool:
        self.forget(chosen.task)
        self._dispatcher.carry_out(machine, chosen, self._starts[chosen.task])
        return True
