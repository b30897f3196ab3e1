"""What annealing works on: a list of all tasks, cut into lanes, and the schedule that the list decodes to.

A flow shop can have a lane for each stage. The first lane is placed in its own order; a later one holds priorities,
by which a machine takes one of the tasks that have arrived. With a single lane, the list is a plan.
"""

from typing import NamedTuple

import numpy as np

from ...sim.numbering import NumberedProblem
from ...sim.plans import Array, Sequencing
from ...sim.timing import NONE
from ...sim.twin.tables import Tables, record

LANE = record("begin end first_machine end_machine resume")
STEP = record("task machine", "cart end setup chosen_at", "lateness waste")
ARRIVAL = record("task", "time")
_SETUP_FIELDS = "timing setup_kind minor major first_entry families"
CHOICE = record("job first_machine end_machine", f"release lag family cart {_SETUP_FIELDS}")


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
    choices: Array  # [task]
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


def new_walk(tables: Tables, choices: Array, lane_of: Array, dice: Array) -> Walk:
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
        choices=choices,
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


def choices_of(numbered: NumberedProblem, tables: Tables) -> Array:
    """By task, all that a quick choice of its machine reads, in one place.

    That choice needs machines that stand in a row in one stage, with one calendar and at most one cart a family.
    For other tasks, `end_machine` is 0.
    """
    tasks, stages = tables.tasks, numbered.problem.shop.stages
    alike = np.array([all(m.calendar == stage.machines[0].calendar for m in stage.machines) for stage in stages])
    first, last = tables.options[tasks["first_option"]], tables.options[tasks["end_option"] - 1]
    spec, choices = tables.machines[first], np.zeros(len(tasks), CHOICE)
    is_row = last + 1 - first == tasks["end_option"] - tasks["first_option"]
    is_plain = (spec["stage"] == tables.machines["stage"][last]) & alike[spec["stage"]] & (spec["carts"] <= 1)
    choices["first_machine"], choices["end_machine"] = first, np.where(is_row & is_plain, last + 1, 0)
    for source, names in ((tasks, "job lag family"), (spec, _SETUP_FIELDS)):
        choices[names.split()] = source[names.split()]
    choices["release"] = tables.jobs["release"][tasks["job"]]
    choices["cart"] = np.where(spec["carts"], spec["first_cart"] + tasks["family"], NONE)
    return choices


def copy_lists(source: Lists, target: Lists, low: int, high: int) -> None:
    """Make `target` equal to `source`, from which it differs only in the tasks from position `low` up to `high`."""
    for position in range(low, high):
        task = source.order[position]
        target.order[position], target.rank[task] = task, position
        target.machine[task], target.cart[task] = source.machine[task], source.cart[task]
