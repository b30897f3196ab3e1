"""What annealing works on: a list of all tasks, cut into lanes, and the schedule that the list decodes to.

A flow shop can have a lane for each stage. The first lane is placed in its own order; a later one holds priorities,
by which a machine takes one of the tasks that have arrived. With a single lane, the list is a plan.
"""

from typing import NamedTuple

import numpy as np

from ...sim.formulas import NONE
from ...sim.layout import Layout
from ...sim.plans import Array, Sequencing
from ...sim.twin.tables import Tables, record

LANE = record("begin end first_machine end_machine resume")
STEP = record("task machine", "cart end setup chosen_at", "lateness waste")
ARRIVAL = record("task", "time")


class Lists(NamedTuple):
    """`rank` is the inverse of `order`. A task's `machine` and `cart` are NONE where decoding chooses them."""

    order: Array
    rank: Array
    machine: Array
    cart: Array


class Walk(NamedTuple):
    """The state of one annealing run. A move changes `tried`, which is then copied to `kept` or restored from it."""

    lanes: Array
    lane_of: Array  # [task]
    task_at: Array  # [job, lane], or NONE
    is_plain: Array  # [task]: whether its machines differ in nothing that a quick estimate of its end leaves out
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


def new_walk(tables: Tables, is_plain: Array, lane_of: Array, dice: Array) -> Walk:
    count, sizes = len(lane_of), np.bincount(lane_of)
    lanes = np.zeros(len(sizes), LANE)
    lanes["end"] = sizes.cumsum()
    lanes["begin"] = lanes["end"] - sizes
    by_lane, stages = lane_of.argsort(kind="stable"), tables.machines["stage"]
    own_stages = stages[tables.options[tables.tasks["first_option"][by_lane[lanes["begin"]]]]]
    lanes["first_machine"] = stages.searchsorted(own_stages) if len(sizes) > 1 else 0
    lanes["end_machine"] = stages.searchsorted(own_stages, "right") if len(sizes) > 1 else len(stages)
    task_at = np.full((len(tables.jobs), len(sizes)), NONE, np.int32)
    task_at[tables.tasks["job"], lane_of] = np.arange(count)
    arrivals = np.zeros(count, ARRIVAL)
    arrivals["task"] = by_lane
    kept, tried = (Lists(*np.zeros((2, count), np.uint32), *np.full((2, count), NONE, np.int32)) for _ in range(2))
    return Walk(
        lanes=lanes,
        lane_of=lane_of.astype(np.uint32),
        task_at=task_at,
        is_plain=is_plain,
        kept=kept,
        tried=tried,
        steps=np.zeros(count, STEP),
        tried_steps=np.zeros(count, STEP),
        best=Sequencing.of(np.zeros(count)),
        arrivals=arrivals,
        waiting=np.zeros(count // 64 + 1, np.int64),
        groups=np.zeros((2, count), np.uint32),
        marks=np.zeros(count + 1, np.bool_),
        spare=np.zeros(count, np.uint32),
        dice=dice,
    )


def load(walk: Walk, plan: Sequencing) -> None:
    """Make the plan's order, lane by lane, and its choices the walk's lists."""
    order = plan.order[walk.lane_of[plan.order].argsort(kind="stable")]
    walk.arrivals["task"] = order  # nearly the order of arrival, which keeps the first sort short
    for lists in (walk.kept, walk.tried):
        lists.order[:], lists.rank[order] = order, np.arange(len(order))
        lists.machine[:], lists.cart[:] = plan.machine, plan.cart


def plain_tasks(layout: Layout, tables: Tables) -> Array:
    """By task, whether all its machines are in one stage, which has one calendar and at most one cart a family."""
    stages = layout.problem.shop.stages
    alike = np.array([all(m.calendar == stage.machines[0].calendar for m in stage.machines) for stage in stages])
    first = tables.machines[tables.options[tables.tasks["first_option"]]]
    last = tables.machines["stage"][tables.options[tables.tasks["end_option"] - 1]]
    return (first["stage"] == last) & alike[last] & (first["carts"] <= 1)


def copy_lists(source: Lists, target: Lists, low: int, high: int) -> None:
    """Make `target` equal to `source`, from which it differs only in the tasks from position `low` up to `high`."""
    for position in range(low, high):
        task = source.order[position]
        target.order[position], target.rank[task] = task, position
        target.machine[task], target.cart[task] = source.machine[task], source.cart[task]
