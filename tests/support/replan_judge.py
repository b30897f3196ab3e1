"""Random replans, and a judge of them that shares no code with `replan`.

Each of the five stories takes a result and a seed, replans it and asserts what every replan has to keep.
"""

import random
from dataclasses import replace
from itertools import pairwise, product

from shopwright import Actual, InputError, Schedule, ShopState, check, replan, simulate
from shopwright.model.problem_file import problem_from_json, problem_to_json

SLACK = 2e-6


def again(previous, at, **changes):
    result = replan(previous, at, **{"generations": 1, "workers": 1} | changes)
    stored = problem_from_json(problem_to_json(result.problem), "problem.json")
    assert check(Schedule(stored, result.schedule.operations)) == []
    judge_order(result)
    judge_bound(result)
    return result


def has_begun(row, at):
    return row.start < at or row.setup_start < min(at, row.setup_end)


def rows_of(result):
    return {row[:2]: row for row in result.schedule.operations}


def some_time(rng, result):
    """Often one at which something begins or ends."""
    now = result.problem.state.now
    moments = [time for row in result.schedule.operations for time in row[5:] if time >= now]
    return rng.choice([now + rng.randint(0, 12), rng.choice(moments or [now])])


def is_done_anew(result, row):
    """Whether a note says that an outage has hit it, and the problem that it may not pause."""
    if not any("done anew" in text and f"job {row.job}, operation {row.operation}" in text for text in result.notes):
        return False
    job = result.problem._jobs.get(row.job)
    if job and row.operation <= len(job.operations):  # or else it is cancelled
        assert not result.problem._is_interruptible(job.operations[row.operation - 1], row.machine)
    return True


def judge_past(old, new, at, down=()):
    """What had begun is where it was, and nothing else begins in the past. An outage may put off what is to come."""
    rows = rows_of(new)
    begun = {key: row for key, row in rows_of(old).items() if has_begun(row, at)}
    lost = {key for key, row in begun.items() if row.machine in down and is_done_anew(new, row)}
    for key, was in begun.items():
        if key not in lost and (key in rows or was.start < at):
            assert rows[key].machine == was.machine
            for part in ("setup_start", "setup_end", "start", "end")[: 4 if was.start < at else 2]:
                then, now = getattr(was, part), getattr(rows[key], part)
                assert now == then or (was.machine in down and at < then < now)
    assert [row for key, row in rows.items() if key not in begun and has_begun(row, at)] == []


def judge_whole(result):
    """Without a word on what has started, the schedule is valid from its first moment."""
    assert check(Schedule(replace(result.problem, state=ShopState()), result.schedule.operations)) == []


def judge_order(result):
    """Whatever times were reported, no two jobs share a machine and none skips ahead of its lag."""
    for rows in result.schedule.by_machine.values():
        for one, other in pairwise(sorted(rows, key=lambda row: (row.start, row.end))):
            assert one.end <= other.setup_start + SLACK
    rows = rows_of(result)
    for job in result.problem.jobs:
        for number, operation in enumerate(job.operations[:-1], 1):
            assert rows[job.id, number].end + operation.lag <= rows[job.id, number + 1].start + SLACK


def judge_bound(result):
    """The bound is not beaten by the result, nor by moving one job's last operation into any gap."""
    problem, rows = result.problem, rows_of(result)
    assert result.lower_bound <= result.objective + SLACK
    if result.lower_bound < 0.95 * result.objective:
        return
    started = {row[:2] for row in problem.state.started}
    for job in problem.jobs:
        row = rows[job.id, len(job.operations)]
        ready = max(problem.state.now, job.release, *(r.end for r in rows.values() if r.job == job.id and r != row), 0)
        times = {ready, *(other.end for other in result.schedule.by_machine[row.machine] if other.end > ready)}
        for begin, setup in product(sorted(times), {0, row.setup_end - row.setup_start}):
            start = begin + setup
            if start < row.start and row[:2] not in started:
                moved = row._replace(setup_start=begin, setup_end=start, start=start, end=start + row.end - row.start)
                rival = Schedule(problem, [*(rows | {row[:2]: moved}).values()])
                assert rival.objective >= result.lower_bound - SLACK or check(rival) != []


