"""Replications a second, a long run and an overloaded shop. Run: python benchmarks/simulation.py [--help]"""

import argparse
import csv
import os
import sys
import tempfile
from pathlib import Path

from common import command, header, row

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--beside", metavar="PYTHON", help="the Python of another environment, with another Shopwright")
parser.add_argument("--replications", type=int, default=600)
parser.add_argument("--arrivals", type=int, default=100_000, help="of the long run")
parser.add_argument("--waiting", type=int, default=4_000, help="in the overloaded shop, at most")
parser.add_argument("--workers", type=int, help="by default all cores")
parser.add_argument("--cpu", action="store_true", help="count CPU seconds, on a machine that is busy with more")
parser.add_argument("--only", choices=["replications", "long", "overload"])
options = parser.parse_args()
pythons = {"this": sys.executable} | ({"beside": options.beside} if options.beside else {})

SHOP = """
format = 1
objective = "mean-flow-time"
stages = [{{ name = "m", machines = {machines} }}]

[[arrivals]]
jobs = {jobs}
utilization = {utilization}
due_factor = 4
mix = [{{ route = [{route}] }}]
"""
STEP = '{ m = { distribution = "exponential", mean = 30 } }'


def compared(python: str, source: object, *arguments: object) -> tuple[float, float, list[dict[str, str]]]:
    """The seconds and the megabytes of the whole command, and its rows of replications.csv."""
    with tempfile.TemporaryDirectory() as out:
        before = os.times()
        seconds, memory, _ = command("compare", source, *arguments, "--out", out, python=python)
        if options.cpu:
            after = os.times()
            seconds = after.children_user + after.children_system - before.children_user - before.children_system
        return seconds, memory, list(csv.DictReader(Path(out, "replications.csv").read_text("utf-8-sig").splitlines()))


def one_run(python: str, **shop: object) -> tuple[float, float, list[dict[str, str]]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shop.toml").write_text(SHOP.format(**shop))
        return compared(python, Path(folder, "shop.toml"), "--policy", "FIFO", "--replications", 1)


def agreement(tables: list[list[dict[str, str]]]) -> str:
    """Whether all the figures that both have are the same."""
    pairs = [(a[key], b[key]) for a, b in zip(tables[0], tables[-1], strict=True) for key in a.keys() & b.keys()]
    differing = sum(a != b and float(a) != float(b) for a, b in pairs)
    return f"{differing:,} of {len(pairs):,} figures differ." if len(tables) > 1 else ""


def replications() -> None:
    few, many, tables = 20, options.replications, []
    header("Shopwright", f"Seconds for {few}", f"Seconds for {many}", "A second, with start-up", "A second, without")
    for name, python in pythons.items():
        line = ["dynamic-job-shop", "--policy", "SPT", *(["--workers", options.workers] if options.workers else [])]
        compared(python, *line, "--replications", few)  # fills the cache of compiled code
        (short, _, _), (long, _, table) = (compared(python, *line, "--replications", n) for n in (few, many))
        row(name, *(f"{each:.1f}" for each in (short, long, many / long, (many - few) / (long - short))))
        tables.append(table)
    print("\n" + agreement(tables))


def long_run() -> None:
    header(f"{options.arrivals:,} arrivals of 6 operations", "Seconds", "MB")
    tables = []
    for name, python in pythons.items():
        shop = {"machines": 8, "jobs": options.arrivals, "utilization": 0.9, "route": ", ".join([STEP] * 6)}
        seconds, memory, table = one_run(python, **shop)
        row(name, f"{seconds:.1f}", memory)
        tables.append(table)
    print("\n" + agreement(tables))


def overload() -> None:
    sizes = [options.waiting // 4, options.waiting // 2, options.waiting]
    header("Twice the work that fits", *(f"Seconds, with {size:,} left waiting" for size in sizes))
    for name, python in pythons.items():
        runs = (one_run(python, machines=1, jobs=2 * size, utilization=2, route=STEP) for size in sizes)
        row(name, *(f"{seconds:.1f}" for seconds, _, _ in runs))


for part, measure in {"replications": replications, "long": long_run, "overload": overload}.items():
    if options.only in (None, part):
        measure()
