"""One replication in the SimPy shop, under any control and with the user's own processes."""

import gc
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model import Plan, Policy, Problem, Rescheduling, Schedule, ScheduledOperation
from ..model.errors import DeadEnd
from ..model.ticks import NEVER, to_ticks
from ..sim.engines import CompiledEngine
from ..sim.instance.numbering import NumberedProblem
from ..sim.instance.plans import Timetable, tasks_by_name, timetable
from ..sim.shop.running import UserProcess, run_shop
from ..sim.shop.watching import ShopView
from ..sim.stochastic.sampling import Replication
from ..sim.timing.tables import Sequencing
from .controls import Control
from .frozen_work import as_pins, frozen_again, needs_pins
from .planner import Planner
from .replay import checked
from .reschedule import Reschedule

_LONG_RUN = 100_000  # operations, beside which a collection of garbage takes no time to speak of


class Run(NamedTuple):
    """A checked schedule of what really happened in one replication."""

    schedule: Schedule
    reschedules: tuple[Rescheduling, ...] = ()
    evaluations: int = 1


def run_replication(
    drawn: Replication,
    control: Control,
    watch: Callable[[ShopView], None] | None = None,
    numbered: NumberedProblem | None = None,
    processes: Sequence[UserProcess] = (),
) -> Run:
    """Run one replication in the SimPy shop, and check what happened.

    `numbered` is that of the estimated problem, if the caller has it already. Where frozen work has to be run as pins,
    disturbances can delay it like any other, and it stays pinned in the result of such a run.
    """
    if not needs_pins(drawn.estimated, control):
        return _run(drawn, control, watch, numbered, processes)
    # Rules keep pins badly, and mostly leave the frozen jobs room without them. A user's code is run only once.
    if not isinstance(control, Schedule):
        try:
            return _run(drawn, control, watch, numbered, processes)
        except DeadEnd:
            if watch or processes:
                raise
    pinned = replace(drawn, estimated=as_pins(drawn.estimated), actual=drawn.actual and as_pins(drawn.actual))
    run = _run(pinned, control, watch, None, processes, frozen_in=drawn.estimated)
    if drawn.is_disturbed or processes:
        return run
    return run._replace(schedule=frozen_again(drawn.estimated, run.schedule.operations))


def _run(
    drawn: Replication,
    control: Control,
    watch: Callable[[ShopView], None] | None,
    numbered: NumberedProblem | None,
    processes: Sequence[UserProcess],
    frozen_in: Problem | None = None,
) -> Run:
    """`frozen_in` is the problem whose frozen work the replication has as pins, if it has."""
    is_disturbed = drawn.is_disturbed or bool(processes)
    planner = None
    if isinstance(control, Reschedule) or processes:
        settings = control if isinstance(control, Reschedule) else Reschedule(triggers=())
        planner = Planner(settings, drawn, has_processes=bool(processes))

    followed: Policy | Timetable
    if isinstance(control, Plan | Schedule):
        numbered = numbered or NumberedProblem(drawn.estimated)
        compiled = CompiledEngine(numbered, drawn.seed)
        followed = _timetable(compiled, _sequencing(compiled, control, frozen_in), is_disturbed)
    elif isinstance(control, Reschedule):
        assert planner
        followed = planner.policy
    else:
        followed = control

    can_grow = bool(processes or drawn.source.inspections)
    if can_grow or numbered is None:
        keeps_tasks = can_grow or planner is not None or drawn.varies_setups
        numbered = NumberedProblem(drawn.estimated, can_grow, forgets=not keeps_tasks)
    rescheduler = planner.attach if planner else None
    schedule = run_shop(numbered, drawn, followed, rescheduler=rescheduler, processes=processes, watch=watch)
    if len(schedule.operations) > _LONG_RUN:
        del numbered
        gc.collect()  # the parts of the shop refer to one another, and the checker needs their room
    schedule = checked(schedule, is_disturbed)

    if planner is None or planner.rescheduler is None:
        return Run(schedule)
    evaluations = planner.evaluations if isinstance(control, Reschedule) else 1
    return Run(schedule, tuple(planner.rescheduler.events), evaluations)


def _sequencing(compiled: CompiledEngine, plan: Plan | Schedule, frozen_in: Problem | None) -> Sequencing:
    """Return the plan in numbers. Frozen setups keep their times, and all else does too if that is better."""
    sequencing = compiled.sequencing(plan)
    if frozen_in is None or isinstance(plan, Plan):
        return sequencing
    frozen_held = _held(compiled, sequencing, (row for row in plan.operations if row[:2] in frozen_in.state._begun))
    all_held = _held(compiled, sequencing, plan.operations)
    return min(frozen_held, all_held, key=compiled.score)


def _held(compiled: CompiledEngine, sequencing: Sequencing, rows: Iterable[ScheduledOperation]) -> Sequencing:
    """Return the sequencing in which the operations of these rows begin no earlier than the rows say."""
    tasks = tasks_by_name(compiled.numbered)
    holds = sequencing.holds.copy()
    for row in rows:
        if row[:2] in tasks:
            holds[tasks[row[:2]].index] = to_ticks(row.setup_start), to_ticks(row.start)
    return sequencing._replace(holds=holds)


def _timetable(compiled: CompiledEngine, sequencing: Sequencing, is_disturbed: bool) -> Timetable:
    """Return the timetable for the SimPy shop to follow.

    Where times may turn out shorter, a task waits for its planned start only for the sake of a maximum lag.
    """
    slots = compiled.plan_slots(sequencing)
    if compiled.is_plant and not is_disturbed:
        return timetable(compiled.numbered, slots)
    has_max_lag = np.array([task.constraints.max_lag < NEVER for task in compiled.numbered.tasks], bool)
    sequencing.holds[has_max_lag, 1] = slots["start"][has_max_lag]
    return timetable(compiled.numbered, slots, sequencing.holds)