def judge_frozen(old, new, until):
    """What was to begin by then has its machine and its start."""
    rows = rows_of(new)
    for key, was in rows_of(old).items():
        if was.start < until:
            assert (rows[key].machine, rows[key].start) == (was.machine, was.start)


def judge_giving_way(old, new):
    """A job's terms change only with a note that names it."""
    for job in new.problem.jobs:
        was = old.problem._jobs.get(job.id, job)
        if (job.release, job.operations) != (was.release, was.operations[: len(job.operations)]):
            notes = [text for text in new.notes if "gave way" in text]
            assert any(f"job {job.id}," in text for text in notes)


def nothing_changes(result, seed):
    rng = random.Random(seed)
    for _ in range(2):
        at, freeze = some_time(rng, result), rng.choice([0, 0, 4, 15])
        new = again(result, at, freeze=freeze)
        judge_past(result, new, at)
        judge_frozen(result, new, at + freeze)
        judge_whole(new)
        assert new.objective < result.objective or (new.objective, new.changes.moved) == (result.objective, ())
        assert new.problem.jobs == result.problem.jobs
        result = new


def much_changes(result, seed):
    rng, notes = random.Random(seed), []
    for turn in range(2):
        at, jobs = some_time(rng, result), result.problem.jobs
        model = rng.choice(jobs)
        extra = replace(model, id=f"new{turn}", after=(), operations=[replace(op, pin=None) for op in model.operations])
        awaited = {part for job in jobs for part in job.after}
        cancel = [job.id for job in jobs if job.id not in awaited and rng.random() < 0.2]
        down = {rng.choice(result.problem.shop.machines).name: [(at + 1, at + 6)]} if rng.random() < 0.6 else {}
        freeze = rng.choice([0, 7])
        new = again(result, at, add=[extra], cancel=cancel, down=down, freeze=freeze)
        judge_past(result, new, at, down)
        judge_giving_way(result, new)
        if not cancel and not down:
            judge_frozen(result, new, at + freeze)
        notes += new.notes
        if not any("left out" in text or "done anew" in text for text in notes):
            judge_whole(new)
        result = new


def true_progress(result, seed, share=None):
    """The floor takes other times, or follows another rule; this `share` of what it has done is reported."""
    rng, problem = random.Random(seed), result.problem
    share = share or rng.choice([1, 1, 0.7, 0.3])

    def varied(operation):
        factor = rng.choice([1, 1, 0.75, 1.5])
        return replace(operation, times={place: time * factor for place, time in operation.times.items()}, pin=None)

    try:
        real = replace(problem, jobs=[replace(job, operations=[*map(varied, job.operations)]) for job in problem.jobs])
        floor = simulate(real, rng.choice(["SPT", "SPT", "FIFO"]))
    except InputError:  # the work no longer fits its shift, or the rule has run into a dead end
        return
    at, progress = some_time(rng, floor), []
    for row in floor.schedule.operations:
        times = [time if time < at else None for time in (row.start, row.end, row.setup_start)]
        if share < 1 and row.start < at:
            times[2] = rng.choice([None, times[2]])
        if rng.random() < share:
            progress.append(Actual(*row[:2], row.machine, *times) if has_begun(row, at) else Actual(*row[:2]))
    is_whole = share == 1 and all(actual.start is not None or actual.setup_start is None for actual in progress)
    unreported = None if is_whole else "done"
    try:
        new = again(result, at, progress=progress, unreported=unreported, freeze=rng.choice([0, 0, 7]))
    except InputError as error:
        if "is not interruptible" in str(error):  # the floor is quicker than planned, and so fits into its shift
            return
        raise
    judge_reports(new, progress, at)
    judge_giving_way(result, new)
    if share == 1:
        lags = [[op.lag for job in each.problem.jobs for op in job.operations] for each in (result, new)]
        assert lags[0] == lags[1]
    second = again(new, at + rng.randint(0, 5))
    judge_past(new, second, second.changes.at)
    assert second.objective <= new.objective


