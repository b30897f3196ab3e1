"""This Shopwright beside the one of another environment, taking turns: speed, first compilation, and results."""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from statistics import fmean

from common import BOOKS, DATA, command, header, row

_SOLVE = """
import json, sys, shopwright
found = []
for source, method, options in json.loads(sys.argv[1]):
    problem = shopwright.load(source)
    shopwright.solve(problem, method, generations=1)
    result = shopwright.solve(problem, method, **options)
    found.append((result.objective, result.evaluations / result.seconds))
print(json.dumps(found))
"""


def solved(python: str, runs: list[tuple[str, str, dict[str, float]]]) -> list[tuple[float, float]]:
    """The objective and the evaluations a second of each run."""
    return json.loads(subprocess.check_output([python, "-P", "-c", _SOLVE, json.dumps(runs)]))


def speed(pythons: list[str]) -> None:
    header("Method", "Evaluations/s", "The other", "Share", "First run", "The other")
    for method in ("rule-switching", "memetic"):
        runs = [("pcb-1", method, {"time_limit": 3})]
        turns = [[solved(python, runs)[0][1] for python in pythons] for _ in range(2)]
        ours, theirs = map(fmean, zip(*turns, strict=True))
        firsts = []
        for python in pythons:
            with tempfile.TemporaryDirectory() as folder:
                line = "optimize", "pcb-1", "--method", method, "--generations", 1, "--out", f"{folder}/out"
                seconds, memory, _ = command(*line, python=python, NUMBA_CACHE_DIR=f"{folder}/cache")
            firsts.append(f"{seconds:.1f} s, {memory:.0f} MB")
        row(method, ours, theirs, f"{ours / theirs:.0%}", *firsts)


def results(pythons: list[str], seconds: float, seed: int) -> None:
    with (DATA / "best_known.csv").open() as file:
        best = {str(DATA / line["file"]): float(line["best_known"]) for line in csv.DictReader(file)}
    flexible = [path for path in best if "/Mk" in path.replace("\\", "/")]
    sources = [*BOOKS, *flexible]
    runs = [(source, "memetic", {"time_limit": seconds, "seed": seed}) for source in sources]
    columns = [dict(zip(sources, (value for value, _ in solved(python, runs)), strict=True)) for python in pythons]
    header("Problem", "Best known", "Objective", "The other")
    for source in sources:
        row(source.rpartition("/")[2], best.get(source, ""), *(float(column[source]) for column in columns))
    gaps = (fmean(column[path] / best[path] - 1 for path in flexible) for column in columns)
    row("Brandimarte, mean above the best known", "", *(f"{gap:.2%}" for gap in gaps))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("python", help="of the other environment")
parser.add_argument("--seconds", type=float, default=10)
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()
speed([sys.executable, options.python])
results([sys.executable, options.python], options.seconds, options.seed)
