"""Where a shop stands at a given time, from its schedule, the progress that was reported and its outages."""

import math
from collections.abc import Callable, Mapping, Sequence

from ..model import Actual, Calendar, InputError, Machine, Plan, Problem, Schedule, ScheduledOperation
from ..model.calendar import Window
from ..model.errors import unknown
from ..model.ticks import duration_ticks, format_time, to_ticks, to_time
from ..sim.engines import run_plan
from ..sim.numbering import NumberedProblem
from ..sim.plans import number_plan, plan_of, tasks_by_name

Key = tuple[str, int]  # job, operation
Rows = dict[Key, ScheduledOperation]
Outages = Mapping[str, Sequence[Window]]


def settled_rows(
    old: Schedule, problem: Problem, at: float, progress: Sequence[Actual], outages: Outages
) -> tuple[Rows, dict[Key, float]]:
    """The operations whose times are facts, and a time before which those reported as not begun cannot begin.

    Facts are what was reported, all that must have come before it, and all that began before anything went otherwise
    than planned. `problem` has the outages in its calendars.
    """
    planned: Rows = {row[:2]: row for row in old.operations}
    for actual in progress:
        if actual[:2] not in planned:
            raise InputError(f"the progress names operation {actual.operation} of job {actual.job!r}, which has none")
    waiting = {actual[:2]: at for actual in progress if actual[3:] == (None, None, None)}
    facts = {a[:2]: _reported(a, planned[a[:2]], problem, at) for a in progress if a[:2] not in waiting}
    upsets = [planned[key].setup_start for key in (*facts, *waiting)] + [row.setup_start for row in facts.values()]
    calm_until = min([at, *upsets, *(begin for windows in outages.values() for begin, _ in windows)])
    passed: dict[str, float] = {}  # by machine: all that was planned to start before this has been done
    for key, row in facts.items():
        passed[row.machine] = max(passed.get(row.machine, 0), min(row.start, planned[key].start))
    rows: Rows = {}
    for key, row in sorted(planned.items(), key=lambda item: -item[1].operation):
        following = rows.get((row.job, row.operation + 1))
        is_past = row.start < max(calm_until, passed.get(row.machine, 0)) or row.setup_start < old.problem.state.now
        if following and key in waiting and (row.job, row.operation + 1) in facts:
            raise InputError(
                f"job {row.job!r} is reported to have begun operation {row.operation + 1} but not the one before"
            )
        if key in facts:
            rows[key] = facts[key]
        elif following or (is_past and not any((row.job, n) in waiting for n in range(1, row.operation + 1))):
            rows[key] = _ended_by(_paused(row, old.problem, problem), following.start if following else math.inf)
    return dict(sorted(rows.items(), key=lambda item: item[1].setup_start)), waiting


def carried_on(old: Schedule, problem: Problem, held_back: Mapping[Key, float]) -> Sequence[ScheduledOperation]:
    """The rows if the problem's waiting work kept its machines and its order, and began no earlier than planned."""
    planned = {row[:2]: row.setup_start for row in old.operations}
    jobs = [job for job in problem.jobs if (job.id, 1) in planned]
    if not jobs:
        return []
    numbered = NumberedProblem(Problem(problem.shop, jobs, state=problem.state))
    tasks = tasks_by_name(numbered)
    steps = [
        step._replace(not_before=max(planned[step[:2]], held_back.get(step[:2], 0)))
        for step in plan_of(old, numbered).steps
        if step[:2] in tasks
    ]
    return run_plan(numbered, *number_plan(numbered, Plan(steps))).operations


def also_fixed(kept: Rows, rows: Sequence[ScheduledOperation], is_fixed: Callable[[ScheduledOperation], bool]) -> Rows:
    """The `kept` rows, and each further one that `is_fixed`, as all before it in its job and on its machine are."""
    begun, broken_off = dict(kept), set()
    for row in sorted(rows, key=lambda row: row.start):
        if row[:2] in kept:
            continue
        is_next = row.operation == 1 or (row.job, row.operation - 1) in begun
        if is_fixed(row) and is_next and row.machine not in broken_off:
            begun[row[:2]] = row
        else:
            broken_off.add(row.machine)
    return begun


def _reported(actual: Actual, planned: ScheduledOperation, problem: Problem, at: float) -> ScheduledOperation:
    """The row of an operation that has begun. Times that were not reported are worked out from the planned lengths."""
    latest = max(time for time in actual[3:] if time is not None)
    if latest > at:
        raise InputError(
            f"the progress of job {actual.job!r}, operation {actual.operation} has the time {format_time(latest)}, "
            f"which is after the replan at {format_time(at)}"
        )
    times = problem.machine_times(problem.job(actual.job).operations[actual.operation - 1])
    name = actual.machine or planned.machine
    if name not in times:
        raise unknown(f"machine for operation {actual.operation} of job {actual.job!r}", name, times)
    machine = _machine(problem, name)
    setup = _machine(problem, planned.machine).working_time(planned.setup_start, planned.setup_end)
    duration = to_time(duration_ticks(times[name], machine.speed))
    if actual.start is not None:
        start = actual.start
    elif actual.setup_start is not None:
        start = min(_after(machine, actual.setup_start, setup), math.inf if actual.end is None else actual.end)
    else:
        start = min(planned.start, max(0.0, latest - duration))
    setup_start = max(0.0, start - setup) if actual.setup_start is None else actual.setup_start
    end = max(at, _after(machine, start, duration)) if actual.end is None else actual.end
    stage = problem.shop.stage_of(name).name
    return planned._replace(stage=stage, machine=name, setup_start=setup_start, setup_end=start, start=start, end=end)


def _paused(row: ScheduledOperation, before: Problem, after: Problem) -> ScheduledOperation:
    """The row with the pauses that new outages of its machine cause."""
    old, new = _machine(before, row.machine), _machine(after, row.machine)
    if new.working_time(row.setup_start, row.end) == old.working_time(row.setup_start, row.end):
        return row
    setup_end = _after(new, row.setup_start, old.working_time(row.setup_start, row.setup_end))
    start = max(row.start, setup_end)
    return row._replace(setup_end=setup_end, start=start, end=_after(new, start, old.working_time(row.start, row.end)))


def _ended_by(row: ScheduledOperation, limit: float) -> ScheduledOperation:
    """The row, moved back if its job's next operation is known to have started before its planned end."""
    excess = max(0.0, row.end - limit)
    return ScheduledOperation(*row[:5], *(max(0.0, round(time - excess, 6)) for time in row[5:])) if excess else row


def _machine(problem: Problem, name: str) -> Machine:
    return problem.shop.machines_named(name)[0]


def _after(machine: Machine, begin: float, work: float) -> float:
    return to_time((machine.calendar or Calendar())._after(to_ticks(begin), to_ticks(work)))
