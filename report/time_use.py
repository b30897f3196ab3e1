"""Where the time of each job and each machine goes."""

from collections import defaultdict
from typing import NamedTuple

from ..model import InputError, Job, Schedule, ScheduledOperation
from ..model.result import tardiness
from ..model.schedule import busy_times


class JobTime(NamedTuple):
    """A job's flow time in three parts. Waiting includes lags and the time in which its machine is off."""

    job: Job
    start: float
    end: float
    tardiness: float
    waiting: float
    setup: float
    processing: float

    @property
    def flow_time(self) -> float:
        return round(self.end - self.job.release, 6)


class MachineTime(NamedTuple):
    """A machine's working time up to the makespan, and what it is spent on."""

    machine: str
    stage: str
    operations: int
    available: float
    setup: float
    processing: float

    @property
    def idle(self) -> float:
        return max(0.0, round(self.available - self.setup - self.processing, 6))

    @property
    def utilization(self) -> float:
        return (self.setup + self.processing) / self.available if self.available else 0.0


def job_times(schedule: Schedule) -> list[JobTime]:
    """In the order of the input. A setup counts only from the end of the job's previous operation."""
    machines = {machine.name: machine for machine in schedule.problem.shop.machines}
    rows: dict[str, list[ScheduledOperation]] = defaultdict(list)
    for row in sorted(schedule.operations, key=lambda row: row.operation):
        rows[row.job].append(row)
    ids = {job.id for job in schedule.problem.jobs}
    if strangers := (rows.keys() ^ ids) | (schedule.by_machine.keys() - machines.keys()):
        raise InputError(f"the schedule and its problem disagree about {min(strangers)!r}; `check` explains how")
    times = []
    for job in schedule.problem.jobs:
        setup = processing = 0.0
        end = job.release
        for row in rows[job.id]:
            machine = machines[row.machine]
            setup += machine.working_time(max(end, row.setup_start), max(end, row.setup_end))
            processing += machine.working_time(row.start, row.end)
            end = row.end
        parts = (round(part, 6) for part in (max(0.0, end - job.release - setup - processing), setup, processing))
        times.append(JobTime(job, rows[job.id][0].setup_start, end, tardiness(job.due, end), *parts))
    return times


def machine_times(schedule: Schedule) -> list[MachineTime]:
    return [
        MachineTime(
            machine.name,
            stage.name,
            len(schedule.by_machine[machine.name]),
            machine.working_time(0, schedule.metrics.makespan),
            *busy_times(schedule, machine),
        )
        for stage in schedule.problem.shop.stages
        for machine in stage.machines
    ]


def bottleneck(schedule: Schedule, machines: list[MachineTime]) -> MachineTime:
    """The busiest machine of the busiest stage: one full machine beside idle ones holds nothing up."""
    return max(machines, key=lambda use: (schedule.metrics.utilization[use.stage], use.utilization))
