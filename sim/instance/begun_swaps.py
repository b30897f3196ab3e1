"""Swaps that are under way in a problem's initial state: the jobs have changed machines, whose setups still run."""

from itertools import pairwise

from ...model import Problem
from ...model.rings import rings


def swapped_operations(problem: Problem) -> set[tuple[str, int]]:
    """Return the operations of the initial state, by job and number, whose jobs changed machines in a ring."""
    if all(stage.setup_timing == "after-lag" for stage in problem.shop.stages):
        return set()
    rows = {row[:2]: row for row in (*problem.state.started, *problem.state.setups)}
    by_machine = sorted(rows.values(), key=lambda row: (row.machine, row.setup_start, row.start))
    pushers = {}
    for last, pusher in pairwise(by_machine):
        row = rows.get((last.job, last.operation + 1))
        if row is None or row is pusher or pusher.machine != last.machine or pusher.setup_start != row.setup_start:
            continue
        moves_at_once = row.setup_end > row.setup_start or row.start == row.setup_start
        has_buffer = problem.shop.stage_of(row.machine).buffer is not None
        if moves_at_once and (has_buffer or problem.shop.stage_of(last.machine).blocking):
            pushers[row] = pusher
    return {row[:2] for ring in rings(pushers) for row in ring}
