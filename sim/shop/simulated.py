"""One run of the SimPy shop: its instants, and the course of each operation. A dispatcher decides what begins."""

from array import array
from collections.abc import Callable, Iterator
from typing import Protocol

import simpy

from ...model.calendar import TickWindow
from ...model.errors import DeadEnd
from ...model.incidents import Repair
from ...model.ticks import NEVER, format_time, to_time
from ..dispatch.flow import leave_operation, let_go
from ..dispatch.starting import when_to_start
from ..instance.initial_state import initial_state
from ..instance.numbering import NumberedProblem
from ..instance.plans import Timetable
from ..instance.plant import NumberedPlant
from ..instance.tasks import Task, Timing
from ..stochastic.sampling import Replication
from ..timing.calendars import end_of_work, first_long_stretch, worked_between
from ..timing.operations import (
    AT_END,
    AT_SETUP_END,
    AT_START,
    advance,
    begin_setup,
    earliest_times,
    mode_on,
    takes_at_setup,
)
from ..timing.records import BLOCKED, IDLE, MOST_IDLE_INSTANTS, PROCESSING, SETUP, WAITING, Booking
from ..timing.setups import NONE
from .clock import Clock
from .disturbances import Disturbances
from .machine import SimulatedMachine
from .planned_traffic import PlannedTraffic
from .pool_usage import PoolUsage
from .traffic import Traffic

# The times of all tasks are kept in one flat array, which saves memory in a long run.
_TIMES_PER_TASK = 4
_SETUP_START, _SETUP_END, _START, _END = range(_TIMES_PER_TASK)


class Dispatching(Protocol):
    def offer(self, task: Task, tick: int) -> None:
        """Note that the task is its job's next, and joins its queues at this tick."""

    def drop(self, task: Task) -> None:
        """Note that the task will never be done."""

    def admit(self) -> None:
        """Take in the tasks whose time to join has come."""

    def dispatch(self) -> None:
        """Begin and start whatever should now."""


