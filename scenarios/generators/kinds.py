"""Seeded random problems: a look-alike of the PCB order books, the papers' test designs, and job shops."""

import inspect
import math
from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from ...model import FamilySetup, InputError, Job, Machine, Objective, Operation, Problem, SetupMatrix, Shop, Stage
from ...model.errors import require_count, require_number, unknown
from ...model.limits import MAX_CELLS, MAX_JOBS, MAX_MACHINES, MAX_OPERATION_MACHINE_PAIRS, MAX_OPERATIONS
from ...model.plain_numbers import with_plain_arguments
from ..built_ins import built_in_scenario

GENERATORS = {
    "pcb": "A look-alike of the real order books of the PCB line",
    "time-lags": "A hybrid flow shop with setup matrices and time lags",
    "machine-speeds": "A flexible job shop with releases and parallel machines of different speeds",
    "job-shop": "A job shop in which every job visits every machine once",
    "flexible-job-shop": "A job shop in which each operation has up to three machines to choose from",
}

_PCB_DAY = 1305  # working minutes
_PCB_JOBS, _PCB_DAYS, _PCB_FAMILIES = 165, 21, 42


@with_plain_arguments
def generate(kind: str, *, jobs: int | None = None, seed: int = 0, **options: Any) -> Problem:
    """A random problem of one of the kinds in `GENERATORS`. The same arguments give the same problem."""
    if kind not in _MAKERS:
        raise unknown("kind of problem", kind, GENERATORS)
    make, usual_jobs = _MAKERS[kind]
    jobs = usual_jobs if jobs is None else jobs
    require_count("the number of jobs", jobs, 1, MAX_JOBS)
    require_count("the seed", seed, 0)
    known = list(inspect.signature(make).parameters)[3:]
    for option in options:
        if option not in known:
            raise unknown(f"option of {kind}", option, known)
    return make(Random(int(seed)), jobs, f"generated {kind}, {jobs} jobs, seed {seed}", **options)


