"""Swaps that are under way in a problem's initial state: the jobs have changed machines, whose setups still run."""

from itertools import pairwise

from ...model.rings import rings
from ...model.ticks import NEVER, to_ticks
from ..instance.initial_state import lags_after
from ..instance.plant import NumberedPlant
from ..timing.records import Running
from .flow import let_go


def complete_begun_swaps(plant: NumberedPlant, running: Running) -> None:
    """Let each job that has swapped machines, and has yet to start there, hold neither its last machine nor a place."""
    numbered = plant.numbered
    problem = numbered.problem
    if not problem.state.setups:
        return
    rows = {row[:2]: row for row in (*problem.state.started, *problem.state.setups)}
    pushers = {}
    for last, pusher in pairwise(sorted(rows.values(), key=lambda row: (row.machine, row.setup_start, row.start))):
        row = rows.get((last.job, last.operation + 1))
        if row and row is not pusher and pusher.machine == last.machine and pusher.setup_start == row.setup_start:
            moves_at_once = row.setup_end > row.setup_start or row.start == row.setup_start
            may_block = problem.shop.stage_of(last.machine).blocking
            if moves_at_once and (may_block or problem.shop.stage_of(row.machine).buffer is not None):
                pushers[row] = pusher
    for ring in rings(pushers):
        for row in ring:
            last = numbered.last_started.get(row.job)
            if last and last.operation + 1 == row.operation:
                job = running.jobs[numbered.job_index[row.job]]
                let_go(running, job, numbered.now)
                _, max_lag = lags_after(problem.job(row.job), last.operation)
                job.deadline = max(job.deadline, min(NEVER, to_ticks(last.end) + max_lag))
