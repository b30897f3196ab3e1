"""Frozen work as pins, for the runs in which it cannot count as started.

A replan freezes operations by listing them as started in the problem's state, although they lie in its future. That is
cheap, but the engines then go on behind them: they put nothing into a gap before frozen work, and a dispatcher does
not keep free the places in buffers and in the shop that frozen jobs will need. Where that matters, a run is made on a
problem in which the frozen operations are open and pinned.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from ..model import Pin, Problem, Schedule, ScheduledOperation, ShopState, Violation, check
from ..model.job import family_of
from .relaxation import edited

LIMIT_KINDS = ("buffer", "wip-limit")  # of violation

_SAME_TIME = 0.001  # as the checker has it for a schedule that has been through a spreadsheet


def frozen_rows(problem: Problem) -> list[ScheduledOperation]:
    """Return the started rows whose processing starts after the state's time."""
    return [row for row in problem.state.started if row.start > problem.state.now]


def needs_pins(problem: Problem, control: object = None) -> bool:
    """Return whether the engines may fail to run this control while the frozen work counts as started."""
    if not isinstance(control, Schedule):
        return has_binding_limits(problem) and bool(frozen_rows(problem))
    frozen = frozen_rows(problem)
    if not frozen or not _keeps(control, frozen):
        return False
    return has_binding_limits(problem) or _uses_gap(problem, control, frozen)


def as_pins(problem: Problem) -> Problem:
    """Return the problem in which the frozen operations are open, and pinned to their machines and starts.

    Their setups are open too, unless they have begun, since other work may come before them.
    """
    state = problem.state
    frozen = {row[:2]: row for row in frozen_rows(problem)}
    started = [row for row in state.started if row[:2] not in frozen]
    setups = [row for row in state.setups if row.setup_start <= state.now]
    setups += [row for row in frozen.values() if row.setup_start <= state.now and row.setup_start < row.setup_end]
    planned = [frozen.get(row[:2], row) for row in state.planned]  # so that no frozen operation counts as moved
    pinned = edited(problem, {key: {"pin": Pin(row.machine, row.start)} for key, row in frozen.items()})
    return pinned._unchecked(state=ShopState(state.now, started, state.machines, setups, planned))


def frozen_again(problem: Problem, rows: Sequence[ScheduledOperation]) -> Schedule:
    """Return the schedule of rows that were made for `as_pins(problem)`, with the frozen work as started again."""
    state = problem.state
    row_of = {row[:2]: row for row in rows}
    started = [row_of[row[:2]] for row in state.started]  # a frozen setup may have changed to let a job in
    first_open: dict[str, ScheduledOperation] = {}
    started_keys = {row[:2] for row in started}
    for row in sorted(rows, key=lambda row: row.start):
        if row[:2] not in started_keys:
            first_open.setdefault(row.machine, row)
    # A frozen setup is left out if it has moved, or is no longer the next on its machine.
    setups = [row for row in state.setups if row.setup_start <= state.now or _is_setup_of(row, first_open)]
    return Schedule(problem._unchecked(state=replace(state, started=started, setups=setups)), rows)


def has_binding_limits(problem: Problem) -> bool:
    """Return whether a buffer or the limit on jobs in the shop has too little room for all jobs."""
    limits = [problem.wip_limit, *(stage.buffer for stage in problem.shop.stages)]
    return any(limit is not None and limit < len(problem.jobs) for limit in limits)


def crowded_out(schedule: Schedule) -> list[Violation]:
    """Return the violations of buffers and of the limit on jobs if frozen work, unlike begun work, has no excuse."""
    if not needs_pins(schedule.problem):
        return []
    violations = check(Schedule(as_pins(schedule.problem), schedule.operations), tolerance=0)
    return [violation for violation in violations if violation.kind in LIMIT_KINDS]


def _keeps(schedule: Schedule, frozen: Iterable[ScheduledOperation]) -> bool:
    """Return whether the schedule has each frozen operation on its machine and at its start."""
    row_of = {row[:2]: row for row in schedule.operations}
    for row in frozen:
        given = row_of.get(row[:2])
        if given is None or given.machine != row.machine or abs(given.start - row.start) > _SAME_TIME:
            return False
    return True


def _uses_gap(problem: Problem, schedule: Schedule, frozen: Iterable[ScheduledOperation]) -> bool:
    """Return whether the schedule has an open operation before a frozen one on a machine or on a family's carts."""

    def resources(row: ScheduledOperation) -> list[Hashable]:
        stage = problem.shop._stage_of.get(row.machine)
        if stage is None or stage.carts_per_family is None:
            return [row.machine]
        return [row.machine, (stage.name, family_of(row.job, row.family))]

    last_frozen_start: dict[Hashable, float] = defaultdict(float)
    for row in frozen:
        for resource in resources(row):
            last_frozen_start[resource] = max(last_frozen_start[resource], row.start)
    started = {row[:2] for row in problem.state.started}
    open_rows = (row for row in schedule.operations if row[:2] not in started)
    return any(row.start < last_frozen_start[resource] for row in open_rows for resource in resources(row))


def _is_setup_of(setup: ScheduledOperation, first_open: dict[str, ScheduledOperation]) -> bool:
    row = first_open.get(setup.machine)
    return row is not None and (row[:2], row.setup_start, row.setup_end) == (setup[:2], *setup[5:7])
