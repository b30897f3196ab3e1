"""A problem of the benchmarks as a model for PyJobShop on CP-SAT. Needs the extra `benchmark`."""

import math
from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import pyjobshop

from shopwright import FamilySetup, Job, Problem, SetupMatrix, Stage
from shopwright.model.features import features

_MOST_SETUP_PAIRS = 250_000  # beyond this, building the model alone takes minutes
_STATED = {"needs", "after", "max_lag", "blocking", "interruptible = false", "a pinned start", "wip_limit"}

Visitors = list[tuple[str, Any]]  # the family and the task of each operation that a machine can do


def can_state(problem: Problem) -> bool:
    """Whether this model holds all of the problem. PyJobShop has no pool for a setup, and no calendar for a pool."""
    shop = problem.shop
    has_room = problem.wip_limit is None or problem.wip_limit >= len(problem.jobs)
    has_setters = any(need.during != "processing" for stage in shop.stages for need in (stage.needs or {}).values())
    pairs = sum(stage.sequence_dependent for stage in shop.stages) * len(problem.jobs) ** 2
    is_plain = not has_setters and not any(pool.calendar for pool in shop.resources)
    return features(problem).keys() <= _STATED and has_room and is_plain and pairs <= _MOST_SETUP_PAIRS


def by_pyjobshop(problem: Problem, seconds: float, workers: int) -> float:
    """Return the objective that it reaches, which is infinite without a schedule."""
    statement = _Statement(problem)
    terms = problem.goal.weights
    counts_tardiness = any("tardiness" in term for term in terms)
    statement.model.set_objective(int("makespan" in terms), weight_total_tardiness=int(counts_tardiness))
    result = statement.model.solve(time_limit=seconds, num_workers=workers, display=False)
    return float(result.objective) if result.best.tasks else math.inf


class _Statement:
    def __init__(self, problem: Problem) -> None:
        shop = problem.shop
        self._problem = problem
        self.model = model = pyjobshop.Model()
        work = sum(max(operation.times.values()) for job in problem.jobs for operation in job.operations)
        horizon = 4 * work / len(shop.machines)
        self._machines = {}
        for machine in shop.machines:
            time_off = machine.calendar.time_off(0, horizon) if machine.calendar else []
            self._machines[machine.name] = model.add_machine([(int(begin), int(end)) for begin, end in time_off])
        self._pools = {pool.name: model.add_renewable(int(pool.capacity)) for pool in shop.resources}
        self._visitors = defaultdict[str, Visitors](list)
        routes = {job.id: self._add_job(job) for job in problem.jobs}
        for job in problem.jobs:
            for part in job.after:
                model.add_end_before_start(routes[part][-1], routes[job.id][0])
        for stage in shop.stages:
            if stage.sequence_dependent:
                self._add_setups(stage)

    def _add_job(self, job: Job) -> list[Any]:
        problem = self._problem
        model = self.model
        blocks = all(stage.blocking for stage in problem.shop.stages)
        due = job.due
        if due is None and any("tardiness" in term for term in problem.goal.weights):
            due = pyjobshop.MAX_VALUE
        owner = model.add_job(int(job.weight), int(job.release), due_date=None if due is None else int(due))
        route = []
        for number, operation in enumerate(job.operations, 1):
            times = problem.machine_times(operation)
            first, *_ = problem.shop.machines_named(next(iter(times)))
            options = {"allow_breaks": bool(first.calendar) and problem._is_interruptible(operation, first.name)}
            if operation.pin and operation.pin.start is not None:
                options |= dict.fromkeys(("earliest_start", "latest_start"), int(operation.pin.start))
            task = model.add_task(owner, allow_idle=blocks and number < len(job.operations), **options)
            route.append(task)
            for name, time in times.items():
                needs = problem._needs(operation, name)
                resources = [self._machines[name], *map(self._pools.get, needs)]
                model.add_mode(task, resources, int(time), [0, *(int(need.amount) for need in needs.values())])
                self._visitors[name].append((job._family_at(number) or job.id, task))
        for operation, (task, following) in zip(job.operations, pairwise(route), strict=False):
            if blocks or operation.max_lag == 0:
                model.add_end_at_start(task, following)
                continue
            model.add_end_before_start(task, following, int(operation.lag))
            if operation.max_lag is not None:
                model.add_start_before_end(following, task, -int(operation.max_lag))
        return route

    def _add_setups(self, stage: Stage) -> None:
        setup = stage.setup
        for machine in stage.machines:
            resource = self._machines[machine.name]
            visitors = self._visitors[machine.name]
            for (previous, one), (following, other) in permutations(visitors, 2):
                if isinstance(setup, FamilySetup):
                    time = setup.minor if previous == following else setup.major
                else:
                    time = setup.between(previous, following)
                self.model.add_setup_time(resource, one, other, int(time))
            if isinstance(setup, SetupMatrix) and setup.initial:  # a task of no length stands for the first state
                opening = self.model.add_task(latest_start=0)
                self.model.add_mode(opening, resource, 0)
                for family, task in visitors:
                    self.model.add_setup_time(resource, opening, task, int(setup.between(None, family)))
