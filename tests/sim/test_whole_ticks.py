"""Lengths that are no whole number of ticks still fit where they do on paper."""

from dataclasses import replace
from decimal import Decimal

import pytest
from small_shops import job

from shopwright import (
    Arrivals,
    Calendar,
    JobType,
    Machine,
    Problem,
    Shop,
    Stage,
    Variation,
    check,
    replan,
    simulate,
    solve,
)
from shopwright.model.ticks import length_ticks

SIX_HOURS = Calendar([(0, 6)], 24)


def line(speed=1, **stage):
    return Shop([Stage("m", [Machine("m-1", speed, SIX_HOURS)], **stage), Stage("other")], "h")


FULL_SHIFTS = {
    "times": Problem(line(), [job(f"j{n}", ("m", 10 / 60)) for n in range(36)]),
    "a speed": Problem(line(speed=1.5), [job(f"j{n}", ("m", 1)) for n in range(9)]),
    "setups": Problem(line(setup=10 / 60), [job(f"j{n}", ("m", 0.5)) for n in range(9)]),
    "lags": Problem(line(), [job("j", *[("m", 0.5, 25 / 60)] * 6, ("m", 0.5))]),
    "unbroken work": Problem(line(interruptible=False), [job(f"j{n}", ("m", 2 / 3)) for n in range(9)]),
}


@pytest.mark.parametrize("problem", FULL_SHIFTS.values(), ids=FULL_SHIFTS)
def test_work_that_fills_a_shift_ends_in_it(problem):
    for result in (simulate(problem), simulate(problem, engine="compiled"), solve(problem, generations=1)):
        assert 5.9999 < result.metrics.makespan <= 6
        assert result.lower_bound <= result.objective
        assert check(result.schedule, tolerance=0) == []


def test_so_does_work_that_arrives_or_that_varies_elsewhere():
    batch = Arrivals([JobType([{"m": 2 / 3}])], jobs=9, interarrival=24, batch=9)
    assert simulate(Problem(line(), arrivals=[batch])).metrics.makespan == pytest.approx(30)
    varying = replace(FULL_SHIFTS["times"], variations=[Variation(2, on="other")])
    assert simulate(varying).metrics.makespan == pytest.approx(6, abs=1e-4)


def test_a_job_that_ends_at_its_due_date_is_not_late():
    problem = Problem(line(), [job(name, ("m", 2 / 3), due=2) for name in "abc"])
    assert simulate(problem).metrics.tardy_jobs == 0


def test_a_duration_that_was_rounded_up_is_valid_too():
    schedule = simulate(Problem(line(), [job("a", ("m", 2 / 3))])).schedule
    (row,) = schedule.operations
    assert check(replace(schedule, operations=[row._replace(end=0.666667)]), tolerance=0) == []


@pytest.mark.parametrize(("time", "ticks"), [(0.29, 290_000), (1.1 - 1, 100_000), (99_999_999.1, 99_999_999_100_000)])
def test_a_decimal_loses_no_tick(time, ticks):
    assert length_ticks(time) == ticks


def test_a_replan_leaves_such_lengths_alone():
    problem = Problem(line(setup=1 / 6), [job(name, ("m", 2 / 3, 2 / 3), ("other", 2 / 3)) for name in "abc"])
    plan = solve(problem, generations=1)
    for at in (0, 0.1, 1, 1.6, Decimal(2)):
        again = replan(plan, at=at, generations=1)
        assert (again.problem.jobs, again.changes.moved, again.objective) == (problem.jobs, (), plan.objective)
