"""Frozen work keeps its time, stops no healthy machine, respects buffers, and is followed afterwards."""

import pytest
from small_shops import job, times_of

from shopwright import (
    Actual,
    Evaluator,
    FamilySetup,
    Problem,
    Resource,
    Schedule,
    Shop,
    Stage,
    check,
    compare,
    replan,
    simulate,
)


def again(previous, at, **changes):
    return replan(previous, at, generations=2, workers=1, **changes)


def test_a_setter_does_not_wait_at_a_broken_machine():
    """The setter was to go from b to c. The rush order shows that c is still frozen, and not merely free."""
    shop = Shop([Stage(name, 1, 2, needs={"setter": "setup"}) for name in "mn"], resources=[Resource("setter")])
    old = simulate(Problem(shop, [job("b", ("m", 8), release=10), job("c", ("n", 8), release=12)]))
    rush = job("r", ("n", 20), due=0, weight=9)
    times = times_of(again(old, 5, down={"m": [(5, 300)]}, freeze=20, add=[rush]))
    assert (times["c", 1], times["r", 1], times["b", 1]) == ((12, 14, 22), (22, 24, 44), (300, 302, 310))


def test_a_cart_does_not_wait_at_a_broken_machine():
    shop = Shop([Stage("m", 2, FamilySetup(1, 1), carts_per_family=1)])
    jobs = [job("b", ("m-1", 5), family="x", release=4), job("c", ("m-2", 5), family="x", release=10)]
    result = again(simulate(Problem(shop, jobs)), 2, down={"m-1": [(2, 300)]}, freeze=20)
    assert times_of(result)["c", 1] == (10, 11, 16)


@pytest.mark.parametrize("setup_timing", ["after-lag", "anticipatory"])
def test_a_machine_does_not_wait_for_a_job_that_is_stuck_on_a_broken_one(setup_timing):
    shop = Shop([Stage("m"), Stage("n", 1, 2, setup_timing)])
    jobs = [job("a", ("m", 10), ("n", 5)), job("b", ("n", 5), release=17, due=24)]
    result = again(simulate(Problem(shop, jobs)), 4, down={"m": [(4, 300)]}, freeze=30)
    assert result.schedule.completions == {"a": 313 if setup_timing == "after-lag" else 311, "b": 24}


@pytest.mark.parametrize(
    ("first", "second", "wip_limit"),
    [({"blocking": True}, {}, None), ({}, {"buffer": 0}, None), ({}, {}, 1)],
    ids=["blocking", "buffer", "wip_limit"],
)
def test_a_job_for_a_broken_machine_is_not_frozen_where_it_would_shut_others_out(first, second, wip_limit):
    shop = Shop([Stage("m", **first), Stage("n", **second)])
    jobs = [job("a", ("m", 4), ("n", 4), release=2), job("b", ("m", 4), release=10, due=14)]
    result = again(simulate(Problem(shop, jobs, wip_limit=wip_limit)), 1, down={"n": [(1, 300)]}, freeze=30)
    assert result.problem.state.started == ()


def test_it_stays_frozen_where_it_has_room_to_wait():
    jobs = [job("a", ("m", 4), ("n", 4), release=2), job("b", ("m", 4), release=10, due=14)]
    old = simulate(Problem(Shop([Stage("m"), Stage("n", buffer=1)]), jobs))
    result = again(old, 1, down={"n": [(1, 300)]}, freeze=30)
    assert {row[:2] for row in result.problem.state.started} == {("a", 1), ("b", 1)}


def test_a_delay_pushes_frozen_work_although_there_is_an_outage_elsewhere():
    jobs = [job("a", ("m", 10)), job("b", ("m", 10)), job("c", ("n", 5), release=12)]
    old = simulate(Problem(Shop([Stage("m"), Stage("n")]), jobs))
    changes = {"down": {"n": [(8, 50)]}, "add": [job("r", ("m", 1), due=0, weight=9)]}
    times = times_of(again(old, 8, progress=[Actual("a", 1, start=3)], freeze=10, **changes))
    assert (times["b", 1], times["r", 1]) == ((13, 13, 23), (23, 23, 24))


