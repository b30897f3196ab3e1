"""The searches on the graph of operations: each reckons as the engine does where its picture of the shop is whole."""

from dataclasses import replace

import numpy as np
import pytest
from random_plants import random_plant

from shopwright import Calendar, Job, Objective, Operation, Problem, Shop, Stage, generate, solve
from shopwright.model.ticks import TICKS_PER_UNIT
from shopwright.optimize.memetic.graph.exact_annealing import ExactAnnealer
from shopwright.optimize.memetic.graph.outline import timed
from shopwright.optimize.memetic.graph.path_search import PathSearch
from shopwright.optimize.memetic.graph.reinsertion import Reinsertion
from shopwright.optimize.memetic.local_search import Run
from shopwright.optimize.memetic.pace import Stride, pace_of
from shopwright.optimize.memetic.seeds import first_plans
from shopwright.optimize.search import Budget, Search
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed

PLAIN = ("lags", "releases", "flexible", "speeds")
OBJECTIVES = ["makespan", "weighted-tardiness", "makespan+tardy-jobs", "mean-flow-time", "makespan+max-tardiness"]


def plant(seed, *features, always=()):
    problem = random_plant(seed, jobs=7, features=(*PLAIN, *features), always=always)
    return replace(problem, objective=Objective.parse(OBJECTIVES[seed % len(OBJECTIVES)]))


def own_and_true(problem, strides_of):
    """The best value by the search's own tally, and by the engine."""
    budget = Budget(evaluations=400)
    with Search(CompiledEngine(NumberedProblem(problem), Seed()), budget, workers=1) as search:
        run = Run(first_plans(search)[0], (), 1, np.random.default_rng(0))
        strides = strides_of(search, pace_of(budget, 1, len(search.numbered.tasks)), run)
        for stride in strides:
            own = strides.gi_frame.f_locals["tally"]["best"]
            search.evaluations += stride.moves
            if search.is_over:
                break
    return own / TICKS_PER_UNIT, stride.value


def sweeps(search, pace, run):
    plan, slots = timed(search, run.plan)
    return PathSearch(search, pace)._anneal(plan, slots["end"], run)


@pytest.mark.parametrize("seed", range(20))
def test_sweeps_price_assemblies_and_changeovers_as_the_engine_does(seed):
    own, true = own_and_true(plant(seed, "after", "setups", "mounted"), sweeps)
    assert own == pytest.approx(true, abs=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_exact_annealing_knows_calendars_and_the_timings_of_setups_too(seed):
    def anneal(search, pace, run):
        return ExactAnnealer(search, pace, 400).strides(Stride(0, run.plan, np.inf), run)

    problem = plant(seed, "after", "setups", "timings", "calendars", "operation setups")
    own, true = own_and_true(problem, anneal)
    assert own == pytest.approx(true, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_jobs_are_put_back_without_a_deadlock_and_at_their_true_cost(seed):
    problem = generate("job-shop", jobs=5, machines=4, seed=seed)
    stages = [replace(stage, blocking=number >= seed % 3) for number, stage in enumerate(problem.shop.stages)]
    problem = replace(problem, shop=Shop(stages), objective=Objective.parse(("makespan", "mean-flow-time")[seed % 2]))
    grains = []

    def reinsert(search, pace, run):
        local = Reinsertion(search, pace)
        grains.append(local._grain)
        return local.improve(run)

    own, true = own_and_true(problem, reinsert)
    assert own * grains[0] == pytest.approx(true, abs=1e-4)


def test_two_jobs_that_block_swap_their_machines():
    jobs = [Job(name, [Operation({stage: 5}) for stage in name]) for name in ("ab", "ba")]
    assert solve(Problem(Shop([Stage(name, blocking=True) for name in "ab"]), jobs), generations=2).objective == 10


def test_far_due_dates_and_a_shared_calendar_cost_nothing():
    problem, days = generate("job-shop", jobs=8, machines=6, seed=1), Calendar(((0, 96),), 144)
    due = [replace(job, due=100_000) for job in problem.jobs]
    stages = [replace(s, machines=[replace(m, calendar=days) for m in s.machines]) for s in problem.shop.stages]
    plain = solve(problem, generations=30).objective
    assert solve(replace(problem, jobs=due), objective="makespan+tardiness", generations=30).objective == plain
    assert days.working_time(0, solve(replace(problem, shop=Shop(stages)), generations=30).objective) == plain


def test_sweeps_alone_bring_heavy_jobs_ahead():
    """Jobs of equal length on one machine: the heaviest first is best, and they set out in the opposite order."""
    jobs = [Job(f"j{weight}", [Operation({"m": 1})], due=0, weight=weight) for weight in (1, 3, 9, 27)]
    problem = Problem(Shop([Stage("m")]), jobs, objective=Objective.parse("weighted-tardiness"))

    def from_the_worst(search, pace, run):
        return sweeps(search, pace, run._replace(plan=run.plan.of(range(4))))

    assert own_and_true(problem, from_the_worst)[1] == 27 + 18 + 9 + 4
