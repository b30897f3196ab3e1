"""A comparison's report in a real browser."""

import pytest
from browsing import drag, view
from playwright.sync_api import expect
from small_results import plain_result

from shopwright.model import Comparison
from shopwright.model.comparison import Replicated, contender
from shopwright.report.comparison_page import comparison_html


def comparison(objectives, variants=()):
    """`objectives` holds each contender's value in each replication; the saws are as many per cent busy."""
    runs = [
        Replicated(name, number, {"objective": value, "utilization_cut": value / 100, "utilization_paint": 0})
        for name, values in objectives.items()
        for number, value in enumerate(values)
    ]
    return Comparison(plain_result().problem, runs, variants=variants, notes=["<i>A note</i>"])


def test_a_figure_is_drawn_against_the_varied_value(show):
    objectives = {1: [90, 80, 70], 2: [50, 41, 29], 5: [49, 42, 26]}
    variants = [{"cut.machines": machines} for machines in objectives]
    named = {contender("<b>EDD</b>", settings): objectives[settings["cut.machines"]] for settings in variants}
    page = show(comparison(named, variants))
    expect(page.locator(".card strong").first).to_have_text("<b>EDD</b>, cut.machines=5")
    expect(page.locator(".card p").nth(1)).to_contain_text("may be chance; about 34 replications")
    expect(page.locator("#notes li")).to_have_text("<i>A note</i>")
    expect(page.locator("#means .legendtext")).to_have_text("<b>EDD</b>")
    assert page.evaluate("[means.data[0].x, means.data[0].y]") == [[1, 2, 5], [80, 40, 39]]
    expect(page.locator(".findings").nth(1).locator("b")).to_have_text(["-40.0 ± 2.5", "-41.0 ± 7.5"])

    page.get_by_label("Chart").select_option(label="Utilization of cut (%)")
    expect(page.locator("#differences .ytitle")).to_have_text("Utilization of cut (%)")
    assert page.evaluate("differences.data[0].y") == pytest.approx([0, -40, -41])
    first, second, _ = (each.bounding_box() for each in page.locator("#means .scatterlayer .point").all())
    page.mouse.move(second["x"] + 4, second["y"] + 4)
    expect(page.locator("#means .hovertext")).to_contain_text("cut.machines=240, from 13.828 to 66.172")
    drag(page, (first["x"] - 9, first["y"] - 30), (second["x"] + 20, second["y"] + 30))
    page.wait_for_function("() => means.layout.xaxis.range[1] < 3")
    assert view(page, "means") == pytest.approx([1, 2], abs=0.3)


@pytest.mark.parametrize(
    ("objectives", "verdict"),
    [
        ({"EDD": [5, 6, 7], "SPT": [9, 10, 11.5]}, "<p>more than chance"),
        ({"EDD": [5, 6], "SPT": [5, 6]}, "no difference was found"),
        ({"EDD": [5], "SPT": [9]}, "one replication cannot tell"),
        ({"EDD": [5, 6]}, "<h2>Objective (makespan+tardiness)</h2>"),
    ],
)
def test_a_lead_is_claimed_only_if_it_is_clear(objectives, verdict):
    assert verdict in comparison_html(comparison(objectives))
