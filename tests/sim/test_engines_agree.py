"""On random shops and plants, both engines give the same schedule, and the checker accepts it."""

import random
from dataclasses import replace

import pytest
from random_plants import FEATURES, LIMITS, in_mid_run, random_plant
from random_shops import random_policy, random_problem, random_sequencing

from shopwright.model import check
from shopwright.model.errors import DeadEnd
from shopwright.run.replay import checked
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.instance.plans import sequencing_of
from shopwright.sim.stochastic.sampling import Seed
from shopwright.sim.timing.tables import INFEASIBLE, Sequencing

RARE_CORNERS = (318, 463, 1513, 2097, 2247, 3007, 4354)  # seeds


def engine_for(problem, seed=0):
    return CompiledEngine(NumberedProblem(problem), Seed(seed))


def agree_on_a_policy(problem, seed):
    """Returns the schedule, if the policy is feasible."""
    engine, policy = engine_for(problem, seed), random_policy(problem, seed)
    value = engine.score(policy)
    if value >= INFEASIBLE:
        with pytest.raises(DeadEnd):
            checked(engine.run_policy(policy))
        return None
    schedule, slots = engine.run_policy(policy), engine.policy_slots(policy)
    assert engine.schedule(slots).operations == schedule.operations
    assert check(schedule, tolerance=0) == []
    assert value == pytest.approx(schedule.objective, abs=1e-5)
    assert engine.run_slots(slots).operations == schedule.operations
    assert engine.score(engine.sequencing(schedule)) <= value + 1e-5
    return schedule


def agree_on_a_plan(problem, seed):
    engine, rng = engine_for(problem), random.Random(seed)
    tasks, order = engine.numbered.tasks, {}
    while len(order) < len(tasks):
        ready = [t for t in tasks if t.index not in order and all(p in order for p in engine.numbered.predecessors(t))]
        order[rng.choice(ready).index if seed % 3 else ready[0].index] = None
    plan = Sequencing.of(list(order), [rng.choice([-1, *task.durations]) for task in tasks])
    value = engine.score(plan)
    if value >= INFEASIBLE:
        return None
    schedule = engine.run_plan(plan)
    assert check(schedule, tolerance=0) == []
    assert value == pytest.approx(schedule.objective, abs=1e-5)
    assert engine.schedule(engine.plan_slots(plan)).operations == schedule.operations
    return schedule


def mixed_plant(seed):
    problem = random_plant(seed, features=(*FEATURES, *LIMITS) if seed % 4 == 0 else FEATURES, flow=seed % 5 == 0)
    return replace(problem, routing=random.Random(seed).choice(["pooled", "pooled", "random", "least-work"]))


def agree_on_a_plant(seed):
    """Returns how many of its four runs were feasible."""
    problem = mixed_plant(seed)
    schedules = [agree_on_a_policy(problem, seed), agree_on_a_plan(problem, seed)]
    if known := schedules[0] or schedules[1]:
        later = in_mid_run(known, round(known.metrics.makespan * random.Random(seed).random()))
        schedules += [agree_on_a_policy(later, seed + 1), agree_on_a_plan(later, seed + 1)]
    return sum(schedule is not None for schedule in schedules)


def test_random_plants():
    seeds = sorted({*range(300), *RARE_CORNERS})
    assert sum(map(agree_on_a_plant, seeds)) > 600


def test_policies_in_random_shops():
    assert all(agree_on_a_policy(random_problem(seed, jobs=12), seed) for seed in range(300))


def test_plans_in_random_shops():
    assert all(agree_on_a_plan(random_problem(seed), seed) for seed in range(400))


def test_a_plan_with_its_own_carts():
    for seed in range(300):
        engine = engine_for(random_problem(seed))
        plan = random_sequencing(engine.numbered, seed)
        slots = engine.plan_slots(plan)
        assert engine.schedule(slots).operations == engine.run_plan(sequencing_of(slots)).operations


def test_the_plan_of_a_schedule_ends_nothing_later():
    for seed in range(200):
        engine = engine_for(random_problem(seed, jobs=12))
        schedule = engine.run_plan(random_sequencing(engine.numbered, seed))
        again = engine.run_plan(engine.sequencing(schedule))
        assert all(again.completions[job] <= end for job, end in schedule.completions.items())
