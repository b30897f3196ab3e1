"""The charts show what the result holds, and leave matplotlib as they found it."""

import subprocess
import sys
import warnings
from dataclasses import replace
from functools import partial

import matplotlib
import pytest
from matplotlib import pyplot
from small_results import AWKWARD_NAMES, full_result, long_result, named_result, plain_result, plant_result

from shopwright import simulate
from shopwright.model import (
    Calendar,
    InputError,
    Job,
    Operation,
    Policy,
    Problem,
    Resource,
    Schedule,
    ScheduledOperation,
    Shop,
    Stage,
)
from shopwright.report import (
    plot_convergence,
    plot_flow_times,
    plot_gantt,
    plot_machine_states,
    plot_pools,
    plot_queues,
    plot_rules,
    plot_wip,
)
from shopwright.report.charts import figure
from shopwright.report.charts.active_rules import rule_spells


def drawn(plot, result):
    with figure.offscreen_axes() as ax:
        return plot(result, ax=ax)


def spans(ax, kind):
    """The (lane, begin, end) of each rectangle of a kind."""
    (collection,) = [found for found in ax.collections if found.get_gid() == kind]
    boxes = [box for path in collection.get_paths() for box in path.vertices.reshape(-1, 5, 2)]
    return sorted((round(box[:4, 1].mean()), box[:4, 0].min(), box[:4, 0].max()) for box in boxes)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_gantt_tells_setups_and_late_jobs_apart():
    ax = drawn(plot_gantt, plain_result().schedule)
    assert spans(ax, "processing") == [(0, 2, 20), (0, 22, 40), (0, 50, 80), (1, 20, 30), (1, 40, 50), (1, 80, 100)]
    assert spans(ax, "Minor setup") == [(0, 0, 2), (0, 20, 22)]
    assert spans(ax, "Major setup") == [(0, 40, 50)]
    assert spans(ax, "Late job") == [(0, 50, 80), (1, 80, 100)]
    assert legend(ax) == ["Minor setup", "Major setup", "1 late job", "Family oak", "Family pine"]
    assert (ax.get_title("left"), ax.get_xlabel()) == ("Schedule: Joinery", "Time (min)")


def test_the_legend_counts_families_as_people_do():
    jobs = [Job(family, [Operation({"cut": 1})], family=family) for family in ("F10", "F2", "E11")]
    result = simulate(Problem(Shop([Stage("cut")]), jobs), "FIFO")
    assert legend(drawn(plot_gantt, result)) == ["Family E11", "Family F2", "Family F10"]


def test_gantt_shows_dates_time_off_outages_and_marks():
    ax = drawn(plot_gantt, full_result())
    assert spans(ax, "Time off") == [(1, 0, 15)]
    assert spans(ax, "Outage") == [(1, 55, 70)]
    assert {"1 reschedule", "Replan"} <= set(legend(ax))
    assert {tick.get_position()[0]: tick.get_text() for tick in ax.get_xticklabels()}[60] == "07:00\nMon 04 Jan"


def test_gantt_shows_blocked_time_and_pins():
    ax = drawn(plot_gantt, plant_result())
    assert spans(ax, "Blocked") == [(0, 45, 55), (1, 25, 40)]
    assert [line.get_xdata().tolist() for line in ax.lines if line.get_gid() == "Pinned"] == [[55]]
    assert {"Blocked", "Pinned"} <= set(legend(ax))


def test_gantt_shows_where_work_pauses_for_a_pool():
    operator = Resource("operator", calendar=Calendar(shifts=((0, 10),), period=20))
    shop = Shop([Stage("cut", needs={"operator": "processing"})], resources=[operator])
    row = ScheduledOperation("A", 1, "cut", "cut-1", None, 0, 0, 0, 50)
    ax = drawn(plot_gantt, Schedule(Problem(shop, [Job("A", [Operation({"cut": 30})])]), [row]))
    assert spans(ax, "Paused for a pool") == [(0, 10, 20), (0, 30, 40)]


def steps(ax):
    (line,) = [line for line in ax.lines if line.get_gid() == "level"]
    return line.get_xydata().tolist()[:-1]


def test_work_in_progress_and_queues_over_time():
    ax = drawn(plot_wip, plain_result())
    assert (steps(ax), legend(ax)) == ([[0, 3], [30, 2], [50, 1], [100, 0]], ["Peak 3", "Mean 1.8"])
    cut, paint = drawn(plot_queues, replace(plain_result(), warm_up=20)).figure.axes
    assert (steps(cut), steps(paint)) == ([[0, 2], [20, 1], [40, 0]], [[0, 0]])
    assert legend(cut) == ["Peak 2", "Mean 0.25", "End of the warm-up"]
    with pytest.raises(InputError, match=r"'pain'.*paint"):
        plot_queues(plain_result(), stages="pain")


