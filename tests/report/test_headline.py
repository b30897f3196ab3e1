"""Key figures, the use of time, and their display in notebooks."""

from dataclasses import replace

from small_results import full_result, named_result, plain_result

from shopwright.model import (
    Calendar,
    Job,
    Machine,
    Operation,
    Problem,
    Result,
    Schedule,
    ScheduledOperation,
    Shop,
    Stage,
)
from shopwright.report import key_figures, notebook_html
from shopwright.report.time_use import bottleneck, job_times, machine_times


def texts(result):
    return {row.label: (row.value, row.baseline, row.change) for row in key_figures(result)}


def test_key_figures_stand_beside_the_best_fixed_rule():
    rows = texts(full_result())
    assert rows["Objective (makespan+tardiness)"] == ("120", "160", "-25.0%")
    assert rows["Lower bound"] == ("100", "", "")
    assert rows["Gap to the bound"] == ("20.0%", "60.0%", "-40.0 points")
    assert rows["Makespan (min)"] == ("100", "125", "-20.0%")
    assert rows["Late jobs"] == ("1", "1", "same")


def test_a_gap_needs_a_bound_above_zero():
    assert not [label for label in texts(replace(plain_result(), lower_bound=0)) if "Gap" in label]
    assert texts(replace(plain_result(), lower_bound=120))["Gap to the bound (proven optimal)"] == ("0.0%", "", "")


def test_a_late_job_splits_into_waiting_setup_and_processing():
    late = job_times(plain_result())[2]
    assert (late.tardiness, late.waiting, late.setup, late.processing) == (20, 40, 10, 50)


def test_a_pause_is_waiting_and_an_early_setup_is_not_the_jobs_time():
    oven = Machine("oven", calendar=Calendar(closed=((15, 45),)))
    shop = Shop([Stage("mix"), Stage("bake", [oven], setup=8, setup_timing="anticipatory")])
    problem = Problem(shop, [Job("A", [Operation({"mix": 10}), Operation({"bake": 5})])])
    rows = [("A", 1, "mix", "mix-1", None, 0, 0, 0, 10), ("A", 2, "bake", "oven", None, 4, 12, 12, 47)]
    (times,) = job_times(Result(Schedule(problem, [ScheduledOperation(*row) for row in rows]), "", 0, 0))
    assert (times.waiting, times.setup, times.processing) == (30, 2, 15)


def test_utilization_counts_working_time_only():
    result = full_result()
    saw, booth = machines = machine_times(result)
    assert (saw.utilization, booth.utilization, booth.idle) == (0.8, 40 / 70, 30)
    assert bottleneck(result, machines, []) is saw


def test_a_result_displays_as_key_figures_and_a_chart():
    html = notebook_html(full_result())
    assert "Best fixed rule (EDD)" in html
    assert "<td>-25.0%</td>" in html
    assert 'src="data:image/png;base64,iVBOR' in html


def test_a_schedule_displays_its_rows_as_text():
    html = notebook_html(named_result().schedule)
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td>" in html
    assert "<b>" not in html
    assert "<img" in html
