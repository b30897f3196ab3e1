"""The last step of every run: the schedule is made in the SimPy shop, and has to pass the checker."""

from collections.abc import Sequence
from dataclasses import replace

from ..model import InputError, Job, Policy, Schedule, Violation, check
from ..model.errors import DeadEnd
from ..model.notes import note
from ..model.ticks import to_ticks
from ..sim.engines import CompiledEngine
from ..sim.timing.tables import INFEASIBLE, Sequencing

MOST_JOBS_TO_DISPATCH = 1_000  # under most rules, the SimPy shop looks at every waiting job for every choice

# What a shop that does its best can still miss, by kind of violation. All else is out of the question.
_PROMISES = {
    "pin": "pinned start was missed",
    "max-lag": "max_lag was exceeded",
}


def replay(engine: CompiledEngine, best: Sequencing | Policy, dispatch: bool = True) -> Schedule:
    """Without `dispatch`, and for many jobs, a policy's choices are made compiled, and SimPy carries them out."""
    if isinstance(best, Sequencing):
        return checked(engine.run_plan(best))
    is_small = dispatch and len(engine.numbered.problem.jobs) <= MOST_JOBS_TO_DISPATCH
    if is_small or (engine.is_plant and engine.score(best) >= INFEASIBLE):  # only the SimPy shop can say why
        return checked(engine.run_policy(best))
    return checked(engine.run_slots(engine.policy_slots(best)))


def checked(schedule: Schedule, is_disturbed: bool = False) -> Schedule:
    """In a run that `is_disturbed`, a pin or a lag that has been missed gives way, and a note says so."""
    violations = check(schedule, tolerance=0)
    if is_disturbed and (missed := [each for each in violations if each.kind in _PROMISES]):
        schedule = _given_way(schedule, missed)
        violations = check(schedule, tolerance=0)
    if not violations:
        return schedule
    state = schedule.problem.state
    facts = {row[:2] for row in (*state.started, *state.setups)}
    for each in violations:
        if (each.job, each.operation) in facts and (
            each.kind not in _PROMISES or each[1:3] in {r[:2] for r in state.started}
        ):
            raise InputError(f"the work that has begun in the shop's state breaks a constraint: {each}")
    for each in violations:
        if each.kind in ("pin", "max-lag") or (each.kind == "blocking" and facts):
            raise DeadEnd(f"the run cannot keep all constraints, as {each}. A search may find a plan that does")
    raise RuntimeError(f"Shopwright made an invalid schedule, which is a bug; please report it. {violations[0]}")


def _given_way(schedule: Schedule, missed: Sequence[Violation]) -> Schedule:
    problem, rows = schedule.problem, {row[:2]: row for row in schedule.operations}
    jobs = dict(problem._jobs)

    def change(job: Job, number: int, **changes: object) -> None:
        operations = list(jobs[job.id].operations)
        operations[number - 1] = replace(operations[number - 1], **changes)  # type: ignore[arg-type]
        jobs[job.id] = replace(job, operations=operations)

    for kind, name, number, *_ in missed:
        job = jobs[name]
        if kind == "pin":
            pin = job.operations[number - 1].pin
            change(job, number, pin=replace(pin, start=None) if pin and pin.machine else None)
        else:
            parts = [(jobs[other], len(jobs[other].operations)) for other in job.after]
            for other, last in [(job, number - 1)] if number > 1 else parts:
                most = other.operations[last - 1].max_lag
                if most is not None and to_ticks(rows[other.id, last].end) + to_ticks(most) < to_ticks(
                    rows[name, number].start
                ):
                    change(other, last, max_lag=None)
    for kind, what in _PROMISES.items():
        if own := [each for each in missed if each.kind == kind]:
            more = f", and for {len(own) - 1:,} more" if len(own) > 1 else ""
            note(f"In this run the {what} for job {own[0].job}, operation {own[0].operation}{more}. It gave way there.")
    return Schedule(problem._unchecked(jobs=list(jobs.values())), schedule.operations)
