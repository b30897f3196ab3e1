"""Where the time of each job and each machine goes, after the warm-up."""

from typing import NamedTuple

from ..model import InputError, Job, Result, Schedule
from ..model.result import tardiness
from .colours import STATES
from .pool_use import PoolUse


class JobTime(NamedTuple):
    """A job's flow time in three parts. Waiting includes lags, blocking and the time in which its work is paused."""

    job: Job
    start: float
    end: float
    waiting: float
    setup: float
    processing: float

    @property
    def is_scrapped(self) -> bool:
        return self.job.operations[-1].inspection == "failed"

    @property
    def tardiness(self) -> float:
        return 0.0 if self.is_scrapped else tardiness(self.job.due, self.end)

    @property
    def flow_time(self) -> float:
        return round(self.end - self.job.release, 6)


class MachineTime(NamedTuple):
    """What a machine's time goes on. `down` is lost to breakdowns, and `off` lies outside its working time."""

    machine: str
    stage: str
    setup: float
    processing: float
    blocked: float
    idle: float
    down: float
    off: float
    operations: int

    @property
    def utilization(self) -> float:
        return (self.setup + self.processing) / self._available if self._available else 0.0

    @property
    def states(self) -> dict[str, float]:
        return {state: getattr(self, state) for state in STATES}

    @property
    def _available(self) -> float:
        return self.setup + self.processing + self.blocked + self.idle


def require_whole(schedule: Schedule) -> None:
    """Refuse a schedule that was edited so far that it has other jobs or machines than its problem."""
    problem = schedule.problem
    jobs, machines = schedule.completions.keys(), schedule.by_machine.keys()
    if strangers := (jobs ^ problem._jobs.keys()) | (machines - problem.shop._stage_of.keys()):
        raise InputError(f"the schedule and its problem disagree about {min(strangers)!r}; `check` explains how")


def job_times(result: Result) -> list[JobTime]:
    """The jobs released after the warm-up, in the order of the input. A setup counts only once the job is there."""
    import numpy as np

    require_whole(result.schedule)
    history = result.schedule._history
    releases, owners, times = history.record.jobs.release, history.record.steps.job, history.record.times
    came = np.roll(times.end, 1)
    came[history.firsts] = releases
    begins, ends = np.maximum(came, [times.setup_start, times.setup_end])
    setup = np.bincount(owners, history._worked(begins, ends, "setup"))
    processing = np.bincount(owners, history.processing_times())
    waiting = np.maximum(0, history.ends - releases - setup - processing)
    columns = np.round([times.setup_start[history.firsts], history.ends, waiting, setup, processing], 6).tolist()
    everyone = map(JobTime._make, zip(result.problem.jobs, *columns, strict=True))
    return [own for own in everyone if own.job.release >= result.warm_up]


def machine_times(result: Result) -> list[MachineTime]:
    import numpy as np

    history = result.schedule._history
    (begin, end), times = history.machines_observed(result.warm_up), history.record.times
    counts = np.bincount(times.machine[(times.end > begin) & (times.start < end)], None, len(history.shop.machines))
    return [
        MachineTime(*own, count) for own, count in zip(history.machine_states(begin, end), counts.tolist(), strict=True)
    ]


def bottleneck(result: Result, machines: list[MachineTime], pools: list[PoolUse]) -> MachineTime | PoolUse:
    """A pool that is busier than any stage, or else the busiest machine of the busiest stage.

    One full machine beside idle ones holds nothing up.
    """
    stages = result.metrics.utilization
    machine = max(machines, key=lambda use: (stages[use.stage], use.utilization))
    pool = max(pools, key=lambda use: use.utilization, default=None)
    return pool if pool and pool.utilization > stages[machine.stage] else machine
