"""The last step of every run: the schedule is made in the SimPy shop, and has to pass the checker."""

from ..model import Policy, Schedule, check
from ..sim.engines import CompiledEngine, run_plan, sequencing_of
from ..sim.plans import Sequencing

MOST_JOBS_TO_DISPATCH = 1_000  # the SimPy shop looks at every waiting job for every choice


def replay(engine: CompiledEngine, best: Sequencing | Policy, dispatch: bool = True) -> Schedule:
    """Without `dispatch`, and for many jobs, the twin makes a policy's choices and the SimPy shop carries them out."""
    if isinstance(best, Sequencing):
        return checked(run_plan(engine.numbered, sequencing_of(engine.plan_slots(best))))
    if dispatch and len(engine.numbered.problem.jobs) <= MOST_JOBS_TO_DISPATCH:
        return checked(engine.run_policy(best))
    slots = engine.policy_slots(best)
    return checked(run_plan(engine.numbered, sequencing_of(slots), slots["setup_start"].tolist()))


def checked(schedule: Schedule) -> Schedule:
    if violations := check(schedule, tolerance=0):
        raise RuntimeError(f"Shopwright made an invalid schedule, which is a bug; please report it. {violations[0]}")
    return schedule
