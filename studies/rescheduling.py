"""The tables and flow-time plots of Sanatizadeh, Badamchizadeh, Khanmohammadi and Ashtiani Haghighi.

The paper can be read in two ways. Its section II calls the machines identical, so an operation takes the *same* time on
all. Its section IV.B chooses the machine with the lowest time, so the times are *independent*.
"""

from dataclasses import replace
from itertools import product
from typing import Any

from ..model import Chart, Estimate, Objective, Problem, Study, Table
from ..model.estimates import Cell
from ..run.controls import as_control
from ..run.replication import run_replication
from ..scenarios import load
from ..sim.stochastic.loads import arrival_rate
from ..sim.stochastic.sampling import Seed, replicate
from .running import Call, Runner

RULES = ("FIFO", "SPT", "MWCR", "EDD")
SHOPS = (("same", "random"), ("same", "pooled"), ("independent", "random"), ("independent", "shortest-time"))
FACTORS = (4, 5)
QUICK_REPLICATIONS, FULL_REPLICATIONS = 3, 100
PUBLISHED: dict[str, tuple[float, dict[int, tuple[int, float, int | None]]]] = {
    # the mean flow time, and by k the late jobs, the mean tardiness and the runs of the GA
    "FIFO": (990.70, {4: (287, 759.42, None), 5: (277, 704.09, None)}),
    "reschedule:FIFO": (79.86, {4: (32, 2.94, 38), 5: (16, 1.31, 38)}),
    "SPT": (507.32, {4: (92, 361.36, None), 5: (82, 341.72, None)}),
    "reschedule:SPT": (122.93, {4: (106, 17.86, 49), 5: (70, 10.79, 49)}),
    "MWCR": (953.33, {4: (86, 810.86, None), 5: (77, 790.72, None)}),
    "reschedule:MWCR": (114.58, {4: (106, 14.89, 75), 5: (70, 8.33, 71)}),
    "EDD": (871.64, {4: (279, 641.81, None), 5: (271, 587.59, None)}),
    "reschedule:EDD": (93, {4: (42, 5.46, 28), 5: (21, 2.22, 28)}),
}
_MEASURES = ("mean_flow_time", "tardy_jobs", "mean_tardiness", "reschedules")
_LABELS = ("Mean flow time", "Late jobs", "Mean tardiness", "GA runs")


def rescheduling(runner: Runner, full: bool, seed: int) -> Study:
    replications, problem = range(FULL_REPLICATIONS if full else QUICK_REPLICATIONS), load("dynamic-job-shop")
    design = list(product(SHOPS, FACTORS, PUBLISHED, replications))
    # Only EDD looks at due dates, so one run of any other policy serves both factors.
    runs = {run: (run[0], run[1] if "EDD" in run[2] else FACTORS[0], *run[2:]) for run in design}
    calls = {run: Call(f"rescheduling {run} {seed}", _run, (problem, *run, seed)) for run in runs.values()}
    results = dict(zip(calls, runner.run(list(calls.values())), strict=True))
    measures = {run: _measures(results[shared], run[1]) for run, shared in runs.items()}
    names = {shop: f"{shop[0]} times, {shop[1]} routing" for shop in SHOPS}

    def estimate(shop: tuple[str, str], k: int, policy: str, column: int) -> Estimate:
        return Estimate.of(measures[shop, k, policy, number][column] for number in replications)

    tables = []
    for shop, k in product(SHOPS, FACTORS):
        rows: list[list[Cell]] = []
        for policy, (flow_time, by_factor) in PUBLISHED.items():
            pairs = ((theirs, estimate(shop, k, policy, n)) for n, theirs in enumerate((flow_time, *by_factor[k])))
            rows.append(
                [policy, *(cell for theirs, ours in pairs for cell in (None if theirs is None else ours, theirs))]
            )
        title = f"k = {k}, {names[shop]}: means of {len(replications)} replications with 95% intervals"
        tables.append(Table(title, ["Policy", *(h for label in _LABELS for h in (label, f"{label}, paper"))], rows))
    labels = {shop: f"{shop[0]} times, {shop[1]}" for shop in SHOPS}
    means: dict[str, Any] = {labels[shop]: [estimate(shop, 4, policy, 0) for policy in PUBLISHED] for shop in SHOPS}
    means["Published"] = [flow_time for flow_time, _ in PUBLISHED.values()]
    charts = [Chart("Rules with and without rescheduling", "Policy", "Mean flow time (min)", means, list(PUBLISHED))]
    for rule in RULES:
        lines = {labels[shop]: results[shop, 4, f"reschedule:{rule}", 0]["flow_times"] for shop in SHOPS}
        charts.append(Chart(f"reschedule:{rule}, first replication", "Job, by arrival", "Flow time (min)", lines))
    header = ["times", "routing", "k", "policy", "replication", *_MEASURES]
    rows = [[*run[0], *run[1:], *measures[run]] for run in design]
    return Study("rescheduling", tables, charts, Table("Runs", header, rows))


def _run(problem: Problem, shop: tuple[str, str], k: int, policy: str, replication: int, seed: int) -> dict[str, Any]:
    (times, routing), (stream,) = shop, problem.arrivals
    mix = [replace(kind, independent=times == "independent") for kind in stream.mix]
    # The paper's equation 1 sets the arrivals by the mean time of an operation, whichever machine it goes to.
    stream = replace(stream, mix=mix, due_factor=k, utilization=None, rate=arrival_rate(problem, stream))
    problem = replace(problem, routing=routing, arrivals=[stream], objective=Objective.parse("makespan"))  # its GA's
    schedule, reschedules, _ = run_replication(replicate(problem, Seed(seed, replication)), as_control(policy, problem))
    jobs = schedule.problem.jobs
    return {
        "flow_times": [round(schedule.completions[job.id] - job.release, 6) for job in jobs],
        "work": [round(sum(min(operation.times.values()) for operation in job.operations), 6) for job in jobs],
        "reschedules": len(reschedules),
    }


def _measures(outcome: dict[str, Any], k: int) -> list[float]:
    flow_times = outcome["flow_times"]
    late = [flow - k * work for flow, work in zip(flow_times, outcome["work"], strict=True) if flow > k * work]
    return [sum(flow_times) / len(flow_times), len(late), sum(late) / len(flow_times), outcome["reschedules"]]
