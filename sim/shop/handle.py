"""`RunningShop`: what a user's own SimPy processes can see and do."""

import reprlib
from collections import defaultdict
from dataclasses import replace

import numpy as np
import simpy

from ...model import InputError, Job, Problem, SetupMatrix
from ...model.errors import built, require_count, unknown
from ...model.limits import MAX_JOBS
from ...model.notes import note
from ...model.ticks import format_time, to_time
from ...rules.policies import RuleChoice, as_policy
from ..dispatch.commitments import book_pins
from ..instance.initial_state import lags_after
from ..instance.tasks import Task
from ..stochastic.runnable import require_parts_not_scrapped
from ..stochastic.sampling import Replication
from ..timing.operations import follow
from ..timing.records import JobState
from ..timing.setups import NONE
from .breakdowns import resume, stop
from .dispatcher import Guidance
from .machine import Outage, SimulatedMachine
from .rescheduling import Rescheduler
from .watching import ShopView, view


class RunningShop:
    """The argument of a process. `env` is its `simpy.Environment`, whose times are in the shop's time unit."""

    env: simpy.Environment

    def __init__(self, rescheduler: Rescheduler, drawn: Replication) -> None:
        self._rescheduler, self._dispatcher, self._shop = rescheduler, rescheduler.dispatcher, rescheduler.shop
        self.env, self._numbered, self._drawn = self._shop.clock, self._shop.numbered, drawn
        self._stops: dict[int, list[Outage]] = defaultdict(list)
        self._generators: dict[str, np.random.Generator] = {}
        self._awaited: dict[tuple[int, int | None], simpy.Event] = {}
        self._guests: dict[object, Job] | None = None
        self._shop.on_end = lambda task: self._fire(task.job, task.number)
        self._shop.traffic.on_leaving = lambda job: self._fire(job, None)

    def view(self) -> ShopView:
        """The shop at this moment."""
        return view(self._dispatcher, self._rescheduler.events)

    def add(self, job: Job) -> None:
        """The job arrives now, or at its release if that is later."""
        job, shop, numbered = self._fitted(built(Job, job)), self._shop, self._numbered
        index, tasks = len(numbered.jobs), numbered.add_job(job)
        shop.make_room()
        release = numbered.releases[index]
        shop.running.jobs.append(state := JobState(release, release, release))
        for other in (numbered.job_index[name] for name in job.after):
            if other in shop.traffic.unfinished:
                state.missing += 1
            else:
                last = self._last(other)
                end = shop.timing(last)[4] if last else numbered.previous_ends[other]
                follow(state, end, *lags_after(numbered.jobs[other], last.number if last else 0))
        if any(operation.max_lag is not None for operation in job.operations) or any(
            t.constraints.pin != NONE for t in tasks
        ):
            shop.core = shop.core._replace(looks_ahead=True)
            book_pins(shop.plant, shop.running, tasks)
        shop.traffic.expect(index)
        shop.stir()

    def cancel(self, id: str) -> None:
        """Drop the job's operations that have not begun. One whose setup has begun is still done."""
        index, shop = self._job(id), self._shop
        route = list(shop.route(index))
        last = next((task for task in reversed(route) if shop.running.begun[task.index] != NONE), None)
        if not route or last is route[-1]:
            return
        if waiting := [job for job in shop.traffic.successors.get(index, ()) if job in shop.traffic.unfinished]:
            names = ", ".join(repr(self._numbered.jobs[job].id) for job in waiting)
            raise InputError(f"job {id!r} cannot be cancelled alone, as {names} must come after it; cancel that first")
        shop.cut_route(index, last)
        if last is None or shop.has_ended(last):
            shop.traffic.withdraw(index)
        shop.cancelled.add(id)
        note("Processes cancelled jobs. Throughput, flow times and tardiness leave those out.")
        shop.stir()

    def stop(self, machine: str) -> None:
        """Stop the machine's work, as a breakdown does. Stops may overlap, and each needs its own `resume`."""
        own = self._machine(machine)
        self._stops[own.index].append(stop(self._shop, own))

    def resume(self, machine: str) -> None:
        own = self._machine(machine)
        if not self._stops[own.index]:
            raise InputError(f"a process resumes {machine} at {format_time(self.env.now)}, but none has stopped it")
        resume(self._shop, own, self._stops[own.index].pop(0))

    def finished(self, id: str, operation: int | None = None) -> simpy.Event:
        """An event that fires when the job leaves the shop, or when its operation, counted from 1, first ends."""
        index, shop = self._job(id), self._shop
        if operation is None:
            is_over = index not in shop.traffic.unfinished
        else:
            require_count(f"the operation of job {id!r}", operation, 1, len(self._numbered.jobs[index].operations))
            started = self._numbered.last_started.get(id)
            is_over = any(task.number == operation and shop.has_ended(task) for task in shop.route(index))
            is_over |= started is not None and operation <= started.operation
        if not is_over:
            return self._awaited.setdefault((index, operation), self.env.event())
        rows = (row for row in self._numbered.problem.state.started if row.job == id)
        end = max((row.end for row in rows if operation in (None, row.operation)), default=0)
        return self.env.timeout(max(0, end - self.env.now))

    def use(self, policy: RuleChoice) -> None:
        """Go by these rules from now on, and no longer by any plan, until there is a new one."""
        self._dispatcher.use(as_policy(policy, self._numbered.problem.shop))
        self._dispatcher.follow(Guidance())
        self._shop.stir()

    def reschedule(self) -> None:
        """Plan all waiting work anew at the end of this instant: by the run's `Reschedule`, or else by the default."""
        self._rescheduler.request("process")

    def random(self, name: str) -> np.random.Generator:
        """The generator of this name, which gives the same numbers under all policies of a replication."""
        if name not in self._generators:
            self._generators[name] = self._drawn.seed.stream("process", name)
        return self._generators[name]

    def _fire(self, job: int, operation: int | None) -> None:
        if event := self._awaited.pop((job, operation), None):
            event.succeed()

    def _job(self, name: str) -> int:
        if not isinstance(name, str) or name not in self._numbered.job_index:
            raise unknown("job", name if isinstance(name, str) else reprlib.repr(name), self._numbered.job_index)
        return self._numbered.job_index[name]

    def _machine(self, name: str) -> SimulatedMachine:
        if not isinstance(name, str) or name not in self._numbered.machine_index:
            raise unknown("machine", name, self._numbered.machine_index)
        return self._shop.machines[self._numbered.machine_index[name]]

    def _last(self, job: int) -> Task | None:
        return next(reversed(list(self._shop.route(job))), None)

    def _fitted(self, job: Job) -> Job:
        """The job as it arrives, once it is sure to suit the shop and the jobs that are there."""
        numbered, shop = self._numbered, self._numbered.problem.shop
        if job.id in numbered.job_index:
            raise InputError(f"a process adds the job {job.id!r}, but that id is taken; give each job its own")
        require_count("the number of jobs, with those that processes have added,", len(numbered.jobs) + 1, 1, MAX_JOBS)
        for other in job.after:
            if other in self._shop.cancelled:
                raise InputError(f"job {job.id!r} cannot come after {other!r}, which has been cancelled")
        require_parts_not_scrapped(self._drawn.source, (numbered.jobs[self._job(other)] for other in job.after))
        job = replace(job, release=max(job.release, to_time(self._shop.now)))
        matrices = {
            m.name: s for m in shop.machines if isinstance(s := shop.stage_of(m.name)._setup_of(m), SetupMatrix)
        }
        if job.family is None and any(job.id in (*each.matrix, *each.initial) for each in matrices.values()):
            job = replace(job, family=job.id)
        if self._guests is None:
            self._guests = {_visits(each): _alone(each) for each in numbered.jobs if matrices}
        if (
            not matrices
            or _visits(job) not in self._guests
            or any(operation._has_terms for operation in job.operations)
        ):
            inspections = self._shop.chance.inspections
            Problem(shop, [*self._guests.values(), replace(job, after=())], inspections=inspections)
        for number, operation in enumerate(job.operations, 1):
            family = job._family_at(number)
            for machine in matrices.keys() & numbered.problem.machine_times(operation).keys():
                if not numbered.is_in_matrices(job.id, family):
                    raise InputError(f"the setup matrix of {machine!r} lacks the family {family or job.id!r}; add it")
        if matrices:
            self._guests.setdefault(_visits(job), _alone(job))
        return job


def _visits(job: Job) -> object:
    return tuple((op.family or job.family or job.id, tuple(op.times)) for op in job.operations)


def _alone(job: Job) -> Job:
    """As far as setup matrices have to cover it."""
    return replace(job, after=(), operations=[replace(operation, pin=None) for operation in job.operations])
