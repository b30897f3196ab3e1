"""Blocked machines in a ring swap their jobs, under every setup timing."""

import random
from dataclasses import replace

import pytest
from random_plants import in_mid_run, random_plant
from random_shops import random_policy
from small_shops import job
from timetables import assert_figures_keep_the_limits, assert_followed_from, engine_for

from shopwright import Job, Operation, Problem, Resource, Schedule, Shop, Stage, simulate, solve
from shopwright.model import check
from shopwright.model.shop import SETUP_TIMINGS
from shopwright.sim.timing.tables import INFEASIBLE

NO_ROOM = [{"blocking": True}, {"buffer": 0}]
ENGINES = ["simpy", "compiled"]


def crossing(timing, no_room, setup=2, lag=0):
    """Job a is done on the saw 3 after its setup, and job b on the mill after 5. Each then needs the other's."""
    shop = Shop([Stage(name, setup=setup, setup_timing=timing, **no_room) for name in ("saw", "mill")])
    jobs = [
        Job("a", [Operation({"saw": 3}, lag), Operation({"mill": 4})]),
        Job("b", [Operation({"mill": 5}, lag), Operation({"saw": 1})]),
    ]
    return Problem(shop, jobs)


def second_operations(schedule):
    return {row.job: (row.setup_start, row.start) for row in schedule.operations if row.operation == 2}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("no_room", NO_ROOM, ids=str)
@pytest.mark.parametrize("timing", SETUP_TIMINGS)
def test_two_jobs_change_machines_as_both_setups_begin(timing, no_room, engine):
    result = simulate(crossing(timing, no_room), "FIFO", engine=engine)
    assert second_operations(result.schedule) == {"a": (7, 9), "b": (7, 9)}
    assert [event[:3] for event in result.events if event.event == "leaving"] == [(7, "leaving", "a")]
    assert result.metrics.blocked == pytest.approx({"saw": 2 / 13, "mill": 0}, abs=1e-6)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_lag_runs_on_during_the_setup_and_holds_up_a_ring_without_setups(engine):
    with_setups = simulate(crossing("during-lag", NO_ROOM[0], lag=6), "FIFO", engine=engine).schedule
    assert second_operations(with_setups) == {"a": (7, 11), "b": (7, 13)}
    without = simulate(crossing("during-lag", NO_ROOM[0], setup=0, lag=6), "FIFO", engine=engine).schedule
    assert second_operations(without) == {"a": (11, 11), "b": (11, 11)}


@pytest.mark.parametrize("no_room", NO_ROOM, ids=str)
def test_the_checker_accepts_a_swap_only_at_one_instant(no_room):
    schedule = simulate(crossing("anticipatory", no_room), "FIFO").schedule
    late = {"setup_start": 8, "setup_end": 10, "start": 10, "end": 11}
    rows = [row._replace(**late) if row[:2] == ("b", 2) else row for row in schedule.operations]
    assert {violation.kind for violation in check(Schedule(schedule.problem, rows))} == set(no_room)


def test_the_checker_accepts_no_swap_by_a_needless_setup_or_with_a_job_that_could_just_leave():
    schedule = simulate(crossing("during-lag", NO_ROOM[0]), "FIFO").schedule
    needless = crossing("during-lag", NO_ROOM[0], setup=0)
    assert [violation.kind for violation in check(replace(schedule, problem=needless))] == ["blocking", "blocking"]
    saw, mill = schedule.problem.shop.stages
    half_open = replace(schedule.problem, shop=Shop([saw, replace(mill, blocking=False)]))
    assert [violation.kind for violation in check(replace(schedule, problem=half_open))] == ["blocking"]


@pytest.mark.parametrize("no_room", NO_ROOM, ids=str)
def test_a_run_goes_on_from_the_middle_of_a_swap(no_room):
    schedule = simulate(crossing("during-lag", no_room), "FIFO").schedule
    engine = engine_for(in_mid_run(schedule, 8))
    assert engine.score(random_policy(schedule.problem, 0)) == 13
    assert_followed_from(schedule, 8)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_ring_that_lacks_an_operator_does_not_hide_one_that_has_enough(engine):
    stages = [Stage(name, blocking=True) for name in ("saw", "mill", "drill")]
    tended = {"needs": {"operator": "processing"}}
    jobs = [
        Job("a", [Operation({"saw": 1}), Operation({"mill": 1, "drill": 1}, **tended)]),
        Job("b", [Operation({"mill": 1}), Operation({"saw": 1}, **tended)]),
        job("c", ("drill", 1), ("saw", 1)),
    ]
    schedule = simulate(Problem(Shop(stages, resources=[Resource("operator")]), jobs), "FIFO", engine=engine).schedule
    assert schedule.completions == {"a": 2, "c": 2, "b": 3}


def test_exact_proves_nothing_where_a_swap_with_setups_could_help():
    result = solve(crossing("during-lag", NO_ROOM[0]), "exact", workers=1)
    assert result.lower_bound <= 13
    assert solve(crossing("during-lag", NO_ROOM[0], setup=0, lag=1), "exact", workers=1).proven_optimal


def swaps_its_way_out(seed, features=("lags", "speeds", "releases", "flexible", "routings", "buffer", "wip_limit")):
    always = ("setups", "timings", "blocking" if seed % 2 else "buffer")
    problem = random_plant(seed, jobs=8, operations=4, machines=2, features=features, always=always)
    engine, policy = engine_for(problem, seed), random_policy(problem, seed)
    schedule = engine.run_policy(policy)
    value, slots = engine.score_with_slots(policy)
    assert check(schedule, tolerance=0) == []
    assert value < INFEASIBLE
    assert engine.schedule(slots).operations == schedule.operations == engine.run_slots(slots).operations
    assert_figures_keep_the_limits(schedule)
    assert_followed_from(schedule, round(schedule.metrics.makespan * random.Random(seed).random()))


def test_rules_never_deadlock_where_only_machines_are_scarce():
    for seed in range(120):
        swaps_its_way_out(seed)
