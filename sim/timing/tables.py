"""The flat arrays that compiled code reads and writes: a problem, a plan, and a schedule in the making."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from .records import Calendars, Mode
from .setups import NONE, MachineSpec

Array = Any  # a NumPy array, often of records, whose fields only compiled code can read as attributes

INFEASIBLE = 1e30  # a plan or a policy that is not feasible scores at least this

# What an operation last had to wait for. With JOB, that may also be its release, its pin or its hold in the plan.
JOB, MACHINE, CART, POOL, SUCCESSOR = range(5)


def record(index: str = "", whole: str = "", real: str = "", small: str = "") -> np.dtype[np.void]:
    """Return a record type with fields of these names.

    An `index` is never negative, which spares compiled code the test for counting from the end. A `small` number is
    one of 32 bits that may be NONE.
    """
    kinds = ((whole, np.int64), (real, np.float64), (index, np.uint32), (small, np.int32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def field_names(kind: type[Any]) -> str:
    return " ".join(field.name for field in fields(kind))


def as_records(kind: type[Any], objects: Iterable[Any]) -> Array:
    """Return instances of a dataclass of whole numbers as an array of records with the same fields."""
    names = field_names(kind)
    rows = [tuple(getattr(instance, name) for name in names.split()) for instance in objects]
    return np.array(rows, record(whole=names))


# Outside a plant, each machine is its own mode.
MACHINE_RECORD = record(whole=f"{field_names(MachineSpec)} {field_names(Mode)}")

# A task's machines are its `options` from `first_option` up to `end_option`. They `are_alike` if they stand in a row
# and have one setup rule with at most one cart a family. `tail` is the least time from its end to its job's end.
TASK_RECORD = record(index="job family first_option end_option are_alike is_first is_last", whole="lag remaining tail")
JOB_RECORD = record(index="first_task end_task", whole="release previous_end", real="due weight")
TERM_RECORD = record(whole="cost fold", real="weight allowance")  # the cost NONE is the setup time

# Machines and carts are `free` from the end of the `task` that used them last.
STATUS_RECORD = record(whole="free family cart task")
CART_RECORD = record(whole="free machine task")


class Slot(NamedTuple):
    """Where and when a task runs, and why it cannot run earlier.

    `setup` is the setup's working time. `cause` is what it last had to wait for, and `causer` the task that held that,
    or NONE. To follow the causers back from a job's last task gives its critical path.
    """

    machine: int
    cart: int
    setup: int
    setup_start: int
    setup_end: int
    start: int
    end: int
    cause: int
    causer: int


SLOT_RECORD = record(whole=" ".join(Slot._fields))


class Tables(NamedTuple):
    """What never changes during a search."""

    tasks: Array
    jobs: Array
    machines: Array
    options: Array
    durations: Array  # [task, machine]; 0 where the machine cannot do the task
    matrices: Array
    calendars: Calendars
    terms: Array  # of the objective
    first_statuses: Array
    first_carts: Array
    routing: int
    now: int


class PartialSchedule(NamedTuple):
    """How machines, carts and jobs stand while a schedule is built, and the `slots` that tasks have been given."""

    statuses: Array
    carts: Array
    job_ends: Array
    slots: Array


def empty_schedule(tables: Tables) -> PartialSchedule:
    return PartialSchedule(
        statuses=tables.first_statuses.copy(),
        carts=tables.first_carts.copy(),
        job_ends=np.zeros(len(tables.jobs), np.int64),
        slots=np.zeros(len(tables.tasks), SLOT_RECORD),
    )


class Sequencing(NamedTuple):
    """A plan: the tasks in `order`, and by task its `machine` and `cart`. The engine chooses those left as NONE.

    `holds` are, by task, the ticks before which its setup and its processing do not begin. A batch of plans has one
    row for each.
    """

    order: Array
    machine: Array
    cart: Array
    holds: Array

    @classmethod
    def of(cls, order: Array, machine: Array = None, cart: Array = None, holds: Array = None) -> "Sequencing":
        """Return the plan with copies of these columns. What is not given is left open."""
        shape = np.shape(order)

        def column(values: Array) -> Array:
            return np.full(shape, NONE, np.int32) if values is None else np.array(values, np.int32, order="C")

        held = np.zeros((*shape, 2), np.int64)
        if holds is not None:
            held[:] = np.reshape(holds, held.shape)
        return cls(column(order), column(machine), column(cart), held)
