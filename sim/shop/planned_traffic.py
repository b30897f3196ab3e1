"""How jobs get into the shop and into buffers in a run that follows a timetable.

A plan needs room later than a rule would claim it. A job may stay on its machine until that machine's next setup, and
outside the shop until its first operation takes it. So the room cannot go to whoever comes first.

Instead, the timetable reserves a place for each job from the tick at which it needs one. A job may take a place at any
time, if that leaves enough for all reservations that are earlier than its own. This is the banker's algorithm: a run
that keeps to its times always finds the room that was planned, and one that does not never gives away a place that
earlier work depends on.
"""

import heapq
from bisect import bisect_left, insort
from collections.abc import Iterable
from itertools import count

from ...model import ScheduledOperation
from ...model.rings import rings
from ...model.ticks import NEVER, to_ticks
from ..dispatch.flow import let_go, make_ready
from ..instance.plans import Timetable
from ..instance.plant import NumberedPlant
from ..instance.tasks import Task
from ..timing.operations import takes_at_setup
from ..timing.records import Running
from ..timing.setups import NONE
from .clock import Clock
from .traffic import Offer, Traffic


class _Line:
    """The tasks that wait for room in one place, and the ticks from which room is reserved there."""

    def __init__(self) -> None:
        self.waiting: list[tuple[int, int, Task]] = []  # a heap, by when they need room and then by when they came
        self.reservations: list[int] = []  # sorted

    def reserved_before(self, tick: int) -> int:
        return bisect_left(self.reservations, tick)


class _Buffer(_Line):
    """The room for the operations that exactly these stages can do. `place` is its position in `Running.places`."""

    def __init__(self, stages: frozenset[int], size: int, place: int) -> None:
        super().__init__()
        self.stages = stages
        self.size = size
        self.place = place


