"""The report in a real browser, used with mouse and keyboard."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from small_results import AWKWARD_NAMES, full_result, long_result, named_result, plain_result

from shopwright.report import write_report

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--no-first-run", "--disable-sync"])


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report, far from UTC; afterwards it must have made no request and raised no error."""
    path, requests, errors = tmp_path / "report.html", [], []
    page = browser.new_page(viewport={"width": 1300, "height": 1000}, timezone_id="Asia/Tokyo", offline=True)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))

    def opened(result):
        write_report(result, path)
        page.goto(path.as_uri())
        page.wait_for_selector("#gantt[data-ready]")
        return page

    yield opened
    page.close()
    assert (requests, errors) == ([path.as_uri()], [])


def view(page):
    return page.evaluate("document.getElementById('gantt').numbered.xaxis.range")


def point(page, time, lane, lanes=2):
    """Where plotly has put a time on a lane."""
    box, (begin, end) = page.locator(".nsewdrag").bounding_box(), view(page)
    return box["x"] + box["width"] * (time - begin) / (end - begin), box["y"] + box["height"] * (lane + 0.5) / lanes


def labels(page):
    return sorted(page.locator("#gantt .textpoint text").all_text_contents())


def painted(page):
    """The colours of the shapes that can be seen."""
    return set(
        page.locator(".shapelayer path").evaluate_all("s => s.filter(p => p.getBBox().width).map(p => p.style.fill)")
    )


def test_hovering_zooming_searching_and_highlighting(show):
    page = show(plain_result())
    tooltip = page.locator("#tooltip")
    page.mouse.move(*point(page, 60, 0))
    for line in ("Job C, operation 1 of 2", "Major setup: 40 min to 50 min", "late by 20 min"):
        expect(tooltip).to_contain_text(line)
    page.mouse.move(*point(page, 60, 1))
    expect(tooltip).to_be_hidden()

    page.mouse.move(*point(page, 25, 0))
    page.mouse.down()
    page.mouse.move(*point(page, 45, 0), steps=4)
    page.mouse.up()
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
    assert "07:00Mon 04 Jan" in page.locator(".xtick").all_text_contents()
    expect(page.locator("#bottleneck strong")).to_have_text("Machine saw")
    expect(page.locator("#figures tbody tr").first.locator("td")).to_contain_text(["Objective", "120", "160", "-25"])
    assert page.locator("#late td").all_text_contents()[4:8] == ["20", "40", "10", "50"]
    expect(page.locator("#changes td").last).to_have_text("+5")
    expect(page.locator("#reschedules")).to_contain_text("threshold")


def test_names_stay_text(show):
    names = [*AWKWARD_NAMES, "<!--<script>", "&amp;", '"quoted"']
    page = show(named_result(names))
    assert labels(page) == sorted(names)
    assert page.locator(".ytick").all_text_contents() == names
    assert page.locator("#late .job").all_text_contents() == names
    page.mouse.move(*point(page, 5, 1, len(names)))
    expect(page.locator("#tooltip")).to_contain_text("Job <b>x</b>, operation 1")
    page.get_by_label("Find a job").fill("</script>")
    assert labels(page) == ["</script>"]


def test_one_job_is_found_among_5000(show):
    page = show(long_result(5000))
    assert page.locator("#gantt *").count() < 500
    expect(page.locator("#late")).to_contain_text("first 1,000 of 5,000")
    page.get_by_label("Find a job").fill("J4321")
    page.mouse.move(*point(page, 4325, 1, 10))
    expect(page.locator("#tooltip")).to_contain_text("Job J4321")
