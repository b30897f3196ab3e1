"""The cases in which the exact model proves nothing, because the checker accepts schedules that the model lacks."""

from collections import defaultdict
from itertools import product

from ...model.job import family_of
from ...model.objective import MOVED
from ...model.ticks import to_ticks
from ...sim.timing.setups import AFTER_LAG, BY_FAMILY, FRESH, cart_is_ready
from ..remaining_work import RemainingWork
from .variables import carts_of

_RELAXED_BY_OUTAGES = {"max_lag", "blocking"}


def why_no_proof(work: RemainingWork) -> str | None:
    """Return, as a clause, why the model's optimum may not be the problem's; None if it is."""
    if any(machine.frozen_later for machine in work.availability) or _fits_before_frozen_cart(work):
        return "work could fit in before frozen operations, and it plans only behind them"
    if _are_carts_unclear(work):
        return "the started operations leave open which machines still have their carts"
    if _has_outages_to_come(work) and _RELAXED_BY_OUTAGES & work.numbered.features.keys():
        return "it keeps work that cannot wait clear of outages, which the checker does not demand"
    if MOVED in work.problem.goal.weights and _has_planned_start_in_time_off(work):
        return "it counts an operation as moved whose planned start is now outside the working time"
    if _may_swap_during_setups(work):
        return "blocked machines could swap their jobs as they set up, which it does not plan for"
    return None


def _fits_before_frozen_cart(work: RemainingWork) -> bool:
    """Return whether a task could use a cart of its family before a frozen operation needs one."""
    numbered = work.numbered
    last_needed: dict[tuple[int, int], int] = defaultdict(int)  # by stage and family
    for row in work.fixed_rows:
        spec = numbered.specs[numbered.machine_index[row.machine]]
        if spec.carts:
            family = numbered.families[family_of(row.job, row.family)]
            last_needed[spec.stage, family] = to_ticks(row.setup_start)
    if not last_needed:
        return False
    return any(
        work.availability[machine].free + duration <= last_needed[numbered.specs[machine].stage, task.family]
        for task in numbered.tasks
        for machine, duration in task.durations.items()
    )


def _are_carts_unclear(work: RemainingWork) -> bool:
    """Return whether one of several carts of a family has been taken to have left a machine, or to have been used."""
    if not work.fixed_rows:
        return False
    numbered = work.numbered
    statuses, carts = numbered.start()
    for machine, family in {(machine, task.family) for task in numbered.tasks for machine in task.durations}:
        spec = numbered.specs[machine]
        status = statuses[machine]
        could_be_minor = spec.carts > 1 and spec.setup_kind == BY_FAMILY and status.family in (family, FRESH)
        if could_be_minor and not any(cart_is_ready(machine, status, cart, carts) for cart in carts_of(spec, family)):
            return True
    return False


def _has_outages_to_come(work: RemainingWork) -> bool:
    return any(to_ticks(end) > work.numbered.now for calendar in work.calendars for _, end in calendar.outages)


def _has_planned_start_in_time_off(work: RemainingWork) -> bool:
    numbered = work.numbered
    planned = {(row.job, row.operation): row for row in work.problem.state.planned}
    for task in numbered.tasks:
        row = planned.get((numbered.jobs[task.job].id, task.number))
        if row is None:
            continue
        machine = numbered.machine_index.get(row.machine, -1)
        start = to_ticks(row.start)
        is_possible = machine in task.durations and start >= numbered.now
        if is_possible and not work.conditions(task, machine).processing.between(start, start + 1):
            return True
    return False


def _may_swap_during_setups(work: RemainingWork) -> bool:
    """Whether jobs could block machines in a ring, one of which sets up before it would otherwise take its job."""
    numbered = work.numbered
    if "blocking" not in numbered.features:
        return False
    stages = numbered.problem.shop.stages
    blocking = {machine for machine, spec in enumerate(numbered.specs) if stages[spec.stage].blocking}
    targets = defaultdict[int, set[int]](set)  # by machine, those to which a job can go from it
    moves_with_setup = set()
    for task in numbered.tasks:
        if not task.is_first:
            sources = set(numbered.tasks[task.index - 1].machines)
        elif last := numbered.last_started.get(numbered.jobs[task.job].id):
            sources = {numbered.machine_index[last.machine]}
        else:
            continue
        for source, target in product(sources & blocking, blocking.intersection(task.machines)):
            if source != target:
                targets[source].add(target)
                spec = numbered.specs[target]
                if spec.timing != AFTER_LAG and (spec.major or task.constraints.setup):
                    moves_with_setup.add((source, target))
    reachable = {machine: _reachable(targets, machine) for machine in blocking}
    return any(source in reachable[target] for source, target in moves_with_setup)


def _reachable(targets: defaultdict[int, set[int]], first: int) -> set[int]:
    reached = {first}
    unexplored = [first]
    while unexplored:
        new = targets[unexplored.pop()] - reached
        reached |= new
        unexplored += new
    return reached
