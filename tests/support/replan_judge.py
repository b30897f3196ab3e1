"""Random replans, and a judge of them that shares no code with `replan`."""

import random
from dataclasses import replace
from itertools import pairwise

from shopwright import Actual, InputError, Schedule, ShopState, check, replan, simulate

SLACK = 1e-6


def again(previous, at, **changes):
    return replan(previous, at, **{"generations": 1, "workers": 1} | changes)


def has_begun(row, at):
    return row.start < at or row.setup_start < min(at, row.setup_end)


def some_time(rng, result):
    """Often one at which something begins or ends."""
    now = result.problem.state.now
    moments = [time for row in result.schedule.operations for time in row[5:] if time >= now]
    return rng.choice([now + rng.randint(0, 12), rng.choice(moments or [now])])


def judge_past(old, new, at, down=()):
    """What had begun is where it was, and nothing else begins in the past."""
    rows = {row[:2]: row for row in new.schedule.operations}
    begun = {row[:2]: row for row in old.schedule.operations if has_begun(row, at)}
    for key, was in begun.items():
        if key in rows or was.start < at:
            kept = 6 if down else 9 if was.start < at else 7
            assert rows[key][:kept] == was[:kept]
    assert [row for key, row in rows.items() if key not in begun and has_begun(row, at)] == []


def judge_whole(result):
    """Without a word on what has started, the schedule is valid from its first moment."""
    assert check(Schedule(replace(result.problem, state=ShopState()), result.schedule.operations)) == []


def judge_order(result):
    """Whatever times were reported, no two jobs share a machine and none skips ahead of its lag."""
    for rows in result.schedule.by_machine.values():
        for one, other in pairwise(sorted(rows, key=lambda row: (row.start, row.end))):
            assert one.end <= other.setup_start + SLACK
    rows = {row[:2]: row for row in result.schedule.operations}
    for job in result.problem.jobs:
        for number, operation in enumerate(job.operations[:-1], 1):
            assert rows[job.id, number].end + operation.lag <= rows[job.id, number + 1].start + SLACK


def nothing_changes(result, seed):
    rng = random.Random(seed)
    for _ in range(2):
        at, freeze = some_time(rng, result), rng.choice([0, 0, 4, 15])
        new = again(result, at, freeze=freeze)
        judge_past(result, new, at)
        judge_whole(new)
        assert new.lower_bound <= new.objective + SLACK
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
        new = again(result, at, add=[extra], cancel=cancel, down=down, freeze=rng.choice([0, 7]))
        judge_past(result, new, at, down)
        judge_order(new)
        assert new.lower_bound <= new.objective + SLACK
        if not any("left out" in text for text in new.notes):
            judge_whole(new)
        result = new


def true_progress(result, seed, share):
    """The floor takes other times, or follows another rule; this `share` of what it has done is reported."""
    rng, problem = random.Random(seed), result.problem

    def varied(operation):
        factor = rng.choice([1, 1, 0.75, 1.5])
        return replace(operation, times={place: time * factor for place, time in operation.times.items()}, pin=None)

    real = replace(problem, jobs=[replace(job, operations=[*map(varied, job.operations)]) for job in problem.jobs])
    try:
        floor = simulate(real, rng.choice(["SPT", "SPT", "FIFO"]))
    except InputError:  # the rule has run into a dead end
        return
    at, progress = some_time(rng, floor), []
    for row in floor.schedule.operations:
        times = [time if time < at else None for time in (row.start, row.end, row.setup_start)]
        if share < 1 and row.start < at:
            times[2] = rng.choice([None, times[2]])
        if rng.random() < share:
            progress.append(Actual(*row[:2], row.machine, *times) if has_begun(row, at) else Actual(*row[:2]))
    new = again(result, at, progress=progress, freeze=rng.choice([0, 0, 7]))
    judge_order(new)
    rows = {row[:2]: row for row in new.schedule.operations}
    for actual in progress:
        row = rows[actual[:2]]
        assert actual.machine in (None, row.machine)
        assert all(said in (None, time) for said, time in zip(actual[3:], (*row[7:], row.setup_start), strict=True))
        assert actual.machine or not has_begun(row, at)
    second = again(new, at + rng.randint(0, 5))
    judge_past(new, second, second.changes.at)
    assert second.objective <= new.objective
