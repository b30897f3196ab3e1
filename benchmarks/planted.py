"""Random mixed plants around a planted schedule: each has to get a schedule, and one that is no worse."""

import argparse
import sys
from pathlib import Path
from statistics import median

from common import header, row

import shopwright

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from planted_plants import planted_schedule

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--operations", type=int, nargs="+", default=[14, 40, 100, 300])
parser.add_argument("--plants", type=int, default=25, help="of each size")
parser.add_argument("--first", type=int, default=0, help="the first seed")
parser.add_argument("--seconds", type=float, default=10)
options = parser.parse_args()

header("Operations", "Plants", "Median beside the planted", "Seeds that end worse", "Seeds without a schedule")
for operations in options.operations:
    ratios = []
    worse = []
    unsolved = []
    for seed in range(options.first, options.first + options.plants):
        planted = planted_schedule(seed, operations)
        try:
            objective = shopwright.solve(planted.problem, time_limit=options.seconds).objective
        except shopwright.InputError:
            unsolved.append(str(seed))
            continue
        ratios.append(objective / planted.objective if planted.objective else 1 + objective)
        if objective > planted.objective + 1e-5:
            worse.append(f"{seed} ({ratios[-1] - 1:+.1%})")
    row(operations, options.plants, f"{median(ratios) - 1:+.1%}", ", ".join(worse) or "-", ", ".join(unsolved) or "-")