class PlannedTraffic(Traffic):
    """Gives room in the timetable's order. Work that the timetable lacks takes whatever room there is."""

    def __init__(self, plant: NumberedPlant, running: Running, clock: Clock, timetable: Timetable) -> None:
        super().__init__(plant, running, clock)
        self._entrance = _Line()
        self._buffers: dict[frozenset[int], _Buffer] = {}
        self._buffer_by_names: dict[tuple[str, ...], _Buffer | None] = {}
        self._needs_room_at: dict[tuple[_Line, Task], int] = {}
        self._reserved: set[tuple[_Line, Task]] = set()
        self._uncounted: list[int] = []  # jobs of the initial state that the limit does not apply to
        self._swapping: set[Task] = set()  # their jobs stay on their machines, as the plan has them swap in a ring
        self._waiting_to_swap: list[Task] = []
        self._turns = count()
        if self._limit < NEVER:
            self._reserve_entries(timetable)
        if self._has_buffers:
            self._adopt_initial_places()
            self._reserve_places(timetable)

    def trust_the_plan(self) -> None:
        """Let the timetable use the room that frozen work needs only later. The run has to keep to its times."""
        numbered = self._plant.numbered
        state = numbered.problem.state
        fixed_rows = [*state.started, *state.setups]
        for row in fixed_rows:
            if row.operation == 1 and not self._has_taken_its_job(row):
                self._uncounted.append(numbered.job_index[row.job])
        latest_setups = {}
        for row in sorted(fixed_rows, key=lambda row: row.setup_start):
            if to_ticks(row.setup_start) <= numbered.now:
                latest_setups[row.machine] = row
        for name, last in numbered.last_started.items():
            job = self._running.jobs[numbered.job_index[name]]
            latest = latest_setups.get(last.machine, last)
            has_left_its_machine = latest.job != name and latest.setup_start > last.setup_start
            if job.place != NONE and not has_left_its_machine:
                let_go(self._running, job, numbered.now)

    def move_up(self, offer: Offer) -> None:
        for line in self._held:
            while line and not self._is_held(line[0]):
                line.popleft()
        for task in self._waiting_to_swap:
            if task not in self._swapping and self._is_held(task):
                self._enter(task, offer)
        self._waiting_to_swap = [task for task in self._waiting_to_swap if task in self._swapping]
        for buffer in self._buffers.values():
            while buffer.waiting:
                task = buffer.waiting[0][-1]
                if self._is_held(task):
                    if not self._has_room(buffer, task):
                        break
                    self.put_into_buffer(task, offer)
                heapq.heappop(buffer.waiting)

    def put_into_buffer(self, task: Task, offer: Offer) -> None:
        """Move a job that is held back off its machine, or in from outside. There has to be room for it."""
        job = self._running.jobs[task.job]
        let_go(self._running, job, self._clock.tick)
        if buffer := self._buffer_of(task):
            job.place = buffer.place
            self._running.places[buffer.place] += 1
            self._cancel(buffer, task)
        self._offer(task, job, offer)

    def first_without_room(self, coming: Iterable[Task], leaving: Iterable[Task]) -> Task | None:
        """Return the first of the `coming` tasks that its buffer cannot take, even once the `leaving` ones are gone."""
        places = self._running.places
        places_before = places.copy()
        for task in leaving:
            place = self._running.jobs[task.job].place
            if place != NONE:
                places[place] -= 1
        refused = None
        for task in coming:
            if buffer := self._buffer_of(task):
                if not self._has_room(buffer, task):
                    refused = task
                    break
                places[buffer.place] += 1
        places[: len(places_before)] = places_before
        return refused

    def cancel_reservations(self, task: Task) -> None:
        """Give up the room that is kept for a task which has taken its job, or is no longer part of the plan."""
        self._swapping.discard(task)
        if self._reserved:
            self._cancel(self._entrance, task)
            if buffer := self._buffer_of(task):
                self._cancel(buffer, task)

    def forget_the_plan(self) -> None:
        """Give room first come, first served from now on."""
        self._needs_room_at.clear()
        self._reserved.clear()
        self._swapping.clear()
        for line in (self._entrance, *self._buffers.values()):
            line.reservations.clear()
            line.waiting = sorted((0, turn, task) for _, turn, task in line.waiting)

    def _wait_outside(self, task: Task) -> None:
        self._join(self._entrance, task)

    def _count_outside(self) -> int:
        return len(self._entrance.waiting)

    def _next_to_admit(self) -> Task | None:
        if not self._entrance.waiting:
            return None
        tick, _, task = self._entrance.waiting[0]
        inside = len(self.inside) - sum(job in self.inside for job in self._uncounted)
        is_cancelled = task.job not in self.unfinished
        if not is_cancelled and inside + self._entrance.reserved_before(tick) >= self._limit:
            return None
        heapq.heappop(self._entrance.waiting)
        self._cancel(self._entrance, task)
        return task

    def _enter(self, task: Task, offer: Offer) -> None:
        running = self._running
        job = running.jobs[task.job]
        buffer = self._buffer_of(task)
        if job.holding != NONE and not self._is_blocking(job.holding):
            self._free_cart(job.holding)
        swaps = task in self._swapping
        if not make_ready(self._plant.plant, running, task.index, swaps or buffer is not None, self._clock.tick):
            self._offer(task, job, offer)
            return
        for stage in task.stages:
            self._held[stage].append(task)
        if swaps:
            self._waiting_to_swap.append(task)
        elif buffer:
            self._join(buffer, task)

    def _free_cart(self, machine: int) -> None:
        cart = self._running.stations[machine].cart
        if cart != NONE:
            self._running.carts[cart].free = self._clock.tick

    def _join(self, line: _Line, task: Task) -> None:
        tick = self._needs_room_at.get((line, task), 0)
        heapq.heappush(line.waiting, (tick, next(self._turns), task))

    def _has_room(self, buffer: _Buffer, task: Task) -> bool:
        """Whether the task may take a place. Any set of stages has to hold all the jobs that can wait nowhere else."""
        tick = self._needs_room_at.get((buffer, task), 0)
        for wider in self._buffers.values():
            if buffer.stages <= wider.stages:
                parts = [part for part in self._buffers.values() if part.stages <= wider.stages]
                used = sum(self._running.places[part.place] + part.reserved_before(tick) for part in parts)
                if used >= wider.size:
                    return False
        return True

    def _buffer_of(self, task: Task) -> _Buffer | None:
        """Return where the task's job waits for it, or None if one of its stages has room for all jobs."""
        if not task.needs_place:
            return None
        numbered = self._plant.numbered
        operation = numbered.jobs[task.job].operations[task.number - 1]
        names = tuple(operation.times)
        if names not in self._buffer_by_names:
            machines = [numbered.machine_index[name] for name in numbered.problem.machine_times(operation)]
            stages = frozenset(numbered.specs[machine].stage for machine in machines)
            size = sum(self._plant.plant.stages[stage].buffer for stage in stages)
            if size < NEVER and stages not in self._buffers:
                self._buffers[stages] = _Buffer(stages, size, len(self._running.places))
                self._running.places.append(0)
            self._buffer_by_names[names] = self._buffers.get(stages)
        return self._buffer_by_names[names]

    def _adopt_initial_places(self) -> None:
        """Count the jobs that are in buffers at the start by their sets of stages, as all others will be."""
        for job, first in zip(self._running.jobs, self._plant.numbered.first_tasks, strict=True):
            if job.place != NONE:
                let_go(self._running, job, self._clock.tick)
                if buffer := self._buffer_of(self._tasks[first]):
                    job.place = buffer.place
                    self._running.places[buffer.place] += 1

    def _reserve_entries(self, timetable: Timetable) -> None:
        for job, first in enumerate(self._plant.numbered.first_tasks):
            if first != NONE and self._tasks[first].number == 1 and self._running.begun[first] == NONE:
                self.inside.pop(job, None)  # a setup for one of its later operations has not brought it in
                self._running.jobs[job].is_admitted = False
                self._reserve(self._entrance, self._tasks[first], self._planned_take(timetable, first))

    def _reserve_places(self, timetable: Timetable) -> None:
        """Reserve a place for each job whose machine sets up for another before its next operation takes it."""
        pushers = self._pushers(timetable)
        self._swapping = self._planned_swaps(timetable, pushers)
        for task in self._tasks:
            if buffer := self._buffer_of(task):
                taken = self._planned_take(timetable, task.index)
                self._needs_room_at[buffer, task] = taken
                pusher = pushers.get(task.index, NONE)
                if pusher == NONE or task in self._swapping or self._is_blocking(timetable.machine[pusher]):
                    continue
                pushed_out = int(timetable.times[pusher, 0])
                if pushed_out < taken:
                    self._reserve(buffer, task, pushed_out)

    def _pushers(self, timetable: Timetable) -> dict[int, int]:
        """Return, by task, the other task that comes next on the machine on which its job waits for it."""
        last_waiting = [NONE] * len(self._running.stations)
        for job, first in zip(self._running.jobs, self._plant.numbered.first_tasks, strict=True):
            if job.holding != NONE:
                last_waiting[job.holding] = first
        pushers = {}
        for task in timetable.order.tolist():
            machine = timetable.machine[task]
            if last_waiting[machine] not in (NONE, task):
                pushers[last_waiting[machine]] = task
            last_waiting[machine] = self._tasks[task].following
        return pushers

    def _planned_swaps(self, timetable: Timetable, pushers: dict[int, int]) -> set[Task]:
        """Return the tasks of the rings in which some job changes machines before its operation would take it."""
        plant = self._plant.plant
        times = timetable.times.tolist()
        at_once = {}
        for task, pusher in pushers.items():
            setup_start, setup_end, start = times[task]
            has_buffer = plant.stages[plant.machines[timetable.machine[task]].stage].buffer < NEVER
            may_block = has_buffer or self._is_blocking(timetable.machine[pusher])
            if may_block and setup_start == times[pusher][0] and (setup_end > setup_start or start == setup_start):
                at_once[task] = pusher
        swapping: set[Task] = set()
        for ring in rings(at_once):
            if any(times[task][0] < self._planned_take(timetable, task) for task in ring):
                swapping.update(self._tasks[task] for task in ring)
        return swapping

    def _reserve(self, line: _Line, task: Task, tick: int) -> None:
        self._needs_room_at[line, task] = tick
        self._reserved.add((line, task))
        insort(line.reservations, tick)

    def _cancel(self, line: _Line, task: Task) -> None:
        if (line, task) in self._reserved:
            self._reserved.remove((line, task))
            del line.reservations[line.reserved_before(self._needs_room_at[line, task])]

    def _planned_take(self, timetable: Timetable, task: int) -> int:
        setup_start, setup_end, start = timetable.times[task].tolist()
        timing = self._plant.numbered.specs[timetable.machine[task]].timing
        return int(setup_start if takes_at_setup(timing, setup_end - setup_start) else start)

    def _has_taken_its_job(self, row: ScheduledOperation) -> bool:
        """Whether an operation of the initial state has had its job since before the run."""
        numbered = self._plant.numbered
        timing = numbered.specs[numbered.machine_index[row.machine]].timing
        if takes_at_setup(timing, to_ticks(row.setup_end) - to_ticks(row.setup_start)):
            return to_ticks(row.setup_start) <= numbered.now
        return row.job in numbered.last_started and to_ticks(row.start) <= numbered.now

    def _is_blocking(self, machine: int) -> bool:
        return bool(self._plant.plant.stages[self._plant.numbered.specs[machine].stage].is_blocking)
