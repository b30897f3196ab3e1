"""On shops small enough to enumerate: the bound holds, `exact` proves the optimum and `memetic` reaches it."""

import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_shops import enumerated_optimum, tiny_problem

from shopwright import InputError, generate, load, solve
from shopwright.model.shop import SETUP_TIMINGS
from shopwright.optimize.bounds import lower_bound
from shopwright.optimize.remaining_work import RemainingWork
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.instance.tables import build_tables
from shopwright.sim.stochastic.sampling import Seed

seeds, timings = st.integers(0, 10**6), pytest.mark.parametrize("timing", [*SETUP_TIMINGS, None])


@settings(max_examples=300)
@given(seeds)
def test_no_schedule_beats_the_lower_bound(seed):
    problem = tiny_problem(seed)
    numbered = NumberedProblem(problem)
    assert lower_bound(numbered, build_tables(numbered)) <= enumerated_optimum(problem) + 1e-5


@timings
@settings(max_examples=30)
@given(seeds)
def test_memetic_reaches_the_optimum(timing, seed):
    problem = tiny_problem(seed, timing=timing, flow=seed % 2 == 0)
    assert solve(problem, generations=60, workers=1).objective == pytest.approx(enumerated_optimum(problem), abs=1e-5)


@timings
@settings(max_examples=30)
@given(seeds)
def test_the_exact_model_alone_finds_the_optimum(timing, seed):
    from shopwright.optimize.exact.solver import ExactModel

    problem = tiny_problem(seed, timing=timing)
    compiled = CompiledEngine(NumberedProblem(problem), Seed())
    model = ExactModel(RemainingWork(compiled.numbered), lambda: False)
    model.solve(20)
    plan = model.take_new_plan()
    assert compiled.schedule(compiled.plan_slots(plan)).objective == pytest.approx(
        enumerated_optimum(problem), abs=1e-5
    )


@pytest.mark.parametrize(("suffix", "optimum"), [("", 22), ("-during-lag", 22), ("-after-lag", 24)])
def test_the_example_of_the_paper_on_time_lags(suffix, optimum):
    problem = load(f"time-lags-example{suffix}")
    proven = solve(problem, "exact")
    assert (proven.objective, proven.lower_bound, proven.proven_optimal) == (optimum, optimum, True)
    assert solve(problem, generations=20).objective == optimum


def test_exact_reports_its_bound_when_it_proves_nothing():
    result = solve(generate("job-shop", jobs=20, machines=20), "exact", time_limit=1)
    assert 0 < result.lower_bound < result.objective <= result.baseline.objective


def test_exact_refuses_by_name_what_it_does_not_model(monkeypatch):
    from shopwright.optimize.exact import solver

    problem = load("time-lags-example")
    monkeypatch.setattr(solver, "_MOST_PAIRS", 10)
    with pytest.raises(InputError, match="models up to 10 pairs"):
        solve(problem, "exact")
    monkeypatch.setitem(sys.modules, "ortools", None)
    with pytest.raises(InputError, match=r"pip install .*\[exact\]"):
        solve(problem, "exact")
