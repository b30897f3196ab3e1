"""A replan keeps the plant's constraints, and says so when one has to give way."""

import pytest
from small_shops import job, times_of

from shopwright import (
    Actual,
    FamilySetup,
    InputError,
    Job,
    Operation,
    Pin,
    Problem,
    Resource,
    Schedule,
    ScheduledOperation,
    SetupMatrix,
    Shop,
    Stage,
    replan,
    simulate,
    solve,
)

LINE = Shop([Stage("m"), Stage("n")])


def planned(shop, *jobs, **options):
    return solve(Problem(shop, jobs, **options), generations=3, workers=1)


def again(previous, at, **changes):
    return replan(previous, at, generations=3, workers=1, **changes)


def test_running_work_keeps_its_operator_through_an_outage():
    shop = Shop([Stage(name, needs={"crew": "processing"}) for name in "mn"], resources=[Resource("crew")])
    result = again(planned(shop, job("a", ("m", 10))), 2, add=[job("r", ("n", 3))], down={"m": [(4, 9)]})
    assert times_of(result) == {("a", 1): (0, 0, 15), ("r", 1): (15, 15, 18)}


def test_a_late_part_holds_up_its_assembly():
    old = planned(LINE, job("part", ("m", 10, 2)), job("whole", ("n", 5), after=["part"]))
    result = again(old, 14, progress=[Actual("part", 1, start=0, end=13)])
    assert times_of(result)["whole", 1] == (15, 15, 20)


def test_an_added_job_may_wait_for_one_in_the_schedule():
    result = again(planned(LINE, job("part", ("m", 10))), 3, add=[job("whole", ("n", 5), after=["part"])])
    assert times_of(result)["whole", 1] == (10, 10, 15)


def test_a_part_is_cancelled_only_with_its_assembly():
    old = planned(LINE, job("part", ("m", 10), release=5), job("whole", ("n", 5), after=["part"]), job("b", ("n", 1)))
    with pytest.raises(InputError, match="'part' cannot be cancelled alone, as job 'whole' waits for it"):
        again(old, 0, cancel=["part"])
    assert list(again(old, 0, cancel=["part", "whole"]).schedule.completions) == ["b"]


@pytest.fixture
def no_wait():
    return planned(LINE, Job("a", [Operation({"m": 10}, max_lag=0), Operation({"n": 5})]))


def test_a_job_that_cannot_wait_starts_later_for_an_outage(no_wait):
    result = again(no_wait, 0, down={"n": [(8, 14)]})
    assert (times_of(result), result.notes) == ({("a", 1): (4, 4, 14), ("a", 2): (14, 14, 19)}, ())


def test_a_maximum_lag_gives_way_once_its_job_is_under_way(no_wait):
    result = again(no_wait, 1, down={"n": [(8, 14)]})
    assert times_of(result)["a", 2] == (14, 14, 19)
    assert "gave way: the max_lag of job a, operation 1 (the job waits 4, not at most 0)" in result.notes[0]


def test_a_job_that_has_ended_still_blocks_its_machine():
    old = planned(Shop([Stage("m", blocking=True), Stage("n")]), job("a", ("m", 10, 2), ("n", 5)))
    result = again(old, 11, add=[job("r", ("m", 1))], down={"n": [(11, 20)]})
    assert times_of(result)["r", 1] == (20, 20, 21)


@pytest.fixture
def pinned():
    return planned(LINE, Job("a", [Operation({"m": 10}), Operation({"n": 5}, pin=Pin("n-1", 12))]))


def test_a_pin_holds_while_it_can(pinned):
    result = again(pinned, 11, progress=[Actual("a", 1, start=0, end=11)], add=[job("r", ("n", 2))])
    assert (times_of(result)["a", 2], result.notes) == ((12, 12, 17), ())


@pytest.mark.parametrize("change", [{"progress": [Actual("a", 1, start=4)]}, {"down": {"n": [(11, 14)]}}])
def test_a_pin_gives_way_to_a_delay_or_an_outage(pinned, change):
    result = again(pinned, 5, **change)
    assert times_of(result)["a", 2] == (14, 14, 19)
    assert "gave way: the pin of job a, operation 2 (it starts on n-1 at 14, not at 12)" in result.notes[0]


def test_the_pin_of_an_added_job_has_to_fit(pinned):
    with pytest.raises(InputError, match="pins collide"):
        again(pinned, 5, add=[Job("r", [Operation({"n": 5}, pin=Pin(start=13))])])


def test_a_pin_that_can_be_kept_holds_when_a_maximum_lag_cannot():
    """The outage keeps a waiting. Pushed back, b would overrun the pin of c, but it can come after c instead."""
    old = planned(
        Shop([Stage("m"), Stage("n"), Stage("o")]),
        Job("a", [Operation({"m": 10}, max_lag=0), Operation({"n": 5})]),
        job("b", ("o", 10), release=2, due=12),
        Job("c", [Operation({"o": 5}, pin=Pin(start=14))]),
        objective="total-tardiness",
    )
    result = again(old, 1, down={"n": [(8, 14)], "o": [(2, 6)]})
    assert (times_of(result)["c", 1], times_of(result)["b", 1]) == ((14, 14, 19), (19, 19, 29))
    assert [text for text in result.notes if "pin" in text] == []


