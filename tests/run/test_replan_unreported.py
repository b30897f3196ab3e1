"""Work that a report of progress leaves out counts as done only if something implies that, or the user says so."""

import pytest
from small_shops import job, one_machine, times_of

from shopwright import Actual, InputError, Problem, Shop, Stage, replan, simulate

LINE = Shop([Stage("m"), Stage("n")])


def again(previous, at, progress=None, unreported=None, **changes):
    return replan(previous, at, progress=progress, unreported=unreported, generations=2, workers=1, **changes)


def asked_about(previous, at, progress, unreported=None):
    """The work that the refusal lists."""
    with pytest.raises(InputError, match="does not say whether this work has ended") as refusal:
        again(previous, at, progress, unreported)
    return [line.strip().split(", on ")[0] for line in str(refusal.value).splitlines() if line.startswith("  ")]


@pytest.fixture
def abc():
    """a, b and c run from 0 to 10, 20 and 30."""
    return simulate(one_machine([job(name, ("m", 10), due=10 * n) for n, name in enumerate("abc", 1)]), "EDD")


def test_without_progress_all_went_as_planned(abc):
    result = again(abc, 25)
    assert (result.metrics.makespan, result.notes) == (30, ())


def test_an_empty_report_is_a_report(abc):
    assert asked_about(abc, 25, []) == ["job a, operation 1", "job b, operation 1"]


@pytest.mark.parametrize(("unreported", "makespan"), [("done", 30), ("not-begun", 55)])
def test_the_user_says_what_became_of_it(abc, unreported, makespan):
    assert again(abc, 25, [], unreported).metrics.makespan == makespan


@pytest.mark.parametrize(("unreported", "end"), [(None, 20), ("done", 20), ("not-begun", 24)])
def test_work_that_was_to_be_running_is_not_asked_about(abc, unreported, end):
    result = again(abc, 14, [Actual("a", 1, end=10)], unreported)
    assert result.schedule.completions["b"] == end
    assert any("counts as running: job b" in text for text in result.notes) == (end == 20)


@pytest.mark.parametrize("unreported", [None, "not-begun"])
def test_an_assembly_implies_its_parts(unreported):
    old = simulate(Problem(LINE, [job("part", ("m", 4), ("m", 6)), job("whole", ("n", 5), ("n", 5), after=["part"])]))
    assert again(old, 17, [Actual("whole", 2, start=16)], unreported).objective == 21


def test_work_that_has_not_begun_does_not_hold_up_what_is_implied():
    old = simulate(Problem(LINE, [job("a", ("m", 10)), job("b", ("m", 10), ("n", 5))]), "FIFO")
    result = again(old, 22, [Actual("b", 2, start=20)], "not-begun")
    assert times_of(result) == {("a", 1): (22, 22, 32), ("b", 1): (10, 10, 20), ("b", 2): (20, 20, 25)}


def test_the_next_step_of_running_work_has_not_begun():
    old = simulate(Problem(LINE, [job("a", ("m", 10), ("n", 5))]))
    assert again(old, 40, [Actual("a", 1, start=0)]).objective == 45


def test_work_behind_a_late_job_may_have_been_done_first():
    old = simulate(Problem(LINE, [job("a", ("m", 10), ("n", 5)), job("b", ("n", 5), release=12)]))
    progress = [Actual("a", 1, start=0)]
    assert asked_about(old, 40, progress) == ["job b, operation 1"]
    assert again(old, 40, progress, "done").schedule.completions == {"a": 45, "b": 20}


def test_work_behind_one_that_has_not_begun_may_be_done(abc):
    assert asked_about(abc, 20, [Actual("a", 1)]) == ["job b, operation 1"]
    assert times_of(again(abc, 20, [Actual("a", 1)], "done"))["b", 1] == (10, 10, 20)


def test_work_whose_machine_was_never_free_is_still_to_do(abc):
    assert again(abc, 25, [Actual("a", 1, start=0)]).metrics.makespan == 45


def test_done_is_done_even_after_a_delay(abc):
    assert times_of(again(abc, 21, [Actual("a", 1, start=0, end=13)], "done"))["b", 1] == (13, 13, 21)


def test_work_whose_place_a_report_has_taken_is_asked_about(abc):
    progress = [Actual("b", 1, start=6)]
    assert asked_about(abc, 8, progress) == ["job a, operation 1"]
    assert times_of(again(abc, 8, progress, "done"))["a", 1] == (0, 0, 6)
    assert times_of(again(abc, 8, progress, "not-begun"))["a", 1] == (16, 16, 26)


def test_work_that_has_hardly_had_any_time_and_is_not_due_is_still_to_do(abc):
    result = again(abc, 5, [Actual("b", 1, start=1)])
    assert times_of(result)["a", 1] == (11, 11, 21)
    assert "still to do: job a, operation 1" in result.notes[0]


def test_running_work_whose_machine_has_gone_on_needs_its_end(abc):
    progress = [Actual("a", 1, start=0), Actual("b", 1, start=3)]
    for unreported in (None, "not-begun"):
        assert asked_about(abc, 5, progress, unreported) == ["job a, operation 1"]
    assert times_of(again(abc, 5, progress, "done"))["a", 1] == (0, 0, 3)


def test_a_reported_setup_does_not_say_that_the_work_is_done():
    old = simulate(one_machine([job("a", ("m", 10))], setup=5))
    progress = [Actual("a", 1, setup_start=0)]
    assert asked_about(old, 40, progress) == ["job a, operation 1"]
    assert times_of(again(old, 40, progress, "not-begun"))["a", 1] == (0, 40, 50)


def test_an_outage_puts_off_when_work_should_have_ended(abc):
    assert again(abc, 12, [], down={"m": [(4, 9)]}).schedule.completions["a"] == 15


@pytest.mark.parametrize("first_report", [None, [Actual("a", 1, start=0, end=10)]])
def test_what_was_done_by_the_last_replan_stays_done(abc, first_report):
    first = again(abc, 10, first_report)
    assert asked_about(first, 22, []) == ["job b, operation 1"]
    assert again(first, 22, [], "not-begun").schedule.completions == {"a": 10, "b": 32, "c": 42}


def test_what_was_running_at_the_last_replan_is_not_undone(abc):
    first = again(abc, 5, [Actual("a", 1, start=1)])
    assert times_of(again(first, 8, [], "not-begun"))["a", 1] == (1, 1, 11)
    assert asked_about(first, 15, []) == ["job a, operation 1"]
    assert times_of(again(first, 15, [], "not-begun"))["a", 1] == (1, 1, 15)


def test_frozen_work_is_not_known_to_be_done(abc):
    first = again(abc, 10, freeze=20)
    assert asked_about(first, 30, []) == ["job b, operation 1", "job c, operation 1"]


def test_one_refusal_lists_all_doubts():
    jobs = [job("a", ("m", 10), ("n", 5), quantity=8), job("b", ("n", 4))]
    progress = [Actual("a", 1, start=0, end=10, quantity=6), Actual("a", 2, start=10)]
    with pytest.raises(InputError, match=r"(?s)job a, operation 1 has made.*--unreported.*job b, operation 1"):
        again(simulate(Problem(LINE, jobs)), 12, progress)
