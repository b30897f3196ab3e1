"""Notes on keys of a plant that can have no effect, which mostly means that another has been forgotten."""

from collections.abc import Collection, Sequence

from ...model import Job, Machine, Operation, Problem, Stage
from ...model.notes import note
from ...model.resource import as_needs

_MOST_NAMED = 3


def note_idle_keys(problem: Problem, written: Collection[str]) -> None:
    """`written` are the ids of the jobs that stand in the scenario itself."""
    if problem.shop.resources:
        _note_idle_pools(problem)
    jobs = [job for job in problem.jobs if job.id in written]
    if whole := [job for job in jobs if job.quantity != 1 and not any(op.time_per_unit for op in job.operations)]:
        note(f"No operation of {_named(whole)} has a time_per_unit, so the quantity changes no time.")
    parts = {other for job in problem.jobs for other in job.after} if jobs else set()
    if last := [job for job in jobs if job.operations[-1].max_lag is not None and job.id not in parts]:
        note(f"A max_lag limits the wait after an operation, so it has no effect on the last one of {_named(last)}.")


def _note_idle_pools(problem: Problem) -> None:
    shop = problem.shop
    owners: list[Stage | Machine | Operation] = [*shop.stages, *shop.machines]
    owners += [op for job in problem.jobs for op in job.operations if op.needs]
    needed = {pool for owner in owners for pool in as_needs(owner.needs)} | {each.needs for each in problem.breakdowns}
    if idle := [repr(pool.name) for pool in shop.resources if pool.name not in needed]:
        names = ", ".join(idle[:_MOST_NAMED]) + (f" and {len(idle) - _MOST_NAMED} more" if idle[_MOST_NAMED:] else "")
        note(f"Nothing needs the pool {names}. To use one, name it in the `needs` of a stage, machine or operation.")


def _named(jobs: Sequence[Job]) -> str:
    return f"job {jobs[0].id!r}" + (f" and {len(jobs) - 1:,} more" if len(jobs) > 1 else "")
