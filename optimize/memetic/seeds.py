"""The plans and lists from which the search sets out."""

import numpy as np

from ...sim.engines import sequencing_of
from ...sim.plans import Array, Sequencing
from ...sim.timing import CONSTANT
from ...sim.twin.tables import Tables
from ..search import Search

_RULES = 4
_BATCH_WINDOWS = (1, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 1024, 2048, 10**9)  # in jobs


def first_plans(search: Search) -> list[Sequencing]:
    """The warm start, if there is one, and the plans of the best fixed rules."""
    twin = search.engine.twin
    slots = [twin.policy_slots(rules.policy) for rules in search.fixed_rules[:_RULES]]
    if search.start is not None:
        slots.insert(0, twin.plan_slots(search.start))
    return [sequencing_of(each) for each in slots]


def due_date_lists(tables: Tables, lanes: Array, horizon: float) -> list[Array]:
    """Tasks by due date, with the first lane's gathered into batches of one family, for several sizes of batch."""
    jobs = tables.jobs[tables.tasks["job"]]
    by_due = np.lexsort((jobs["previous_end"], np.minimum(jobs["due"], horizon - 2 * tables.tasks["remaining"])))
    first, later = by_due[lanes[by_due] == 0], by_due[lanes[by_due] > 0]
    if tables.machines["setup_kind"][tables.options[tables.tasks["first_option"][first[0]]]] == CONSTANT:
        return [by_due]
    families = tables.tasks["family"][first].tolist()
    windows = dict.fromkeys(min(window, len(first)) for window in _BATCH_WINDOWS)
    return [np.concatenate([first[_batched(families, window)], later]) for window in windows]


def _batched(families: list[int], window: int) -> Array:
    """Positions, reordered so that each batch holds its family's members within `window` places of its first."""
    opened: dict[int, int] = {}
    batches = []
    for position, family in enumerate(families):
        if position - opened.get(family, -window) >= window:
            opened[family] = position
        batches.append(opened[family])
    return np.argsort(batches, kind="stable")
