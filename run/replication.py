"""One replication in the SimPy shop, under any control and with the user's own processes."""

import gc
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..model import Plan, Policy, Rescheduling, Schedule
from ..model.ticks import NEVER
from ..sim.engines import CompiledEngine
from ..sim.instance.numbering import NumberedProblem
from ..sim.instance.plans import Timetable, timetable
from ..sim.shop.running import UserProcess, run_shop
from ..sim.shop.watching import ShopView
from ..sim.stochastic.sampling import Replication
from .controls import Control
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
    """`numbered` is that of the estimated problem, if the caller has it already."""
    is_disturbed, planner = drawn.is_disturbed or bool(processes), None
    if isinstance(control, Reschedule) or processes:
        settings = control if isinstance(control, Reschedule) else Reschedule(triggers=())
        planner = Planner(settings, drawn, has_processes=bool(processes))
    orders: Policy | Timetable
    if isinstance(control, Plan | Schedule):
        numbered = numbered or NumberedProblem(drawn.estimated)
        orders = _timetable(CompiledEngine(numbered, drawn.seed), control, is_disturbed)
    elif isinstance(control, Reschedule):
        assert planner
        orders = planner.policy
    else:
        orders = control
    if (can_grow := bool(processes or drawn.source.inspections)) or numbered is None:
        numbered = NumberedProblem(drawn.estimated, can_grow, forgets=not (can_grow or planner or drawn.varies_setups))
    rescheduler = planner.attach if planner else None
    schedule = run_shop(numbered, drawn, orders, rescheduler=rescheduler, processes=processes, watch=watch)
    if len(schedule.operations) > _LONG_RUN:
        del numbered
        gc.collect()  # the parts of the shop refer to one another, and the checker needs their room
    schedule = checked(schedule, is_disturbed)
    if planner is None or planner.rescheduler is None:
        return Run(schedule)
    return Run(
        schedule, tuple(planner.rescheduler.events), planner.evaluations if isinstance(control, Reschedule) else 1
    )


def _timetable(compiled: CompiledEngine, plan: Plan | Schedule, is_disturbed: bool) -> Timetable:
    """Where times may turn out shorter, a task waits for its planned start only for the sake of a greatest lag."""
    sequencing = compiled.sequencing(plan)
    slots = compiled.plan_slots(sequencing)
    if compiled.is_plant and not is_disturbed:
        return timetable(compiled.numbered, slots)
    has_max_lag = np.array([task.constraints.max_lag < NEVER for task in compiled.numbered.tasks], bool)
    sequencing.holds[has_max_lag, 1] = slots["start"][has_max_lag]
    return timetable(compiled.numbered, slots, sequencing.holds)