def any_progress(result, seed):
    """Made-up reports, which often contradict one another, are refused by name or taken as they are."""
    rng, problem = random.Random(seed), result.problem
    at, progress = rng.randint(1, 20), []
    for row in rng.sample(result.schedule.operations, min(3, len(result.schedule.operations))):
        setup_start, start, end = (rng.choice([None, t, t]) for t in sorted(rng.randint(0, at) for _ in range(3)))
        machine = rng.choice([*problem.machine_times(problem.job(row.job).operations[row.operation - 1])])
        is_empty = (setup_start, start, end) == (None, None, None)
        progress.append(Actual(*row[:2], None if is_empty else machine, start, end, setup_start))
    unreported = rng.choice(["done", "done", "not-begun", None])
    try:
        new = again(result, at, progress=progress, unreported=unreported)
    except InputError as error:
        refusal = str(error)
    else:
        judge_reports(new, progress, at)
        return judge_giving_way(result, new)
    assert "progress" in refusal or "is not interruptible" in refusal
    is_question = unreported != "done" and "does not say whether" in refusal
    assert is_question or any(f"job {actual.job}" in refusal for actual in progress)


def parts_and_gaps(result, seed):
    """All has gone as planned, but some of it is not reported, and of some only a part is made."""
    rng, problem = random.Random(seed), result.problem
    at, progress, parts = some_time(rng, result), [], set()
    rows = rows_of(result)
    awaited = {part for job in problem.jobs for part in job.after}
    for row in rows.values():
        if row.start >= at or rng.random() < 0.3:
            continue
        following = rows.get((row.job, row.operation + 1))
        has_gone_on = has_begun(following, at) if following else row.job in awaited
        made = problem.job(row.job).quantity / 2 if not has_gone_on and rng.random() < 0.5 else None
        parts.update([row[:2]] if made else [])
        progress.append(Actual(*row[:2], row.machine, row.start, row.end if row.end <= at else None, None, made))
    unreported = rng.choice(["done", "not-begun"])
    try:
        new = again(result, at, progress=progress, unreported=unreported)
    except InputError as error:
        is_blocking = any(stage.blocking for stage in problem.shop.stages)
        if is_blocking or "is not interruptible" in str(error):
            return
        raise
    reported = {actual[:2] for actual in progress}
    for key, row in rows_of(new).items():
        if key in parts:
            assert row.end > at
        elif key not in reported and unreported == "not-begun" and row.job not in awaited:
            assert has_begun(row, at) == any(job == row.job and number > row.operation for job, number in reported)
        elif key not in reported and unreported == "done" and not parts and rows[key].end <= at:
            assert row.end <= at
    second = again(new, at + rng.randint(0, 5))
    judge_past(new, second, second.changes.at)
    assert second.objective <= new.objective


def judge_reports(result, progress, at):
    rows = rows_of(result)
    for actual in progress:
        row = rows[actual[:2]]
        if is_done_anew(result, row._replace(machine=actual.machine or row.machine)):
            continue
        is_named = any(f"job {row.job}, operation {row.operation}" in text for text in result.notes)
        assert actual.machine in (None, row.machine) or (is_named and actual.start is actual.end is None)
        assert actual.start in (None, row.start)
        assert actual.end in (None, row.end)
        assert actual.setup_start in (None, row.setup_start) or is_named
        assert actual.machine or not has_begun(row, at)
        assert not actual.machine or actual.end is not None or row.end >= at or is_named
