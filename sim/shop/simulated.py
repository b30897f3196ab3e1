"""One run of the SimPy shop: its instants, and the course of each operation. A dispatcher decides what begins."""

from array import array
from collections.abc import Callable, Iterator
from typing import Protocol

import simpy

from ...model.calendar import TickWindow
from ...model.errors import DeadEnd
from ...model.incidents import Repair
from ...model.ticks import NEVER, format_time, to_time
from ..dispatch.begun_swaps import complete_begun_swaps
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
from .disturbances import Chance
from .machine import SimulatedMachine
from .planned_traffic import PlannedTraffic
from .pool_usage import Lending
from .traffic import Traffic

_SETUP_START, _SETUP_END, _START, _END = range(4)


class Dispatching(Protocol):
    def offer(self, task: Task, tick: int) -> None:
        """The task is its job's next, and joins its queues at this tick."""

    def drop(self, task: Task) -> None:
        """The task will never be done."""

    def admit(self) -> None:
        """Take in the tasks whose time to join has come."""

    def dispatch(self) -> None:
        """Begin and start whatever should now."""


class SimulatedShop:
    """All events of an instant come first. The shop then settles: jobs move up and work begins, until nothing changes.

    While it settles, whoever finds that only the clock is against something lowers `wake`, and whoever makes room for
    others sets `has_changed`. Dispatchers see the estimates in `numbered`; what really happens is up to `chance`.
    """

    dispatcher: Dispatching

    def __init__(self, numbered: NumberedProblem, drawn: Replication, timetable: Timetable | None = None) -> None:
        self.numbered, self.plant, self.clock = numbered, NumberedPlant(numbered), Clock(numbered.now)
        self.core, self.running = self.plant.plant, initial_state(self.plant)
        complete_begun_swaps(self.plant, self.running)
        self.machines = [
            SimulatedMachine(self.clock, self.core, index, station, self._complete)
            for index, station in enumerate(self.running.stations)
        ]
        self.chance = Chance(numbered, drawn, self.running.begun)
        if timetable is None:
            self.traffic = Traffic(self.plant, self.running, self.clock)
        else:
            self.traffic = PlannedTraffic(self.plant, self.running, self.clock, timetable)
        self.lending = Lending(self.plant, self.running, self.clock)
        self.wake, self.has_changed = NEVER, False
        self.set_up = self.finished = self.dropped = 0  # how many machines are WAITING, and tasks over or given up
        self.repairs = 0  # under way, whose end is certain
        self.pool_repairs: list[Repair] = []  # those that have held a unit of a pool, or hold one
        self.lost: dict[int, list[TickWindow]] = {}  # by task that has ended: when it was processed in vain
        self.cancelled: set[str] = set()  # the ids of the jobs that processes have cut short
        self.happened: set[str] = set()  # in this instant: an "end", an "arrival", a "breakdown"
        self.before_choosing: Callable[[], None] | None = None
        self.observer: Callable[[], None] | None = None
        self.on_end: Callable[[Task], None] | None = None
        self.is_standing_still = False  # nothing is due, unless a process brings it about
        self.idle_instants = 0  # in a row, at which no machine had work under way and no job was yet to come
        self._times = array("q", [NONE]) * (4 * len(numbered.tasks))
        self.is_stirred, self._alarm, self._idle_alarms = False, NEVER, 0
        self._has_only_rung = False  # nothing but the alarm has stirred it
        for machine in self.machines:
            self._take_over(machine)

    @property
    def now(self) -> int:
        return self.clock._now

    @property
    def latest_time(self) -> int:
        """When an operation last began, started or ended."""
        return max(self.numbered.now, max(self._times, default=0))

    def stir(self) -> None:
        """Settle at the end of this instant."""
        self.is_stirred, self.is_standing_still, self._has_only_rung = True, False, False

    def step(self) -> None:
        """Take the next event, or settle if that is due first."""
        if self.is_stirred and self.clock.next_tick > self.clock._now:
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
        """Begin the task's setup. Its processing will not start `not_before`."""
        now, first = self.clock._now, 4 * task.index
        machine.station.not_before = not_before
        if takes_at_setup(machine.spec.timing, setup):
            self.has_changed |= let_go(self.running, self.running.jobs[task.job], now)
        begin_setup(self.core, self.running, task.index, machine.index, cart, setup)
        self._times[first + _SETUP_START] = self._times[first + _SETUP_END] = now
        if setup:
            hours = mode_on(self.core, task.index, machine.index).setup_calendar
            machine.work(hours, self.chance.setup(task, machine.index, setup))
        else:
            self.set_up += 1

    def can_start(self, machine: SimulatedMachine) -> bool:
        """Whether a machine that is set up can start processing now."""
        own, now = machine.station, self.clock._now
        return self.is_now(
            when_to_start(self.core, self.running, own.task, machine.index, own.setup, own.not_before, now)
        )

    def start(self, machine: SimulatedMachine) -> None:
        task, now = self.numbered.tasks[machine.station.task], self.clock._now
        job = self.running.jobs[task.job]
        advance(self.core, self.running, machine.index, AT_START)
        self.has_changed |= let_go(self.running, job, now)
        job.ready, self._times[4 * task.index + _START] = NONE, now
        self.set_up -= 1
        hours = NONE if self.core.is_always_open else mode_on(self.core, task.index, machine.index).processing_calendar
        duration = self.chance.duration(task, machine.index)
        may_pause = self.numbered.may_pause(task, machine.index)
        if not may_pause and first_long_stretch(self.core.calendars, hours, now, duration) == NEVER:
            raise DeadEnd(
                f"{self.describe_work(machine)} turns out to take {format_time(to_time(duration))}, which no shift "
                "holds, and may not pause; bound its variation, as a triangular one is, or set interruptible = true"
            )
        machine.work(hours, duration, may_pause)

    def describe_work(self, machine: SimulatedMachine) -> str:
        """Name the operation that the machine has in hand, for a message."""
        numbered = self.numbered
        task = numbered.tasks[machine.station.task]
        return f"job {numbered.jobs[task.job].id}, operation {task.number}, on {numbered.machines[machine.index].name}"

    def expect(self, machine: SimulatedMachine, booking: Booking, arrival: int = 0) -> int:
        """When the machine should be done, judging from estimates. The times of its task go into the `booking`."""
        station, tick = machine.station, machine.expected_back()
        if station.phase in (IDLE, BLOCKED):
            return tick
        core, task = self.core, self.numbered.tasks[station.task]
        mode, duration = mode_on(core, task.index, machine.index), task.durations[machine.index]
        booking.setup = station.setup
        _, booking.begin, booking.setup_end, booking.start, _ = self.timing(task)
        if station.phase == PROCESSING:
            left = duration - machine.done
            is_overdue = left < 0 or (left == 0 and machine.due > self.now)  # it is then taken to be nearly done
            booking.end = end_of_work(
                core.calendars, mode.processing_calendar, tick, duration // 10 + 1 if is_overdue else left
            )
            return booking.end
        if station.phase == SETUP and task.constraints.begun_setup and not machine.outages:
            booking.setup_end = task.constraints.begun_setup[1]
        elif station.phase == SETUP:
            booking.setup_end = end_of_work(
                core.calendars, mode.setup_calendar, tick, max(0, station.setup - machine.done)
            )
        arrival = max(arrival, self.running.jobs[task.job].arrival)
        start = max(tick, booking.setup_end, station.not_before, task.constraints.pin, arrival)
        _, _, booking.start, booking.end = earliest_times(core, task.index, machine.index, 0, start, start)
        return booking.end

    def timing(self, task: Task) -> Timing:
        """A time that is yet to come is NONE."""
        times, first = self._times, 4 * task.index
        return self.running.begun[task.index], times[first], times[first + 1], times[first + 2], times[first + 3]

    def timings(self) -> Iterator[Timing]:
        """Of all tasks."""
        times = iter(self._times)
        return zip(self.running.begun, times, times, times, times, strict=True)

    def has_ended(self, task: Task) -> bool:
        return self._times[4 * task.index + _END] != NONE

    def route(self, job: int) -> Iterator[Task]:
        """The job's tasks as they now stand, from the first of this run."""
        index = self.numbered.first_tasks[job]
        while index != NONE:
            yield self.numbered.tasks[index]
            index = self.numbered.tasks[index].following

    def make_room(self) -> None:
        """For the tasks that have been added to `numbered`."""
        added = len(self.numbered.tasks) - len(self.running.begun)
        self.running.begun.extend([NONE] * added)
        self._times.extend([NONE] * (4 * added))

    def cut_route(self, job: int, last: Task | None) -> None:
        """Give up the job's tasks behind the `last`, or all of them."""
        route = list(self.route(job))
        for task in route[route.index(last) + 1 if last else 0 :]:
            self.dispatcher.drop(task)
            self.dropped += 1
        if last:
            last.is_last = True
        else:
            self.numbered.first_tasks[job] = NONE

    def _take_over(self, machine: SimulatedMachine) -> None:
        """Go on with a setup that had begun before the run."""
        station = machine.station
        if station.phase in (SETUP, WAITING):
            first, begun = 4 * station.task, self.numbered.tasks[station.task].constraints.begun_setup
            assert begun
            self._times[first + _SETUP_START], self._times[first + _SETUP_END] = begun
            hours = mode_on(self.core, station.task, machine.index).setup_calendar
            if station.phase == WAITING:
                self.set_up += 1
            else:
                machine.work(hours, worked_between(self.core.calendars, hours, self.now, max(self.now, begun[1])))

    def _complete(self, machine: SimulatedMachine) -> None:
        station, now = machine.station, self.clock._now
        task = self.numbered.tasks[station.task]
        if station.phase == SETUP:
            advance(self.core, self.running, machine.index, AT_SETUP_END)
            if not task.constraints.begun_setup:
                self._times[4 * task.index + _SETUP_END] = now
            self.set_up += 1
        else:
            advance(self.core, self.running, machine.index, AT_END)
            self._times[4 * task.index + _END] = now
            if machine.lost:
                self._times[4 * task.index + _START] = machine.since
                self.lost[task.index] = machine.lost.copy()
            self.finished += 1
            self.happened.add("end")
            if self.chance.inspections:
                self._inspect(task)
            leave_operation(self.core, self.running, machine.index, task.following, now)
            self.traffic.move_on(task)
            if self.on_end:
                self.on_end(task)
        self.stir()

    def _inspect(self, task: Task) -> None:
        repeated = self.chance.inspect(task, self.route(task.job))
        if repeated:
            self.numbered.repeat(task, repeated)
            self.make_room()
        elif repeated is not None:
            self.cut_route(task.job, task)

    def _ring(self, _: simpy.Event) -> None:
        if self._alarm == self.clock._now and not self.is_stirred:
            self.stir()
            self._has_only_rung = True

    def _settle(self) -> None:
        traffic, dispatcher, ask = self.traffic, self.dispatcher, self.before_choosing
        has_only_rung, self.has_changed = self._has_only_rung, True
        if not self.core.is_always_open:
            self.lending.settle()
        if traffic.take_in(dispatcher.offer):
            self.happened.add("arrival")
        while self.has_changed:
            self.has_changed, self.wake = False, NEVER
            traffic.move_up(dispatcher.offer)
            dispatcher.admit()
            if ask:
                ask()
                ask = None
            dispatcher.dispatch()
        coming = min(traffic.next_tick, self.lending.next_tick)
        alarm = min(self.wake, coming)
        if alarm != self._alarm and alarm < NEVER:
            self.clock.at(alarm).callbacks.append(self._ring)
        self.is_stirred, self._alarm = False, alarm
        is_idle = coming == NEVER and all(machine.due == NEVER for machine in self.machines)
        self._idle_alarms = self._idle_alarms + (has_only_rung and not self.repairs) if is_idle else 0
        self.idle_instants = self.idle_instants + 1 if is_idle else 0
        is_idle = is_idle and not self.repairs
        self.is_standing_still = is_idle and (alarm == NEVER or self._idle_alarms > MOST_IDLE_INSTANTS)
        self.happened.clear()
        if self.observer:
            self.observer()
