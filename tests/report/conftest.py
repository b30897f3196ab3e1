"""A real browser for the tests of pages."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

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
    """Opens a report, far from UTC; afterwards it must have made no request and raised no error."""
    path, requests, errors = tmp_path / "report.html", [], []
    page = browser.new_page(viewport={"width": 1300, "height": 1800}, timezone_id="Asia/Tokyo", offline=True)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))

    def opened(result):
        write_report(result, path)
        page.goto(path.as_uri())
        page.wait_for_selector("#gantt[data-ready], #means[data-ready]")
        return page

    yield opened
    page.close()
    assert (requests, errors) == ([path.as_uri()], [])
