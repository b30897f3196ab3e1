"""Single figures: reading 10,000 rows, what a calendar costs `memetic`, and the published GAs on a large shop."""

import csv
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import xlsxwriter
from common import header, row, warm_up

import shopwright
from shopwright.scenarios import write_generated

warm_up()
header("Reading 10,000 orders", "Seconds")
with tempfile.TemporaryDirectory() as folder:
    orders = write_generated(shopwright.generate("pcb", jobs=10_000), folder)[1]
    with orders.open() as file, xlsxwriter.Workbook(Path(folder, "orders.xlsx"), {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, cells in enumerate(csv.reader(file)):
            sheet.write_row(number, 0, cells)
    for path in (orders, orders.with_suffix(".xlsx")):
        began = time.perf_counter()
        shopwright.load(path, shop="pcb")
        row(path.suffix, f"{time.perf_counter() - began:.2f}")

header("memetic on pcb-1, 5 s", "Evaluations/s", "Share")
plain = shopwright.load("pcb-1")
week = shopwright.Calendar(tuple((480 * shift, 480 * (shift + 1)) for shift in range(15)), period=7 * 1440)
stages = [replace(s, machines=[replace(m, calendar=week) for m in s.machines]) for s in plain.shop.stages]
jobs = [replace(job, due=job.due + job.due // (5 * 1440) * 2 * 1440) for job in plain.jobs]  # the same working time
rates = []
for label, problem in (
    ("No calendar", plain),
    ("Three shifts, five days", replace(plain, shop=replace(plain.shop, stages=stages), jobs=jobs)),
):
    result = shopwright.solve(problem, time_limit=5)
    rates.append(result.evaluations / result.seconds)
    row(label, rates[-1], f"{rates[-1] / rates[0]:.0%}")

header("100 jobs, 8 stages of 10 machines", "Seconds at the paper's settings")
problem = shopwright.generate("time-lags", jobs=100, stages=8, machines=10)
for method in ("rkga", "rkgaf", "three-row", "pezzella"):
    row(method, f"{shopwright.solve(problem, method).seconds:.1f}")
