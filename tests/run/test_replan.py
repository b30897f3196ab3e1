"""Replanning keeps what has happened, and takes in what has changed."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_shops import random_problem
from small_shops import job, one_machine, order_of, times_of

from shopwright import Actual, InputError, Objective, Problem, Schedule, Shop, ShopState, Stage, check, replan, simulate


@pytest.fixture
def planned():
    """a, b and c run from 0 to 10, 20 and 30."""
    jobs = [job(name, ("m", 10), due=due) for name, due in zip("abc", (10, 20, 30), strict=True)]
    return simulate(replace(one_machine(jobs), objective=Objective.parse("weighted-tardiness")), "EDD")


def again(previous, at, **changes):
    return replan(previous, at, generations=3, **changes)


def test_a_rush_order_comes_after_the_running_job_and_makes_others_late(planned):
    result = again(planned, 5, add=[job("r", ("m", 2), due=12, weight=9)])
    assert order_of(result) == "arbc"
    assert (result.changes.newly_late, result.changes.added) == (("b", "c"), ("r",))
    assert [(move.job, move.old_start, move.start) for move in result.changes.moved] == [("b", 10, 12), ("c", 20, 22)]


def test_the_frozen_horizon(planned):
    assert order_of(again(planned, 5, add=[job("r", ("m", 2), due=12, weight=9)], freeze=6)) == "abrc"


def test_a_cancelled_job_keeps_what_it_has_begun(planned):
    assert order_of(again(planned, 5, cancel=["a", "b"])) == "ac"


def test_running_work_pauses_for_an_outage(planned):
    times = times_of(again(planned, 12, down={"m": [(15, 19)]}))
    assert list(times.values()) == [(0, 0, 10), (10, 10, 24), (24, 24, 34)]


def test_waiting_work_leaves_a_machine_that_is_down():
    problem = Problem(Shop([Stage("m", 2)]), [job(name, ("m", 10)) for name in "abcd"])
    result = again(simulate(problem), 10, down={"m-1": [(10, 100)]}, freeze=50)
    assert (order_of(result), result.metrics.makespan) == ("a", 30)


@pytest.mark.parametrize(
    ("progress", "at", "ends"),
    [
        ([Actual("a", 1, start=0, end=13)], 14, (13, 23, 33)),
        ([Actual("a", 1, start=0)], 14, (14, 24, 34)),
        ([Actual("a", 1, end=7)], 8, (7, 20, 30)),
        ([Actual("b", 1)], 14, (10, 24, 34)),
        ([Actual("b", 1, start=12)], 14, (10, 22, 32)),
    ],
)
def test_reported_progress_counts_over_the_plan(planned, progress, at, ends):
    assert tuple(again(planned, at, progress=progress).schedule.completions[name] for name in "abc") == ends


@settings(max_examples=120)
@given(st.integers(0, 10**9))
def test_two_replans_in_a_row_stay_valid_and_move_nothing_that_has_started(seed):
    rng, problem = random.Random(seed), random_problem(seed, jobs=10)
    result, at = simulate(problem, "SPT"), problem.state.now
    for turn in range(2):
        at += rng.randint(0, 12)
        machine, extra = rng.choice(problem.shop.machines).name, replace(rng.choice(problem.jobs), id=f"new{turn}")
        cancel, down = [rng.choice(result.problem.jobs).id], {machine: [(at + 1, at + 6)]}
        new = replan(result, at, add=[extra], cancel=cancel, down=down, freeze=rng.choice([0, 7]), generations=1)
        rows = {row[:2]: row for row in new.schedule.operations}
        for row in result.schedule.operations:
            if row.start < at:
                assert rows[row[:2]] == row or (row.machine == machine and rows[row[:2]]._replace(end=row.end) == row)
        if not problem.state.machines:
            assert check(Schedule(replace(new.problem, state=ShopState()), new.schedule.operations)) == []
        result = new


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cancel": ["z"]}, "unknown job 'z'"),
        ({"add": [job("a", ("m", 1))]}, "has the id of a job in the schedule"),
        ({"down": {"x": [(1, 2)]}}, "unknown stage or machine 'x'"),
        ({"progress": [Actual("a", 1, end=9)]}, "after the replan at 5"),
    ],
)
def test_bad_changes(planned, changes, message):
    with pytest.raises(InputError, match=message):
        again(planned, 5, **changes)
