"""Swaps that are under way in a problem's initial state: the jobs have changed machines, whose setups still run."""

from itertools import pairwise

from ...model import Problem, ScheduledOperation
from ...model.rings import rings
from ...model.ticks import NEVER, to_ticks
from ..instance.initial_state import lags_after
from ..instance.plant import NumberedPlant
from ..timing.records import Running
from .flow import let_go


def complete_begun_swaps(plant: NumberedPlant, running: Running) -> None:
    """Let each job that has swapped machines, and has yet to start there, hold neither its last machine nor a place.

    Only its maximum lag then says by when it has to be taken.
    """
    numbered = plant.numbered
    if not numbered.problem.state.setups:
        return
    for row in _swapped_rows(numbered.problem):
        last = numbered.last_started.get(row.job)
        if last and last.operation + 1 == row.operation:
            job = running.jobs[numbered.job_index[row.job]]
            let_go(running, job, numbered.now)
            _, max_lag = lags_after(numbered.problem.job(row.job), last.operation)
            job.deadline = max(job.deadline, min(NEVER, to_ticks(last.end) + max_lag))


def _swapped_rows(problem: Problem) -> list[ScheduledOperation]:
    """Return the rows of the initial state whose jobs changed machines in a ring."""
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
    return [row for ring in rings(pushers) for row in ring]
