"""Drops the constraints that provably cannot bind, so that they cost a search nothing."""

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import TypeVar

from ..model import Machine, Operation, Problem, Stage
from ..model.resource import as_needs
from ..model.ticks import to_ticks, to_time
from ..rules.policies import as_policy
from ..sim.engines import CompiledEngine
from ..sim.instance.numbering import NumberedProblem
from ..sim.stochastic.sampling import Seed
from ..sim.timing.tables import INFEASIBLE
from .exact.horizon import last_useful_tick
from .remaining_work import RemainingWork

Holder = TypeVar("Holder", Stage, Machine, Operation)


def without_slack_constraints(problem: Problem, *, for_any_objective: bool = False) -> Problem:
    """Return a problem with the same jobs and machines, whose good schedules are those of this one."""
    problem = _without_roomy_limits(problem)
    problem = _without_pools(problem, _ample_pools(problem))
    return _without_long_lags(problem, for_any_objective)


def _without_roomy_limits(problem: Problem) -> Problem:
    """Drop each buffer, and the limit on jobs in the shop, if it has room for all jobs."""

    def is_roomy(limit: int | None) -> bool:
        return limit is not None and limit >= len(problem.jobs)

    if is_roomy(problem.wip_limit):
        problem = problem._unchecked(wip_limit=None)
    if any(is_roomy(stage.buffer) for stage in problem.shop.stages):
        stages = [replace(stage, buffer=None) if is_roomy(stage.buffer) else stage for stage in problem.shop.stages]
        problem = problem._unchecked(shop=replace(problem.shop, stages=stages))
    return problem


def _ample_pools(problem: Problem) -> set[str]:
    """Return the pools that are always there, and have enough for the greatest need of every machine at once."""
    shop = problem.shop
    if not shop.resources:
        return set()
    greatest: dict[tuple[str, str], float] = {}  # by pool and place
    needs = [(stage.needs, [stage.name]) for stage in shop.stages]
    needs += [(machine.needs, [machine.name]) for machine in shop.machines]
    needs += [(operation.needs, list(operation.times)) for job in problem.jobs for operation in job.operations]
    for by_pool, places in needs:
        for pool, need in as_needs(by_pool).items():
            for place in places:
                greatest[pool, place] = max(greatest.get((pool, place), 0), need.amount)
    demands = Counter[str]()
    for (pool, place), amount in greatest.items():
        demands[pool] += to_ticks(amount) * len(shop.machines_named(place))
    return {pool.name for pool in shop.resources if not pool.calendar and demands[pool.name] <= to_ticks(pool.capacity)}


def _without_pools(problem: Problem, pools: Collection[str]) -> Problem:
    """Drop all needs of these pools. With other pools left, that would gain nothing: the timing core skips them."""
    shop = problem.shop
    if not pools or len(pools) < len(shop.resources):
        return problem

    def without_needs(holder: Holder) -> Holder:
        return replace(holder, needs=None) if holder.needs else holder

    stages = []
    for stage in shop.stages:
        stages.append(replace(without_needs(stage), machines=tuple(map(without_needs, stage.machines))))
    return _with_operations(problem._unchecked(shop=replace(shop, stages=stages)), without_needs)


def _without_long_lags(problem: Problem, for_any_objective: bool) -> Problem:
    """Drop each maximum lag that is longer than any schedule which is as good as that of a plain rule."""
    operations = [operation for job in problem.jobs for operation in job.operations]
    lags = [operation.max_lag for operation in operations if operation.max_lag is not None]
    if not lags:
        return problem
    mean_load = sum(min(operation.times.values()) for operation in operations) / len(problem.shop.machines)
    if max(lags) < mean_load:  # a quick look, which spares the usual plant the rest
        return problem

    def without_lags_from(least: float) -> Problem:
        def edit(operation: Operation) -> Operation:
            is_long = operation.max_lag is not None and operation.max_lag >= least
            return replace(operation, max_lag=None) if is_long else operation

        return _with_operations(problem, edit)

    relaxed = without_lags_from(mean_load)
    engine = CompiledEngine(NumberedProblem(relaxed), Seed())
    if not engine.numbered.tasks:
        return problem
    value = math.inf if for_any_objective else engine.score(as_policy("EDD", relaxed.shop))
    horizon = last_useful_tick(RemainingWork(engine.numbered), value if value < INFEASIBLE else math.inf)
    return without_lags_from(max(mean_load, to_time(horizon)))


def _with_operations(problem: Problem, edit: Callable[[Operation], Operation]) -> Problem:
    jobs = []
    for job in problem.jobs:
        operations = tuple(map(edit, job.operations))
        jobs.append(job if operations == job.operations else replace(job, operations=operations))
    return problem._unchecked(jobs=jobs)
