"""A run's key figures."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Metrics:
    """A schedule's key figures. The mappings go by stage.

    Flow times and tardiness are those of the jobs that were not `scrapped`. `utilization` is setup and processing time
    over the time in which the machines could work; `downtime` and `blocked` are shares of their working time,
    breakdowns included. `mean_wip`, `throughput` and `mean_queue` are averages over time up to `until`, or else to the
    last arrival, or for fixed jobs to the end. `mean_wait` runs from joining the queue to the start of the setup.
    """

    makespan: float
    total_tardiness: float
    tardy_jobs: int
    mean_tardiness: float
    major_setups: int
    mean_flow_time: float
    max_flow_time: float
    weighted_tardiness: float
    setup_time: float
    utilization: Mapping[str, float]
    # Metrics that a program made, or that were stored, without the following still equal those of their schedule.
    p95_flow_time: float = field(default=0.0, compare=False)
    mean_wip: float = field(default=0.0, compare=False)
    throughput: float = field(default=0.0, compare=False)
    reworks: int = field(default=0, compare=False)
    scrapped: int = field(default=0, compare=False)
    mean_queue: Mapping[str, float] = field(default_factory=dict, compare=False)
    mean_wait: Mapping[str, float] = field(default_factory=dict, compare=False)
    downtime: Mapping[str, float] = field(default_factory=dict, compare=False)
    blocked: Mapping[str, float] = field(default_factory=dict, compare=False)

    def _columns(self) -> dict[str, float]:
        """As the columns of `replications.csv`, where one by stage is named like `utilization_STAGE`."""
        columns: dict[str, float] = {}
        for name, value in vars(self).items():
            columns |= {f"{name}_{s}": v for s, v in value.items()} if isinstance(value, Mapping) else {name: value}
        return columns
