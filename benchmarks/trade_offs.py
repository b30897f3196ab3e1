"""Fronts of order books with tight due dates, beside searches for each term alone. Run with --help for options."""

import argparse
from dataclasses import replace

from common import BOOKS, header, row, warm_up

import shopwright

TERMS = ("makespan", "total-tardiness")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("books", nargs="*", default=BOOKS)
parser.add_argument("--seconds", type=float, default=30, help="for the front; each term alone gets a third of it")
parser.add_argument("--tightness", type=float, default=0.7, help="the factor on each due date")
parser.add_argument("--seed", type=int, default=0, help="of the front; the other searches have the next one")
parser.add_argument("--workers", type=int)
options = parser.parse_args()

warm_up()
header("Order book", "Plans", *(f"{term}{what}" for term in TERMS for what in (": end", ": alone", ": off")), "Seconds")
for book in map(shopwright.load, options.books):
    problem = replace(book, jobs=[replace(job, due=round(options.tightness * job.due)) for job in book.jobs])
    front = shopwright.trade_off(problem, TERMS, time_limit=options.seconds, seed=options.seed, workers=options.workers)
    cells = []
    for term, end in zip(TERMS, map(min, zip(*front.values, strict=True)), strict=True):
        alone = shopwright.solve(
            problem, objective=term, time_limit=options.seconds / 3, seed=options.seed + 1, workers=options.workers
        ).objective
        cells += [end, alone, f"{end / alone - 1:+.1%}" if alone else f"{end:+,.0f}"]
    row(problem.name, len(front.results), *cells, f"{front.seconds:.2f}")
