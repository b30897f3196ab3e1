"""What annealing minimizes besides the objective, which alone is too flat a guide, and the scale of its changes."""

from typing import NamedTuple

import numpy as np

from ...model.objective import MAX, MEAN, SETUP_TIME, TERMS, Outcome
from ...model.ticks import NEVER, to_ticks
from ...sim.numbering import NumberedProblem
from ...sim.plans import Array
from ...sim.twin.tables import Floor, Tables


class Guide(NamedTuple):
    """A task that ends after its deadline makes its job late, at its rate. All are in ticks of the objective."""

    finishing: Array  # [machine]: the cost of each tick until its last task ends
    work: Array  # [task]: the least that it adds to that cost; whatever more it adds is waste
    makespan: float  # its weight in the objective
    flow: float  # the cost of each tick of any job's end
    deadlines: Array
    late_rates: Array
    free_lateness: float
    unit: float  # the change in the objective if a job ends later by the length of a task


def guide_of(numbered: NumberedProblem, tables: Tables) -> Guide:
    goal, jobs, tasks = numbered.problem.goal, tables.jobs, tables.tasks
    terms = [(TERMS[name], weight) for name, weight in goal.weights.items() if name in TERMS]
    terms = [(term, weight / len(jobs) if term.fold == MEAN else weight) for term, weight in terms]

    def kink(weight: float) -> float:
        """How much steeper the cost of a job gets at its due date."""
        early, due, late = (Outcome(end, 0, 2, weight) for end in (1, 2, 3))
        return sum(w * (t.cost(late) - 2 * t.cost(due) + t.cost(early)) for t, w in terms if t.fold != MAX)

    weights, of_job = np.unique(jobs["weight"], return_inverse=True)
    rates = np.array([kink(weight) for weight in weights])[of_job]
    stages, makespan = tables.machines["stage"], goal.weights.get("makespan", 0)
    durations = tables.durations[np.arange(len(tasks)), tables.options[tasks["first_option"]]]
    slope = max([weight for _, weight in terms] + [goal.weights.get(SETUP_TIME, 0)])
    finishing = makespan * (_pressures(tables) / np.bincount(stages))[stages]
    return Guide(
        finishing=finishing,
        work=np.where(tables.durations > 0, (tables.durations + tables.machines["minor"]) * finishing, np.inf).min(
            axis=1
        ),
        makespan=float(makespan),
        flow=sum(weight for term, weight in terms if term.fold == MAX and not makespan) / len(jobs),
        deadlines=np.minimum(jobs["due"][tasks["job"]] - tasks["tail"], NEVER).astype(np.int64),
        late_rates=rates[tasks["job"]].astype(np.float64),
        free_lateness=float(to_ticks(goal.permitted_tardiness) * rates.max()),
        unit=float(slope * (np.median(durations) + tables.machines["major"].mean())),
    )


def _pressures(tables: Tables) -> Array:
    """By stage, a share that grows steeply with its machines' load, so that the bottleneck counts most."""
    stages, able = tables.machines["stage"], tables.durations > 0
    rates = able / np.maximum(tables.durations + tables.machines["minor"], 1)
    loads = np.bincount(stages, (able / rates.sum(axis=1, keepdims=True)).sum(axis=0)) / np.bincount(stages)
    pressures = (loads / loads.max()) ** 16 + 0.06
    return pressures / pressures.sum()


def imbalance(tables: Tables, floor: Floor) -> float:
    """How much later the last machine finishes than the machines of the last stage to finish do on average."""
    latest = highest_mean = total = 0.0
    count, machines = 0, tables.machines
    for machine in range(len(machines)):
        free = float(floor.statuses[machine].free)
        latest, total, count = max(latest, free), total + free, count + 1
        if machine + 1 == len(machines) or machines[machine + 1].stage != machines[machine].stage:
            highest_mean, total, count = max(highest_mean, total / count), 0.0, 0
    return latest - highest_mean
