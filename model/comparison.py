"""Policies that have met the same random futures, and what that says about them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .display import Displayable
from .errors import unknown
from .estimates import Cell, Chart, Estimate, Table
from .files import FORMAT
from .problem import Problem

_SHOWN = {
    "mean_flow_time": "Mean flow time",
    "mean_tardiness": "Mean tardiness",
    "tardy_jobs": "Late jobs",
    "makespan": "Makespan",
    "major_setups": "Major setups",
    "reschedules": "Reschedules",
}


class Replicated(NamedTuple):
    """One policy in one replication. `late_jobs` are those of the problem's own jobs that ended late."""

    policy: str
    replication: int
    metrics: Mapping[str, float]
    late_jobs: Sequence[str] = ()


@dataclass(frozen=True, repr=False)
class Comparison(Displayable):
    """The `runs` of each policy, in order of replication. A metric is a column of `replications.csv`."""

    problem: Problem
    runs: Sequence[Replicated]
    seed: int = 0
    warm_up: float = 0

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.policies)} over {self.replications} replications>"

    @property
    def policies(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(run.policy for run in self.runs))

    @property
    def replications(self) -> int:
        return len(self.runs) // len(self.policies)

    def mean(self, policy: str, metric: str = "objective") -> Estimate:
        return Estimate.of(self._values(policy, metric))

    def difference(self, policy: str, metric: str = "objective", *, against: str | None = None) -> Estimate:
        """The mean of the policy's value less another's in the same replication; by default, the first policy's."""
        theirs = self._values(self.policies[0] if against is None else against, metric)
        return Estimate.of(own - other for own, other in zip(self._values(policy, metric), theirs, strict=True))

    def late_chances(self, policy: str) -> dict[str, float]:
        """For each of the problem's own jobs that has a due date, the share of replications in which it was late."""
        late = Counter(job for run in self._runs_of(policy) for job in run.late_jobs)
        return {job.id: late[job.id] / self.replications for job in self.problem.jobs if job.due is not None}

    @property
    def tables(self) -> list[Table]:
        """The means, the paired differences, and the jobs that were ever late, the most often first."""
        shown, (first, *others) = self._shown(), self.policies
        header = ["Policy", *shown.values()]
        title = f"Means of {self.replications} replications with 95% intervals, in {self.problem.shop.time_unit}"
        tables = [Table(title, header, [[p, *(self.mean(p, metric) for metric in shown)] for p in self.policies])]
        if others:
            rows: list[list[Cell]] = [[p, *(self.difference(p, metric) for metric in shown)] for p in others]
            tables.append(Table(f"Paired differences from {first}", header, rows))
        if (late := self._late_table()).rows:
            tables.append(late)
        return tables

    @property
    def charts(self) -> list[Chart]:
        label, (first, *others) = f"{self.problem.goal} ({self.problem.shop.time_unit})", self.policies
        means = {"Mean and 95% interval": [self.mean(policy) for policy in self.policies]}
        charts = [Chart(f"Policies over {self.replications} replications", "Policy", label, means, self.policies)]
        if others:
            differences = {"Mean and 95% interval": [self.difference(policy) for policy in others]}
            charts.append(Chart(f"Paired difference from {first}", "Policy", label, differences, others))
        return charts

    def summary(self) -> dict[str, Any]:
        """The content of `comparison.json`."""
        metrics = list(self.runs[0].metrics)
        return {
            "format": FORMAT,
            "problem": self.problem.name,
            "time_unit": self.problem.shop.time_unit,
            "objective_name": str(self.problem.goal),
            "routing": self.problem.routing,
            "seed": self.seed,
            "replications": self.replications,
            "warm_up": self.warm_up,
            "means": {p: {metric: self.mean(p, metric)._asdict() for metric in metrics} for p in self.policies},
            "differences": {p: {m: self.difference(p, m)._asdict() for m in metrics} for p in self.policies[1:]},
        }

    def to_pandas(self) -> Any:
        """The rows of `replications.csv` as a DataFrame."""
        return self._run_table().to_pandas()

    def _run_table(self) -> Table:
        rows: list[list[Cell]] = [[run.policy, run.replication, *run.metrics.values()] for run in self.runs]
        return Table("Replications", ["policy", "replication", *self.runs[0].metrics], rows)

    def _late_table(self) -> Table:
        chances = [self.late_chances(policy) for policy in self.policies]
        jobs = sorted((job for job in chances[0] if any(c[job] for c in chances)), key=lambda job: -chances[0][job])
        rows: list[list[Cell]] = [[job, *(round(100 * own[job], 2) for own in chances)] for job in jobs]
        return Table("Chance of being late (%)", ["Job", *self.policies], rows)

    def _shown(self) -> dict[str, str]:
        goal = str(self.problem.goal)
        useful = {m: label for m, label in _SHOWN.items() if any(run.metrics[m] for run in self.runs)}
        own = goal.replace("-", "_")
        return {"objective": useful.pop(own, goal)} | useful

    def _runs_of(self, policy: str) -> list[Replicated]:
        if policy not in self.policies:
            raise unknown("policy", policy, self.policies)
        return [run for run in self.runs if run.policy == policy]

    def _values(self, policy: str, metric: str) -> list[float]:
        if metric not in self.runs[0].metrics:
            raise unknown("metric", metric, self.runs[0].metrics)
        return [run.metrics[metric] for run in self._runs_of(policy)]
