"""Replanning keeps what has happened, and takes in what has changed."""

from dataclasses import replace

import pytest
from small_shops import job, one_machine, order_of, times_of

from shopwright import (
    Actual,
    FamilySetup,
    InputError,
    Job,
    Objective,
    Operation,
    Problem,
    Schedule,
    Shop,
    Stage,
    replan,
    simulate,
    solve,
)
from shopwright.model.export_format import ExportFormat
from shopwright.model.problem_file import problem_from_json, problem_to_json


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
    result = again(planned, at, progress=progress, unreported="done")
    assert tuple(result.schedule.completions[name] for name in "abc") == ends


def test_a_lag_gives_way_to_what_has_happened():
    old = simulate(one_machine([job("a", ("m", 10, 5), ("m", 10))]))
    result = again(old, 13, progress=[Actual("a", 1, start=0, end=10), Actual("a", 2, start=12)])
    assert result.objective == 22
    assert "the lag of job a, operation 1 (the job waits 2, not at least 5)" in result.notes[0]


def test_a_setup_that_began_ahead_of_its_job_stays():
    shop = Shop([Stage("m"), Stage("n", 1, 50, "anticipatory")])
    old = solve(Problem(shop, [job("a", ("m", 20), ("m", 20), ("n", 10))]), generations=1)
    assert times_of(again(old, 15, add=[job("r", ("n", 1))]))["a", 3] == (0, 50, 60)


def test_a_begun_setup_stays_when_a_frozen_gap_is_searched():
    shop = Shop([Stage("m"), Stage("n", 1, 2, "anticipatory")])
    old = solve(Problem(shop, [job("a", ("m", 5), ("m", 5), ("n", 5)), job("b", ("n", 1), release=25)]), generations=1)
    times = times_of(again(old, 1, add=[job("r", ("n", 1))], freeze=30, objective="mean-flow-time"))
    assert (times["a", 3], times["r", 1]) == ((0, 10, 15), (15, 17, 18))


def test_both_carts_stay_mounted():
    shop = Shop([Stage("m", 3, FamilySetup(1, 20), carts_per_family=2)])
    jobs = [job(name, (place, 10), family="x") for name, place in zip("abcd", ["m-1", "m-2"] * 2, strict=True)]
    assert again(simulate(Problem(shop, jobs)), 11).objective == 22


def test_a_rush_order_fills_the_gap_before_frozen_work():
    old = simulate(one_machine([job("a", ("m", 10), release=20)]))
    result = again(old, 0, add=[job("r", ("m", 5), due=5)], freeze=25)
    assert (order_of(result), result.objective, result.lower_bound) == ("ra", 30, 30)


def test_the_default_objective_takes_in_a_due_date_of_a_later_replan():
    first = again(simulate(one_machine([job(name, ("m", 10)) for name in "abc"])), 5)
    assert order_of(again(first, 10, add=[job("r", ("m", 10), due=20)]))[:2] == "ar"


def test_with_equal_cost_an_operation_stays_where_it_was(planned):
    result = again(planned, 5, cancel=["b"], add=[job("r", ("m", 4), due=99)])
    assert (times_of(result)["c", 1], result.changes.moved) == ((20, 20, 30), ())


@pytest.mark.parametrize(("price", "order", "moved"), [(1, "arbcde", 4), (10, "arcdeb", 1), (100, "abcder", 0)])
def test_moves_can_be_paid_for(price, order, moved):
    """The rush order can push all back by 2, take the place of b, which then is 32 late, or be 40 late itself."""
    jobs = [job(name, ("m", 10), due=10 * number) for number, name in enumerate("abcde", 1)]
    old, rush = (
        simulate(one_machine([replace(each, weight=0.25 if each.id == "b" else 1) for each in jobs]), "EDD"),
        job("r", ("m", 2), due=12),
    )
    result = again(old, 5, add=[rush], objective=f"weighted-tardiness+{price}*moved-operations")
    assert (order_of(result), len(result.changes.moved)) == (order, moved)


def test_the_users_own_words_last_through_replans():
    export_format = ExportFormat(options={"times": "h"}, columns={"id": "Order"})
    steps = [Operation({"m": 10}, max_lag=0, step=f"00{n}0", attributes={"Text": f"step {n}"}) for n in (1, 2)]
    jobs = [Job(name, steps, quantity=10, attributes={"Customer": name.upper()}) for name in "abc"]
    result = simulate(Problem(Shop([Stage("m")]), jobs[:1], export_format=export_format))
    result = again(result, 4, add=jobs[1:], down={"m": [(10, 12)]}, freeze=5)
    result = again(result, 6, progress=[Actual("a", 1, start=0, quantity=5)], objective="mean-flow-time")
    result = again(result, 7, cancel=["a"])
    stored = problem_from_json(problem_to_json(result.problem), "problem.json")
    assert stored.export_format == export_format
    assert [each.attributes["Customer"] for each in stored.jobs] == ["A", "B", "C"]
    words = [[(op.step, op.attributes["Text"]) for op in each.operations] for each in stored.jobs]
    assert words == [[("0010", "step 1")], *[[("0010", "step 1"), ("0020", "step 2")]] * 2]


def test_a_schedule_that_is_not_valid_is_refused(planned):
    rows = [row._replace(end=row.end + 1) for row in planned.schedule.operations]
    with pytest.raises(InputError, match="the schedule to replan is not valid"):
        again(Schedule(planned.problem, rows), 5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"progress": [], "unreported": "gone"}, "Choose from: done, not-begun"),
        ({"unreported": "not-begun"}, "needs --progress"),
        ({"cancel": ["z"]}, "unknown job 'z'"),
        ({"add": [job("a", ("m", 1))]}, "has the id of a job in the schedule"),
        ({"down": {"x": [(1, 2)]}}, "unknown stage or machine 'x'"),
        ({"progress": [Actual("a", 1, end=9)]}, "after the replan at 5"),
        ({"progress": [Actual("a", 1, start=4, end=3)]}, "must be in that order"),
        ({"progress": [Actual("a", 1, start=0), Actual("a", 1, end=3)]}, "reported twice"),
        (
            {"progress": [Actual("a", 1, start=0, end=4), Actual("b", 1, start=2)]},
            "contradicts itself.*\n.*job b.* job a",
        ),
        ({"objective": "makespan+moved-operations", "method": "rkga"}, "does not support moved-operations"),
    ],
)
def test_bad_changes(planned, changes, message):
    with pytest.raises(InputError, match=message):
        again(planned, 5, **changes)
