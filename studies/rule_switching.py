"""Table 3 of Rolf, Reggelin, Nahhas, Müller and Lang: the rule-switching GA on the real PCB order books."""

from itertools import product

from ..model import Chart, Problem, Study, Table
from ..model.estimates import Cell
from ..run.solve import solve
from ..scenarios import load
from .running import Call, Runner

POINTS = (5, 10, 20, 50)
PERIODS = {1: 17_000, 2: 20_000, 3: 19_000, 4: 18_000}
PUBLISHED = {  # by data set, the makespan and the major setups for each number of points
    1: ((16_705, 94), (16_467, 71), (16_314, 72), (16_223, 67)),
    2: ((20_118, 102), (19_724, 118), (19_722, 116), (19_581, 114)),
    3: ((18_677, 104), (18_425, 101), (18_285, 93), (18_085, 85)),
    4: ((17_567, 78), (17_526, 74), (17_600, 90), (17_400, 84)),
}
_MEASURES = ("objective", "makespan", "total_tardiness", "major_setups", "seconds")


def rule_switching(runner: Runner, full: bool, seed: int) -> Study:
    problems, seeds = {book: load(f"pcb-{book}") for book in PERIODS}, range(seed, seed + (20 if full else 4))
    design = list(product(PERIODS, POINTS, seeds))
    results = runner.run([Call(f"rule-switching {run}", _search, (problems[run[0]], *run)) for run in design])
    found = dict(zip(design, results, strict=True))
    rows: list[list[Cell]] = []
    series: dict[str, list[float]] = {"Published": [], f"Best of {len(seeds)} seeds": []}
    for book, (column, points) in product(PERIODS, enumerate(POINTS)):
        _, makespan, tardiness, setups, _ = min(found[book, points, each] for each in seeds)
        theirs, their_setups = PUBLISHED[book][column]
        rows.append(
            [str(book), points, theirs, makespan, 100 * (makespan / theirs - 1), tardiness, their_setups, setups]
        )
        for values, value in zip(series.values(), (theirs, makespan), strict=True):
            values.append(value)
    header = [
        "Data set",
        "Points",
        "Paper's makespan",
        "Makespan",
        "Difference (%)",
        "Tardiness",
        "Paper's major setups",
    ]
    groups = [f"{book}: {points}" for book, points in product(PERIODS, POINTS)]
    return Study(
        "rule-switching",
        [Table(f"The paper's Table 3 beside the best of {len(seeds)} seeds, in min", [*header, "Major setups"], rows)],
        [
            Chart(
                "Rule switching on the real order books", "Data set: switching points", "Makespan (min)", series, groups
            )
        ],
        Table("Runs", ["data_set", "switching_points", "seed", *_MEASURES], [[*run, *found[run]] for run in design]),
    )


def _search(problem: Problem, book: int, points: int, seed: int) -> list[float]:
    settings = {"switching_points": points, "switching_period": PERIODS[book]}
    result = solve(problem, "rule-switching", seed=seed, workers=1, **settings)  # type: ignore[arg-type]
    metrics = result.metrics
    return [result.objective, metrics.makespan, metrics.total_tardiness, metrics.major_setups, result.seconds]