def test_a_long_queue_is_drawn_by_its_means_and_keeps_its_peak():
    jobs = [Job(f"J{n}", [Operation({"cut": 1})]) for n in range(1600)]
    rows = [ScheduledOperation(job.id, 1, "cut", "cut-1", None, n, n, n, n + 1) for n, job in enumerate(jobs)]
    ax = drawn(plot_queues, Schedule(Problem(Shop([Stage("cut")]), jobs), rows))
    assert legend(ax)[0] == "Peak 1,599"
    assert sum(count for _, count in steps(ax)) / len(steps(ax)) == pytest.approx(799.5)


def test_a_pool_stands_against_its_capacity():
    ax = drawn(plot_pools, plant_result())
    assert steps(ax) == [[0, 1], [10, 1], [20, 0], [30, 1], [40, 0]]
    assert legend(ax) == ["Peak 1", "Capacity 1, 60.0% used", "Time off"]


def test_a_machines_states_fill_its_bar():
    ax = drawn(plot_machine_states, full_result())
    assert [box[1:] for box in spans(ax, "states") if box[0] == 1] == [(0, 40), (40, 55), (55, 85), (85, 100)]
    assert legend(ax) == ["Processing", "Setup", "Down", "Idle", "Off"]


def test_flow_times_fall_into_round_classes():
    ax = drawn(plot_flow_times, plain_result())
    assert [bar.get_x() for bar in ax.patches if bar.get_height()] == [20, 40, 100]
    assert legend(ax) == ["3 jobs", "Mean 60", "95th percentile 95"]


def test_gantt_of_many_operations_has_few_artists():
    ax = drawn(plot_gantt, long_result(5000))
    assert len(spans(ax, "processing")) == 5000
    assert len(ax.get_children()) < 30


@pytest.mark.parametrize(("suffix", "signature"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, suffix, signature):
    plot_gantt(plain_result(), tmp_path / f"chart.{suffix}")
    assert [path.read_bytes()[: len(signature)] for path in tmp_path.iterdir()] == [signature]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"chart\.gif.*png, svg, pdf"):
        plot_gantt(plain_result(), tmp_path / "chart.gif")


def test_only_a_chart_without_a_path_is_left_for_pyplot_to_show(tmp_path):
    settings, before = dict(matplotlib.rcParams.items()), pyplot.get_fignums()
    plot_gantt(plain_result(), tmp_path / "chart.png")
    assert pyplot.get_fignums() == before
    assert plot_gantt(plain_result()).figure is pyplot.gcf()
    pyplot.close()
    assert dict(matplotlib.rcParams.items()) == settings


def test_names_are_drawn_as_typed_and_without_warnings(tmp_path, caplog):
    result = named_result([*AWKWARD_NAMES, "no font has \U0010fffd"])
    plots = (
        plot_gantt,
        plot_rules,
        plot_convergence,
        plot_machine_states,
        partial(plot_queues, stages=AWKWARD_NAMES[3:6]),
    )
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DeprecationWarning)  # an older matplotlib has its own
        ax, *_ = [plot(result, tmp_path / "chart.png") for plot in plots]
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    assert {"$a_b$", "<b>x</b>", "_first", "no font has □"} <= {text.get_text() for text in ax.get_yticklabels()}
    assert "Family $a_b$" in legend(ax)
    assert not any(text.get_parse_math() for text in [*ax.get_yticklabels(), *ax.get_legend().get_texts()])


def test_only_the_bars_with_room_are_labelled():
    ax = drawn(plot_gantt, named_result(["short", "much too long " * 7 + "x" * 20, " "]))
    (labels,) = [found for found in ax.collections if found.get_gid() == "labels"]
    assert labels.get_offsets().tolist() == [[5, 0]]


def test_convergence_runs_to_the_last_evaluation_between_its_two_references():
    ax = drawn(plot_convergence, full_result())
    assert ax.lines[0].get_xydata().tolist() == [[100, 150], [200, 120], [300, 120]]
    assert legend(ax) == ["Best found: 120", "Best fixed rule: 160", "Lower bound: 100"]


def test_rules_are_merged_and_end_at_the_makespan():
    assert rule_spells(full_result()) == {"cut": [("EDD", 0, 30), ("SST+MST", 30, 100)], "paint": [("SPT", 0, 100)]}
    assert legend(drawn(plot_rules, full_result())) == ["EDD", "SPT", "SST+MST"]


def test_a_rule_in_python_goes_by_its_name():
    result = replace(plain_result(), policy=Policy([(0, {"cut": max, "paint": "EDD"})]))
    assert legend(drawn(plot_rules, result)) == ["EDD", "max"]


@pytest.mark.parametrize(
    ("plot", "message"),
    [(plot_convergence, "no search history"), (plot_rules, "no rules"), (plot_pools, "holds a pool")],
)
def test_a_chart_of_what_a_result_lacks_is_refused(plot, message):
    with pytest.raises(InputError, match=message):
        plot(plain_result())


def test_importing_the_package_loads_no_drawing_library():
    script = "import sys, shopwright.report; print({'matplotlib', 'jinja2', 'xlsxwriter', 'plotly'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
