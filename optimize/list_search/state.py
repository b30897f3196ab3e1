"""What annealing works on: a list of all tasks, and the schedule that the list decodes to.

In a flow shop the list can have a *section* for each stage. The first section is placed in its own order. A later one
holds priorities, by which a free machine takes one of the tasks that have arrived. A single section is a plan.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64
from ...sim.engines import CompiledEngine
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing, Tables, record
from ..local_search.random_numbers import new_rng

# Its positions and its machines, and the position from which the last decoding has placed it anew.
_SECTION_RECORD = record(index="begin end first_machine end_machine resume")

# A step is a task as it was placed. In a later section it was `chosen_at` some time. Its share of the cost is its
# `lateness`, which includes the `penalty` for a violation, and its `waste`.
_STEP_FIELDS = {"index": "task machine", "real": "lateness waste penalty", "small": "cause causer"}
_STEP_RECORD = record(whole="cart setup end chosen_at", **_STEP_FIELDS)
# It stands `before` an entry on its machine. `frontier` is the last position that had a say in where it went.
_PLANT_STEP_RECORD = record(
    whole="cart setup end chosen_at setup_start setup_end start violation moved before frontier", **_STEP_FIELDS
)
_SUMS_RECORD = record(whole="setup moved violation", real="lateness waste penalty")
_ARRIVAL_RECORD = record(index="task", whole="time")

# `booked` tasks are on a plant's timelines, of which the first `valid` are as in the kept steps. `last` is the position
# of the step that ends last. Of the kept list: its `cost`, the engine's `value`, and how much of the cost a move could
# remove besides waste.
_COUNTS_RECORD = record(whole="moves work booked valid last best_setup", real="cost value best removable")


class TaskList(NamedTuple):
    """`rank` is the inverse of `order`. A task's `machine` and `cart` are NONE where decoding chooses them."""

    order: Array
    rank: Array
    machine: Array
    cart: Array
    holds: Array  # empty except in a plant; elsewhere no task gains by waiting


class Change(NamedTuple):
    """The positions from `low` up to `high` have changed; in later sections, for tasks that come from `tick` on."""

    low: int
    high: int
    tick: int


class Precedences(NamedTuple):
    """The arcs between jobs, by direction. A task's neighbours reach from its entry in `firsts` to the next task's."""

    firsts: Array  # [predecessors or successors, task]
    tasks: Array


class AnnealingState(NamedTuple):
    """One annealing run. A move changes `tried`, which is then copied to `kept` or restored from it."""

    sections: Array
    section_of: Array  # [task]
    task_at: Array  # [job, section], or NONE
    releases: Array  # [task]
    assemblies: Precedences
    kept: TaskList
    tried: TaskList
    steps: Array  # the schedule of `kept`, section by section, in the order in which it was built
    tried_steps: Array  # of `tried`, from each section's `resume` on
    sums: Array  # [position]: of the kept steps before it
    booked: Array  # [position]: the tasks on a plant's timelines
    best: Sequencing
    arrivals: Array
    waiting: Array  # bits, by rank
    groups: Array  # [2, member]: the tasks that a move takes
    marks: Array
    spare: Array
    counts: Array  # one record
    rng: Array


def assemblies_of(engine: CompiledEngine) -> Precedences:
    numbered = engine.numbered
    arcs = []
    if "after" in numbered.features:
        arcs = [(part, task.index) for task in numbered.tasks if task.is_first for part in numbered.predecessors(task)]
    ends = np.array(arcs, np.int64).reshape(-1, 2)
    firsts = []
    neighbours = []
    for side, offset in ((1, 0), (0, len(ends))):
        ordered = ends[ends[:, side].argsort(kind="stable")]
        firsts.append(offset + ordered[:, side].searchsorted(np.arange(len(numbered.tasks) + 1)))
        neighbours.append(ordered[:, 1 - side])
    return Precedences(np.array(firsts, np.uint32), np.concatenate(neighbours).astype(np.uint32))


