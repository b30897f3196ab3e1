"""The replay and the charts over time in a real browser: dragged, stepped and played."""

import pytest
from browsing import drag, point, view
from playwright.sync_api import expect
from small_results import long_result, plant_result


def clock(page):
    return float(page.locator("#slider").input_value())


def knob(page):
    box, (begin, end) = page.locator("#slider").bounding_box(), view(page)
    return box["x"] + 8 + (box["width"] - 16) * (clock(page) - begin) / (end - begin), box["y"] + box["height"] / 2


def drag_to(page, time):
    """Drag the slider's knob until it stands under that time of the Gantt chart."""
    drag(page, knob(page), (point(page, time, 0)[0], knob(page)[1]))


def test_the_board_follows_the_slider_the_chart_and_the_buttons(show):
    page = show(plant_result())
    machines, counts = page.locator(".machine"), page.locator(".count")
    drag_to(page, 27)
    assert clock(page) == pytest.approx(27, abs=0.2)
    expect(machines).to_have_text(["press-1 idle", "press-2 B blocked", "oven A processing", "bench idle"])
    expect(counts).to_have_text(["1 waiting", "1 waiting", "0 waiting", "0 waiting", "off, 0 of 1 held"])
    expect(page.locator(".chips")).to_have_text(["D", "C", "", "", ""])
    cursors = [cursor.bounding_box()["x"] for cursor in page.locator(".cursor").all()]
    assert cursors == pytest.approx([point(page, 27, 0)[0]] * 2, abs=4)

    page.get_by_role("button", name="Next event").click()
    expect(page.locator("#clock")).to_have_text("30 min")
    expect(machines.first).to_have_text("press-1 C setup")
    page.get_by_role("button", name="Previous event").click()
    expect(page.locator("#clock")).to_have_text("25 min")
    page.mouse.click(*point(page, 53, 0))
    expect(page.locator("#totals")).to_have_text("2 in the shop · 2 done")

    panel = page.locator("#levels .nsewdrag").first.bounding_box()
    drag(page, *((point(page, time, 0)[0], panel["y"] + 20) for time in (10, 20)))
    expect(page.locator("#gantt .textpoint text")).to_have_count(2)
    assert view(page) == view(page, "levels") == pytest.approx([10, 20], abs=0.2)
    drag_to(page, 12)
    expect(machines.first).to_have_text("press-1 A processing")

    page.get_by_label("Speed").select_option(label="10 min a second")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#totals")).to_contain_text("1 done", timeout=60_000)
    page.get_by_role("button", name="Pause").click()
    assert view(page)[0] <= clock(page) <= view(page)[1] > 40
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#totals")).to_have_text("0 in the shop · 4 done", timeout=60_000)
    expect(page.locator("#play")).to_have_text("Play")


def test_5000_operations_take_few_elements_and_one_job_is_found(show):
    page = show(long_result(5000))
    drag_to(page, 2505)
    expect(page.locator(".stage .count")).to_have_text(f"{5000 - 10 * (int(clock(page)) // 10 + 1):,} waiting")
    assert page.locator("#gantt *, #levels *, #replay *").count() < 1000
    expect(page.locator("#late")).to_contain_text("first 1,000 of 5,000")
    page.get_by_label("Find a job").fill("J4321")
    page.mouse.click(*point(page, 4325, 1, 10))
    expect(page.locator(".machine").nth(1)).to_have_text("mill-2 J4321 processing")
    page.mouse.move(*point(page, 4326, 1, 10))
    expect(page.locator("#tooltip")).to_contain_text("Waited 4,320 min for mill-2, busy with 432 jobs, last J4311")
