"""Tables 5 and 7 of Farahmand-Mehr, Fattahi, Kazemi, Zarei and Piri: hybrid flow shops with lags and setups."""

import importlib.util
from itertools import product
from statistics import fmean
from typing import Any

from ..model import Chart, Estimate, Study, Table
from ..model.estimates import Cell
from ..run.solve import solve
from ..scenarios import generate
from .contest import VARIANTS, Scores, contest
from .running import Call, Runner

SMALL = (  # jobs, machines at each stage, and the paper's mean deviation of RKGAF from its own best run
    (3, (1, 2), 0),
    (4, (1, 2), 0),
    (5, (1, 2), 0),
    (3, (1, 1, 1, 2), 0),
    (3, (2, 2, 2), 0),
    (6, (1, 2), 0),
    (4, (1, 1, 1, 2), 0),
    (5, (1, 1, 1, 2), 0.007),
    (5, (2, 2, 2, 2), 0.009),
    (6, (1, 1, 1, 2), 0.010),
    (4, (1, 1, 1, 1, 1, 1, 1, 2), 0.010),
)
SIZES = tuple(product((30, 60, 100), (2, 4, 8)))
MACHINES = (1, 2, 10)
PUBLISHED_RPD = {  # by size
    "palmer": (24.31, 22.61, 21.08, 20.12, 18.94, 17.43, 18.89, 18.15, 16.68),
    "sptch": (22.75, 21.12, 19.59, 18.94, 17.89, 16.63, 17.06, 16.41, 15.23),
    "johnson": (16.84, 15.06, 13.66, 13.58, 10.86, 9.62, 10.54, 9.69, 8.73),
    "rkga": (2.87, 4.31, 5.58, 4.63, 5.48, 6.18, 5.87, 6.24, 6.61),
    "rkgaf": (2.01, 2.02, 2.04, 2.03, 2.09, 2.14, 3.04, 3.11, 3.19),
}
METHODS = (*PUBLISHED_RPD, *VARIANTS, "memetic")
QUICK, FULL = (3, 1), (14, 10)  # runs on each small shop, and large shops of each kind


def time_lags(runner: Runner, full: bool, seed: int) -> Study:
    runs, samples = FULL if full else QUICK
    design = list(product(SIZES, MACHINES, range(samples)))
    small = [Call(f"small {row} {runs} {seed}", _small, (*row[:2], runs, seed)) for row in SMALL]
    large = [
        contest("time-lags", {"jobs": jobs, "stages": stages, "machines": count}, METHODS[:-1], seed * 1000 + n, None)
        for n, ((jobs, stages), count, _) in enumerate(design)
    ]
    results = runner.run([*large, *small])
    scores: list[Scores] = results[: len(large)]
    sizes = [size for size, _, _ in design]
    by_size = {
        m: [_rpd([s for s, own in zip(scores, sizes, strict=True) if own == size], m) for size in SIZES]
        for m in METHODS
    }
    groups = [f"{jobs}×{stages}" for jobs, stages in SIZES]
    ours: list[list[Cell]] = [[group, *(by_size[m][n] for m in METHODS)] for n, group in enumerate(groups)]
    ours.append(["All", *(_rpd(scores, method) for method in METHODS)])
    published, others = tuple(PUBLISHED_RPD), [None] * (len(METHODS) - len(PUBLISHED_RPD))
    ours.append(["All, among the paper's methods", *(_rpd(scores, m, published) for m in published), *others])
    ours.append(["All, in the paper", *(sum(row) / len(row) for row in PUBLISHED_RPD.values()), *others])
    gains = [Estimate.of(100 * (1 - score[m][0] / score["rkga"][0]) for score in scores) for m in METHODS]
    ours.append(["All, gain over rkga", *gains])
    theirs: list[list[Cell]] = [[group, *(row[n] for row in PUBLISHED_RPD.values())] for n, group in enumerate(groups)]
    rows: list[list[Cell]] = [
        [*size, count, sample, method, *score[method]]
        for (size, count, sample), score in zip(design, scores, strict=True)
        for method in METHODS
    ]
    return Study(
        "time-lags",
        [
            _small_table(results[len(large) :], runs),
            Table("Table 7: % above the best found, with 95% intervals", ["Jobs×stages", *METHODS], ours),
            Table("Table 7 as published", ["Jobs×stages", *PUBLISHED_RPD], theirs),
        ],
        [Chart("Flow shops with time lags", "Jobs×stages", "Makespan above the best found (%)", by_size, groups)],
        Table("Runs", ["jobs", "stages", "machines", "sample", "method", "makespan", "seconds"], rows),
    )


def _rpd(scores: list[Scores], method: str, among: tuple[str, ...] = METHODS) -> Estimate:
    return Estimate.of(100 * (score[method][0] / min(score[m][0] for m in among) - 1) for score in scores)


def _small(jobs: int, machines: tuple[int, ...], runs: int, seed: int) -> dict[str, Any]:
    options = {"stages": len(machines), "machines": machines, "times": (50, 70), "skip_probability": 0}
    problem = generate("time-lags", jobs=jobs, seed=seed, **options)
    ours = [solve(problem, "rkgaf", seed=seed + run, workers=1) for run in range(runs)]
    seconds = max(0.1, *(result.seconds for result in ours))
    found: dict[str, Any] = {
        "rkgaf": [result.objective for result in ours],
        "memetic": [solve(problem, time_limit=seconds, seed=seed + run, workers=1).objective for run in range(runs)],
    }
    best = solve(problem, "exact", seed=seed, workers=1) if importlib.util.find_spec("ortools") else None
    proven = best is not None and best.proven_optimal
    return found | {
        "best": min(*found["rkgaf"], *found["memetic"], *([best.objective] if best else [])),
        "proven": proven,
    }


def _small_table(results: list[dict[str, Any]], runs: int) -> Table:
    rows: list[list[Cell]] = []
    for (jobs, machines, theirs), found in zip(SMALL, results, strict=True):
        mean, memetic = fmean(found["rkgaf"]), fmean(found["memetic"])
        ratios = (mean / min(found["rkgaf"]), mean / found["best"], memetic / found["best"])
        shop: list[Cell] = [jobs, " ".join(map(str, machines)), found["best"], "yes" if found["proven"] else "no"]
        rows.append([*shop, 100 * theirs, *(100 * (ratio - 1) for ratio in ratios)])
    header = ["Jobs", "Machines", "Best makespan", "Proven by exact", "Paper's rkgaf, above its best run"]
    header += ["rkgaf, above its best run", "rkgaf, above the best", "memetic, above the best"]
    return Table(f"Table 5: the mean of {runs} runs on small shops, in %", header, rows)
