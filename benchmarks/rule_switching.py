"""The rule-switching GA: its quality beside the paper, its speed beside plain SimPy, and `auto` beside fixed counts."""

import runpy
import time
from statistics import mean

from common import DATA, header, row, warm_up

import shopwright
from shopwright.studies.rule_switching import PERIODS, PUBLISHED

plain = runpy.run_path(str(DATA.parent / "baselines" / "plain_simpy.py"))
warm_up()
problems = {book: shopwright.load(f"pcb-{book}") for book in PERIODS}

header("Order book", "Paper", "Best of 5 seeds", "Difference", "Tardiness", "Seconds", "Evaluations/s", "× plain SimPy")
for book, problem in problems.items():
    yardstick = plain["seconds_per_run"](plain["read_orders"](f"dataset {book}"), 150)
    began = time.perf_counter()
    results = [shopwright.solve(problem, "rule-switching", switching_period=PERIODS[book], seed=s) for s in range(5)]
    seconds = time.perf_counter() - began
    rate, theirs = sum(result.evaluations for result in results) / seconds, PUBLISHED[book][-1][0]
    best = min(results, key=lambda result: result.objective).metrics
    difference = f"{best.makespan / theirs - 1:+.1%}"
    row(
        problem.name,
        f"{theirs:,}",
        best.makespan,
        difference,
        best.total_tardiness,
        f"{seconds / 5:.1f}",
        rate,
        rate * yardstick,
    )

COUNTS = (5, 20, 50, 150, "auto")
header("Mean of 3 seeds in 1.5 s", *(f"{count} points" for count in COUNTS))
for problem in problems.values():
    runs = [
        [shopwright.solve(problem, "rule-switching", switching_points=c, time_limit=1.5, seed=s) for s in range(3)]
        for c in COUNTS
    ]
    row(problem.name, *(mean(result.objective for result in results) for results in runs))
