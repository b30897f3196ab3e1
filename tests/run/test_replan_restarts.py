"""Work that may not pause keeps clear of an outage, or is done anew after it."""

import pytest
from small_shops import job, times_of

from shopwright import (
    Actual,
    Breakdowns,
    Calendar,
    FamilySetup,
    InputError,
    Job,
    Machine,
    Operation,
    Problem,
    Resource,
    Shop,
    Stage,
    replan,
    simulate,
)


def kiln(*jobs, machines=1, **stage):
    return simulate(Problem(Shop([Stage("kiln", machines, interruptible=False, **stage)]), jobs), "FIFO")


def again(previous, at, **changes):
    return replan(previous, at, generations=2, workers=1, **changes)


POTS = job("pots", ("kiln", 50))
DOWN = {"kiln-1": [(20, 35)]}


@pytest.mark.parametrize("progress", [None, [Actual("pots", 1, start=0)]])
@pytest.mark.parametrize("at", [10, 20, 30, 35, 60])
def test_a_firing_is_done_anew_after_the_outage(at, progress):
    old = kiln(POTS)
    result = again(old, at, down=DOWN, progress=progress)
    assert times_of(result)["pots", 1][1:] == (35, 85)
    assert result.problem.jobs == old.problem.jobs
    assert "done anew: job pots, operation 1" in result.notes[0]
    assert again(result, 70).objective == 85


def test_a_new_attempt_that_nobody_reports_has_not_begun():
    first = again(kiln(POTS), 10)
    assert again(first, 45, down=DOWN, progress=[], unreported="not-begun").objective == 95


def test_work_that_has_not_started_keeps_clear_without_a_note():
    result = again(kiln(job("pots", ("kiln", 50), release=5)), 2, down=DOWN)
    assert (result.objective, result.notes) == (85, ())


def test_work_that_ends_as_the_outage_begins_is_safe():
    assert again(kiln(POTS), 30, down={"kiln": [(50, 60)]}).objective == 50


def test_a_reported_end_counts_over_the_outage():
    assert again(kiln(POTS), 70, down=DOWN, progress=[Actual("pots", 1, start=0, end=65)]).objective == 65


def test_it_may_go_to_another_machine():
    assert times_of(again(kiln(POTS, machines=2), 20, down=DOWN))["pots", 1] == (20, 20, 70)


def test_work_that_has_begun_beside_it_stays():
    stages = [
        Stage("kiln", 1, 2, interruptible=False, needs={"setter": "setup"}),
        Stage("wheel", 1, 2, needs={"setter": "setup"}),
    ]
    jobs = [POTS, job("cups", ("wheel", 30), release=4)]
    old = simulate(Problem(Shop(stages, resources=[Resource("setter")]), jobs), "FIFO")
    assert times_of(again(old, 10, down=DOWN)) == {("cups", 1): (4, 6, 36), ("pots", 1): (10, 35, 85)}


def test_pieces_that_are_made_are_not_lost():
    old = kiln(job("pots", ("kiln", 50), quantity=10))
    assert again(old, 15, down=DOWN, progress=[Actual("pots", 1, start=0, quantity=2)]).objective == 35 + 40


def test_the_lost_attempt_has_changed_its_machine_over():
    old = kiln(job("cups", ("kiln", 4), family="x"), job("pots", ("kiln", 50), family="y"), setup=FamilySetup(1, 9))
    result = again(old, 20, down=DOWN, cancel=["pots"], add=[job("more", ("kiln", 4), family="x")])
    assert times_of(result)["more", 1] == (35, 44, 48)


def test_behind_a_blocking_stage_the_job_stays_where_it_is():
    shop = Shop([Stage("wheel", blocking=True), Stage("kiln", interruptible=False)])
    old = simulate(Problem(shop, [job("pots", ("wheel", 5), ("kiln", 50)), job("cups", ("wheel", 8))]), "FIFO")
    times = times_of(again(old, 20, down=DOWN))
    assert (times["cups", 1], times["pots", 2]) == ((5, 5, 13), (5, 5, 85))


def test_an_added_job_keeps_clear_of_an_earlier_replans_outage():
    first = again(simulate(Problem(Shop([Stage("kiln")]), [job("cups", ("kiln", 5))])), 1, down=DOWN)
    result = again(first, 2, add=[Job("pots", [Operation({"kiln": 50}, interruptible=False)])])
    assert times_of(result)["pots", 1] == (35, 35, 85)


def test_a_late_start_that_runs_into_time_off_is_refused():
    old = kiln(POTS, machines=[Machine("kiln-1", calendar=Calendar([(0, 60)], 100))])
    with pytest.raises(InputError, match="is not interruptible, but from 25 it cannot end within the working time"):
        again(old, 30, progress=[Actual("pots", 1, start=25)])
    assert again(old, 30, progress=[Actual("pots", 1)]).objective == 150
    assert again(old, 75, progress=[Actual("pots", 1, start=25, end=75)]).objective == 75


@pytest.mark.parametrize("at", [12, 22, 27, 40])
def test_an_attempt_that_a_simulated_run_lost_has_freed_the_blocking_stage_and_holds_its_pool(at):
    """The kiln takes the pots at 10, fails from 25 to 30, and fires them anew until 50. The press is free from 10."""
    stages = [
        Stage("press", blocking=True),
        Stage("kiln", interruptible=False, needs={"potter": "processing"}),
        Stage("wheel", needs={"potter": "processing"}),
    ]
    jobs = [job("pots", ("press", 10), ("kiln", 20)), job("tiles", ("press", 15), ("wheel", 2))]
    problem = Problem(Shop(stages, resources=[Resource("potter")]), jobs, breakdowns=[Breakdowns(25, 5, on="kiln")])
    times = times_of(again(simulate(problem, "FIFO"), at))
    assert times["tiles", 1][1:] == (10, 25)
    assert times["pots", 2][1:] == (30, 50)
    assert times["tiles", 2][1:] == (50, 52)