def _pcb(random: Random, jobs: int, name: str) -> Problem:
    """Log-normal times and Zipf-like family sizes, fitted to the four published order books."""
    shop = built_in_scenario("pcb").shop
    count = max(1, round(_PCB_FAMILIES * math.sqrt(jobs / _PCB_JOBS)))
    labels = [f"F{number}" for number in random.sample(range(1, count + 1), count)]
    families = random.choices(labels, [rank**-0.75 for rank in range(1, count + 1)], k=jobs)
    days = max(1, round(jobs * _PCB_DAYS / _PCB_JOBS))
    rough = _RoughSchedule(shop)
    made = []
    for index, (family, (smd, aoi)) in enumerate(zip(families, _pcb_times(random, jobs), strict=True)):
        day = max(index * days // jobs + 1, math.ceil(rough.add(family, [smd, aoi]) / _PCB_DAY))
        operations = [Operation({stage.name: time}) for stage, time in zip(shop.stages, (smd, aoi), strict=True)]
        made.append(Job(str(index + 1), operations, due=day * _PCB_DAY, family=family))
    return Problem(shop, made, name)


def _pcb_times(random: Random, jobs: int) -> list[tuple[int, int]]:
    """The second stage's are scaled to load both stages about evenly, which is what makes the real books hard."""
    first = [_log_normal(random, 5.12, 1.4, 3800) for _ in range(jobs)]
    second = [_log_normal(random, 0.85 + 0.9 * math.log(time), 0.66, 5600) for time in first]
    scale = random.uniform(1.22, 1.42) * sum(first) / sum(second)
    return [(one, max(2, round(scale * other))) for one, other in zip(first, second, strict=True)]


class _RoughSchedule:
    """Jobs in the order given, each after a major setup. No due date is set before its end here, so all can be met."""

    def __init__(self, shop: Shop) -> None:
        self.stages = shop.stages
        self.machines_free = [[0.0] * len(stage.machines) for stage in shop.stages]
        self.cart_free: dict[tuple[str, str], float] = {}

    def add(self, family: str, times: Sequence[float]) -> float:
        end = 0.0
        for stage, free, time in zip(self.stages, self.machines_free, times, strict=True):
            setup = stage.setup.major if isinstance(stage.setup, FamilySetup) else stage.setup
            assert not isinstance(setup, SetupMatrix)
            end = max(end, min(free), self.cart_free.get((stage.name, family), 0)) + setup + time
            free[free.index(min(free))] = end
            if stage.carts_per_family:
                self.cart_free[stage.name, family] = end
        return end


def _log_normal(random: Random, mu: float, sigma: float, most: int) -> int:
    while not 2 <= (value := round(random.lognormvariate(mu, sigma))) <= most:
        pass
    return value


def _time_lags(
    random: Random,
    jobs: int,
    name: str,
    *,
    stages: int = 4,
    machines: int | Sequence[int] = 2,
    skip_probability: float = 0.1,
    setup_timing: str = "anticipatory",
    times: Sequence[int] = (20, 100),
) -> Problem:
    """Table 6 of Farahmand-Mehr et al. (2014). A job that would skip every stage visits one drawn at random."""
    require_count("stages", stages, 1, MAX_MACHINES)
    counts: list[Any] = list(machines) if isinstance(machines, list | tuple) else [machines] * stages
    if len(counts) != stages:
        raise InputError(f"machines gives {len(counts)} counts for {stages} stages")
    for count in counts:
        require_count("machines", count, 1, MAX_MACHINES)
    _require_probability("skip_probability", skip_probability)
    low, high = _range("times", times)
    _require_size(jobs * stages, sum(counts))
    require_count("the number of setup times (jobs × jobs × stages)", jobs * jobs * stages, 1, MAX_CELLS // 4)
    ids, names = [str(number + 1) for number in range(jobs)], [f"s{number + 1}" for number in range(stages)]
    made = []
    for job in ids:
        route = [stage for stage in names if random.random() >= skip_probability] or [random.choice(names)]
        lags = [random.randint(12, 24) for _ in route[1:]] + [0]
        steps = zip(route, lags, strict=True)
        made.append(Job(job, [Operation({stage: random.randint(low, high)}, lag) for stage, lag in steps]))

    def setups(previous: str | None) -> dict[str, float]:
        return {job: random.randint(12, 24) for job in ids if job != previous}

    shop = Shop(
        [
            Stage(stage, count, SetupMatrix({job: setups(job) for job in ids}, setups(None)), setup_timing)
            for stage, count in zip(names, counts, strict=True)
        ]
    )
    return Problem(shop, made, name)


def _machine_speeds(
    random: Random,
    jobs: int,
    name: str,
    *,
    stages: int = 4,
    machines: int | Sequence[int] = 2,
    times: Sequence[int] = (20, 100),
    flexibility: float = 0.3,
) -> Problem:
    """Table 1 of Symmetry 11(2), 165. It gives no routes, flexibility or releases; docs/formats.md states ours."""
    require_count("stages", stages, 1, MAX_MACHINES)
    fewest, most = _range("machines", machines if isinstance(machines, list | tuple) else (machines, machines))
    low, high = _range("times", times)
    _require_probability("flexibility", flexibility)
    _require_size(jobs * stages, most * stages)
    counts = [random.randint(fewest, most) for _ in range(stages)]
    while fewest < most and (max(counts) == 1 or (stages > 1 and len(set(counts)) == 1)):
        counts = [random.randint(fewest, most) for _ in range(stages)]
    names = [f"s{number + 1}" for number in range(stages)]
    shop = Shop(
        [
            Stage(stage, [Machine(f"{stage}-{k + 1}", round(random.uniform(1, 3), 2)) for k in range(count)])
            for stage, count in zip(names, counts, strict=True)
        ]
    )
    shortest_span = jobs * stages * (low + high) / 2 / sum(machine.speed for machine in shop.machines)
    made = []
    for number in range(1, jobs + 1):
        operations = [
            Operation({s: random.randint(low, high) for s in names if s == own or random.random() < flexibility})
            for own in random.sample(names, stages)
        ]
        made.append(Job(str(number), operations, release=random.randint(0, round(shortest_span / 2))))
    return Problem(shop, made, name, Objective.parse("max-flow-time"))


def _job_shop(random: Random, jobs: int, name: str, *, machines: int = 10) -> Problem:
    names = _numbered_machines(jobs, machines)
    routes = [[{own: random.randint(1, 99)} for own in random.sample(names, machines)] for _ in range(jobs)]
    return _numbered_problem(names, routes, name)


def _flexible_job_shop(random: Random, jobs: int, name: str, *, machines: int = 10) -> Problem:
    names = _numbered_machines(jobs, machines)

    def operation() -> dict[str, int]:
        chosen = random.sample(names, random.randint(1, min(3, machines)))
        return {machine: random.randint(1, 20) for machine in sorted(chosen, key=int)}

    return _numbered_problem(names, [[operation() for _ in names] for _ in range(jobs)], name)


def _numbered_machines(jobs: int, machines: int) -> list[str]:
    require_count("machines", machines, 1, MAX_MACHINES)
    _require_size(jobs * machines, machines)
    return [str(number + 1) for number in range(machines)]


def _numbered_problem(machines: list[str], routes: list[list[dict[str, int]]], name: str) -> Problem:
    jobs = [Job(str(number), [Operation(times) for times in route]) for number, route in enumerate(routes, 1)]
    return Problem(Shop([Stage(machine, [Machine(machine)]) for machine in machines]), jobs, name)


def _require_size(operations: int, machines: int) -> None:
    require_count("the number of machines", machines, 1, MAX_MACHINES)
    require_count("the number of operations", operations, 1, MAX_OPERATIONS)
    pairs = operations * machines
    require_count("the number of operations times the number of machines", pairs, 1, MAX_OPERATION_MACHINE_PAIRS)


def _require_probability(what: str, value: float) -> None:
    require_number(what, value)
    if value > 1:
        raise InputError(f"{what} is a probability from 0 to 1, not {value}")


def _range(what: str, bounds: Any) -> tuple[int, int]:
    if not isinstance(bounds, list | tuple) or len(bounds) != 2:
        raise InputError(f"{what} must be a pair (low, high), not {bounds!r}")
    require_count(f"the low end of {what}", bounds[0])
    require_count(f"the high end of {what}", bounds[1], bounds[0])
    return bounds[0], bounds[1]


_MAKERS: dict[str, tuple[Callable[..., Problem], int]] = {
    "pcb": (_pcb, _PCB_JOBS),
    "time-lags": (_time_lags, 30),
    "machine-speeds": (_machine_speeds, 30),
    "job-shop": (_job_shop, 15),
    "flexible-job-shop": (_flexible_job_shop, 15),
}
