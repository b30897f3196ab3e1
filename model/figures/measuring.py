"""The metrics and the objective of a run, leaving out the jobs released and the time spent before a warm-up."""

import math

import numpy as np

from ..metrics import Metrics
from ..objective import SETUP_TIME, Outcome, term_value
from .history import History


def measure(history: History, warm_up: float = 0) -> Metrics:
    record, stages = history.record, [stage.name for stage in history.shop.stages]
    jobs, flow_times = _outcomes(history, warm_up), history.flow_times(warm_up)
    begin, end = history.observed(warm_up)
    finished = np.count_nonzero((history.ends > begin) & (history.ends <= end) & history.is_complete)
    is_counted = record.jobs.release >= warm_up
    counted = is_counted[record.steps.job]
    scrapped = int(np.count_nonzero(history.is_scrapped & is_counted))
    waits = np.maximum(record.times.setup_start - history.passage.joined, 0)[counted]
    waited, visits = (np.bincount(history.stage[counted], weights, len(stages)).tolist() for weights in (waits, None))
    utilization, downtime, blocked = _shares(history, warm_up)
    return Metrics(
        makespan=history.makespan,
        total_tardiness=term_value("total-tardiness", jobs),
        tardy_jobs=round(term_value("tardy-jobs", jobs)),
        mean_tardiness=term_value("mean-tardiness", jobs),
        major_setups=int(np.count_nonzero(history.is_major & (record.times.setup_start >= warm_up))),
        mean_flow_time=term_value("mean-flow-time", jobs),
        max_flow_time=term_value("max-flow-time", jobs),
        weighted_tardiness=term_value("weighted-tardiness", jobs),
        setup_time=_setup_time(history, warm_up),
        utilization=utilization,
        p95_flow_time=round(float(np.percentile(flow_times, 95)), 6) if jobs else 0.0,
        mean_wip=round(history.in_shop().mean(begin, end), 6),
        throughput=float(f"{finished / (end - begin):.9g}") if end > begin else 0.0,
        reworks=int(np.count_nonzero(record.steps.failed & counted)) - scrapped,
        scrapped=scrapped,
        mean_queue={name: round(history.in_queue(number).mean(begin, end), 6) for number, name in enumerate(stages)},
        mean_wait={name: _share(total, count) for name, total, count in zip(stages, waited, visits, strict=True)},
        downtime=downtime,
        blocked=blocked,
    )


def objective_value(history: History, warm_up: float = 0, moved: int = 0) -> float:
    goal, jobs = history.record.problem.goal, _outcomes(history, warm_up)
    value = goal._value(jobs, _setup_time(history, warm_up) if SETUP_TIME in goal.weights else 0, moved)
    if "makespan" in goal.weights and len(jobs) < len(history.ends):  # the jobs that are left out still take time
        value += goal.weights["makespan"] * (history.makespan - term_value("makespan", jobs))
    return round(value, 6)


def _outcomes(history: History, warm_up: float) -> list[Outcome]:
    jobs, kept = history.record.jobs, history.delivered(warm_up)
    return list(
        map(Outcome, *(column[kept].tolist() for column in (history.ends, jobs.release, jobs.due, jobs.weight)))
    )


def _setup_time(history: History, warm_up: float) -> float:
    setups = history.setup_times(warm_up)
    return round(math.fsum(setups[setups > 0].tolist()), 6)


def _shares(history: History, warm_up: float) -> tuple[dict[str, float], ...]:
    """By stage: utilization, downtime and blocking."""
    totals = {stage.name: np.zeros(4) for stage in history.shop.stages}
    for own in history.machine_states(*history.machines_observed(warm_up)):
        totals[own.stage] += own.setup + own.processing, own.blocked, own.idle, own.down
    shares: tuple[dict[str, float], ...] = {}, {}, {}
    for stage, times in totals.items():
        busy, blocked, idle, down = times.tolist()
        whole = busy + blocked + idle
        shares[0][stage] = _share(busy, whole)
        shares[1][stage] = _share(down, whole + down)
        shares[2][stage] = _share(blocked, whole + down)
    return shares


def _share(part: float, whole: float) -> float:
    return round(part / whole, 6) if whole else 0.0
