"""What annealing minimizes besides the objective, which alone is too flat a guide, and the scale of its changes."""

from typing import NamedTuple

import numpy as np

from ...model.objective import MOVED
from ...model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ...sim.timing.tables import Array, PartialSchedule, Tables, record
from ..search import Search
from .prices import prices_of

# A stage with 4% less load than the bottleneck counts about half as much, and one with 20% less hardly at all,
# but never nothing, since any stage can starve the bottleneck.
_STEEPNESS, _LEAST_PRESSURE = 16, 0.06
_TIDYING_WEIGHT = 0.001  # of setups beside the objective: so small that a walk keeps to equally good schedules

# A task that ends after its `deadline` makes its job late, at a rate and a fine, which count if it `is_last`.
# `work` is the least that the task adds to the cost of finishing; whatever more it adds is waste.
# In a window, so is each tick until its end, at its `rate`.
_TARGET = record("is_last", "deadline", "late_rate fine work rate")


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
    fault_cost: float  # of a fault of that length; one that is four times as long costs twice as much


def guide_of(search: Search) -> Guide:
    tables, goal, prices = search.engine.compiled.tables, search.problem.goal, prices_of(search)
    tasks, own = tables.tasks, prices.jobs[tables.tasks["job"]]
    finishing = prices.makespan * _machine_shares(tables)
    targets = np.zeros(len(tasks), _TARGET)
    targets["deadline"] = np.minimum(own["due"] - tasks["tail"], NEVER)
    targets["late_rate"], targets["fine"], targets["is_last"] = own["late_rate"], own["fine"], tasks["is_last"]
    costs = (tables.durations + tables.machines["minor"]) * finishing
    targets["work"] = costs.min(axis=1, where=tables.durations > 0, initial=np.inf)
    durations = tables.durations[np.arange(len(tasks)), tables.options[tasks["first_option"]]]
    length = float(np.median(durations) + tables.machines["major"].mean())
    slope = max(prices.makespan, prices.peaks, prices.setup, (prices.jobs["rate"] + prices.jobs["late_rate"]).mean())
    unit = float(max(slope * length, prices.jobs["fine"].mean(), goal.weights.get(MOVED, 0) * TICKS_PER_UNIT)) or length
    return Guide(
        tasks=targets,
        finishing=finishing,
        setup=0.0,
        makespan=prices.makespan,
        flow=0.0 if prices.makespan else prices.peaks / len(tables.jobs),
        free_lateness=float(sum(weight * to_ticks(goal._allowance(name)) for name, weight in goal.weights.items())),
        length=length,
        unit=unit,
        fault_cost=unit,
    )


def tidying_guide(search: Search, typical_setup: float) -> Guide:
    """One that leads towards less setup time and nothing else."""
    guide = guide_of(search)
    weight, targets = _TIDYING_WEIGHT * guide.unit / guide.length, guide.tasks.copy()
    targets["work"] = weight * least_setups(search)
    blind = guide._replace(tasks=targets, finishing=0 * guide.finishing, makespan=0.0, flow=0.0)
    return blind._replace(setup=weight, unit=weight * typical_setup)


def least_setups(search: Search) -> Array:
    """By task, the shortest setup that any plan can give it."""
    tables = search.engine.compiled.tables
    least = np.minimum.reduceat(tables.machines["minor"][tables.options], tables.tasks["first_option"])
    return least + [task.constraints.setup for task in search.numbered.tasks] if search.numbered.features else least


def _machine_shares(tables: Tables) -> Array:
    """By machine, a share that grows steeply with its stage's load, so that the bottleneck counts most."""
    stages, able = tables.machines["stage"], tables.durations > 0
    rates = able / np.maximum(tables.durations + tables.machines["minor"], 1)
    loads = np.bincount(stages, (able / rates.sum(axis=1, keepdims=True)).sum(axis=0)) / np.bincount(stages)
    pressures = (loads / loads.max()) ** _STEEPNESS + _LEAST_PRESSURE
    return (pressures / pressures.sum() / np.bincount(stages))[stages]


def imbalance(tables: Tables, schedule: PartialSchedule) -> float:
    """How much later the last machine finishes than the machines of the last stage to finish do on average."""
    latest = highest_mean = total = 0.0
    count, machines = 0, tables.machines
    for machine in range(len(machines)):
        free = float(schedule.statuses[machine].free)
        latest, total, count = max(latest, free), total + free, count + 1
        if machine + 1 == len(machines) or machines[machine + 1].stage != machines[machine].stage:
            highest_mean, total, count = max(highest_mean, total / count), 0.0, 0
    return latest - highest_mean
