"""How quickly a simulation's report answers in headless Chromium. Run: python benchmarks/replay.py [--help]"""

import argparse
import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from common import header, row
from playwright.sync_api import sync_playwright

import shopwright

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--no-first-run"]

# Each figure includes the browser's own work, as it waits for the frame after.
MEASURE = """async () => {
  const painted = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const press = (id) => document.getElementById(id).click();
  const zooms = [];
  for (const id of ["zoom-in", "zoom-out", "zoom-in", "zoom-out", "zoom-in", "zoom-out"]) {
    const began = performance.now();
    press(id);
    await painted();
    zooms.push(performance.now() - began);
  }
  press("play");
  let frames = 0;
  for (const began = performance.now(); performance.now() - began < 2000; frames++) await painted();
  press("play");
  return [zooms.sort((one, other) => one - other)[3], frames / 2];
}"""

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--jobs", type=int, nargs="+", default=[840, 8_400], help="arrivals, of 6 operations each")
sizes, shop = parser.parse_args().jobs, shopwright.load("dynamic-job-shop")

header("Operations", "Seconds to open", "Milliseconds to zoom", "Frames a second in play")
with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
    for jobs in sizes:
        result = shopwright.simulate(replace(shop, arrivals=[replace(shop.arrivals[0], jobs=jobs)]), "FIFO")
        shopwright.write_report(result, path := Path(folder, "report.html"))
        page, began = browser.new_page(viewport={"width": 1400, "height": 1400}, offline=True), time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("#levels[data-ready]")
        seconds = time.perf_counter() - began
        zoom, frames = page.evaluate(MEASURE)
        row(f"{len(result.schedule.operations):,}", f"{seconds:.1f}", float(zoom), float(frames))
        page.close()
