"""How far the exact model has to reach to hold an optimal schedule, and how far it can. All times are in ticks."""

import math
from bisect import bisect_left
from functools import cache
from itertools import islice

import numpy as np

from ...model.objective import MEAN, MOVED, TERMS, Outcome
from ...model.ticks import NEVER, to_ticks, to_time
from ...model.working_time import WorkingTime
from ..remaining_work import LATENESS_TERMS, RemainingWork, total_setup

_MOST_STRETCHES = 2_000_000  # times tasks: what the variables' domains hold, in about 200 MB
_MOST_INSPECTED_STRETCHES = 20_000  # of one working time, to find its worst


def objective_times(work: RemainingWork) -> list[int]:
    """Return the times that only the objective depends on: due dates, the permitted tardiness and planned starts."""
    goal = work.problem.goal
    times = _planned_starts(work)
    if any(term.reference == "due" for name, term in LATENESS_TERMS.items() if name in goal.weights):
        times.append(to_ticks(goal.permitted_tardiness))
        times += [int(due) for due in work.numbered.dues if due < math.inf]
    return times


def last_useful_tick(work: RemainingWork, best: float) -> int:
    """Return a tick by which some optimal schedule has ended, given the objective of a known one."""
    return min(_serial_makespan(work), _too_costly_end(work, best))


def last_listed_tick(work: RemainingWork) -> int:
    """Return how far the shifts can be listed in the domains of the variables."""
    shifts_per_tick = sum(len(calendar._pattern) / calendar._period for calendar in work.calendars if calendar._pattern)
    if not shifts_per_tick:
        return NEVER
    span = int(_MOST_STRETCHES / shifts_per_tick / len(work.numbered.tasks))
    return work.numbered.now + span // work.time_step * work.time_step


def _planned_starts(work: RemainingWork) -> list[int]:
    if MOVED not in work.problem.goal.weights:
        return []
    return [to_ticks(row.start) for row in work.problem.state.planned]


def _last_fixed_moment(work: RemainingWork) -> int:
    """Return the tick after which nothing is given any more but shifts."""
    numbered = work.numbered
    moments = [*numbered.releases, *numbered.previous_ends, *_planned_starts(work)]
    moments += [status.free for status in numbered.machine_statuses()]
    moments += [max(task.constraints.release, task.constraints.pin) for task in numbered.tasks]
    moments += [calendar._stops[-1][1] for calendar in work.calendars if calendar._stops]
    return max(moments)


def _serial_makespan(work: RemainingWork) -> int:
    """Return when all has ended if, after the last fixed moment, one thing is done at a time, at the worst hour."""
    numbered = work.numbered
    begin = _last_fixed_moment(work)
    # Tasks that are tied by maximum lags may each have to wait until all shifts come round again.
    wait_for_shifts = 0
    if "max_lag" in numbered.features and any(calendar._pattern for calendar in work.calendars):
        wait_for_shifts = 2 * WorkingTime(work.calendars).period
    worst_shifts = cache(_shortest_stretch_and_longest_break)

    def longest_span(time: WorkingTime, length: int, is_non_interruptible: bool = False) -> int:
        if not length or not time.longest_stretch or time.longest_stretch == NEVER:
            return length
        if is_non_interruptible:
            return length + time.period
        shortest_stretch, longest_break = worst_shifts(time, begin)
        breaks = -(-length // shortest_stretch)  # rounded up
        return length + breaks * longest_break

    end = begin
    for task in numbered.tasks:
        spans = []
        for machine, duration in task.durations.items():
            conditions = work.conditions(task, machine)
            setup = longest_span(conditions.setup, total_setup(task, numbered.specs[machine].major))
            processing = longest_span(conditions.processing, duration, conditions.non_interruptible is not None)
            spans.append(setup + processing)
        longest_lag = max((arc.lag for arc in work.arcs(task)), default=0)
        end += max(spans) + longest_lag + wait_for_shifts + work.time_step
    return end


def _shortest_stretch_and_longest_break(time: WorkingTime, begin: int) -> tuple[int, int]:
    """Look at the shifts from `begin` on. The first stretch may be cut off there, and comes again whole."""
    stretches = list(islice(time.stretches(begin, begin + 3 * time.period), _MOST_INSPECTED_STRETCHES))
    opens, closes = np.array(stretches, np.int64).T
    return int((closes - opens)[1:].min()), int((opens[1:] - closes[:-1]).max())


def _too_costly_end(work: RemainingWork, best: float) -> int:
    """Return the first multiple of the time step at which the end of any one job would cost more than `best`."""
    goal = work.problem.goal
    jobs = work.numbered.jobs
    dues = [math.inf if job.due is None else job.due for job in jobs]
    terms = [(TERMS[name], weight, goal._allowance(name)) for name, weight in goal.weights.items() if name in TERMS]

    def cost(outcome: Outcome) -> float:
        total = 0.0
        for term, weight, allowance in terms:
            value = term.cost(outcome) / (len(jobs) if term.fold == MEAN else 1)
            total += weight * max(0.0, value - allowance)
        return total

    def is_too_late(steps: int) -> bool:
        end = to_time(steps * work.time_step)
        outcomes = (Outcome(end, jobs[job].release, dues[job], jobs[job].weight) for job in work.last_tasks)
        return all(cost(outcome) > best * (1 + 1e-9) + 1e-5 for outcome in outcomes)

    return work.time_step * bisect_left(range(NEVER // work.time_step), True, key=is_too_late)
