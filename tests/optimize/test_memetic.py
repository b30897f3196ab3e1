"""The default method, and the compiled searches inside it."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_shops import random_problem
from searches import batches_of, engine_of, suits
from small_shops import job, one_machine

from shopwright import Objective, check, generate, load, solve
from shopwright.optimize.memetic.portfolio import LOCAL_SEARCHES

seeds = st.integers(0, 10**9)


def with_critical_path(problem, objective):
    stages = [
        replace(s, setup=0 if s.sequence_dependent else s.setup, setup_timing="after-lag", carts_per_family=None)
        for s in problem.shop.stages
    ]
    return replace(problem, shop=replace(problem.shop, stages=stages), objective=Objective.parse(objective))


@settings(max_examples=100)
@given(seeds, st.sampled_from([None, None, "makespan", "max-flow-time"]))
def test_each_search_knows_the_true_value_of_its_plans(seed, critical):
    """Annealing decodes only what a move has changed, and the other searches have their own picture of the shop."""
    problem = random_problem(seed, jobs=14, flow=seed % 3 > 0, mid_run=critical is None)
    problem = with_critical_path(problem, critical) if critical else problem
    kinds = [kind for kind in LOCAL_SEARCHES if suits(kind, problem)]
    if not kinds:
        return
    engine = engine_of(problem)
    for batch, _ in batches_of(kinds[seed % len(kinds)], problem, 1500):
        schedule = engine.schedule(engine.plan_slots(batch.plan))
        assert check(schedule, tolerance=0) == []
        assert batch.value == pytest.approx(schedule.objective, abs=1e-5)


@settings(max_examples=40)
@given(seeds)
def test_it_is_never_worse_than_the_best_fixed_rule(seed):
    result = solve(random_problem(seed, jobs=12), generations=seed % 3, seed=seed)
    assert result.lower_bound - 1e-5 <= result.objective <= result.baseline.objective + 1e-5


@pytest.mark.parametrize("kind", ["pcb", "flexible-job-shop"])
def test_a_warm_start_is_never_made_worse(kind):
    problem = generate(kind, jobs=40, seed=2)
    good = solve(problem, generations=12)
    assert good.objective < solve(problem, generations=0).objective
    assert solve(problem, generations=1, seed=5, start=good.schedule).objective <= good.objective


@pytest.mark.parametrize("kind", ["pcb", "job-shop"])
def test_the_number_of_workers_changes_nothing(kind):
    problem = generate(kind, jobs=12, seed=4)
    one, other = (solve(problem, generations=14, seed=7, workers=workers) for workers in (1, 3))
    assert one.schedule.operations == other.schedule.operations


def test_it_stops_on_reaching_the_lower_bound():
    result = solve(one_machine([job("a", ("m", 3)), job("b", ("m", 4))]), generations=10**6)
    assert (result.proven_optimal, result.gap, result.history) == (True, 0, ())


def test_it_beats_the_published_result_on_a_real_order_book(data):
    result = solve(load(data / "pcb" / "input.xlsx", shop="pcb", sheet="dataset 1"), generations=75)
    assert result.objective < 16_223


def test_it_finds_the_optimum_of_a_brandimarte_instance(data):
    assert solve(load(data / "fjsp" / "one-based" / "Mk04.fjs"), generations=90).objective == 60
