"""Evolved rules on cases that they have not met: each real order book in turn, and a dynamic job shop."""

import argparse
import resource
from statistics import fmean

from common import BOOKS, header, row

import shopwright
from shopwright import Arrivals, Evaluator, JobType, Problem, Shop, Stage
from shopwright.optimize.fixed_rules import SIMPLE_RULES, uniform_rules

OTHER_BOOKS, REPLICATIONS, YARDSTICK = 12, 100, "2PT+WINQ+NPT"


def gain(problem: Problem, policy: shopwright.Policy) -> float:
    """Over the best pair of simple rules for this very book."""
    evaluator = Evaluator(problem)
    pairs = [{"smd": smd, "aoi": aoi} for smd in uniform_rules(problem) for aoi in SIMPLE_RULES]
    return 1 - evaluator.score(policy) / min(evaluator.score_all(pairs))


def order_books(seconds: float, seed: int, workers: int | None) -> None:
    books = [shopwright.load(name) for name in BOOKS]
    others = [shopwright.generate("pcb", seed=number) for number in range(OTHER_BOOKS)]
    header("Held out", "Gain", f"On {OTHER_BOOKS} generated books", "Of them beaten", "Generations", "smd", "aoi")
    gains = []
    for book in books:
        training = [each for each in books if each is not book]
        evolved = shopwright.evolve(training, test=book, time_limit=seconds, seed=seed, workers=workers)
        gains.append(gain(book, evolved.policy))
        elsewhere = [gain(other, evolved.policy) for other in others]
        figures = f"{gains[-1]:.1%}", f"{fmean(elsewhere):.1%}", sum(each > 0 for each in elsewhere)
        row(book.name, *figures, evolved.generations, *(f"`{formula}`" for formula in evolved.formulas.values()))
    print(f"\nThe mean gain is {fmean(gains):.1%}, and the least {min(gains):.1%}.")


def job_shop(seconds: float, seed: int, workers: int | None) -> None:
    """Ten machines at 95% load; each of 1,500 jobs visits all of them in random order."""
    names = [f"m{number}" for number in range(1, 11)]
    route = [{name: {"distribution": "uniform", "low": 1, "high": 99}} for name in names]
    arrivals = Arrivals([JobType(route, shuffle=True)], jobs=1_500, utilization=0.95)
    problem = Problem(Shop([Stage(name) for name in names]), arrivals=[arrivals], objective="mean-flow-time")
    evolved = shopwright.evolve(problem, time_limit=seconds, seed=seed, workers=workers)
    policies = {YARDSTICK: YARDSTICK, "evolved": evolved.policy}
    comparison = shopwright.compare(problem, policies, replications=REPLICATIONS, seed=seed + 1, workers=1)
    usual, (mean, _, high) = comparison.mean(YARDSTICK).mean, comparison.difference("evolved")
    header(f"Mean flow time of `{YARDSTICK}`", "Evolved", "Gain", "Generations", "Formula")
    share = f"{-mean / usual:.1%} ± {(high - mean) / usual:.1%}"
    row(usual, usual + mean, share, evolved.generations, f"`{evolved.formulas['m1']}`")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--book-seconds", type=float, default=30, help="0 leaves the books out")
parser.add_argument("--shop-seconds", type=float, default=120, help="0 leaves the job shop out")
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--workers", type=int)
arguments = parser.parse_args()
for benchmark, seconds in ((order_books, arguments.book_seconds), (job_shop, arguments.shop_seconds)):
    if seconds:
        benchmark(seconds, arguments.seed, arguments.workers)
print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