@pytest.fixture
def line():
    """a is on n from 3 to 33. Meanwhile b waits in the buffer, and c on m."""
    shop = Shop([Stage("m"), Stage("n", buffer=1)])
    jobs = [job("a", ("m", 3), ("n", 30)), job("b", ("m", 3), ("n", 4)), job("c", ("m", 3), ("n", 4))]
    return simulate(Problem(shop, jobs))


def test_a_frozen_job_holds_its_machine_while_the_buffer_is_full(line):
    result = again(line, 12, freeze=40, add=[job("r", ("m", 2), due=0)])
    assert times_of(result) == times_of(line) | {("r", 1): (33, 33, 35)}


def test_a_delay_pushes_frozen_work_back_through_a_full_buffer():
    """a ends 6 late, so b stays in the buffer, c on m, and d cannot begin there."""
    shop = Shop([Stage("m"), Stage("n", buffer=1)])
    jobs = [job(name, ("m", 3), ("n", 20 if name == "a" else 4)) for name in "abcd"]
    old = simulate(Problem(shop, jobs))
    progress = [Actual("a", 2, start=9)]
    result = again(old, 12, progress=progress, unreported="done", freeze=40, add=[job("r", ("m", 2), due=0)])
    assert (times_of(old)["d", 1], times_of(result)["d", 1]) == ((23, 23, 26), (29, 29, 32))


def test_a_delay_pushes_frozen_work_back_under_a_wip_limit():
    jobs = [job("a", ("m", 10)), job("b", ("n", 10))]
    old = simulate(Problem(Shop([Stage("m"), Stage("n")]), jobs, wip_limit=1))
    times = times_of(again(old, 8, progress=[Actual("a", 1, start=4)], freeze=10, add=[job("r", ("n", 1), due=0)]))
    assert (times["b", 1], times["r", 1]) == ((14, 14, 24), (24, 24, 25))


@pytest.fixture
def with_gap():
    """The rush order is on n from 5 to 11, before a's frozen operation at 20."""
    old = simulate(Problem(Shop([Stage("m"), Stage("n", 1, 2)]), [job("a", ("m", 20), ("n", 8))]))
    return again(old, 5, add=[job("r", ("n", 4), due=11)], freeze=30)


@pytest.mark.parametrize("engine", [None, "compiled"])
def test_a_simulation_follows_a_schedule_into_a_gap_before_frozen_work(with_gap, engine):
    run = simulate(with_gap.problem, with_gap.schedule, engine=engine)
    assert times_of(run) == {("a", 1): (0, 0, 20), ("r", 1): (5, 7, 11), ("a", 2): (20, 22, 30)}
    assert (run.problem, check(run.schedule)) == (with_gap.problem, [])


def test_such_a_schedule_is_scored_as_it_is(with_gap):
    evaluator = Evaluator(with_gap.problem)
    assert evaluator.score(with_gap.schedule) == evaluator.metrics(with_gap.schedule).makespan == 30
    comparison = compare(with_gap.problem, [with_gap.schedule], replications=2, workers=1)
    assert [run.metrics["objective"] for run in comparison.runs] == [30, 30]


def test_a_frozen_setup_keeps_its_time_under_a_limit():
    shop = Shop([Stage("m", 1, 1, setup_timing="anticipatory")])
    problem = Problem(shop, [job("a", ("m", 4)), job("b", ("m", 4))], wip_limit=1)
    first, second = simulate(problem).schedule.operations
    late_setup = second._replace(setup_start=9, setup_end=10, start=12, end=16)
    old = Schedule(problem, [first, late_setup])
    assert again(old, 5, freeze=100).schedule.operations == old.operations
