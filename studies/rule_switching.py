"""Tables 3 and 4 and Figures 4 to 6 of Rolf, Reggelin, Nahhas, Müller and Lang: rule switching on the PCB books."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import product
from statistics import fmean
from typing import Any

from ..model import Chart, Estimate, Problem, Study, Table, Timeline
from ..model.estimates import Cell
from ..rules.dispatching import SETUP_FIRST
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
PUBLISHED_MINUTES = {5: 15, 10: 40, 20: 75, 50: 180}  # of computation on data set 1, by the number of points
SHOWN_BOOK, SHOWN_POINTS = 1, 20  # of the paper's figures
QUICK_SEEDS, FULL_SEEDS = 4, 20
_MEASURES = ("objective", "makespan", "total_tardiness", "major_setups", "seconds")
_MOMENTS = 200  # at which the course of the searches is drawn

Run = Mapping[str, Any]  # the `_MEASURES`, the search's `course` and the policy's `phases`


def rule_switching(runner: Runner, full: bool, seed: int) -> Study:
    problems = {book: load(f"pcb-{book}") for book in PERIODS}
    seeds = range(seed, seed + (FULL_SEEDS if full else QUICK_SEEDS))
    design = list(product(PERIODS, POINTS, seeds))
    results = runner.run([Call(f"rule-switching course {run}", _search, (problems[run[0]], *run)) for run in design])
    found = dict(zip(design, results, strict=True))
    runs = {(book, points): [found[book, points, each] for each in seeds] for book, points in product(PERIODS, POINTS)}
    best = {key: min(own, key=lambda run: run["objective"]) for key, own in runs.items()}
    shown = {points: runs[SHOWN_BOOK, points] for points in POINTS}
    table, chart = _table_3(best, len(seeds))
    rows: list[list[Cell]] = [[*run, *(found[run][measure] for measure in _MEASURES)] for run in design]
    return Study(
        "rule-switching",
        [table, _table_4(shown, len(problems[SHOWN_BOOK].shop.stages))],
        [chart, _figure_4(shown), *_figures_5_and_6(best[SHOWN_BOOK, SHOWN_POINTS])],
        Table("Runs", ["data_set", "switching_points", "seed", *_MEASURES], rows),
    )


def _search(problem: Problem, book: int, points: int, seed: int) -> Run:
    settings: dict[str, Any] = {"switching_points": points, "switching_period": PERIODS[book]}
    result = solve(problem, "rule-switching", seed=seed, workers=1, **settings)
    assert result.policy is not None
    return {
        "objective": result.objective,
        **{measure: getattr(result.metrics, measure) for measure in _MEASURES[1:-1]},
        "seconds": result.seconds,
        "course": [(point.seconds, point.objective) for point in result.history],
        "phases": [(phase.time, dict(phase.rules)) for phase in result.policy.phases],
    }


def _table_3(best: Mapping[tuple[int, int], Run], seeds: int) -> tuple[Table, Chart]:
    rows: list[list[Cell]] = []
    series: dict[str, list[float]] = {"Published": [], f"Best of {seeds} seeds": []}
    for (book, points), run in best.items():
        (theirs, their_setups), ours = PUBLISHED[book][list(PUBLISHED_MINUTES).index(points)], run["makespan"]
        difference = 100 * (ours / theirs - 1)
        rows.append(
            [str(book), points, theirs, ours, difference, run["total_tardiness"], their_setups, run["major_setups"]]
        )
        for values, value in zip(series.values(), (theirs, ours), strict=True):
            values.append(value)
    header = ["Data set", "Points", "Paper's makespan", "Makespan", "Difference (%)", "Tardiness"]
    header += ["Paper's major setups", "Major setups"]
    groups = [f"{book}: {points}" for book, points in best]
    return (
        Table(f"The paper's Table 3 beside the best of {seeds} seeds, in min", header, rows),
        Chart("Rule switching on the real order books", "Data set: switching points", "Makespan (min)", series, groups),
    )


def _table_4(by_points: Mapping[int, Sequence[Run]], stages: int) -> Table:
    """The genes are a rule for each stage, and for each point a time and those again."""
    rows: list[list[Cell]] = [
        [
            points,
            stages + points * (1 + stages),
            60 * PUBLISHED_MINUTES[points],
            *(Estimate.of(run[measure] for run in runs) for measure in ("seconds", "objective")),
        ]
        for points, runs in by_points.items()
    ]
    header = ["Points", "Genes", "Paper's seconds", "Seconds on one core", "Objective (min)"]
    return Table(f"Table 4: a search on data set {SHOWN_BOOK}, as means with 95% intervals", header, rows)


def _figure_4(by_points: Mapping[int, Sequence[Run]]) -> Chart:
    """A line begins once all of its seeds have a first generation, and ends at their mean time."""
    longest = max(fmean(run["seconds"] for run in runs) for runs in by_points.values())
    moments = [longest * step / _MOMENTS for step in range(1, _MOMENTS + 1)]

    def mean_at(moment: float, runs: Sequence[Run]) -> float | None:
        places = [bisect_right(run["course"], moment, key=lambda point: point[0]) for run in runs]
        if not all(places) or moment > fmean(run["seconds"] for run in runs):
            return None
        return fmean(run["course"][place - 1][1] for run, place in zip(runs, places, strict=True))

    series = {f"{points} points": [mean_at(moment, runs) for moment in moments] for points, runs in by_points.items()}
    title = f"Figure 4: the search on data set {SHOWN_BOOK}, as a mean over the seeds"
    return Chart(title, "Search time (s)", "Best objective (min)", series, x=moments)


def _figures_5_and_6(run: Run) -> list[Timeline]:
    phases = [(time, rules) for time, rules in run["phases"] if time < run["makespan"]]
    ends = [*(time for time, _ in phases[1:]), run["makespan"]]
    rules = {
        stage: [(own[stage], begin, end) for (begin, own), end in zip(phases, ends, strict=True)]
        for stage in phases[0][1]
    }
    kinds = {
        stage: [("Family-based" if rule.startswith(SETUP_FIRST) else "Job-based", a, b) for rule, a, b in spans]
        for stage, spans in rules.items()
    }
    where = f"the best policy with {SHOWN_POINTS} points on data set {SHOWN_BOOK}"
    return [
        Timeline(f"Figure 5: the rules of {where}", "Time (min)", rules),
        Timeline(f"Figure 6: the kinds of rule of {where}", "Time (min)", kinds),
    ]
