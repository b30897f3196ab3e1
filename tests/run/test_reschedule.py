"""Rescheduling inside the running shop."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_shops import random_problem
from small_shops import job, one_machine, order_of

from shopwright import (
    Breakdowns,
    Distribution,
    InputError,
    Job,
    Objective,
    Operation,
    Problem,
    Reschedule,
    SetupMatrix,
    Shop,
    Stage,
    Variation,
    check,
    load,
    simulate,
)

POLICIES = [
    Reschedule(evaluations=100),
    Reschedule(evaluations=100, triggers=["period"], period=7),
    Reschedule(evaluations=100, triggers=["threshold"], threshold=3),
    Reschedule(rule="SPT", threshold=5, evaluations=60),
]


@settings(max_examples=60)
@given(st.integers(0, 10**9), st.sampled_from(POLICIES))
def test_no_job_is_lost_whatever_breaks_or_overruns(seed, policy):
    failing = Breakdowns(Distribution("exponential", {"mean": 25}), Distribution("uniform", {"low": 1, "high": 8}))
    varying = Variation(Distribution("uniform", {"low": 0.5, "high": 2}))
    problem = replace(random_problem(seed), breakdowns=[failing], variations=[varying])
    schedule = simulate(problem, policy, seed=seed).schedule
    assert check(schedule) == []
    assert len(schedule.operations) == sum(len(order.operations) for order in problem.jobs)


def test_an_arrival_is_planned_in_without_moving_started_work():
    jobs = [job("a", ("m", 10)), job("b", ("m", 20)), job("c", ("m", 1), release=4)]
    result = simulate(replace(one_machine(jobs), objective=Objective.parse("mean-flow-time")), "reschedule")
    assert order_of(result) == "acb"
    assert result.reschedules == ((0, "arrival", 2, 0), (4, "arrival", 2, 1))


def test_only_a_job_that_no_plan_covers_fires_the_threshold():
    jobs = [job(name, ("m", 60)) for name in "abcde"] + [job("f", ("m", 60), release=130)]
    result = simulate(one_machine(jobs), "reschedule:FIFO")
    assert [(event.time, event.cause) for event in result.reschedules] == [(120, "threshold"), (240, "threshold")]


def test_runs_repeat_exactly():
    problem = load("pcb-live")
    problem = replace(problem, arrivals=[replace(problem.arrivals[0], jobs=25)])
    one, other = (simulate(problem, "reschedule", seed=4) for _ in range(2))
    assert one.schedule.operations == other.schedule.operations
    assert one.reschedules == other.reschedules


def test_bad_triggers():
    with pytest.raises(InputError, match="unknown trigger 'hourly'"):
        Reschedule(triggers=["hourly"])
    with pytest.raises(InputError, match="needs a period"):
        Reschedule(triggers=["period"])


def test_no_job_goes_out_of_turn_that_would_shut_out_the_planned_one():
    matrix = SetupMatrix({"white": {"black": 1}, "black": {"white": "forbidden"}})
    jobs = [Job("b", [Operation({"m": 2})], family="black"), Job("w", [Operation({"m": 2}, release=5)], family="white")]
    result = simulate(Problem(Shop([Stage("m", setup=matrix)]), jobs), Reschedule(evaluations=100))
    assert result.schedule.completions == {"w": 7, "b": 10}


@pytest.mark.parametrize("method", ["pezzella", "rkga", "johnson"])
@pytest.mark.parametrize(("buffer", "wip_limit"), [(5, None), (None, 5)])
def test_a_method_for_plain_shops_plans_during_a_setup_in_a_shop_with_limits(method, buffer, wip_limit):
    jobs = [job("a", ("m", 10)), job("b", ("m", 10), release=2)]
    problem = Problem(Shop([Stage("m", setup=5, buffer=buffer)]), jobs, wip_limit=wip_limit)
    result = simulate(problem, Reschedule(method=method, evaluations=10))
    assert [event.time for event in result.reschedules] == [0, 2]
    assert result.schedule.completions == {"a": 15, "b": 30}


def test_the_remaining_problem_does_not_tell_when_the_last_job_will_arrive():
    seen = []
    simulate(load("pcb-live"), Reschedule(method=lambda remaining: seen.append(remaining) or "SPT"), until=200)
    assert {(each.last_arrival, each.until, each.arrivals) for each in seen} == {(None, None, ())}


@pytest.mark.parametrize("period", [None, 2])
def test_a_part_waits_so_that_its_assembly_takes_it_in_time(period):
    quick = Job("quick", [Operation({"a": 3}, max_lag=1)])
    jobs = [quick, job("slow", ("b", 10)), job("whole", ("c", 5), after=["quick", "slow"])]
    result = simulate(Problem(Shop([Stage(name) for name in "abc"]), jobs), Reschedule(evaluations=50, period=period))
    assert result.schedule.completions["quick"] in (9, 10)
    assert result.metrics.makespan == 15


def test_a_threshold_beside_the_arrivals_gets_a_note():
    result = simulate(one_machine([job("a", ("m", 5))]), Reschedule(threshold=1, evaluations=20))
    assert any("threshold will seldom fire" in note for note in result.notes)


@pytest.mark.parametrize("method", [None, "pezzella", "memetic", lambda remaining: "SPT"])
def test_with_a_rule_any_method_plans_at_the_threshold(method):
    jobs = [job("a", ("m", 150)), job("b", ("m", 9), release=5), job("c", ("m", 4), release=6)]
    result = simulate(one_machine(jobs), Reschedule(rule="FIFO", method=method, evaluations=20))
    assert [(event.time, event.cause) for event in result.reschedules] == [(150, "threshold")]


def test_a_threshold_of_the_default_size_still_asks_for_its_trigger():
    assert Reschedule(threshold=100).triggers == ("arrival", "breakdown", "threshold")


def test_the_papers_method_minimizes_the_makespan_unless_an_objective_is_named():
    jobs = [
        job("a", ("m", 110), family="red", due=110),
        job("b", ("m", 10), family="blue", due=125),
        job("c", ("m", 50), family="red", due=500),
    ]
    problem = one_machine(jobs, setup={"minor": 0, "major": 5})
    assert order_of(simulate(problem, "reschedule:EDD")) == "acb"
    assert order_of(simulate(problem, "reschedule:EDD", routing="least-work")) == "acb"
    assert order_of(simulate(problem, "reschedule:EDD", objective="tardy-jobs")) == "abc"
    assert order_of(simulate(replace(problem, objective="max-tardiness"), "reschedule:EDD")) == "abc"
    plant = replace(problem, jobs=[*jobs, job("d", ("m", 1), family="red", after=["c"])])
    assert order_of(simulate(plant, "reschedule:EDD")).startswith("ab")
