"""Where the checker accepts schedules that the engines never make, and that the exact model therefore lacks."""

from collections import defaultdict
from itertools import product

from ...model.job import family_of
from ...model.objective import MOVED
from ...model.ticks import to_ticks
from ...sim.timing.setups import AFTER_LAG, BY_FAMILY, FRESH, cart_is_ready
from ..remaining_work import RemainingWork

_BENT_BY_OUTAGES = {"max_lag", "blocking"}


def doubt(work: RemainingWork) -> str | None:
    """Why the model's optimum may not be the problem's, as a clause; None if it is."""
    if any(gaps.ahead for gaps in work.gaps) or _has_cart_gaps(work):
        return "work could fit in before frozen operations, and it plans only behind them"
    if _are_carts_unclear(work):
        return "the started operations leave open which machines still have their carts"
    has_outages = any(to_ticks(end) > work.numbered.now for each in work.calendars for _, end in each.outages)
    if has_outages and _BENT_BY_OUTAGES & work.numbered.features.keys():
        return "it keeps work that cannot wait clear of outages, which the checker does not demand"
    if MOVED in work.problem.goal.weights and _starts_in_time_off(work):
        return "it counts an operation as moved whose planned start is now outside the working time"
    if _may_swap_during_setups(work):
        return "blocked machines could swap their jobs as they set up, which it does not plan for"
    return None


def _has_cart_gaps(work: RemainingWork) -> bool:
    numbered, needed = work.numbered, defaultdict[tuple[int, int], int](int)
    for row in work.fixed:
        if (spec := numbered.specs[numbered.machine_index[row.machine]]).carts:
            needed[spec.stage, numbered.families[family_of(row.job, row.family)]] = to_ticks(row.setup_start)
    return any(
        work.gaps[machine].free + duration <= needed[numbered.specs[machine].stage, task.family]
        for task in (numbered.tasks if needed else ())
        for machine, duration in task.durations.items()
    )


def _are_carts_unclear(work: RemainingWork) -> bool:
    """Whether one of several carts of a family has been taken to have left a machine, or to have been used."""
    numbered, (statuses, carts) = work.numbered, work.numbered.start()
    options = {(machine, task.family) for task in numbered.tasks for machine in task.durations}
    for machine, family in options if work.fixed else ():
        spec, status = numbered.specs[machine], statuses[machine]
        if spec.carts > 1 and spec.setup_kind == BY_FAMILY and status.family in (family, FRESH):
            first = spec.first_cart + family * spec.carts
            if not any(cart_is_ready(machine, status, cart, carts) for cart in range(first, first + spec.carts)):
                return True
    return False


def _starts_in_time_off(work: RemainingWork) -> bool:
    numbered, planned = work.numbered, {row[:2]: row for row in work.problem.state.planned}
    for task in numbered.tasks:
        row = planned.get((numbered.jobs[task.job].id, task.number))
        if row and (machine := numbered.machine_index.get(row.machine, -1)) in task.durations:
            start = to_ticks(row.start)
            if start >= numbered.now and not work.conditions(task, machine).processing.between(start, start + 1):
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
