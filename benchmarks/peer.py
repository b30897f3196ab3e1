"""A problem of the benchmarks as a model for PyJobShop on CP-SAT. Needs the extra `benchmark`."""

import math
from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import pyjobshop

from shopwright import Problem, SetupMatrix

_MOST_SETUP_PAIRS = 250_000  # beyond this, building the model alone takes minutes


def by_pyjobshop(problem: Problem, seconds: float, workers: int) -> float:
    """The objective that it reaches, which is infinite without a schedule. It knows what the scorecard's shops use."""
    model, shop = pyjobshop.Model(), problem.shop
    matrices = [stage for stage in shop.stages if isinstance(stage.setup, SetupMatrix)]
    if len(matrices) * len(problem.jobs) ** 2 > _MOST_SETUP_PAIRS:
        return math.inf
    horizon = 2 * sum(max(op.times.values()) for job in problem.jobs for op in job.operations) / len(shop.machines)
    machines = {
        m.name: model.add_machine([(int(a), int(b)) for a, b in m.calendar.time_off(0, 2 * horizon)])
        if m.calendar
        else model.add_machine()
        for m in shop.machines
    }
    pools = {pool.name: model.add_renewable(int(pool.capacity)) for pool in shop.resources}
    routes: dict[str, list[Any]] = defaultdict(list)
    visitors: dict[str, dict[str, Any]] = defaultdict(dict)
    blocks = all(stage.blocking for stage in shop.stages)
    for job in problem.jobs:
        owner = model.add_job(int(job.weight), due_date=None if job.due is None else int(job.due))
        for number, operation in enumerate(job.operations, 1):
            may_wait = blocks and number < len(job.operations)
            task = model.add_task(owner, allow_idle=may_wait, allow_breaks=bool(shop.machines[0].calendar))
            routes[job.id].append(task)
            for name, time in problem.machine_times(operation).items():
                needs = [pools[pool] for pool in problem._needs(operation, name)]
                model.add_mode(task, [machines[name], *needs], int(time), [0] + [1] * len(needs))
                visitors[name][job.id] = task
        for operation, (task, following) in zip(job.operations, pairwise(routes[job.id]), strict=False):
            at_once = blocks or operation.max_lag == 0
            (model.add_end_at_start if at_once else model.add_end_before_start)(task, following)
    for job in problem.jobs:
        for part in job.after:
            model.add_end_before_start(routes[part][-1], routes[job.id][0])
    for stage in matrices:
        for machine in stage.machines:
            _add_setups(model, machines[machine.name], stage.setup, visitors[machine.name])
    terms = problem.goal.weights
    model.set_objective(int("makespan" in terms), weight_total_tardiness=int(any("tardiness" in t for t in terms)))
    return float(model.solve(time_limit=seconds, num_workers=workers, display=False).objective)


def _add_setups(model: Any, machine: Any, setups: Any, tasks: dict[str, Any]) -> None:
    for previous, following in permutations(tasks, 2):
        model.add_setup_time(machine, tasks[previous], tasks[following], int(setups.between(previous, following)))
    if setups.initial:  # a task of no length stands for the machine's first state
        opening = model.add_task(latest_start=0)
        model.add_mode(opening, machine, 0)
        for name, task in tasks.items():
            model.add_setup_time(machine, opening, task, int(setups.between(None, name)))
