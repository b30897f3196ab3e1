"""On tiny random plants, `exact` proves the optimum or that there is none, and `memetic` gets there."""

import random
from dataclasses import replace
from functools import cache

import pytest
from enumeration import best_schedule
from random_plants import in_mid_run, tiny_plant

from shopwright import InputError, Reschedule, generate, simulate, solve
from shopwright.model import Calendar, Job, Machine, Operation, Problem, ScheduledOperation, Shop, ShopState, Stage
from shopwright.optimize.exact.solver import ExactModel
from shopwright.optimize.remaining_work import RemainingWork
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed

SEEDS = range(60)
REPLAN_OBJECTIVES = ["makespan+setup-time", "mean-flow-time+2*moved-operations", "weighted-tardiness+makespan"]


@cache
def plant_and_best(seed):
    problem = tiny_plant(seed)
    return problem, best_schedule(problem)


def by_the_model_alone(problem):
    """The model, and the objective of its plan in the SimPy shop."""
    engine = CompiledEngine(NumberedProblem(problem), Seed())
    model = ExactModel(RemainingWork(engine.numbered), lambda: False)
    model.solve(60)
    plan = model.take_new_plan()
    return model, plan and engine.run_plan(plan).objective


def test_exact_equals_enumeration():
    assert 0 < sum(plant_and_best(seed)[1] is None for seed in SEEDS) < len(SEEDS) / 4
    for seed in SEEDS:
        problem, best = plant_and_best(seed)
        model, reached = by_the_model_alone(problem)
        assert model.is_infeasible == (best is None), seed
        if best:
            assert reached == pytest.approx(best.objective, abs=1e-4), seed
            assert model.bound_given(reached) == reached if model.can_prove else "swap" in model.no_proof_reason, seed


def test_in_mid_run_it_does_too_or_says_why_it_proves_nothing():
    proven = 0
    for seed in SEEDS:
        if not (plan := plant_and_best(seed)[1]):
            continue
        rng = random.Random(seed)
        problem = in_mid_run(plan, now := rng.randint(1, 6), now + rng.choice([0, 0, 5]))
        problem = replace(problem, objective=rng.choice(REPLAN_OBJECTIVES))
        if len(problem.state.started) < len(plan.operations):
            (model, reached), best = by_the_model_alone(problem), best_schedule(problem).objective
            assert model.lower_bound <= best + 1e-6, seed
            assert model.no_proof_reason or reached == pytest.approx(best, abs=1e-4), seed
            proven += not model.no_proof_reason
    assert proven > len(SEEDS) / 2


def test_memetic_reaches_the_optimum():
    for seed in SEEDS:
        problem, best = plant_and_best(seed)
        if best:
            result = solve(problem, generations=30, workers=1)
            assert result.objective == pytest.approx(best.objective, abs=1e-4), seed
            assert not any("CP-SAT" in text for text in result.notes), seed


def test_it_can_pay_to_end_a_tick_after_a_break():
    """The filler opens at 12 and takes no stale mix, so the mixer leaves a tick of its work for the next shift."""
    mixer, filler = (
        Machine("mixer", calendar=Calendar([(0, 8)], 12)),
        Machine("filler", calendar=Calendar(closed=[(0, 12)])),
    )
    job = Job("A", [Operation({"mix": 4}, max_lag=0), Operation({"fill": 3})])
    result = solve(Problem(Shop([Stage("mix", [mixer]), Stage("fill", [filler])]), [job]), "exact", workers=1)
    assert (result.objective, result.proven_optimal) == (15.000001, True)


def test_no_optimum_is_claimed_where_work_fits_in_before_frozen_work():
    jobs = [Job("frozen", [Operation({"m": 10})]), Job("rush", [Operation({"m": 5})], due=5)]
    state = ShopState(0, [ScheduledOperation("frozen", 1, "m", "m-1", None, 20, 20, 20, 30)])
    result = solve(Problem(Shop([Stage("m")]), jobs, state=state), "exact", workers=1)
    assert result.lower_bound == 30
    assert any("proves nothing" in text for text in result.notes)


def test_months_in_seconds_with_large_weights_do_not_overflow():
    machines = [Machine("slow"), Machine("fast", speed=1.3)]
    jobs = [Job(f"j{n}", [Operation({"cut": 7_000_001 + n * 999_983})], due=10**6, weight=10_000 + n) for n in range(5)]
    problem = Problem(Shop([Stage("cut", machines)], "s"), jobs, objective="weighted-tardiness")
    result = solve(problem, "exact", workers=1)
    assert result.lower_bound <= result.objective == pytest.approx(solve(problem, generations=5, workers=1).objective)
    assert result.gap < 1e-3


def test_exact_refuses_a_buffer_by_name():
    problem = Problem(Shop([Stage("m", buffer=1)]), [Job("A", [Operation({"m": 1})])])
    with pytest.raises(InputError, match="exact does not support buffer"):
        solve(problem, "exact")


@pytest.mark.parametrize("method", ["rkga", "rkgaf", "three-row", "pezzella", "johnson", "sptch", "palmer"])
def test_a_published_method_refuses_a_plant_by_name(method):
    problem = Problem(Shop([Stage("m")]), [Job("A", [Operation({"m": 1}, max_lag=0), Operation({"m": 1})])])
    with pytest.raises(InputError, match=f"{method} does not support max_lag, which job 'A' has; use memetic"):
        solve(problem, method)


def test_a_shop_that_reschedules_with_exact_repeats_exactly():
    problem = generate("machine-speeds", jobs=5)
    first, second = (simulate(problem, Reschedule(method="exact")) for _ in range(2))
    assert first.schedule.operations == second.schedule.operations
    assert first.objective <= simulate(problem, "FIFO").objective
