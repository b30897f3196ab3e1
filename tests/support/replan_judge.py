"""Random replans, and a judge of them that shares no code with `replan`.

Each of the four stories takes a result and a seed, replans it and asserts what every replan has to keep.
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


def judge_past(old, new, at, down=()):
    """What had begun is where it was, and nothing else begins in the past. An outage may put off what is to come."""
    rows, begun = rows_of(new), {key: row for key, row in rows_of(old).items() if has_begun(row, at)}
    for key, was in begun.items():
        if key in rows or was.start < at:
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
            notes = [text for text in new.notes if "gave way" in text or "has to pause" in text]
            assert any(f"job {job.id}," in text or " more" in text for text in notes)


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
    rng = random.Random(seed)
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
        if not any("left out" in text for text in new.notes):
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
    new = again(result, at, progress=progress, freeze=rng.choice([0, 0, 7]))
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
    try:
        new = again(result, at, progress=progress)
    except InputError as error:
        refusal = str(error)
    else:
        judge_reports(new, progress, at)
        return judge_giving_way(result, new)
    assert "progress" in refusal
    assert any(f"job {actual.job}" in refusal for actual in progress)


def judge_reports(result, progress, at):
    rows = rows_of(result)
    for actual in progress:
        row = rows[actual[:2]]
        is_named = any(f"job {row.job}, operation {row.operation}" in text for text in result.notes)
        assert actual.machine in (None, row.machine)
        assert actual.start in (None, row.start)
        assert actual.end in (None, row.end)
        assert actual.setup_start in (None, row.setup_start) or is_named
        assert actual.machine or not has_begun(row, at)
        assert not actual.machine or actual.end is not None or row.end >= at or is_named
