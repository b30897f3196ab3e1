"""What annealing works on: a list of all tasks, cut into lanes, and the schedule that the list decodes to.

A flow shop can have a lane for each stage. The first lane is placed in its own order; a later one holds priorities,
by which a machine takes one of the tasks that have arrived. With a single lane, the list is a plan.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing, Tables, record

_LANE = record("begin end first_machine end_machine resume")
_STEP = record("task machine", "cart end setup chosen_at", "lateness waste penalty")
_PLANT_STEP = record(
    "task machine", "cart end setup chosen_at setup_start setup_end start fault", "lateness waste penalty"
)
_ARRIVAL = record("task", "time")


class Lists(NamedTuple):
    """`rank` is the inverse of `order`. A task's `machine` and `cart` are NONE where decoding chooses them."""

    order: Array
    rank: Array
    machine: Array
    cart: Array
    holds: Array  # empty except in a plant; elsewhere no task gains by waiting


class Change(NamedTuple):
    """The positions from `low` up to `high` have changed; in later lanes, for tasks that come from `tick` on."""

    low: int
    high: int
    tick: int


class Walk(NamedTuple):
    """The state of one annealing run. A move changes `tried`, which is then copied to `kept` or restored from it."""

    lanes: Array
    lane_of: Array  # [task]
    task_at: Array  # [job, lane], or NONE
    releases: Array  # [task]
    parts: Array  # pairs of a job's last task and the first of one that comes `after` it
    kept: Lists
    tried: Lists
    steps: Array  # the schedule of `kept`, lane by lane, in the order in which it was built
    tried_steps: Array  # of `tried`, from each lane's `resume` on
    best: Sequencing
    arrivals: Array
    waiting: Array  # bits, by rank
    groups: Array  # [2, member]: the tasks that a move takes
    marks: Array
    spare: Array
    dice: Array


def new_walk(numbered: NumberedProblem, tables: Tables, lane_of: Array, dice: Array) -> Walk:
    count, features = len(lane_of), numbered.features
    task_at = np.full((len(tables.jobs), lane_of.max() + 1), NONE, np.int32)
    task_at[tables.tasks["job"], lane_of] = np.arange(count)
    firsts = [task for task in numbered.tasks if task.is_first] if "after" in features else []
    parts = [(part, task.index) for task in firsts for part in numbered.predecessors(task)]

    def new_lists() -> Lists:
        holds = np.zeros((count if features else 0, 2), np.int64)
        (order, rank), (machine, cart) = np.zeros((2, count), np.uint32), np.full((2, count), NONE, np.int32)
        return Lists(order, rank, machine, cart, holds)

    return Walk(
        lanes=_lanes(tables, lane_of),
        lane_of=lane_of.astype(np.uint32),
        task_at=task_at,
        releases=np.array([task.constraints.release for task in numbered.tasks] if features else [0] * count, np.int64),
        parts=np.array(parts, np.uint32).reshape(-1, 2),
        kept=new_lists(),
        tried=new_lists(),
        steps=np.zeros(count, _PLANT_STEP if features else _STEP),
        tried_steps=np.zeros(count, _PLANT_STEP if features else _STEP),
        best=Sequencing.of(np.zeros(count)),
        arrivals=np.zeros(count, _ARRIVAL),
        waiting=np.zeros(count // 64 + 1, np.int64),
        groups=np.zeros((2, count), np.uint32),
        marks=np.zeros(count + 1, np.bool_),
        spare=np.zeros(count, np.uint32),
        dice=dice,
    )


def _lanes(tables: Tables, lane_of: Array) -> Array:
    sizes, stages = np.bincount(lane_of), tables.machines["stage"]
    lanes = np.zeros(len(sizes), _LANE)
    lanes["end"] = sizes.cumsum()
    lanes["begin"] = lanes["end"] - sizes
    first_tasks = lane_of.argsort(kind="stable")[lanes["begin"]]
    own_stages = stages[tables.options[tables.tasks["first_option"][first_tasks]]]
    lanes["first_machine"] = stages.searchsorted(own_stages) if len(sizes) > 1 else 0
    lanes["end_machine"] = stages.searchsorted(own_stages, "right") if len(sizes) > 1 else len(stages)
    return lanes


def load(walk: Walk, plan: Sequencing) -> None:
    """Make the plan's order, lane by lane, and its choices the walk's lists."""
    order = plan.order[walk.lane_of[plan.order].argsort(kind="stable")]
    walk.arrivals["task"] = order  # nearly the order of arrival, which keeps the first sort short
    for lists in (walk.kept, walk.tried):
        lists.order[:], lists.rank[order] = order, np.arange(len(order))
        lists.machine[:], lists.cart[:], lists.holds[:] = plan.machine, plan.cart, plan.holds[: len(lists.holds)]


def kept_plan(walk: Walk, order: Array) -> Sequencing:
    """The kept choices with this order."""
    return Sequencing.of(order, walk.kept.machine, walk.kept.cart, walk.kept.holds if len(walk.kept.holds) else None)


def copy_lists(source: Lists, target: Lists, low: int, high: int) -> None:
    """Make `target` equal to `source`, from which it differs only in the tasks from position `low` up to `high`."""
    for position in range(low, high):
        task = source.order[position]
        target.order[position], target.rank[task] = task, position
        target.machine[task], target.cart[task] = source.machine[task], source.cart[task]
        if len(source.holds):
            target.holds[task, 0], target.holds[task, 1] = source.holds[task, 0], source.holds[task, 1]


def extent(walk: Walk) -> tuple[int, int]:
    """The positions that the lanes cover: all, unless the one lane is a window on the list."""
    return int64(walk.lanes[0].begin), int64(walk.lanes[len(walk.lanes) - 1].end)
