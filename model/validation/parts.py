"""The parts of a problem that are being checked against one another, and how a refusal speaks of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..demands import Demands
from ..job import Job, Operation
from ..randomness import Arrivals, Breakdowns, Inspection, Variation
from ..shop import Shop
from ..state import ShopState
from ..ticks import format_time, to_time


class JobStep(NamedTuple):
    """An operation in its job. `number` counts from 1."""

    job: Job
    number: int
    operation: Operation

    def __str__(self) -> str:
        return f"job {self.job.id!r}, operation {self.number}"


@dataclass(frozen=True)
class Parts:
    shop: Shop
    jobs: Sequence[Job]
    state: ShopState
    arrivals: Sequence[Arrivals]
    variations: Sequence[Variation]
    breakdowns: Sequence[Breakdowns]
    inspections: Sequence[Inspection]

    @cached_property
    def by_id(self) -> dict[str, Job]:
        return {job.id: job for job in self.jobs}

    @cached_property
    def started(self) -> set[tuple[str, int]]:
        """What has started is past, and is not judged."""
        return {row[:2] for row in self.state.started}

    @cached_property
    def special(self) -> list[JobStep]:
        """The operations with constraints of their own. A long run has a million others, which are seen only once."""
        return [
            JobStep(job, number, op)
            for job in self.jobs
            for number, op in enumerate(job.operations, 1)
            if op.needs or op.pin or op.setup or op.max_lag is not None or op.interruptible is False
        ]

    @cached_property
    def demands(self) -> Demands:
        """Without outages, which are no fault of the input: a pin gives way to one, and any work pauses for it."""
        return Demands(self.shop, with_outages=False)

    @cached_property
    def most_work(self) -> float:
        """The working time of all jobs in a row, on the slowest machine and with the longest setups."""
        slowest = min(machine.speed for machine in self.shop.machines)
        longest_setup = max(self.demands.setups_on(machine)[1] for machine in self.shop.machines)
        work = sum(
            (max(op.times.values()) + job.quantity * op.time_per_unit) / slowest + op.lag + op.setup + longest_setup
            for job in self.jobs
            for op in job.operations
        )
        for stream in self.arrivals:
            work += (stream.jobs or 1) * max(len(job_type.route) for job_type in stream.mix) * longest_setup
        return work

    def long(self, ticks: int) -> str:
        return f"{format_time(to_time(ticks))} {self.shop.time_unit}"

    def when(self, ticks: int) -> str:
        time = to_time(ticks)
        return format_time(time) + (f" ({self.shop.to_date(time):%Y-%m-%d %H:%M})" if self.shop.start else "")
