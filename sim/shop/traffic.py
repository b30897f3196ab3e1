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

_WAKE, _LEAVES, _READY = range(3)  # in this order within an instant

Offer = Callable[[Task, int], None]


class Traffic:
    """Jobs are known by number. `inside` are those in the shop, and `unfinished` all known ones with work left."""

    def __init__(self, plant: NumberedPlant, running: Running, clock: Clock) -> None:
        self._plant, self._running, self._clock, numbered = plant, running, clock, plant.numbered
        self._tasks, self._limit = numbered.tasks, numbered.problem.wip_limit or NEVER
        self.inside = dict.fromkeys(job for job, state in enumerate(running.jobs) if state.is_admitted)
        self.outside = deque[Task]()  # first tasks of the jobs that the limit keeps out
        self.unfinished: set[int] = set()
        self.successors: dict[int, list[int]] = defaultdict(list)
        self.on_leaving: Callable[[int], None] | None = None
        self._held = [deque[Task]() for _ in running.places]  # by stage; an entry may be out of date
        self._has_buffers = "buffer" in numbered.features
        self._events = [(station.free, _WAKE, 0) for station in running.stations if station.free > clock.tick]
        heapq.heapify(self._events)
        for job in range(len(numbered.jobs)):
            self.expect(job)

    @property
    def next_tick(self) -> int:
        return self._events[0][0] if self._events else NEVER

    def expect(self, job: int) -> None:
        """Let the job arrive when it is released and its predecessors have ended."""
        numbered, state = self._plant.numbered, self._running.jobs[job]
        if numbered.first_tasks[job] == NONE:
            self._add_event(numbered.previous_ends[job], _LEAVES, job)
            return
        self.unfinished.add(job)
        for other in numbered.jobs[job].after if state.missing else ():
            self.successors[numbered.job_index[other]].append(job)
        if not state.missing:
            self._add_event(state.previous_end, _READY, numbered.first_tasks[job])

    def move_on(self, task: Task) -> None:
        """The task has ended."""
        if not task.is_last:
            heapq.heappush(self._events, (self._clock._now, _READY, task.following))
            return
        numbered = self._plant.numbered
        for job in self.successors.pop(task.job, ()):
            state = self._running.jobs[job]
            follow(state, self._clock.tick, *lags_after(numbered.jobs[task.job], task.number))
            state.missing -= 1
            if not state.missing and job in self.unfinished:
                self._add_event(state.previous_end, _READY, numbered.first_tasks[job])
        self._leave(task.job)

    def withdraw(self, job: int) -> None:
        """The job has nothing left to do, and leaves from wherever it waits."""
        state = self._running.jobs[job]
        state.ready = NONE
        let_go(self._running, state, max(self._clock.tick, state.previous_end))  # started work keeps its cart
        if job in self.inside and state.previous_end > self._clock.tick:
            self.unfinished.discard(job)
            self._add_event(state.previous_end, _LEAVES, job)
        else:
            self._leave(job)

    def take_in(self, offer: Offer) -> bool:
        """Make ready the tasks whose time has come. Return whether one of them is a job's first."""
        events, now, has_arrivals = self._events, self._clock._now, False
        while events and events[0][0] <= now:
            _, kind, subject = heapq.heappop(events)
            if kind == _LEAVES:
                self.inside.pop(subject, None)
            elif kind == _READY and (task := self._tasks[subject]).job in self.unfinished:
                if task.job in self.inside:
                    has_arrivals |= task.is_first
                    self._enter(task, offer)
                else:
                    self.outside.append(task)
        while self.outside and len(self.inside) < self._limit:
            if (task := self.outside.popleft()).job in self.unfinished:
                self.inside[task.job], has_arrivals = None, True
                if self._limit < NEVER:  # in its first queue, the time spent outside gives a job no precedence
                    follow(self._running.jobs[task.job], now, 0, NEVER)
                self._enter(task, offer)
        return has_arrivals

    def move_up(self, offer: Offer) -> None:
        """Jobs that are held back take the free places in buffers."""
        for stage, line in enumerate(self._held) if self._has_buffers else ():
            while line:
                if self._is_held(line[0]):
                    job = self._running.jobs[line[0].job]
                    if not take_place(self._plant.plant, self._running, job, stage, self._clock.tick):
                        break
                    self._offer(line[0], job, offer)
                line.popleft()

    def held(self, stage: int) -> Iterator[Task]:
        """The tasks that find no room in the stage's buffer, in the order in which they came."""
        return filter(self._is_held, self._held[stage])

    def has_held(self, stage: int) -> bool:
        return bool(self._held[stage])

    def about_to_join(self) -> list[Task]:
        """In the midst of an instant, the tasks that will be in their queues by its end if nothing holds them back."""
        events, now, positions = self._events, self._clock.tick, [0]
        due, room = [], self._limit - len(self.inside) - len(self.outside)
        while positions:
            if (position := positions.pop()) < len(events) and events[position][0] <= now:
                due.append(events[position])
                positions += (2 * position + 1, 2 * position + 2)
        joining = []
        for task in (self._tasks[subject] for _, kind, subject in sorted(due) if kind == _READY):
            room -= task.job not in self.inside
            is_let_in = task.job in self.unfinished and (task.job in self.inside or room >= 0) and not task.needs_place
            if is_let_in and self._running.begun[task.index] == NONE and self._joins(task) <= now:
                joining.append(task)
        return joining

    def _is_held(self, task: Task) -> bool:
        job = self._running.jobs[task.job]
        return bool(job.is_held and job.ready == task.index)

    def _enter(self, task: Task, offer: Offer) -> None:
        if make_ready(self._plant.plant, self._running, task.index, self._clock._now):
            for stage in task.stages:
                self._held[stage].append(task)
        else:
            self._offer(task, self._running.jobs[task.job], offer)

    def _offer(self, task: Task, job: JobState, offer: Offer) -> None:
        if self._running.begun[task.index] == NONE:
            offer(task, job.arrival if job.arrival == job.previous_end else self._joins(task))

    def _joins(self, task: Task) -> int:
        job, specs = self._running.jobs[task.job], self._plant.numbered.specs
        waits_for_lag = all(specs[machine].timing == AFTER_LAG for machine in task.durations)
        return int(max(job.arrival, task.constraints.release) if waits_for_lag else job.previous_end)

    def _leave(self, job: int) -> None:
        self.inside.pop(job, None)
        self.unfinished.discard(job)
        if self.on_leaving:
            self.on_leaving(job)
        self._plant.numbered.forget(job)

    def _add_event(self, tick: int, kind: int, subject: int) -> None:
        heapq.heappush(self._events, (max(tick, self._clock.tick), kind, subject))
