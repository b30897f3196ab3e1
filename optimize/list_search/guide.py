"""What annealing minimizes besides the objective, which alone is too flat a guide, and the scale of its changes."""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER, to_ticks
from ...sim.timing.tables import Array, PartialSchedule, Tables, record
from ..local_search.prices import prices_of
from ..search import Search

# A stage with 4% less load than the bottleneck counts about half as much, and one with 20% less hardly at all,
# but never nothing, since any stage can starve the bottleneck.
_STEEPNESS = 16
_LEAST_PRESSURE = 0.06

# A task that ends after its `deadline` makes its job late, at a rate and a fine, which count if it `is_last`.
# `work` is the least that the task adds to the cost of finishing; whatever more it adds is waste.
# In a window, so is each tick until its end, at its `rate`.
_TARGET_RECORD = record(index="is_last", whole="deadline", real="late_rate fine work rate")


class Guide(NamedTuple):
    """All costs are in ticks of the objective."""

    tasks: Array
    finishing: Array  # [machine]: the cost of each tick until its last task ends
    setup: float  # the waste in each tick of a setup, beyond that
    makespan: float  # its weight in the objective
    flow: float  # the cost of each tick of any job's end
    free_lateness: float
    length: float  # of a typical task with its setup, in ticks
    unit: float  # the change in the objective if a job ends later by that much
    violation_cost: float  # of a violation of that length; one that is four times as long costs twice as much
    move: float  # of an operation in a replan

    def without_finishing(self) -> "Guide":
        """Return a copy for which neither idle time nor setups are waste."""
        tasks = self.tasks.copy()
        tasks["work"] = 0
        return self._replace(tasks=tasks, finishing=0 * self.finishing, makespan=0.0, flow=0.0)


def guide_of(search: Search) -> Guide:
    tables = search.engine.compiled.tables
    goal = search.problem.goal
    prices = prices_of(search)
    tasks = tables.tasks
    job_prices = prices.jobs[tasks["job"]]
    finishing = prices.makespan * _machine_shares(tables)
    targets = np.zeros(len(tasks), _TARGET_RECORD)
    targets["deadline"] = np.minimum(job_prices["due"] - tasks["tail"], NEVER)
    targets["late_rate"] = job_prices["late_rate"]
    targets["fine"] = job_prices["fine"]
    targets["is_last"] = tasks["is_last"]
    costs = (tables.durations + tables.machines["minor"]) * finishing
    targets["work"] = costs.min(axis=1, where=tables.durations > 0, initial=np.inf)
    durations = tables.durations[np.arange(len(tasks)), tables.options[tasks["first_option"]]]
    length = float(np.median(durations) + tables.machines["major"].mean())
    slope = max(prices.makespan, prices.peaks, prices.setup, (prices.jobs["rate"] + prices.jobs["late_rate"]).mean())
    unit = float(max(slope * length, prices.jobs["fine"].mean(), prices.move)) or length
    return Guide(
        tasks=targets,
        finishing=finishing,
        setup=0.0,
        makespan=prices.makespan,
        flow=0.0 if prices.makespan else prices.peaks / len(tables.jobs),
        free_lateness=float(sum(weight * to_ticks(goal._allowance(name)) for name, weight in goal.weights.items())),
        length=length,
        unit=unit,
        violation_cost=unit,
        move=prices.move,
    )


def _machine_shares(tables: Tables) -> Array:
    """Return by machine a share that grows steeply with its stage's load, so that the bottleneck counts most."""
    stages = tables.machines["stage"]
    widths = np.bincount(stages)
    able = tables.durations > 0
    rates = able / np.maximum(tables.durations + tables.machines["minor"], 1)
    machine_loads = (able / rates.sum(axis=1, keepdims=True)).sum(axis=0)
    loads = np.bincount(stages, machine_loads) / widths
    pressures = (loads / loads.max()) ** _STEEPNESS + _LEAST_PRESSURE
    return (pressures / pressures.sum() / widths)[stages]


def imbalance(tables: Tables, schedule: PartialSchedule) -> float:
    """Return how much later the last machine finishes than the machines of the last stage to finish do on average."""
    machines = tables.machines
    latest = highest_mean = total = 0.0
    count = 0
    for machine in range(len(machines)):
        free = float(schedule.statuses[machine].free)
        latest = max(latest, free)
        total += free
        count += 1
        if machine + 1 == len(machines) or machines[machine + 1].stage != machines[machine].stage:
            highest_mean = max(highest_mean, total / count)
            total = 0.0
            count = 0
    return latest - highest_mean
