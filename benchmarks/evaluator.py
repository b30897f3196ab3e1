"""`Evaluator.score` beside the built-in rule-switching GA, on one core and by CPU time, building each candidate too."""

import random
import time
from collections.abc import Callable

from common import BOOKS, header, row

import shopwright
from shopwright import Evaluator, Phase, Policy, Problem, Ranking
from shopwright.optimize.rule_switching import FAMILY_RULES, JOB_RULES

COUNT, ROUNDS = 2_000, 3
rng = random.Random(0)


def built_in(problem: Problem) -> Callable[[], int]:
    return lambda: shopwright.solve(problem, "rule-switching", generations=100, workers=1).evaluations


def rankings(problem: Problem) -> Callable[[], int]:
    evaluator, jobs = Evaluator(problem), problem.jobs
    genomes = [rng.sample(range(len(jobs)), len(jobs)) for _ in range(COUNT)]
    return lambda: len([evaluator.score(Ranking([jobs[index].id for index in genome])) for genome in genomes])


def policies(problem: Problem) -> Callable[[], int]:
    evaluator = Evaluator(problem)
    times = [[0, *sorted(rng.uniform(0, 17_000) for _ in range(10))] for _ in range(COUNT)]
    genomes = [[(time, rng.choice(FAMILY_RULES), rng.choice(JOB_RULES)) for time in row] for row in times]

    def policy(genome: list[tuple[float, str, str]]) -> Policy:
        return Policy([Phase(time, {"smd": smd, "aoi": aoi}) for time, smd, aoi in genome])

    return lambda: len([evaluator.score(policy(genome)) for genome in genomes])


def rate(run: Callable[[], int]) -> float:
    began = time.process_time()
    return run() / (time.process_time() - began)


header("Evaluations a second", "`rule-switching`", "Rankings", "Share", "Policies of 10 switching points", "Share")
for book in BOOKS:
    runs = [kind(shopwright.load(book)) for kind in (built_in, rankings, policies)]
    ours, ranked, switched = map(max, zip(*([rate(run) for run in runs] for _ in range(ROUNDS)), strict=True))
    row(book, ours, ranked, f"{ranked / ours:.0%}", switched, f"{switched / ours:.0%}")
