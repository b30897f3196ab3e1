"""Measure how long it takes to read orders with routings of five steps, and ten times as many.

Run: python benchmarks/reading.py [--orders 10000 100000]
"""

import argparse
import csv
import random
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import xlsxwriter
from common import header, row

import shopwright

STEPS, STAGES, ORDERS_PER_PRODUCT = 5, 8, 10


def tables(count):
    rng, products = random.Random(1), count // ORDERS_PER_PRODUCT
    routings = {
        f"P{product}": [
            [10 * step, f"cell {stage}", rng.randint(5, 60), rng.randint(5, 300) / 100]
            for step, stage in enumerate(rng.sample(range(STAGES), STEPS), 1)
        ]
        for product in range(products)
    }
    days = [str(date(2027, 1, 4) + timedelta(days)) for days in range(200)]
    orders = [
        [f"W{n}", f"P{rng.randrange(products)}", rng.randint(1, 200), rng.choice(days), "open"] for n in range(count)
    ]
    of_orders, of_steps = ["Order", "Item", "Qty", "Due date", "Status"], ["Op", "Work center", "Setup", "Run (min/pc)"]
    return {
        "orders": [of_orders, *orders],
        "routings": [["Item", *of_steps], *([name, *step] for name, steps in routings.items() for step in steps)],
        "long": [of_orders + of_steps, *(order + step for order in orders for step in routings[order[1]])],
    }


def write(folder, count):
    """The ways to load the same jobs, by name."""
    made = tables(count)
    for name, rows in made.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    with xlsxwriter.Workbook(folder / "both.xlsx") as book:
        for name in ("orders", "routings"):
            sheet = book.add_worksheet(name)
            for number, cells in enumerate(made[name]):
                sheet.write_row(number, 0, cells)
    return {
        "Two CSV files": (folder / "orders.csv", folder / "routings.csv"),
        "Two sheets of an xlsx workbook": (folder / "both.xlsx", None),
        "One CSV file with a row per operation": (folder / "long.csv", None),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--orders", type=int, nargs="+", default=[10_000, 100_000])
    shopwright.load("time-lags-example")  # so that no measurement pays for imports
    header("Orders", "Tables", "Seconds", "Processor seconds")
    with tempfile.TemporaryDirectory() as name:
        shop = Path(name, "shop.toml")
        stages = (f'[[stages]]\nname = "cell {stage}"\nmachines = 2\n' for stage in range(STAGES))
        shop.write_text("start = 2027-01-04T00:00:00\n" + "".join(stages))
        for count in parser.parse_args().orders:
            for label, (orders, products) in write(Path(name), count).items():
                began, cpu_began = time.perf_counter(), time.process_time()
                jobs = shopwright.load(orders, shop=shop, products=products).jobs
                seconds, cpu = time.perf_counter() - began, time.process_time() - cpu_began
                assert sum(len(job.operations) for job in jobs) == count * STEPS
                del jobs
                row(f"{count:,}", label, f"{seconds:.2f}", f"{cpu:.2f}")


if __name__ == "__main__":
    main()
