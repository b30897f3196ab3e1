"""The published methods and their operators."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_shops import random_problem
from small_shops import job, order_of

from shopwright import InputError, Problem, Shop, Stage, check, generate, load, solve
from shopwright.optimize.genetic_algorithm import Individual
from shopwright.optimize.published.rkgaf import Rkgaf, RkgafSettings, exchange_keys, modified_ox
from shopwright.optimize.published.three_row import PRIORITY, ThreeRow, ThreeRowSettings, cross_partially_mapped
from shopwright.optimize.published.waiting import dispatch_by_priority
from shopwright.optimize.search import Budget, Search
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed

GAS, HEURISTICS = ["rkga", "rkgaf", "three-row", "pezzella"], ["johnson", "sptch", "palmer"]
PARENT = [1.41, 2.13, 1.23, 1.65, 2.01, 3.27, 1.19, 1.87, 2.61, 3.05]


def search_of(problem):
    return Search(CompiledEngine(NumberedProblem(problem), Seed()), Budget(generations=1), workers=1)


def test_figure_5_the_modified_ox():
    other = [2.12, 1.30, 2.91, 1.04, 2.76, 1.12, 3.42, 1.67, 2.55, 2.10]
    one, two = modified_ox(np.array([PARENT]), np.array([other]), np.array([5, 5]), np.array([[1, 3]]))
    assert one[0] == pytest.approx([1.41, 2.30, 1.91, 1.04, 2.76, 3.27, 1.19, 1.87, 2.55, 3.10])
    # The figure prints 1.41 as the second child's first key, against its own rule that keys before the cut stay.
    assert two[0] == pytest.approx([2.12, 1.13, 2.23, 1.65, 2.01, 1.12, 3.42, 1.67, 2.61, 2.05])


def test_figure_6_the_dual_point_mutation():
    keys = np.array([PARENT])
    exchange_keys(keys, np.array([[1]]), np.array([[4]]))
    assert keys[0].tolist() == [1.41, 2.01, 1.23, 1.65, 2.13, *PARENT[5:]]


def test_a_mutant_of_rkgaf_differs_in_two_keys_of_one_stage():
    problem = generate("time-lags", jobs=5, stages=3, skip_probability=0)
    evolution = Rkgaf(search_of(problem), RkgafSettings(population=30, crossover=0, mutation=1, elite=0))
    parent = Individual(evolution.first()[-1], 1)
    stages = [(np.flatnonzero(child != parent.genes) // 5).tolist() for child in evolution.breed([parent] * 30)]
    assert set(map(tuple, stages)) == {(0, 0), (1, 1), (2, 2)}


def test_a_machine_takes_the_first_of_the_jobs_that_wait_and_does_not_idle_for_another():
    jobs = [job(name, ("m", 5), release=release) for name, release in (("a", 0), ("b", 0), ("c", 3), ("d", 50))]
    search = search_of(Problem(Shop([Stage("m")]), jobs))
    plans = dispatch_by_priority(search, np.array([[3, 2, 1, 0], [0, 1, 2, 3]]), np.zeros((2, 4)))
    assert plans.order.tolist() == [[1, 2, 0, 3], [0, 1, 2, 3]]


def test_three_row_keeps_duplicates_out_while_there_are_others():
    evolution = ThreeRow(search_of(generate("job-shop", jobs=2)), ThreeRowSettings(population=5))

    def next_values(parents, children):
        population = evolution.replace(*([Individual(None, value) for value in own] for own in (parents, children)))
        return sorted(individual.value for individual in population)

    assert next_values([1, 1, 1, 2, 2], [1, 2, 3, 4, 900]) == [1, 2, 3, 4, 900]
    assert next_values([1, 1, 1, 1, 2], [3]) == [1, 1, 1, 2, 3]


@pytest.mark.parametrize(("mutation", "inversion"), [(1, 0), (0, 1), (1, None)])
def test_the_two_mutation_rates_of_three_row(mutation, inversion):
    rates = ThreeRowSettings(population=20, crossover=0, mutation=mutation, inversion=inversion)
    evolution = ThreeRow(search_of(generate("machine-speeds", jobs=6)), rates)
    parent = Individual(evolution.first()[0], 1)
    changed = evolution.breed([parent] * 20) != parent.genes
    assert (changed[:, :PRIORITY].any(), changed[:, PRIORITY].any()) == (mutation == 1, inversion != 0)


def test_pmx_on_goldbergs_example():
    child, mate = (
        np.array([row], np.int32) - 1 for row in ([9, 8, 4, 5, 6, 7, 1, 3, 2, 10], [8, 7, 1, 2, 3, 10, 9, 5, 4, 6])
    )
    cross_partially_mapped(child, mate, np.array([[3, 6]]), np.zeros(10, np.int64))
    assert (child[0] + 1).tolist() == [9, 8, 4, 2, 3, 10, 1, 6, 5, 7]


@pytest.mark.parametrize(("method", "order"), [("johnson", "cadb"), ("sptch", "cbad"), ("palmer", "acbd")])
def test_the_order_of_each_heuristic(method, order):
    times = {"a": (4, 9), "b": (3, 1), "c": (2, 3), "d": (8, 5)}
    problem = Problem(
        Shop([Stage("m"), Stage("n")]), [job(j, ("m", one), ("n", two)) for j, (one, two) in times.items()]
    )
    assert order_of(solve(problem, method)) == order


@pytest.mark.parametrize("method", GAS + HEURISTICS)
@settings(max_examples=25)
@given(st.integers(0, 10**9))
def test_valid_schedules_on_any_shop_that_the_method_takes(method, seed):
    problem = random_problem(seed, flow=method in ("rkgaf", *HEURISTICS) or seed % 2 == 0)
    result = solve(problem, method, generations=3, seed=seed, **({"population": 8} if method in GAS else {}))
    assert check(result.schedule, tolerance=0) == []
    assert not result.history or result.history[-1].objective == pytest.approx(result.objective, abs=1e-5)


@pytest.mark.parametrize("method", [*GAS, "rule-switching"])
def test_engines_and_workers_change_nothing_and_the_users_generator_is_left_alone(method):
    problem, state = generate("time-lags", jobs=6, stages=2), random.getstate()
    runs = [
        solve(problem, method, generations=4, population=10, seed=3, engine=engine, workers=workers)
        for engine, workers in (("compiled", 1), ("compiled", 2), ("simpy", 1))
    ]
    assert runs[0].schedule.operations == runs[1].schedule.operations == runs[2].schedule.operations
    assert random.getstate() == state


@pytest.mark.parametrize("method", GAS)
def test_evolution_improves_on_the_first_population(method):
    result = solve(generate("time-lags", jobs=12, stages=2, seed=1), method, generations=120)
    assert result.objective < result.history[0].objective


@pytest.mark.parametrize("decoder", ["keys", "rkga"])
def test_rkgaf_starts_from_the_three_heuristics(decoder):
    problem = generate("time-lags", seed=2)
    first = solve(problem, "rkgaf", generations=0, population=3, decoder=decoder)
    assert first.objective == min(solve(problem, method).objective for method in HEURISTICS)


@settings(max_examples=25)
@given(st.integers(0, 10**9))
def test_rkgaf_on_the_decoder_of_rkga_makes_valid_schedules(seed):
    result = solve(random_problem(seed, flow=True), "rkgaf", generations=3, population=8, seed=seed, decoder="rkga")
    assert check(result.schedule, tolerance=0) == []


def test_three_row_minimizes_the_longest_flow_time_unless_told_otherwise():
    assert str(solve(generate("job-shop", jobs=3), "three-row", generations=1).problem.goal) == "max-flow-time"


@pytest.mark.parametrize("method", ["rkgaf", *HEURISTICS])
def test_flow_shop_methods_refuse_a_job_shop(method):
    with pytest.raises(InputError, match=rf"{method} needs a flow shop.* goes from stage"):
        solve(generate("job-shop"), method)


def test_bad_settings():
    problem = load("time-lags-example")
    with pytest.raises(InputError, match="has no setting 'switching_points'"):
        solve(problem, "rkga", switching_points=5)
    with pytest.raises(InputError, match="unknown method 'tabu'"):
        solve(problem, "tabu")
    with pytest.raises(InputError, match="unknown decoder 'greedy'"):
        solve(problem, "rkgaf", decoder="greedy")
    with pytest.raises(InputError, match="the inversion rate"):
        solve(problem, "three-row", inversion=2)
