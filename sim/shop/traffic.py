"""How jobs come into the SimPy shop, wait for their predecessors, find room in buffers, and leave."""

import heapq
from collections import defaultdict, deque
from collections.abc import Callable, Iterator

from ...model.ticks import NEVER
from ..dispatch.flow import let_go, make_ready, take_place
from ..instance.initial_state import lags_after
from ..instance.plant import NumberedPlant
from ..instance.tasks import Task
from ..timing.operations import follow
from ..timing.records import JobState, Running
from ..timing.setups import AFTER_LAG, NONE
from .clock import Clock

_MACHINE_FREE, _JOB_LEAVES, _TASK_READY = range(3)  # the kinds of events, in their order within an instant

Offer = Callable[[Task, int], None]  # tells the dispatcher of a task, and of the tick at which it joins its queues


class Traffic:
    """Moves jobs along, and gives room in the shop and in its buffers first come, first served.

    Jobs are known by number. `inside` are those in the shop, and `unfinished` all known ones with work left.
    """

    def __init__(self, plant: NumberedPlant, running: Running, clock: Clock) -> None:
        numbered = plant.numbered
        self._plant = plant
        self._running = running
        self._clock = clock
        self._tasks = numbered.tasks
        self._limit = numbered.problem.wip_limit or NEVER
        self._has_buffers = "buffer" in numbered.features
        self.inside = dict.fromkeys(job for job, state in enumerate(running.jobs) if state.is_admitted)
        self.unfinished: set[int] = set()
        self.successors: dict[int, list[int]] = defaultdict(list)
        self.on_leaving: Callable[[int], None] | None = None
        self._outside = deque[Task]()  # first tasks of the jobs that the limit keeps out
        self._held = [deque[Task]() for _ in running.places]  # by stage; an entry may be out of date
        self._events = [(station.free, _MACHINE_FREE, 0) for station in running.stations if station.free > clock.tick]
        heapq.heapify(self._events)
        for job in range(len(numbered.jobs)):
            self.expect(job)

    @property
    def next_tick(self) -> int:
        return self._events[0][0] if self._events else NEVER

    def expect(self, job: int) -> None:
        """Let the job arrive when it is released and its predecessors have ended."""
        numbered = self._plant.numbered
        state = self._running.jobs[job]
        if numbered.first_tasks[job] == NONE:
            self._add_event(numbered.previous_ends[job], _JOB_LEAVES, job)
            return
        self.unfinished.add(job)
        if state.missing:
            for part in numbered.jobs[job].after:
                self.successors[numbered.job_index[part]].append(job)
        else:
            self._add_event(state.previous_end, _TASK_READY, numbered.first_tasks[job])

    def move_on(self, task: Task) -> None:
        """Send a job whose task has ended to its next one, or else out of the shop."""
        if not task.is_last:
            heapq.heappush(self._events, (self._clock._now, _TASK_READY, task.following))
            return
        numbered = self._plant.numbered
        for job in self.successors.pop(task.job, ()):
            state = self._running.jobs[job]
            follow(state, self._clock.tick, *lags_after(numbered.jobs[task.job], task.number))
            state.missing -= 1
            if not state.missing and job in self.unfinished:
                self._add_event(state.previous_end, _TASK_READY, numbered.first_tasks[job])
        self._leave(task.job)

    def withdraw(self, job: int) -> None:
        """Let a job that has nothing left to do leave from wherever it waits."""
        state = self._running.jobs[job]
        state.ready = NONE
        let_go(self._running, state, max(self._clock.tick, state.previous_end))  # started work keeps its cart
        if job in self.inside and state.previous_end > self._clock.tick:
            self.unfinished.discard(job)
            self._add_event(state.previous_end, _JOB_LEAVES, job)
        else:
            self._leave(job)

    def take_in(self, offer: Offer) -> bool:
        """Make ready the tasks whose time has come. Return whether one of them is a job's first."""
        events = self._events
        now = self._clock._now
        has_arrivals = False
        while events and events[0][0] <= now:
            _, kind, subject = heapq.heappop(events)
            if kind == _JOB_LEAVES:
                self.inside.pop(subject, None)
            elif kind == _TASK_READY:
                task = self._tasks[subject]
                if task.job not in self.unfinished:
                    continue
                if task.job in self.inside:
                    has_arrivals |= task.is_first
                    self._enter(task, offer)
                else:
                    self._wait_outside(task)
        while first := self._next_to_admit():
            if first.job in self.unfinished:
                self.inside[first.job] = None
                has_arrivals = True
                if self._limit < NEVER:  # in its first queue, the time spent outside gives a job no precedence
                    follow(self._running.jobs[first.job], now, 0, NEVER)
                self._enter(first, offer)
        return has_arrivals

    def move_up(self, offer: Offer) -> None:
        """Give the free places in buffers to the jobs that are held back."""
        if not self._has_buffers:
            return
        for stage, line in enumerate(self._held):
            while line:
                task = line[0]
                if self._is_held(task):
                    job = self._running.jobs[task.job]
                    if not take_place(self._plant.plant, self._running, job, stage, self._clock.tick):
                        break
                    self._offer(task, job, offer)
                line.popleft()

    def held(self, stage: int) -> Iterator[Task]:
        """Yield the tasks that find no room in the stage's buffer, in the order in which they came."""
        return filter(self._is_held, self._held[stage])

    def has_held(self, stage: int) -> bool:
        return bool(self._held[stage])

    def about_to_join(self) -> list[Task]:
        """In the midst of an instant, return the tasks that will be in their queues by its end, unless held back."""
        room = self._limit - len(self.inside) - self._count_outside()
        joining = []
        for _, kind, subject in self._due_events():
            if kind != _TASK_READY:
                continue
            task = self._tasks[subject]
            is_inside = task.job in self.inside
            if not is_inside:
                room -= 1
            is_let_in = task.job in self.unfinished and (is_inside or room >= 0) and not task.needs_place
            if is_let_in and self._running.begun[task.index] == NONE and self._joins_at(task) <= self._clock.tick:
                joining.append(task)
        return joining

    def _due_events(self) -> list[tuple[int, int, int]]:
        """Return the events of this instant in their order, and leave them in the heap."""
        due = []
        positions = [0]
        while positions:
            position = positions.pop()
            if position < len(self._events) and self._events[position][0] <= self._clock.tick:
                due.append(self._events[position])
                positions += (2 * position + 1, 2 * position + 2)
        return sorted(due)

    def _wait_outside(self, task: Task) -> None:
        self._outside.append(task)

    def _count_outside(self) -> int:
        return len(self._outside)

    def _next_to_admit(self) -> Task | None:
        """Remove and return the first task of a job that waits outside, if there is room for it."""
        if self._outside and len(self.inside) < self._limit:
            return self._outside.popleft()
        return None

    def _is_held(self, task: Task) -> bool:
        job = self._running.jobs[task.job]
        return bool(job.is_held and job.ready == task.index)

    def _enter(self, task: Task, offer: Offer) -> None:
        """Let a task whose predecessors have ended join its queues, or else wait for a place in a buffer."""
        if make_ready(self._plant.plant, self._running, task.index, task.needs_place, self._clock._now):
            for stage in task.stages:
                self._held[stage].append(task)
        else:
            self._offer(task, self._running.jobs[task.job], offer)

    def _offer(self, task: Task, job: JobState, offer: Offer) -> None:
        if self._running.begun[task.index] == NONE:
            has_no_lag = job.arrival == job.previous_end
            offer(task, job.arrival if has_no_lag else self._joins_at(task))

    def _joins_at(self, task: Task) -> int:
        """Return when the first of the task's machines sees it."""
        job = self._running.jobs[task.job]
        specs = self._plant.numbered.specs
        if all(specs[machine].timing == AFTER_LAG for machine in task.durations):
            return int(max(job.arrival, task.constraints.release))
        return int(job.previous_end)

    def _leave(self, job: int) -> None:
        self.inside.pop(job, None)
        self.unfinished.discard(job)
        if self.on_leaving:
            self.on_leaving(job)
        self._plant.numbered.forget(job)

    def _add_event(self, tick: int, kind: int, subject: int) -> None:
        heapq.heappush(self._events, (max(tick, self._clock.tick), kind, subject))
