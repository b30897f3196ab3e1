"""Following a schedule's own times in the SimPy shop, and holding its figures to the shop's limits."""

from itertools import pairwise

import numpy as np
from random_plants import in_mid_run

from shopwright import Result
from shopwright.model.ticks import to_ticks
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.instance.plans import tasks_by_name
from shopwright.sim.stochastic.sampling import Seed
from shopwright.sim.timing.tables import SLOT_RECORD

TIMES = ("setup_start", "setup_end", "start", "end")


def engine_for(problem, seed=0):
    return CompiledEngine(NumberedProblem(problem), Seed(seed))


def slots_of(schedule, numbered):
    """For the tasks that are open in `numbered`. Carts are those that the schedule implies."""
    tasks, slots = tasks_by_name(numbered), np.zeros(len(numbered.tasks), SLOT_RECORD)
    slots["cart"] = CompiledEngine(numbered, Seed(0)).sequencing(schedule).cart
    for row in schedule.operations:
        if row[:2] in tasks:
            slot = slots[tasks[row[:2]].index]
            slot["machine"] = numbered.machine_index[row.machine]
            for name in TIMES:
                slot[name] = to_ticks(getattr(row, name))
    return slots


def assert_figures_keep_the_limits(schedule):
    history, problem = schedule._history, schedule.problem
    assert history.in_shop().level().counts.max() <= (problem.wip_limit or np.inf)
    steps, joined = history.record.steps, history.passage.joined
    for number, stage in enumerate(problem.shop.stages):
        only_here = np.array([stages == (number,) for stages in steps.stage_sets])[steps.queues]
        waits = list(zip(joined[only_here], history.record.times.setup_start[only_here], strict=True))
        longest = max((sum(begin <= now < end for begin, end in waits) for now, _ in waits), default=0)
        assert stage.buffer is None or longest <= stage.buffer
    left = dict(zip(schedule._by_route, history.passage.left.tolist(), strict=True))
    for rows in schedule.by_machine.values():
        assert all(left[row] <= after.setup_start for row, after in pairwise(rows))
    outside = set()
    for event in reversed(Result(schedule, "plan", 0, 0).events[:]):
        assert event.job not in outside or event.event == "arrival"
        if event.event == "entry":
            outside.add(event.job)


def assert_followed_from(schedule, now, frozen_until=0):
    later = engine_for(in_mid_run(schedule, now, frozen_until))
    if later.numbered.tasks:
        assert set(later.run_slots(slots_of(schedule, later.numbered)).operations) == set(schedule.operations)
