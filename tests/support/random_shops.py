"""Seeded random problems that use every feature of the model, and the optimum of tiny ones by enumeration."""

import itertools
import random
from dataclasses import replace

import numpy as np

from shopwright.model import (
    Calendar,
    FamilySetup,
    Job,
    Machine,
    MachineState,
    Objective,
    Operation,
    Phase,
    Policy,
    Problem,
    SetupMatrix,
    Shop,
    ShopState,
    Stage,
)
from shopwright.model.objective import TERMS
from shopwright.model.problem import ROUTINGS
from shopwright.model.shop import SETUP_TIMINGS
from shopwright.rules.dispatching import RULE_NAMES
from shopwright.sim.engines import CompiledEngine, SimpyEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed
from shopwright.sim.timing.tables import Sequencing

FAMILIES = "ABC"


def random_problem(seed, *, jobs=8, operations=4, machines=4, calendars=True, mid_run=True, timing=None, flow=False):
    """At most so many jobs, operations per job and machines per stage. `flow` keeps jobs to the order of the stages."""
    rng = random.Random(seed)
    stages = [_stage(rng, f"s{number}", machines, calendars, timing) for number in range(rng.randint(1, 3))]
    has_matrix = any(isinstance(stage.setup, SetupMatrix) for stage in stages)
    families = list(FAMILIES) if has_matrix else [*FAMILIES, None]
    orders = [
        Job(
            f"j{number}",
            _route(rng, stages, operations, flow),
            release=rng.choice([0, 0, rng.randint(0, 20)]),
            due=rng.choice([None, rng.randint(5, 60), rng.randint(5, 30)]),
            weight=rng.choice([1, 2, 0.5]),
            family=rng.choice(families),
        )
        for number in range(rng.randint(max(1, jobs // 2), jobs))
    ]
    terms = rng.sample([*TERMS, "setup-time"], rng.randint(1, 2))
    objective = rng.choice([None, Objective({term: rng.choice([1, 2.5]) for term in terms}, rng.choice([0, 4]))])
    problem = Problem(Shop(stages), orders, objective=objective, routing=rng.choice(["pooled", *ROUTINGS]))
    return _in_mid_run(rng, problem) if mid_run and rng.random() < 0.4 else problem


def random_policy(problem, seed):
    rng = random.Random(seed)
    times = [0, *sorted(rng.randint(0, 50) for _ in range(rng.randint(0, 3)))]
    return Policy([Phase(t, {stage.name: rng.choice(RULE_NAMES) for stage in problem.shop.stages}) for t in times])


def random_sequencing(numbered, seed):
    rng = random.Random(seed)
    jobs = [task.job for task in numbered.tasks]
    rng.shuffle(jobs)
    machines = [rng.choice(list(task.durations)) for task in numbered.tasks]
    carts = [rng.choice(_carts(numbered, task, machines[task.index])) for task in numbered.tasks]
    return Sequencing.of(_order(numbered, jobs), machines, carts)


def enumerated_optimum(problem):
    """The best objective over every order of operations and every choice of machines and carts."""
    numbered = NumberedProblem(problem)
    engine = CompiledEngine(numbered, Seed())
    orders = np.array([_order(numbered, jobs) for jobs in set(itertools.permutations(t.job for t in numbered.tasks))])
    ways = [[(m, cart) for m in task.durations for cart in _carts(numbered, task, m)] for task in numbered.tasks]
    choices = np.array(list(itertools.product(*ways))).reshape(-1, len(ways), 2)
    machines, carts = (np.tile(choices[:, :, column], (len(orders), 1)) for column in (0, 1))
    return engine.score_plans(Sequencing.of(np.repeat(orders, len(choices), axis=0), machines, carts)).min()


def tiny_problem(seed, **options):
    """A problem small enough for `enumerated_optimum`."""
    for attempt in itertools.count():
        problem = random_problem(seed * 1000 + attempt, jobs=4, operations=2, machines=3, **options)
        numbered = NumberedProblem(problem)
        ways = [sum(len(_carts(numbered, task, m)) for m in task.durations) for task in numbered.tasks]
        if 3 <= len(ways) <= 6 and np.prod(ways) <= 600:
            return problem


def _carts(numbered, task, machine):
    spec = numbered.specs[machine]
    return [spec.first_cart + task.family * spec.carts + cart for cart in range(spec.carts)] or [-1]


def _order(numbered, jobs):
    following = {task.job: itertools.count(task.index) for task in numbered.tasks if task.is_first}
    return [next(following[job]) for job in jobs]


def _stage(rng, name, most_machines, calendars, timing):
    machines = [
        Machine(f"{name}m{number}", rng.choice([1, 1, 2, 1.5]), _calendar(rng) if calendars else None)
        for number in range(rng.randint(1, most_machines))
    ]
    matrix = SetupMatrix(
        {a: {b: rng.randint(0, 6) for b in FAMILIES if a != b or rng.random() < 0.3} for a in FAMILIES},
        {family: rng.randint(0, 4) for family in FAMILIES},
    )
    setup = rng.choice(
        [0, rng.randint(1, 3), FamilySetup(rng.randint(0, 2), rng.randint(2, 6)), FamilySetup(1, 4), matrix]
    )
    return Stage(name, machines, setup, timing or rng.choice(SETUP_TIMINGS), rng.choice([None, 1, 1, 2]))


def _calendar(rng):
    begin = rng.randint(0, 25)
    closed = ((begin, begin + rng.randint(1, 9)), (30, 33.5))
    shifts = ((rng.randint(0, 3), 7), (9, rng.randint(10, 14)))
    return rng.choice([None, None, None, Calendar(closed=closed), Calendar(shifts, 12), Calendar(shifts, 12, closed)])


def _route(rng, stages, most_operations, flow):
    def time():
        return rng.choice([rng.randint(1, 9), rng.randint(1, 4), 2.5])

    count = rng.randint(1, most_operations)
    if flow:
        visited = sorted(rng.sample(range(len(stages)), min(count, len(stages))))
        places = [rng.choice([[stages[s].name]] * 3 + [[stages[s].machines[0].name]]) for s in visited]
    else:
        names = [stage.name for stage in stages] * 4 + [m.name for stage in stages for m in stage.machines]
        places = [rng.sample(names, rng.choice([1, 1, 1, 2])) for _ in range(count)]
    return [Operation({place: time() for place in step}, rng.choice([0, 0, rng.randint(1, 5)])) for step in places]


def _in_mid_run(rng, problem):
    now = rng.randint(1, 15)
    if rng.random() < 0.3:
        machines = rng.sample(problem.shop.machines, min(3, len(problem.shop.machines)))
        families = rng.sample([*FAMILIES, None], len(machines))
        states = {m.name: MachineState(rng.randint(0, 20), f) for m, f in zip(machines, families, strict=True)}
        return replace(problem, state=ShopState(now, machines=states))
    past = SimpyEngine(NumberedProblem(problem), Seed()).run_policy(random_policy(problem, rng.random()))
    frozen_until = now + rng.choice([0, 0, 6])
    return replace(problem, state=ShopState(now, [row for row in past.operations if row.setup_start < frozen_until]))
