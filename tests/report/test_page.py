"""The report in a real browser, used with mouse and keyboard."""

from dataclasses import replace

import pytest
from browsing import drag, labels, painted, point, view
from playwright.sync_api import expect
from small_results import AWKWARD_NAMES, full_result, named_result, plain_result, plant_result, setter_result


def test_hovering_zooming_searching_and_highlighting(show):
    page = show(plain_result())
    tooltip = page.locator("#tooltip")
    page.mouse.move(*point(page, 60, 0))
    for line in (
        "Job C, operation 1 of 2",
        "Waited 40 min for saw, busy with A, B",
        "Major setup: 40 min to 50 min",
        "late by 20 min",
    ):
        expect(tooltip).to_contain_text(line)
    page.mouse.move(*point(page, 60, 1))
    expect(tooltip).to_be_hidden()

    drag(page, point(page, 25, 0), point(page, 45, 0))
    expect(page.locator("#gantt .textpoint text")).to_have_count(3)
    assert view(page) == pytest.approx([25, 45], abs=0.3)
    page.mouse.move(*point(page, 42, 1))
    expect(tooltip).to_contain_text("Job B, operation 2")
    page.wait_for_timeout(400)  # or the drag would count as the first of the two clicks
    page.mouse.dblclick(*point(page, 30, 0), delay=30)
    expect(page.locator("#gantt .textpoint text")).to_have_count(6)

    page.get_by_label("Find a job").press_sequentially("b")
    expect(page.locator("#found")).to_contain_text("Job B: saw → booth, from 20 min to 50 min")
    assert (labels(page), view(page)) == (["B", "B"], [5, 65])
    page.get_by_label("Find a job").fill("Z")
    expect(page.locator("#found")).to_contain_text("No job matches")

    late, pine = "rgb(209, 26, 26)", "rgb(246, 176, 78)"
    assert {late, pine} <= painted(page)
    page.locator("#family").select_option("oak")
    assert not {late, pine} & painted(page)
    assert labels(page) == ["A", "A", "B", "B"]
    page.locator("#late").get_by_role("button", name="C").click()
    assert labels(page) == ["C", "C"]
    page.get_by_role("button", name="Show all").click()
    assert len(labels(page)) == 6


def test_a_full_result_with_dates(show):
    page = show(full_result())
    page.mouse.move(*point(page, 60, 1))
    expect(page.locator("#tooltip")).to_have_text("Outage: Mon 2027-01-04 06:55 to Mon 2027-01-04 07:10")
    assert "07:00Mon 04 Jan" in page.locator("#gantt .xtick").all_text_contents()
    expect(page.locator("#bottleneck strong")).to_have_text("Machine saw")
    expect(page.locator("#figures tbody tr").first.locator("td")).to_contain_text(["Objective", "120", "160", "-25"])
    assert page.locator("#late td").all_text_contents()[4:8] == ["20", "40", "10", "50"]
    expect(page.locator("#changes td").last).to_have_text("+5")
    expect(page.locator("#reschedules")).to_contain_text("threshold")


def test_names_stay_text(show):
    names = [*AWKWARD_NAMES, "<!--<script>", "&amp;", '"quoted"']
    page = show(replace(named_result(names), history=(), replication=0))
    assert labels(page) == sorted(names)
    assert page.locator("#gantt .ytick").all_text_contents() == names
    assert page.locator("#late .job").all_text_contents() == names
    assert page.locator(".stage h3").all_text_contents() == page.locator(".machine .chip").all_text_contents() == names
    assert "Queue for <b>x</b>" in page.locator("#levels .annotation-text").nth(2).text_content()
    page.mouse.move(*point(page, 5, 1, len(names)))
    expect(page.locator("#tooltip")).to_contain_text("Job <b>x</b>, operation 1")
    page.get_by_label("Find a job").fill("</script>")
    assert labels(page) == ["</script>"]


def test_hovering_tells_what_an_operation_waited_for(show):
    page = show(plant_result())

    def said(time, lane):
        page.mouse.move(*point(page, time, lane, 4))
        return page.locator("#tooltip").text_content().splitlines()

    assert not [line for line in said(12, 0) if "Waited" in line]
    assert said(35, 1)[2:] == [
        "Waited 10 min for pool setter, held by A",
        "Setup: 10 min to 20 min",
        "Processing: 20 min to 25 min",
        "Holds 1 of pool setter for the setup",
        "Blocks the machine for 15 min, until 40 min",
    ]
    assert said(42, 0)[3:6] == ["Waited 30 min:", "• 22 min for its material", "• 8 min for pool setter, off"]
    assert said(57, 2)[3:7] == [
        "Pinned: its start",
        "Waited 10 min:",
        "• 5 min for oven, busy with B",
        "• 5 min for its pinned start",
    ]
    assert said(57, 3)[4:6] == ["• 50 min for A, B to end", "• 2 min for the lag to pass"]
    assert "rgb(217, 119, 6)" in painted(page)
    expect(page.locator("#gantt .point")).to_have_count(1)
    page.locator("#family").select_option("kit")
    assert labels(page) == ["D"]


def test_a_plan_names_its_pool_as_the_bottleneck_and_needs_no_baseline(show):
    page = show(replace(setter_result(), notes=["<b>Colour</b> is ignored."]))
    expect(page.locator("#bottleneck")).to_contain_text("Pool setter93.8% used")
    expect(page.locator("#levels .annotation-text")).to_have_text(["Pool setter capacity 1, 93.8% used"])
    assert page.evaluate("levels.data[1].x.concat(levels.data[1].y)") == pytest.approx(
        [0, 10, 20, 30, 32.16, 1, 1, 1, 0, 0]
    )
    expect(page.locator("#figures th")).to_have_text(["Key figure", "This schedule"])
    expect(page.locator("#notes li")).to_have_text("<b>Colour</b> is ignored.")