class SimulatedShop:
    """All events of an instant come first. The shop then settles: jobs move up and work begins, until nothing changes.

    While it settles, whoever finds that only the clock is against something lowers `wake`, and whoever makes room for
    others sets `has_changed`. Dispatchers see the estimates in `numbered`; what really happens is up to `disturbances`.
    With a `timetable`, room in the shop and in its buffers is given in that order.
    """

    dispatcher: Dispatching

    def __init__(self, numbered: NumberedProblem, drawn: Replication, timetable: Timetable | None = None) -> None:
        self.numbered = numbered
        self.numbered_plant = NumberedPlant(numbered)
        self.plant = self.numbered_plant.plant
        self.clock = Clock(numbered.now)
        self.running = initial_state(self.numbered_plant)
        self.machines = [
            SimulatedMachine(self.clock, self.plant, index, station, self._complete)
            for index, station in enumerate(self.running.stations)
        ]
        self.disturbances = Disturbances(numbered, drawn, self.running.begun)
        self.pool_usage = PoolUsage(self.numbered_plant, self.running, self.clock)
        if timetable is None:
            self.traffic = Traffic(self.numbered_plant, self.running, self.clock)
        else:
            self.traffic = PlannedTraffic(self.numbered_plant, self.running, self.clock, timetable)

        # What has happened so far.
        self.waiting_machines = 0  # that are set up, and have yet to start
        self.finished_tasks = 0
        self.dropped_tasks = 0
        self.running_repairs = 0  # whose end is certain
        self.pool_repairs: list[Repair] = []  # those that have held a unit of a pool, or hold one
        self.lost: dict[int, list[TickWindow]] = {}  # by task that has ended: when it was processed in vain
        self.cancelled: set[str] = set()  # the ids of the jobs that processes have cut short
        self._times = array("q", [NONE]) * (_TIMES_PER_TASK * len(numbered.tasks))

        # Who wants to be told.
        self.before_choosing: Callable[[], None] | None = None
        self.observer: Callable[[], None] | None = None
        self.on_end: Callable[[Task], None] | None = None

        # How the present instant stands.
        self.happened: set[str] = set()  # an "end", an "arrival", a "breakdown"
        self.must_settle = False
        self.has_changed = False
        self.wake = NEVER
        self.is_standing_still = False  # nothing is due, unless a process brings it about
        self.idle_instants = 0  # in a row, at which no machine had work under way and no job was yet to come
        self._alarm = NEVER  # the tick at which the shop settles again by itself
        self._is_alarm_alone = False  # nothing else has happened in this instant
        self._idle_alarms = 0

        for machine in self.machines:
            self._resume_begun_setup(machine)

    @property
    def now(self) -> int:
        return self.clock._now

    @property
    def latest_time(self) -> int:
        """When an operation last began, started or ended."""
        return max(self.numbered.now, max(self._times, default=0))

    def request_settling(self) -> None:
        """Have the shop settle at the end of this instant."""
        self.must_settle = True
        self.is_standing_still = False
        self._is_alarm_alone = False

    def step(self) -> None:
        """Take the next event, or settle if that is due first."""
        if self.must_settle and self.clock.next_tick > self.clock._now:
            self._settle()
        else:
            self.clock.step()

    def is_now(self, tick: int) -> bool:
        """Whether the tick has come. If not, the shop will settle again then."""
        if tick <= self.clock._now:
            return True
        if tick < self.wake:
            self.wake = tick
        return False

    def begin(self, task: Task, machine: SimulatedMachine, cart: int, setup: int, not_before: int = 0) -> None:
        """Begin the task's setup. Its processing will start no earlier than `not_before`."""
        now = self.clock._now
        machine.station.not_before = not_before
        if takes_at_setup(machine.spec.timing, setup):
            self.has_changed |= let_go(self.running, self.running.jobs[task.job], now)
        begin_setup(self.plant, self.running, task.index, machine.index, cart, setup)
        offset = _TIMES_PER_TASK * task.index
        self._times[offset + _SETUP_START] = self._times[offset + _SETUP_END] = now
        if setup:
            calendar = mode_on(self.plant, task.index, machine.index).setup_calendar
            machine.work(calendar, self.disturbances.setup(task, machine.index, setup))
        else:
            self.waiting_machines += 1

    def can_start(self, machine: SimulatedMachine) -> bool:
        """Whether a machine that is set up can start processing now."""
        station = machine.station
        when = when_to_start(
            self.plant, self.running, station.task, machine.index, station.setup, station.not_before, self.clock._now
        )
        return self.is_now(when)

    def start(self, machine: SimulatedMachine) -> None:
        """Start processing on a machine that is set up."""
        now = self.clock._now
        task = self.numbered.tasks[machine.station.task]
        job = self.running.jobs[task.job]
        advance(self.plant, self.running, machine.index, AT_START)
        self.has_changed |= let_go(self.running, job, now)
        job.ready = NONE
        self._times[_TIMES_PER_TASK * task.index + _START] = now
        self.waiting_machines -= 1

        calendar = NONE
        if not self.plant.is_always_open:
            calendar = mode_on(self.plant, task.index, machine.index).processing_calendar
        duration = self.disturbances.duration(task, machine.index)
        is_interruptible = self.numbered.may_pause(task, machine.index)
        if not is_interruptible and first_long_stretch(self.plant.calendars, calendar, now, duration) == NEVER:
            raise DeadEnd(
                f"{self.describe_work(machine)} turns out to take {format_time(to_time(duration))}, which no shift "
                "holds, and may not pause; bound its variation, as a triangular one is, or set interruptible = true"
            )
        machine.work(calendar, duration, is_interruptible)

    def describe_work(self, machine: SimulatedMachine) -> str:
        """Name the operation that the machine has in hand, for a message."""
        numbered = self.numbered
        task = numbered.tasks[machine.station.task]
        return f"job {numbered.jobs[task.job].id}, operation {task.number}, on {numbered.machines[machine.index].name}"

    def expected_end(self, machine: SimulatedMachine, booking: Booking, arrival: int = 0) -> int:
        """Return when the machine should be done, going by estimates, and write its task's times into the `booking`.

        A task that has yet to start does so no earlier than `arrival`.
        """
        station = machine.station
        available = machine.expected_back()
        if station.phase in (IDLE, BLOCKED):
            return available
        calendars = self.plant.calendars
        task = self.numbered.tasks[station.task]
        mode = mode_on(self.plant, task.index, machine.index)
        booking.setup = station.setup
        _, booking.begin, booking.setup_end, booking.start, _ = self.timing(task)
        if station.phase == PROCESSING:
            estimate = task.durations[machine.index]
            left = estimate - machine.done
            if left < 0 or (left == 0 and machine.due > self.now):
                left = estimate // 10 + 1  # work that is overdue is taken to be nearly done
            booking.end = end_of_work(calendars, mode.processing_calendar, available, left)
            return booking.end
        if station.phase == SETUP and task.constraints.begun_setup and not machine.outages:
            _, booking.setup_end = task.constraints.begun_setup
        elif station.phase == SETUP:
            left = max(0, station.setup - machine.done)
            booking.setup_end = end_of_work(calendars, mode.setup_calendar, available, left)
        arrival = max(arrival, self.running.jobs[task.job].arrival)
        start = max(available, booking.setup_end, station.not_before, task.constraints.pin, arrival)
        _, _, booking.start, booking.end = earliest_times(self.plant, task.index, machine.index, 0, start, start)
        return booking.end

    def timing(self, task: Task) -> Timing:
        """Return the task's machine and times. What is yet to come is NONE."""
        offset = _TIMES_PER_TASK * task.index
        setup_start, setup_end, start, end = self._times[offset : offset + _TIMES_PER_TASK]
        return self.running.begun[task.index], setup_start, setup_end, start, end

    def timings(self) -> Iterator[Timing]:
        """Yield the timing of each task."""
        times = iter(self._times)
        return zip(self.running.begun, times, times, times, times, strict=True)

    def has_begun(self, task: Task) -> bool:
        return bool(self.running.begun[task.index] != NONE)

    def has_started(self, task: Task) -> bool:
        return self._times[_TIMES_PER_TASK * task.index + _START] != NONE

    def has_ended(self, task: Task) -> bool:
        return self._times[_TIMES_PER_TASK * task.index + _END] != NONE

    def route(self, job: int) -> Iterator[Task]:
        """Yield the job's tasks as they now stand, from the first of this run."""
        index = self.numbered.first_tasks[job]
        while index != NONE:
            yield self.numbered.tasks[index]
            index = self.numbered.tasks[index].following

    def grow(self) -> None:
        """Extend the run's arrays for the tasks that have been added to `numbered`."""
        added = len(self.numbered.tasks) - len(self.running.begun)
        self.running.begun.extend([NONE] * added)
        self._times.extend([NONE] * (_TIMES_PER_TASK * added))

    def cut_route(self, job: int, last: Task | None) -> None:
        """Give up the job's tasks behind the `last`, or all of them."""
        route = list(self.route(job))
        kept = route.index(last) + 1 if last else 0
        for task in route[kept:]:
            self.dispatcher.drop(task)
            self.dropped_tasks += 1
        if last:
            last.is_last = True
        else:
            self.numbered.first_tasks[job] = NONE

    def _resume_begun_setup(self, machine: SimulatedMachine) -> None:
        """Go on with a setup that had begun before the run, if the machine has one."""
        station = machine.station
        if station.phase not in (SETUP, WAITING):
            return
        begun_setup = self.numbered.tasks[station.task].constraints.begun_setup
        assert begun_setup
        setup_start, setup_end = begun_setup
        offset = _TIMES_PER_TASK * station.task
        self._times[offset + _SETUP_START] = setup_start
        self._times[offset + _SETUP_END] = setup_end
        if station.phase == WAITING:
            self.waiting_machines += 1
        else:
            calendar = mode_on(self.plant, station.task, machine.index).setup_calendar
            machine.work(calendar, worked_between(self.plant.calendars, calendar, self.now, max(self.now, setup_end)))

    def _complete(self, machine: SimulatedMachine) -> None:
        """End the setup or the processing that the machine has just worked off."""
        now = self.clock._now
        task = self.numbered.tasks[machine.station.task]
        offset = _TIMES_PER_TASK * task.index
        if machine.station.phase == SETUP:
            advance(self.plant, self.running, machine.index, AT_SETUP_END)
            if not task.constraints.begun_setup:
                self._times[offset + _SETUP_END] = now
            self.waiting_machines += 1
        else:
            advance(self.plant, self.running, machine.index, AT_END)
            self._times[offset + _END] = now
            if machine.lost:
                self._times[offset + _START] = machine.since
                self.lost[task.index] = machine.lost.copy()
            self.finished_tasks += 1
            self.happened.add("end")
            if self.disturbances.inspections:
                self._inspect(task)
            leave_operation(self.plant, self.running, machine.index, task.following, now)
            self.traffic.move_on(task)
            if self.on_end:
                self.on_end(task)
        self.request_settling()

    def _inspect(self, task: Task) -> None:
        """If the task fails its inspection, add the rework to its job's route, or scrap the job."""
        repeated = self.disturbances.inspect(task, self.route(task.job))
        if repeated:
            self.numbered.repeat(task, repeated)
            self.grow()
        elif repeated is not None:
            self.cut_route(task.job, task)

    def _on_alarm(self, _: simpy.Event) -> None:
        if self._alarm == self.clock._now and not self.must_settle:
            self.request_settling()
            self._is_alarm_alone = True

    def _settle(self) -> None:
        """Move jobs up and dispatch, round after round, until a round changes nothing."""
        traffic = self.traffic
        dispatcher = self.dispatcher
        is_alarm_alone = self._is_alarm_alone
        if not self.plant.is_always_open:
            self.pool_usage.settle()
        if traffic.take_in(dispatcher.offer):
            self.happened.add("arrival")
        before_choosing = self.before_choosing
        self.has_changed = True
        while self.has_changed:
            self.has_changed = False
            self.wake = NEVER
            traffic.move_up(dispatcher.offer)
            dispatcher.admit()
            if before_choosing:
                before_choosing()
                before_choosing = None
            dispatcher.dispatch()
        self.must_settle = False
        self._set_alarm(is_alarm_alone)
        self.happened.clear()
        if self.observer:
            self.observer()

    def _set_alarm(self, was_alarm_alone: bool) -> None:
        """Arrange to settle again at the next tick that anything waits for, and note if the shop stands still."""
        next_event = min(self.traffic.next_tick, self.pool_usage.next_tick)
        alarm = min(self.wake, next_event)
        if alarm != self._alarm and alarm < NEVER:
            self.clock.at(alarm).callbacks.append(self._on_alarm)
        self._alarm = alarm
        if next_event < NEVER or any(machine.due != NEVER for machine in self.machines):
            self.idle_instants = 0
            self._idle_alarms = 0
            self.is_standing_still = False
            return
        self.idle_instants += 1
        if was_alarm_alone and not self.running_repairs:
            self._idle_alarms += 1
        waits_in_vain = alarm == NEVER or self._idle_alarms > MOST_IDLE_INSTANTS
        self.is_standing_still = waits_in_vain and not self.running_repairs