def new_state(
    tables: Tables,
    section_of: Array,
    assemblies: Precedences,
    releases: Array,
    is_plant: bool,
    generator: np.random.Generator,
) -> AnnealingState:
    count = len(section_of)
    task_at = np.full((len(tables.jobs), section_of.max() + 1), NONE, np.int32)
    task_at[tables.tasks["job"], section_of] = np.arange(count)
    counts = np.zeros(1, _COUNTS_RECORD)
    counts[["cost", "value", "best"]] = np.inf

    def new_list() -> TaskList:
        order, rank = np.zeros((2, count), np.uint32)
        machine, cart = np.full((2, count), NONE, np.int32)
        return TaskList(order, rank, machine, cart, holds=np.zeros((count if is_plant else 0, 2), np.int64))

    return AnnealingState(
        sections=_sections(tables, section_of),
        section_of=section_of.astype(np.uint32),
        task_at=task_at,
        releases=releases,
        assemblies=assemblies,
        kept=new_list(),
        tried=new_list(),
        steps=np.zeros(count, _PLANT_STEP_RECORD if is_plant else _STEP_RECORD),
        tried_steps=np.zeros(count, _PLANT_STEP_RECORD if is_plant else _STEP_RECORD),
        sums=np.zeros(count + 1, _SUMS_RECORD),
        booked=np.zeros(count, np.uint32),
        best=Sequencing.of(np.zeros(count)),
        arrivals=np.zeros(count, _ARRIVAL_RECORD),
        waiting=np.zeros(count // 64 + 1, np.int64),
        groups=np.zeros((2, count), np.uint32),
        marks=np.zeros(count + 1, np.bool_),
        spare=np.zeros(count, np.uint32),
        counts=counts,
        rng=new_rng(generator),
    )


def _sections(tables: Tables, section_of: Array) -> Array:
    sizes = np.bincount(section_of)
    sections = np.zeros(len(sizes), _SECTION_RECORD)
    sections["end"] = sizes.cumsum()
    sections["begin"] = sections["end"] - sizes
    first_tasks = section_of.argsort(kind="stable")[sections["begin"]]
    stages = tables.machines["stage"]
    own_stages = stages[tables.options[tables.tasks["first_option"][first_tasks]]]
    sections["first_machine"] = stages.searchsorted(own_stages)
    sections["end_machine"] = stages.searchsorted(own_stages, "right")
    return sections


def load(state: AnnealingState, plan: Sequencing) -> None:
    """Make the plan's order, section by section, and its choices the state's list."""
    order = plan.order[state.section_of[plan.order].argsort(kind="stable")]
    state.arrivals["task"] = order  # nearly the order of arrival, which keeps the first sort short
    for task_list in (state.kept, state.tried):
        task_list.order[:] = order
        task_list.rank[order] = np.arange(len(order))
        task_list.machine[:] = plan.machine
        task_list.cart[:] = plan.cart
        task_list.holds[:] = plan.holds[: len(task_list.holds)]


def kept_plan(state: AnnealingState, order: Array) -> Sequencing:
    """Return the kept choices with this order."""
    kept = state.kept
    return Sequencing.of(order, kept.machine, kept.cart, kept.holds if len(kept.holds) else None)


def copy_list(source: TaskList, target: TaskList, low: int, high: int) -> None:
    """Make `target` equal to `source`, from which it differs only in the tasks from position `low` up to `high`."""
    for position in range(low, high):
        task = source.order[position]
        target.order[position] = task
        target.rank[task] = position
        target.machine[task] = source.machine[task]
        target.cart[task] = source.cart[task]
        if len(source.holds):
            target.holds[task, 0] = source.holds[task, 0]
            target.holds[task, 1] = source.holds[task, 1]


def extent(state: AnnealingState) -> tuple[int, int]:
    """Return the positions that the sections cover: all, unless the one section is a window on the list."""
    return int64(state.sections[0].begin), int64(state.sections[len(state.sections) - 1].end)
