"""What tasks claim of each pool at the least, whichever machines they run on. All times are in ticks."""

from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Array
from .single_job import SingleJobRelaxation

_NEED = np.dtype([("mode", int), ("pool", int), ("amount", float), ("in_setup", bool), ("in_processing", bool)])


class PoolClaims(NamedTuple):
    """Columns with a row for each claim: the task holds an amount for a time, from its head on at the earliest.

    `processing_left` is what the task has still to do when it gives the amount back.
    """

    tasks: Array
    heads: Array
    times: Array
    amounts: Array
    processing_left: Array


def shared_pools(relaxation: SingleJobRelaxation) -> dict[str, PoolClaims]:
    """Return the claims on each pool that two or more tasks cannot do without.

    A task has a claim only if it needs the pool on each of its machines. Each column has the least of these needs.
    """
    pools = relaxation.numbered.problem.shop.resources
    if not pools:
        return {}
    pool_numbers, claims = _claims_by_alternative(relaxation)

    # Sorted by pool, the claims of one task stand together.
    order = np.argsort(pool_numbers, kind="stable")
    is_new_pool = np.diff(pool_numbers[order], prepend=-1) != 0
    is_new_task = np.diff(claims.tasks[order], prepend=-1) != 0
    firsts = np.flatnonzero(is_new_pool | is_new_task)
    least = PoolClaims(*(np.minimum.reduceat(column[order], firsts) for column in claims))
    alternative_counts = np.bincount(relaxation.alternatives.tasks)
    is_certain = np.diff(firsts, append=len(order)) == alternative_counts[least.tasks]
    certain = PoolClaims(*(column[is_certain] for column in least))

    positions = order[firsts[is_certain]]
    numbers, begins, counts = np.unique(pool_numbers[positions], return_index=True, return_counts=True)
    by_pool = {}
    for index in np.argsort(positions[begins]).tolist():
        if counts[index] > 1:
            rows = slice(begins[index], begins[index] + counts[index])
            by_pool[pools[numbers[index]].name] = PoolClaims(*(column[rows] for column in certain))
    return by_pool


def _claims_by_alternative(relaxation: SingleJobRelaxation) -> tuple[Array, PoolClaims]:
    """Return a claim for each need of each alternative, in the order of the alternatives, and each claim's pool."""
    alternatives = relaxation.alternatives
    modes, needs = _needs_by_mode(relaxation)
    needs_per_mode = np.bincount(needs["mode"], minlength=len(modes))
    first_needs = np.cumsum(needs_per_mode) - needs_per_mode
    counts = needs_per_mode[modes]
    rows = np.repeat(np.arange(len(modes)), counts)
    number_in_row = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    needs = needs[first_needs[modes[rows]] + number_in_row]

    times = relaxation.by_alternative
    durations = alternatives.durations[rows]
    claims = PoolClaims(
        tasks=alternatives.tasks[rows],
        heads=np.where(needs["in_setup"], times.setup_start[rows], times.start[rows]),
        times=needs["in_setup"] * times.setup[rows] + needs["in_processing"] * durations,
        amounts=needs["amount"],
        processing_left=np.where(needs["in_processing"], 0, durations),
    )
    return needs["pool"], claims


def _needs_by_mode(relaxation: SingleJobRelaxation) -> tuple[Array, Array]:
    """Return each alternative's mode, which is a kind of operation on a machine, and the needs of all modes."""
    numbered = relaxation.numbered
    alternatives = relaxation.alternatives
    kinds = np.array([task.constraints.kind for task in numbered.tasks], np.int64)
    keys = kinds[alternatives.tasks] * len(numbered.machines) + alternatives.machines
    _, examples, modes = np.unique(keys, return_index=True, return_inverse=True)

    pool_numbers = {pool.name: number for number, pool in enumerate(numbered.problem.shop.resources)}
    pairs = zip(alternatives.tasks[examples].tolist(), alternatives.machines[examples].tolist(), strict=True)
    needs = []
    for mode, (task, machine) in enumerate(pairs):
        for pool, need in relaxation.work.conditions(numbered.tasks[task], machine).needs.items():
            needs.append((mode, pool_numbers[pool], need.amount, need.during != "processing", need.during != "setup"))
    return modes, np.array(needs, _NEED)
