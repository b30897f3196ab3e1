"""Shopwright beside PyJobShop on CP-SAT: the same instances, time and cores. Needs the extra `benchmark`."""

import argparse
import csv
from collections import defaultdict
from statistics import mean

from common import DATA, header, row, warm_up
from peer import by_pyjobshop

import shopwright
from shopwright.optimize.search import available_cores

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seconds", type=float, default=10)
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()

warm_up()
gaps = defaultdict(list)
header("Instance", "Best known", "Shopwright", "PyJobShop")
with (DATA / "best_known.csv").open() as file:
    instances = [(DATA / line["file"], float(line["best_known"])) for line in csv.DictReader(file)]
for path, best in instances:
    if path.name.startswith(("Mk", "ta")):
        problem = shopwright.load(path)
        ours = shopwright.solve(problem, time_limit=options.seconds, seed=options.seed).objective
        theirs = by_pyjobshop(problem, options.seconds, available_cores())
        gaps[path.name[:2]].append((ours / best - 1, theirs / best - 1))
        row(path.stem, best, ours, theirs)
for family, pairs in gaps.items():
    row(f"{family}: mean above best known", "", *(f"{mean(column):.2%}" for column in zip(*pairs, strict=True)))
for kind in ("job-shop", "flexible-job-shop"):
    problem = shopwright.generate(kind, jobs=20, machines=15, seed=100)
    ours = shopwright.solve(problem, time_limit=options.seconds, seed=options.seed).objective
    row(f"generated {kind}, 20×15", "", ours, by_pyjobshop(problem, options.seconds, available_cores()))
