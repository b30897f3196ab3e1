"""The last step of every run: the schedule is made in the SimPy shop, and has to pass the checker."""

from collections.abc import Sequence

from ..model import InputError, Policy, Schedule, ShopState, Violation, check
from ..model.errors import DeadEnd
from ..model.notes import note
from ..sim.engines import CompiledEngine
from ..sim.timing.tables import INFEASIBLE, Sequencing
from .frozen_work import LIMIT_KINDS, crowded_out
from .relaxation import SOFT_KINDS, relax

MOST_JOBS_TO_DISPATCH = 1_000  # under most rules, the SimPy shop looks at every waiting job for every choice

_WHAT_HAPPENED = {"pin": "pinned start was missed", "max-lag": "max_lag was exceeded"}


def replay(engine: CompiledEngine, best: Sequencing | Policy, dispatch: bool = True) -> Schedule:
    """Run a plan or a policy in the SimPy shop, and return the checked schedule.

    Without `dispatch`, and for many jobs, the compiled engine makes a policy's choices, and SimPy carries them out.
    """
    if isinstance(best, Sequencing):
        return checked(engine.run_plan(best))
    if dispatch and len(engine.numbered.problem.jobs) <= MOST_JOBS_TO_DISPATCH:
        return checked(engine.run_policy(best))
    if engine.is_plant and engine.score(best) >= INFEASIBLE:
        return checked(engine.run_policy(best))  # only the SimPy shop can say why it is infeasible
    return checked(engine.run_slots(engine.policy_slots(best)))


def checked(schedule: Schedule, is_disturbed: bool = False) -> Schedule:
    """Return the schedule if it passes the checker, and otherwise raise an error that says whose fault that is.

    In a run that `is_disturbed`, a pin or a maximum lag that has been missed gives way, and a note says so.
    """
    violations = check(schedule, tolerance=0)
    missed = [violation for violation in violations if violation.kind in SOFT_KINDS]
    if is_disturbed and missed:
        _note_missed(missed)
        relaxed = relax(schedule.problem, schedule.operations, missed)
        schedule = Schedule(relaxed.problem, schedule.operations)
        violations = check(schedule, tolerance=0)
    if violations:
        raise _error(violations, schedule.problem.state)
    overflows = [] if is_disturbed else crowded_out(schedule)
    if overflows:
        raise _dead_end(overflows[0])
    return schedule


def _note_missed(missed: Sequence[Violation]) -> None:
    for kind in SOFT_KINDS:
        of_kind = [violation for violation in missed if violation.kind == kind]
        if of_kind:
            place = f"job {of_kind[0].job}, operation {of_kind[0].operation}"
            more = f", and for {len(of_kind) - 1:,} more" if len(of_kind) > 1 else ""
            note(f"In this run the {_WHAT_HAPPENED[kind]} for {place}{more}. It gave way there.")


def _error(violations: Sequence[Violation], state: ShopState) -> Exception:
    """Return the error for an invalid schedule. It blames the initial state, the control or Shopwright."""
    started = {row[:2] for row in state.started}
    for violation in violations:
        key = violation.job, violation.operation
        if key in started or (key in state._begun and violation.kind not in SOFT_KINDS):
            return InputError(f"the work that has begun in the shop's state breaks a constraint: {violation}")
    for violation in violations:
        runs_into_fixed_work = violation.kind in ("blocking", *LIMIT_KINDS) and state._begun
        if violation.kind in SOFT_KINDS or runs_into_fixed_work:
            return _dead_end(violation)
    return RuntimeError(f"Shopwright made an invalid schedule, which is a bug; please report it. {violations[0]}")


def _dead_end(violation: Violation) -> DeadEnd:
    return DeadEnd(f"the run cannot keep all constraints, as {violation}. A search may find a plan that does")
