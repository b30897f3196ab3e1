"""`RunningShop`: what a user's own SimPy processes can see and do."""

import reprlib
from collections import defaultdict
from dataclasses import replace

import numpy as np
import simpy

from ...model import InputError, Job
from ...model.errors import built, require_count, unknown
from ...model.limits import MAX_JOBS
from ...model.notes import note
from ...model.ticks import format_time, to_time
from ...rules.policies import RuleChoice, as_policy
from ..dispatch.commitments import book_pins
from ..instance.initial_state import lags_after
from ..stochastic.runnable import require_parts_not_scrapped
from ..stochastic.sampling import Replication
from ..timing.operations import follow
from ..timing.records import JobState
from ..timing.setups import NONE
from .added_jobs import AddedJobs
from .breakdowns import resume, stop
from .machine import Outage, SimulatedMachine
from .plan_follower import PlanFollower
from .rescheduling import Rescheduler
from .watching import ShopView, view


class RunningShop:
    """The argument of a process. `env` is its `simpy.Environment`, whose times are in the shop's time unit."""

    env: simpy.Environment

    def __init__(self, rescheduler: Rescheduler, drawn: Replication) -> None:
        self._rescheduler = rescheduler
        self._dispatcher = rescheduler.dispatcher
        self._shop = rescheduler.shop
        self._numbered = self._shop.numbered
        self._drawn = drawn
        self.env = self._shop.clock
        self._stops: dict[int, list[Outage]] = defaultdict(list)
        self._generators: dict[str, np.random.Generator] = {}
        self._awaited: dict[tuple[int, int | None], simpy.Event] = {}  # by job, and by operation or None
        self._added_jobs = AddedJobs(self._numbered)
        self._shop.on_end = lambda task: self._fire(task.job, task.number)
        self._shop.traffic.on_leaving = lambda job: self._fire(job, None)

    def view(self) -> ShopView:
        """The shop at this moment."""
        return view(self._dispatcher, self._rescheduler.events)

    def add(self, job: Job) -> None:
        """The job arrives now, or at its release if that is later."""
        job = self._as_it_arrives(built(Job, job))
        shop = self._shop
        index = len(self._numbered.jobs)
        tasks = self._numbered.add_job(job)
        shop.grow()
        shop.running.jobs.append(self._first_state(index))
        has_max_lag = any(operation.max_lag is not None for operation in job.operations)
        has_pinned_start = any(task.constraints.pin != NONE for task in tasks)
        if has_max_lag or has_pinned_start:
            shop.plant = shop.plant._replace(looks_ahead=True)
            book_pins(shop.numbered_plant, shop.running, tasks)
        shop.traffic.expect(index)
        shop.request_settling()

    def cancel(self, id: str) -> None:
        """Drop the job's operations that have not begun. One whose setup has begun is still done."""
        index = self._job(id)
        shop = self._shop
        route = list(shop.route(index))
        last = next((task for task in reversed(route) if shop.has_begun(task)), None)
        if not route or last is route[-1]:
            return
        assemblies = [job for job in shop.traffic.successors.get(index, ()) if job in shop.traffic.unfinished]
        if assemblies:
            names = ", ".join(repr(self._numbered.jobs[job].id) for job in assemblies)
            raise InputError(f"job {id!r} cannot be cancelled alone, as {names} must come after it; cancel that first")
        shop.cut_route(index, last)
        if last is None or shop.has_ended(last):
            shop.traffic.withdraw(index)
        shop.cancelled.add(id)
        note("Processes cancelled jobs. Throughput, flow times and tardiness leave those out.")
        shop.request_settling()

    def stop(self, machine: str) -> None:
        """Stop the machine's work, as a breakdown does. Stops may overlap, and each needs its own `resume`."""
        stopped = self._machine(machine)
        self._stops[stopped.index].append(stop(self._shop, stopped))

    def resume(self, machine: str) -> None:
        """End the oldest of the stops that processes have put on the machine."""
        stopped = self._machine(machine)
        if not self._stops[stopped.index]:
            raise InputError(f"a process resumes {machine} at {format_time(self.env.now)}, but none has stopped it")
        resume(self._shop, stopped, self._stops[stopped.index].pop(0))

    def finished(self, id: str, operation: int | None = None) -> simpy.Event:
        """An event that fires when the job leaves the shop, or when its operation, counted from 1, first ends."""
        index = self._job(id)
        shop = self._shop
        if operation is None:
            is_over = index not in shop.traffic.unfinished
        else:
            require_count(f"the operation of job {id!r}", operation, 1, len(self._numbered.jobs[index].operations))
            started = self._numbered.last_started.get(id)
            is_over = any(task.number == operation and shop.has_ended(task) for task in shop.route(index))
            is_over |= started is not None and operation <= started.operation
        if not is_over:
            return self._awaited.setdefault((index, operation), self.env.event())
        # Work of the initial state counts as over, though it may still be running.
        rows = (row for row in self._numbered.problem.state.started if row.job == id)
        end = max((row.end for row in rows if operation in (None, row.operation)), default=0)
        return self.env.timeout(max(0, end - self.env.now))

    def use(self, policy: RuleChoice) -> None:
        """Go by these rules from now on, and no longer by any plan, until there is a new one."""
        self._dispatcher.use(as_policy(policy, self._numbered.problem.shop))
        self._dispatcher.follow(PlanFollower())
        self._shop.request_settling()

    def reschedule(self) -> None:
        """Plan all waiting work anew at the end of this instant: by the run's `Reschedule`, or else by the default."""
        self._rescheduler.request("process")

    def random(self, name: str) -> np.random.Generator:
        """The generator of this name, which gives the same numbers under all policies of a replication."""
        if name not in self._generators:
            self._generators[name] = self._drawn.seed.stream("process", name)
        return self._generators[name]

    def _fire(self, job: int, operation: int | None) -> None:
        event = self._awaited.pop((job, operation), None)
        if event is not None:
            event.succeed()

    def _job(self, name: str) -> int:
        if not isinstance(name, str) or name not in self._numbered.job_index:
            raise unknown("job", name if isinstance(name, str) else reprlib.repr(name), self._numbered.job_index)
        return self._numbered.job_index[name]

    def _machine(self, name: str) -> SimulatedMachine:
        if not isinstance(name, str) or name not in self._numbered.machine_index:
            raise unknown("machine", name, self._numbered.machine_index)
        return self._shop.machines[self._numbered.machine_index[name]]

    def _first_state(self, job: int) -> JobState:
        """Return the state of a job that has just been added, with what it has to wait for of its parts."""
        shop = self._shop
        numbered = self._numbered
        release = numbered.releases[job]
        state = JobState(release, release, release)
        for name in numbered.jobs[job].after:
            part = numbered.job_index[name]
            if part in shop.traffic.unfinished:
                state.missing += 1
                continue
            route = list(shop.route(part))
            if route:
                *_, end = shop.timing(route[-1])
                follow(state, end, *lags_after(numbered.jobs[part], route[-1].number))
            else:
                follow(state, numbered.previous_ends[part], *lags_after(numbered.jobs[part]))
        return state

    def _as_it_arrives(self, job: Job) -> Job:
        """Return the job with its release and its family, once it is sure to suit the shop and the jobs in it."""
        numbered = self._numbered
        if job.id in numbered.job_index:
            raise InputError(f"a process adds the job {job.id!r}, but that id is taken; give each job its own")
        require_count("the number of jobs, with those that processes have added,", len(numbered.jobs) + 1, 1, MAX_JOBS)
        for part in job.after:
            if part in self._shop.cancelled:
                raise InputError(f"job {job.id!r} cannot come after {part!r}, which has been cancelled")
        require_parts_not_scrapped(self._drawn.source, (numbered.jobs[self._job(part)] for part in job.after))
        job = replace(job, release=max(job.release, to_time(self._shop.now)))
        return self._added_jobs.validated(job, self._shop.disturbances.inspections)
