"""How lists are decoded in a shop where only its job, its machine and its cart can hold a task up."""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, unsigned
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import CONSTANT, NONE, cart_is_ready, earliest_setup, setup_length
from ...sim.timing.tables import Array, PartialSchedule, Tables, record
from ...sim.twin.placing import best_fit, clear, occupy, score
from .decoding import decoder
from .lists import Change, Lists, Walk

_MACHINE_BITS = 11  # enough for the limit on machines, and few enough to leave room for any tick
_SETUP_FIELDS = "timing setup_kind minor major first_entry families"
_CHOICE = record("job first_machine end_machine", f"release lag family cart {_SETUP_FIELDS}")


class Choices(NamedTuple):
    """By task, all that a quick choice of its machine reads, in one place.

    That choice needs machines that stand in a row in one stage, with one calendar and at most one cart a family.
    For other tasks, `end_machine` is 0.
    """

    tasks: Array


def choices_of(numbered: NumberedProblem, tables: Tables) -> Choices:
    tasks, stages = tables.tasks, numbered.problem.shop.stages
    alike = np.array([all(m.calendar == stage.machines[0].calendar for m in stage.machines) for stage in stages])
    first, last = tables.options[tasks["first_option"]], tables.options[tasks["end_option"] - 1]
    spec, choices = tables.machines[first], np.zeros(len(tasks), _CHOICE)
    is_row = last + 1 - first == tasks["end_option"] - tasks["first_option"]
    is_plain = (spec["stage"] == tables.machines["stage"][last]) & alike[spec["stage"]] & (spec["carts"] <= 1)
    choices["first_machine"], choices["end_machine"] = first, np.where(is_row & is_plain, last + 1, 0)
    for source, names in ((tasks, "job lag family"), (spec, _SETUP_FIELDS)):
        choices[names.split()] = source[names.split()]
    choices["release"] = tables.jobs["release"][tasks["job"]]
    choices["cart"] = np.where(spec["carts"], spec["first_cart"] + tasks["family"], NONE)
    return Choices(choices)


def _begin(tables: Tables, choices: Choices, schedule: PartialSchedule, walk: Walk, change: Change) -> Change:
    clear(tables, schedule)
    return change


def _restore(tables: Tables, choices: Choices, schedule: PartialSchedule, step: Array, position: int) -> None:
    occupy(tables, schedule, int64(step.task), int64(step.machine), step.cart, step.end)


def _put(
    tables: Tables, choices: Choices, schedule: PartialSchedule, lists: Lists, step: Array, task: int, position: int
) -> tuple[int, int, int]:
    machine, cart, setup, end = _choose(tables, choices.tasks[task], schedule, lists, task)
    step.task, step.machine, step.cart, step.setup, step.end = task, machine, cart, setup, end
    was_free = schedule.statuses[unsigned(machine)].free
    occupy(tables, schedule, task, machine, cart, end)
    return position + 1, was_free, 0


def _finish(tables: Tables, choices: Choices, schedule: PartialSchedule, setup: int) -> tuple[float, float]:
    value = score(tables, schedule.job_ends, setup)
    return value, value


decode_in_shop = decoder(_begin, _restore, _put, _finish)


def _choose(
    tables: Tables, choice: Array, schedule: PartialSchedule, lists: Lists, task: int
) -> tuple[int, int, int, int]:
    """The task's machine, cart, setup and end."""
    machine = int64(lists.machine[task])
    if machine == NONE and choice.end_machine:
        machine, setup, _, end = _quickest(tables, schedule, task, choice)
        if tables.machines[machine].machine_calendar == NONE:
            return machine, choice.cart, setup, end
    slot = best_fit(tables, schedule, task, machine, int64(lists.cart[task]))
    return slot.machine, slot.cart, slot.setup, slot.end


def _quickest(tables: Tables, schedule: PartialSchedule, task: int, choice: Array) -> tuple[int, int, int, int]:
    """The machine, setup, begin and end that `best_fit` finds if there is no calendar, in a fraction of the time."""
    previous_end, best, setup = schedule.job_ends[choice.job], 2**63 - 1, choice.minor
    begin, arrival = earliest_setup(choice.timing, choice.release, previous_end, choice.lag), previous_end + choice.lag
    if choice.cart != NONE:
        begin = max(begin, schedule.carts[unsigned(choice.cart)].free)
    if choice.setup_kind == CONSTANT:  # a loop of its own is quicker than a test within the loop
        for machine in range(choice.first_machine, choice.end_machine):
            best = min(best, _key(tables, schedule, task, machine, begin, setup, arrival))
        machine = best & (2**_MACHINE_BITS - 1)
    else:
        for machine in range(choice.first_machine, choice.end_machine):
            best = min(
                best, _key(tables, schedule, task, machine, begin, _setup(tables, schedule, choice, machine), arrival)
            )
        machine = best & (2**_MACHINE_BITS - 1)
        setup = _setup(tables, schedule, choice, machine)
    return machine, setup, max(begin, schedule.statuses[machine].free), best >> _MACHINE_BITS


def _key(
    tables: Tables, schedule: PartialSchedule, task: int, machine: int, begin: int, setup: int, arrival: int
) -> int:
    """The task's end and the machine in one number, so that the best is found without a branch."""
    end: int = (
        max(schedule.statuses[machine].free + setup, max(begin + setup, arrival)) + tables.durations[task, machine]
    )
    return end << _MACHINE_BITS | int64(machine)


def _setup(tables: Tables, schedule: PartialSchedule, choice: Array, machine: int) -> int:
    status = schedule.statuses[machine]
    is_ready = cart_is_ready(machine, status, choice.cart, schedule.carts)
    return setup_length(choice, status, choice.family, is_ready, tables.matrices)
