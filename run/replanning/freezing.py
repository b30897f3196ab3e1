"""The frozen horizon: work that is about to begin is fixed where it is expected, and the search goes on from there."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from ...model import Problem, Schedule, ScheduledOperation, ShopState, check
from ...model.demands import Demands
from ...model.job import Pin
from ...model.ticks import length_ticks, to_ticks
from ..relaxation import Key, edited
from .fallbacks import predecessors


def frozen(problem: Problem, expected: Sequence[ScheduledOperation], wanted: Collection[Key]) -> Problem:
    """The problem in which the `wanted` operations count as started, as far as all before them does too.

    Of one whose job comes later, the setup alone is fixed. One that is no longer valid where it is stays open.
    """
    if not wanted:
        return problem
    state, faults = problem.state, check(Schedule(problem, expected), tolerance=0)
    must_wait = {fault.job for fault in faults if fault.kind == "max-lag"}
    faulty = {fault[1:3] for fault in faults} | {row[:2] for row in expected if row.job in must_wait}
    started, begun = {row[:2]: row for row in state.started}, {row[:2]: row for row in state.setups}
    previous = _previous_on_machine(expected)
    fixed = {row[:2] for row in expected if row[:2] in wanted and row[:2] not in faulty} | started.keys()

    def is_reached(key: Key) -> bool:
        """Whether the machine is sure to be free for it."""
        if (last := previous.get(key)) is None:
            return True
        following = (last.job, last.operation + 1)
        blocks = problem.shop.stage_of(last.machine).blocking and following in previous
        return last[:2] in fixed and (not blocks or following in fixed or following in begun)

    def is_loose(key: Key) -> bool:
        return key not in started and not (is_reached(key) and fixed.issuperset(predecessors(problem, key)))

    candidates, in_order = set(fixed), sorted(expected, key=lambda row: row.start)
    count = None
    while count != (count := len(fixed)):
        for row in in_order:
            if row[:2] in fixed and is_loose(row[:2]):
                fixed.remove(row[:2])
    for row in in_order:
        is_ahead = problem.shop.stage_of(row.machine).setup_timing == "anticipatory" and row.setup_start < row.setup_end
        if row[:2] in fixed:
            started.setdefault(row[:2], row)
        elif row[:2] in candidates and is_ahead and is_reached(row[:2]) and _holds_nothing_else(problem, row):
            begun.setdefault(row[:2], row)
    setups = [row for key, row in begun.items() if key not in started]
    return problem._unchecked(state=replace(state, started=list(started.values()), setups=setups))


def _holds_nothing_else(problem: Problem, row: ScheduledOperation) -> bool:
    """A setup that kept a cart or a pool from its own job's earlier work could never be followed by its processing."""
    job, stage = problem.job(row.job), problem.shop.stage_of(row.machine)
    needs = problem._needs(job.operations[row.operation - 1], row.machine).values()
    return stage.carts_per_family is None and all(need.during != "both" for need in needs)


def _previous_on_machine(rows: Sequence[ScheduledOperation]) -> dict[Key, ScheduledOperation | None]:
    last: dict[str, ScheduledOperation] = {}
    previous = {}
    for row in sorted(rows, key=lambda row: (row.start, row.end)):
        previous[row[:2]], last[row.machine] = last.get(row.machine), row
    return previous


def with_all_before(problem: Problem, expected: Sequence[ScheduledOperation], keys: Collection[Key]) -> set[Key]:
    """These operations, and all that come before them in their jobs and on their machines."""
    previous, found, todo = _previous_on_machine(expected), set(), list(keys)
    while todo:
        if (key := todo.pop()) not in found:
            found.add(key)
            todo += predecessors(problem, key) + ([last[:2]] if (last := previous[key]) else [])
    return found


def has_useful_gap(problem: Problem, begun: ShopState, added: Collection[str]) -> bool:
    """Whether an operation of an added job is short enough for the idle time before some frozen work."""
    if not set(problem.state.setups) <= set(begun.setups):
        return False  # a frozen setup is the next on its machine, so no pin can come before it
    demands, gaps = Demands(problem.shop), defaultdict(list)
    free: dict[str, float] = defaultdict(lambda: problem.state.now)
    for row in sorted(problem.state.started, key=lambda row: row.start):
        if row[:2] not in begun._begun:
            gaps[row.machine].append((to_ticks(free[row.machine]), to_ticks(row.start)))
        free[row.machine] = max(free[row.machine], row.end)
    for job in map(problem.job, added):
        ready = to_ticks(job.release)
        for operation in job.operations:
            ways = demands.of(job, operation)
            if any(max(ready, opens) + way.duration <= closes for way in ways for opens, closes in gaps[way.machine]):
                return True
            ready += min(way.duration for way in ways) + length_ticks(operation.lag)
    return False


def as_pins(problem: Problem, begun: ShopState) -> Problem:
    """The problem with pins in place of its frozen rows, which lets a slower search fill the gaps between them."""
    state, facts = problem.state, {row[:2] for row in begun.started}
    pinned = edited(problem, {r[:2]: {"pin": Pin(r.machine, r.start)} for r in state.started if r[:2] not in facts})
    return pinned._unchecked(state=replace(state, started=begun.started, setups=begun.setups))