def test_work_that_the_floor_runs_with_one_operator_is_not_cut_short():
    shop = Shop([Stage(name, needs={"crew": "processing"}) for name in "mn"], resources=[Resource("crew")])
    old = planned(shop, job("a", ("m", 10)), job("b", ("n", 10)))
    result = again(old, 8, progress=[Actual("a", 1, start=0), Actual("b", 1, start=7)])
    assert result.schedule.completions == {"a": 10, "b": 17}
    assert "did without pool crew" in result.notes[0]


def test_a_setup_that_began_too_early_does_not_end_running_work():
    old = planned(Shop([Stage("m"), Stage("n", 1, 2, "after-lag")]), job("a", ("m", 20), ("n", 5)))
    result = again(old, 9, progress=[Actual("a", 1, start=0), Actual("a", 2, setup_start=6)])
    assert (times_of(result)["a", 1], result.objective) == ((0, 0, 20), 25)


def test_the_setup_for_a_cancelled_job_has_changed_its_machine_over():
    shop = Shop([Stage("m"), Stage("n", 1, FamilySetup(1, 8), "anticipatory")])
    jobs = job("a", ("n", 2), family="x"), job("b", ("m", 10), ("m", 10), ("n", 2), family="y")
    rows = [
        ScheduledOperation("a", 1, "n", "n-1", "x", 0, 1, 1, 3),
        ScheduledOperation("b", 1, "m", "m-1", "y", 0, 0, 0, 10),
        ScheduledOperation("b", 2, "m", "m-1", "y", 10, 10, 10, 20),
        ScheduledOperation("b", 3, "n", "n-1", "y", 3, 11, 20, 22),
    ]
    result = again(Schedule(Problem(shop, jobs), rows), 5, cancel=["b"], add=[job("r", ("n", 2), family="x")])
    assert times_of(result)["r", 1] == (11, 19, 21)


def test_a_changeover_stays_forbidden_after_started_work():
    setup = SetupMatrix({"a": {"b": 1, "r": "forbidden"}, "b": {"a": 9, "r": 1}, "r": {"a": 1, "b": 1}})
    old = planned(Shop([Stage("m", 1, setup)]), job("a", ("m", 5)), job("b", ("m", 5)))
    assert times_of(again(old, 2, add=[job("r", ("m", 1), due=6)]))["r", 1] == (11, 12, 13)


def test_a_job_blocks_its_machine_until_a_frozen_operation_takes_it():
    shop = Shop([Stage("m", blocking=True), Stage("n")])
    old = planned(shop, job("a", ("m", 4, 5), ("n", 2)))
    result = again(old, 1, add=[job("r", ("m", 6))], freeze=20)
    assert times_of(result) == {("a", 1): (0, 0, 4), ("a", 2): (9, 9, 11), ("r", 1): (9, 9, 15)}


def test_progress_may_be_given_by_its_fields():
    old = planned(LINE, job("a", ("m", 10), ("n", 5)))
    for report in [{"job": "a", "operation": 1, "end": 12}, ("a", 1, "m-1", 0, 12)]:
        assert again(old, 12, progress=[report]).objective == 17
    with pytest.raises(InputError, match="its fields job, operation"):
        again(old, 12, progress=[{"job": "a", "ended": 12}])


def test_moves_count_only_in_a_replan():
    old = planned(LINE, job("a", ("m", 10)), objective="makespan+moved-operations")
    assert any("no earlier plan" in text for text in old.notes)
    assert not again(old, 0).notes


def test_work_can_have_done_without_two_pools_at_once():
    needs = {"crew": "processing", "crew, night": "processing"}
    shop = Shop([Stage(name, needs=needs) for name in "mn"], resources=[Resource(name) for name in needs])
    old = planned(shop, job("a", ("m", 10)), job("b", ("n", 10)))
    result = again(old, 8, progress=[Actual("a", 1, start=0), Actual("b", 1, start=7)])
    assert result.schedule.completions == {"a": 10, "b": 17}
    assert [need.amount for need in result.problem.job("b").operations[0].needs.values()] == [0, 0]


@pytest.mark.parametrize("no_room", [{"blocking": True}, {"buffer": 0}])
def test_jobs_that_swap_machines_during_their_setups_are_delayed_together(no_room):
    shop = Shop([Stage(name, 1, 2, "during-lag", **no_room) for name in "mn"])
    old = simulate(Problem(shop, [job("a", ("m", 5), ("n", 5)), job("b", ("n", 5), ("m", 5))]))
    assert times_of(again(old, 12)) == times_of(old)
    times = times_of(again(old, 12, progress=[Actual("a", 1, end=9)], unreported="done"))
    assert times["a", 2] == times["b", 2] == (9, 11, 16)
