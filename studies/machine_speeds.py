"""The comparison of the three-row GA with RKGA in Symmetry 11(2), 165, on flexible job shops with machine speeds."""

from itertools import product
from typing import Any

from ..model import Chart, Estimate, Study, Table
from ..model.estimates import Cell
from .contest import Scores, contest
from .running import Runner

PUBLISHED_GAIN = {6: 1.17, 30: 1.35, 100: 1.49, None: 1.34}  # in %, by the number of jobs and over all
STAGES, TIMES = (2, 4, 8), ((50, 70), (20, 100))
METHODS = ("rkga", "three-row", "memetic")
QUICK_SAMPLES, FULL_SAMPLES = 1, 10  # problems of each kind
_GENERATIONS = 125  # of both GAs, so that they score about as many schedules


def machine_speeds(runner: Runner, full: bool, seed: int) -> Study:
    design: list[dict[str, Any]] = [
        {"jobs": jobs, "stages": stages, "machines": machines, "times": times}
        for jobs, stages, times in product((6, 30, 100), STAGES, TIMES)
        for machines in (2, (1, 4), *((6, (1, 6)) if jobs == 6 else (10, (1, 10))))
        for _ in range(FULL_SAMPLES if full else QUICK_SAMPLES)
    ]
    calls = [contest("machine-speeds", o, METHODS[:-1], seed * 1000 + n, _GENERATIONS) for n, o in enumerate(design)]
    scores: list[Scores] = runner.run(calls)
    rows: list[list[Cell]] = []
    series: dict[str, list[Estimate | float]] = {"three-row, published": [], "three-row": [], "memetic": []}
    for jobs, theirs in PUBLISHED_GAIN.items():
        own = [score for score, options in zip(scores, design, strict=True) if jobs in (None, options["jobs"])]
        gains = [Estimate.of(100 * (1 - s[method][0] / s["rkga"][0]) for s in own) for method in METHODS[1:]]
        means = [sum(score[method][0] for score in own) / len(own) for method in METHODS]
        rows.append([str(jobs or "All"), *means, theirs, *gains])
        points: list[Estimate | float] = [theirs, *gains]
        for values, value in zip(series.values(), points, strict=True):
            values.append(value)
    header = ["Jobs", *METHODS, "Paper's gain of three-row (%)", "Gain of three-row (%)", "Gain of memetic (%)"]
    runs: list[list[Cell]] = [
        [number, o["jobs"], o["stages"], str(o["machines"]), str(o["times"]), method, *score[method]]
        for number, (o, score) in enumerate(zip(design, scores, strict=True))
        for method in METHODS
    ]
    groups = [str(row[0]) for row in rows]
    return Study(
        "machine-speeds",
        [Table("Mean of the longest flow time, and the gain over rkga with 95% intervals", header, rows)],
        [Chart("Job shops with machine speeds", "Jobs", "Gain over rkga in the longest flow time (%)", series, groups)],
        Table("Runs", ["problem", "jobs", "stages", "machines", "times", "method", "max_flow_time", "seconds"], runs),
    )
