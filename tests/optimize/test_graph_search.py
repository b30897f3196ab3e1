"""The search on the graph: it reckons as the engine does where its picture is whole, and it keeps windows of time."""

from dataclasses import replace
from unittest.mock import patch

import pytest
from random_plants import random_plant
from searches import own_and_true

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
from shopwright.optimize.memetic import portfolio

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


@pytest.mark.parametrize("seed", range(4))
def test_it_keeps_maximum_lags_in_a_job_shop(seed):
    problem = generate("job-shop", jobs=6, machines=5, seed=seed)
    jobs = [
        replace(job, operations=[replace(job.operations[0], max_lag=5), *job.operations[1:]]) for job in problem.jobs
    ]
    problem = replace(problem, jobs=jobs)
    assert best_by_the_graph(problem) <= 1.02 * solve(problem, "exact").objective
