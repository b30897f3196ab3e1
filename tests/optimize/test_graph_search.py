"""The search on the graph: it reckons as the engine does where its picture is whole, and it keeps windows of time."""

import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from random_plants import random_plant
from searches import engine_of, own_and_true

from shopwright import (
    Calendar,
    Job,
    Machine,
    Objective,
    Operation,
    Pin,
    Problem,
    Resource,
    Shop,
    Stage,
    generate,
    solve,
)
from shopwright.model.ticks import TICKS_PER_UNIT
from shopwright.optimize.graph_search.search import GraphSearch
from shopwright.optimize.local_search.interface import Run
from shopwright.optimize.local_search.pace import pace_of
from shopwright.optimize.memetic import portfolio
from shopwright.optimize.memetic.seeds import first_plans
from shopwright.optimize.search import Budget, Search
from shopwright.sim.timing.tables import Sequencing

PLAIN = ("lags", "releases", "flexible", "speeds")
OBJECTIVES = ["makespan", "weighted-tardiness", "makespan+tardy-jobs", "mean-flow-time", "makespan+max-tardiness"]


def best_by_the_graph(problem):
    with patch.object(portfolio, "LOCAL_SEARCHES", (GraphSearch,)):
        return solve(problem, generations=100, workers=1).objective


@pytest.mark.parametrize("seed", range(20))
def test_it_prices_assemblies_and_changeovers_as_the_engine_does(seed):
    problem = random_plant(seed, jobs=7, features=(*PLAIN, "after", "setups", "mounted"))
    problem = replace(problem, objective=Objective.parse(OBJECTIVES[seed % len(OBJECTIVES)]))
    own, true = own_and_true(GraphSearch, problem, lambda names: names["incumbent"].value[1] / TICKS_PER_UNIT)
    assert own == pytest.approx(true, abs=1e-4)


def test_far_due_dates_and_a_shared_calendar_cost_nothing():
    problem = generate("job-shop", jobs=8, machines=6, seed=1)
    days = Calendar(((0, 96),), 144)
    due = [replace(job, due=100_000) for job in problem.jobs]
    stages = [replace(s, machines=[replace(m, calendar=days) for m in s.machines]) for s in problem.shop.stages]
    plain = solve(problem, generations=30).objective
    assert solve(replace(problem, jobs=due), objective="makespan+tardiness", generations=30).objective == plain
    assert days.working_time(0, solve(replace(problem, shop=Shop(stages)), generations=30).objective) == plain


def test_it_brings_heavy_jobs_ahead():
    """Of jobs of equal length on one machine, the heaviest first is best."""
    jobs = [Job(f"j{weight}", [Operation({"m": 1})], due=0, weight=weight) for weight in (1, 3, 9, 27)]
    problem = Problem(Shop([Stage("m")]), jobs, objective=Objective.parse("weighted-tardiness"))
    assert best_by_the_graph(problem) == 27 + 18 + 9 + 4


def test_it_fills_the_time_before_a_closure_exactly():
    """Only the jobs of 4 and 6 fit before the closure at 10 without a rest. The other two then end at 20 + 16."""
    stage = Stage("m", [Machine("m", calendar=Calendar(closed=((10, 20),)))], interruptible=False)
    jobs = [Job(f"j{time}", [Operation({"m": time})]) for time in (9, 7, 6, 4)]
    assert best_by_the_graph(Problem(Shop([stage]), jobs)) == 36


def test_it_fills_the_time_before_a_pin_exactly():
    jobs = [Job(f"j{time}", [Operation({"m": time})]) for time in (9, 7, 6, 4)]
    jobs.append(Job("pinned", [Operation({"m": 10}, pin=Pin(start=10))]))
    assert best_by_the_graph(Problem(Shop([Stage("m")]), jobs)) == 36


def test_it_orders_the_users_of_a_tool():
    """The tool goes to the job with the long rest first, which ends at 3 + 10."""
    tool = {"tool": "processing"}
    jobs = [
        Job("short", [Operation({"a": 2}, needs=tool)]),
        Job("long", [Operation({"b": 3}, needs=tool), Operation({"c": 10})]),
    ]
    assert best_by_the_graph(Problem(Shop([Stage(name) for name in "abc"], resources=[Resource("tool")]), jobs)) == 13


def test_tabu_search_swaps_two_jobs_that_share_a_machine_and_a_tool():
    """The job with the long rest has to go first, and then ends at 3 + 10."""
    tool = {"tool": "processing"}
    jobs = [
        Job("short", [Operation({"a": 2}, needs=tool)]),
        Job("long", [Operation({"a": 3}, needs=tool), Operation({"b": 10})]),
        Job("other", [Operation({"c": 1}, needs=tool)]),
    ]
    problem = Problem(Shop([Stage(name) for name in "abc"], resources=[Resource("tool")]), jobs)
    budget = Budget(generations=10)
    with Search(engine_of(problem), budget, workers=1) as search:
        short_first = Run(Sequencing.of(np.arange(4)), (), 1, np.random.default_rng(0), is_good=True)
        batches = GraphSearch(search, pace_of(budget, 1, 4)).improve(short_first)
        assert min(batch.value for batch in batches) == 13


@pytest.mark.parametrize("seed", range(10))
def test_its_plans_with_shared_tools_take_no_longer_than_it_reckons(seed):
    """They can be shorter, as the engine lets a task use a tool in an earlier gap."""
    rng = np.random.default_rng(seed)
    problem = generate("job-shop", jobs=6, machines=3, seed=seed)

    def with_tools(operation):
        return replace(operation, needs={tool: "processing" for tool in "xyz" if rng.random() < 0.4})

    jobs = [replace(job, operations=list(map(with_tools, job.operations))) for job in problem.jobs]
    problem = Problem(replace(problem.shop, resources=[Resource(tool) for tool in "xyz"]), jobs)
    own, true = own_and_true(GraphSearch, problem, lambda names: names["incumbent"].value[1] / TICKS_PER_UNIT)
    assert true <= own


def test_it_promises_nothing_for_a_no_wait_shop():
    """Its small violations of many lags would promise a makespan that no plan has."""
    problem = generate("job-shop", jobs=6, machines=4, seed=0)
    jobs = [
        replace(job, operations=[*(replace(step, max_lag=0) for step in job.operations[:-1]), job.operations[-1]])
        for job in problem.jobs
    ]
    budget = Budget(generations=10)
    with Search(engine_of(replace(problem, jobs=jobs)), budget, workers=1) as search:
        local = GraphSearch(search, pace_of(budget, 1, 24))
        *_, last = local.improve(Run(first_plans(search)[0], (), 1, np.random.default_rng(0), is_good=True))
        local.learn(last)
        assert local.promise == math.inf


@pytest.mark.parametrize("seed", range(4))
def test_it_keeps_maximum_lags_in_a_job_shop(seed):
    problem = generate("job-shop", jobs=6, machines=5, seed=seed)
    jobs = [
        replace(job, operations=[replace(job.operations[0], max_lag=5), *job.operations[1:]]) for job in problem.jobs
    ]
    problem = replace(problem, jobs=jobs)
    assert best_by_the_graph(problem) <= 1.02 * solve(problem, "exact").objective
