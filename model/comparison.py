"""Policies that have met the same random futures, and what that says about them."""

import math
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from statistics import fmean, stdev
from typing import Any, NamedTuple

from .display import Displayable
from .errors import unknown
from .estimates import Cell, Chart, Estimate, Table
from .files import FORMAT
from .problem import Problem

_OF_JOBS = {
    "mean_flow_time": "Mean flow time",
    "mean_tardiness": "Mean tardiness",
    "tardy_jobs": "Late jobs",
    "makespan": "Makespan",
    "major_setups": "Major setups",
    "reschedules": "Reschedules",
}
_OF_THE_SHOP = {
    "p95_flow_time": "95th percentile of flow time",
    "mean_wip": "Work in progress",
    "throughput": "Throughput",
    "reworks": "Reworks",
    "scrapped": "Scrapped",
}
_SHARES = {"utilization": "Utilization (%)", "downtime": "Downtime (%)", "blocked": "Blocked (%)"}
_OF_STAGES = _SHARES | {"mean_queue": "Mean queue", "mean_wait": "Mean wait"}
_SIGMAS = 1.96 + 0.84  # a true difference of this many standard errors is found at the 95% level four times in five


def setting_text(value: object) -> str:
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def contender(policy: str, settings: Mapping[str, object]) -> str:
    """What a policy on one variant is called, such as `FIFO, smd.machines=5`."""
    return ", ".join(filter(None, [policy, variant_name(settings)]))


def variant_name(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{key}={setting_text(value)}" for key, value in settings.items())


class Replicated(NamedTuple):
    """One policy in one replication. `late_jobs` are those of the problem's own jobs that ended late."""

    policy: str
    replication: int
    metrics: Mapping[str, float]
    late_jobs: Sequence[str] = ()


@dataclass(frozen=True, repr=False)
class Comparison(Displayable):
    """The `runs` of each policy, in order of replication. A metric is a column of `replications.csv`.

    `variants` holds the settings of each variant, if any key was varied. A policy then counts once for each, under a
    name such as `FIFO, smd.machines=5`. `suggested_warm_up` is None without arrivals, and if the runs did not settle.
    """

    problem: Problem
    runs: Sequence[Replicated]
    seed: int = 0
    warm_up: float = 0
    notes: Sequence[str] = ()
    variants: Sequence[Mapping[str, object]] = ()
    suggested_warm_up: float | None = None

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.policies)} over {self.replications} replications>"

    @property
    def policies(self) -> tuple[str, ...]:
        return tuple(self._by_policy)

    @property
    def replications(self) -> int:
        return len(self.runs) // len(self.policies)

    def mean(self, policy: str, metric: str = "objective") -> Estimate:
        return Estimate.of(self._values(policy, metric))

    def difference(self, policy: str, metric: str = "objective", *, against: str | None = None) -> Estimate:
        """The mean of the policy's value less another's in the same replication; by default, the first policy's."""
        return Estimate.of(self._differences(policy, metric, against))

    def replications_needed(self, policy: str, metric: str = "objective", *, against: str | None = None) -> int | None:
        """About how many would show the difference four times in five, if it is as large as it was measured.

        None if there is no measured difference to show, or only one replication to judge by.
        """
        differences = self._differences(policy, metric, against)
        if len(differences) < 2 or abs(mean := fmean(differences)) < 1e-12:
            return None
        return math.ceil((_SIGMAS * stdev(differences) / mean) ** 2) + 2  # two more for estimating the spread

    def late_chances(self, policy: str) -> dict[str, float]:
        """For each of the problem's own jobs that has a due date, the share of replications in which it was late."""
        late = Counter(job for run in self._runs_of(policy) for job in run.late_jobs)
        jobs = (job for job in self.problem.jobs if job.due is not None and job.release >= self.warm_up)
        return {job.id: late[job.id] / self.replications for job in jobs}

    @property
    def tables(self) -> list[Table]:
        """The means and their paired differences, the jobs that were ever late, and the figures of shop and stages."""
        goal = "objective" if any("objective" in settings for settings in self.variants) else str(self.problem.goal)
        of_jobs, of_the_shop = self._useful(_OF_JOBS), self._useful(_OF_THE_SHOP)
        of_jobs = {"objective": of_jobs.pop(goal.replace("-", "_"), goal)} | of_jobs
        title = f"Means of {self.replications} replications with 95% intervals, in {self.problem.shop.time_unit}"
        tables = [*self._tables(title, of_jobs), self._late_table(), *self._tables("The shop", of_the_shop)]
        return [table for table in (*tables, *self._stage_tables()) if table.rows and len(table.header) > 1]

    @property
    def charts(self) -> list[Chart]:
        """The objective by policy and its paired differences; with variants, key figures against the varied values."""
        label, (first, *others) = f"{self.problem.goal} ({self.problem.shop.time_unit})", self.policies
        if self.variants:
            throughput = f"Throughput (jobs per {self.problem.shop.time_unit or 'unit of time'})"
            shown = {"objective": label} | self._useful(
                {"mean_wip": "Work in progress (jobs)", "throughput": throughput}
            )
            return [self._variant_chart(metric, label) for metric, label in shown.items()]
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
            "until": self.problem.until,
            "suggested_warm_up": self.suggested_warm_up,
            "notes": list(self.notes),
            "variants": [{key: _cell(value) for key, value in settings.items()} for settings in self.variants],
            "replications_needed": {policy: self.replications_needed(policy) for policy in self.policies[1:]},
            "means": {p: {metric: self.mean(p, metric)._asdict() for metric in metrics} for p in self.policies},
            "differences": {p: {m: self.difference(p, m)._asdict() for m in metrics} for p in self.policies[1:]},
        }

    def to_pandas(self) -> Any:
        """The rows of `replications.csv` as a DataFrame."""
        return self._run_table().to_pandas()

    def _run_table(self) -> Table:
        rows: list[list[Cell]] = [
            [policy, *map(_cell, settings.values()), run.replication, *run.metrics.values()]
            for name, (policy, settings) in self._contenders.items()
            for run in self._by_policy[name]
        ]
        keys = self.variants[0] if self.variants else ()
        return Table("Replications", ["policy", *keys, "replication", *self.runs[0].metrics], rows)

    def _late_table(self) -> Table:
        chances = [self.late_chances(policy) for policy in self.policies]
        jobs = sorted((job for job in chances[0] if any(c[job] for c in chances)), key=lambda job: -chances[0][job])
        rows: list[list[Cell]] = [[job, *(round(100 * own[job], 2) for own in chances)] for job in jobs]
        return Table("Chance of being late (%)", ["Job", *self.policies], rows)

    def _tables(self, title: str, shown: Mapping[str, str]) -> list[Table]:
        header = ["Policy", *shown.values()]
        tables = [Table(title, header, [[p, *(self.mean(p, metric) for metric in shown)] for p in self.policies])]
        for heading, pairs in self._pairings.items():
            rows: list[list[Cell]] = [[p, *(self.difference(p, m, against=o) for m in shown)] for p, o in pairs]
            tables.append(
                Table(heading if "objective" in shown else f"{title}: {heading[0].lower()}{heading[1:]}", header, rows)
            )
        return tables

    def _stage_tables(self) -> list[Table]:
        stages = [stage.name for stage in self.problem.shop.stages]
        shown = [kind for kind in _OF_STAGES if self._useful({f"{kind}_{stage}": "" for stage in stages})]

        def cell(kind: str, stage: str, policy: str, against: str | None) -> Estimate:
            metric = f"{kind}_{stage}"
            values = self._values(policy, metric) if against is None else self._differences(policy, metric, against)
            return Estimate.of(value * (100 if kind in _SHARES else 1) for value in values)

        groups: dict[str, Sequence[tuple[str, str | None]]] = {"By stage": [(policy, None) for policy in self.policies]}
        groups |= {f"By stage: {heading[0].lower()}{heading[1:]}": pairs for heading, pairs in self._pairings.items()}
        header = ["Stage", "Policy", *(_OF_STAGES[kind] for kind in shown)]
        return [
            Table(
                title,
                header,
                [[s, pair[0], *(cell(kind, s, *pair) for kind in shown)] for s in stages for pair in pairs],
            )
            for title, pairs in groups.items()
            if shown
        ]

    def _variant_chart(self, metric: str, label: str) -> Chart:
        keys, series = ", ".join(self.variants[0]), dict[str, list[Estimate]]()
        for name, (policy, _) in self._contenders.items():
            series.setdefault(policy, []).append(self.mean(name, metric))
        values = [", ".join(map(setting_text, settings.values())) for settings in self.variants]
        return Chart(f"{label} against {keys}, with 95% intervals", keys, label, series, values)

    @cached_property
    def _contenders(self) -> dict[str, tuple[str, Mapping[str, object]]]:
        """For each of `policies`, the policy's own name and the settings of its variant."""
        variants = self.variants or [{}]
        each = len(self.policies) // len(variants)
        named = ((name, variants[number // each]) for number, name in enumerate(self.policies))
        return {name: (name.removesuffix(f", {variant_name(own)}") if own else name, own) for name, own in named}

    @cached_property
    def _pairings(self) -> dict[str, list[tuple[str, str]]]:
        """Under a heading, pairs that differ in one thing: the variant or the policy."""
        names, (policy, settings) = self.policies, self._contenders[self.policies[0]]
        each = len(names) // (len(self.variants) or 1)
        pairings = {
            variant_name(settings): [(name, names[k % each]) for k, name in enumerate(names) if k >= each],
            policy: [(name, names[k - k % each]) for k, name in enumerate(names) if k % each],
        }
        return {f"Paired differences from {yardstick}": pairs for yardstick, pairs in pairings.items() if pairs}

    @cached_property
    def _by_policy(self) -> dict[str, list[Replicated]]:
        runs: dict[str, list[Replicated]] = {}
        for run in self.runs:
            runs.setdefault(run.policy, []).append(run)
        return runs

    def _useful(self, labels: Mapping[str, str]) -> dict[str, str]:
        return {metric: label for metric, label in labels.items() if any(run.metrics.get(metric) for run in self.runs)}

    def _runs_of(self, policy: str) -> list[Replicated]:
        if policy not in self._by_policy:
            raise unknown("policy", policy, self.policies)
        return self._by_policy[policy]

    def _values(self, policy: str, metric: str) -> list[float]:
        if metric not in self.runs[0].metrics:
            raise unknown("metric", metric, self.runs[0].metrics)
        return [run.metrics[metric] for run in self._runs_of(policy)]

    def _differences(self, policy: str, metric: str, against: str | None) -> list[float]:
        theirs = self._values(self.policies[0] if against is None else against, metric)
        return [own - other for own, other in zip(self._values(policy, metric), theirs, strict=True)]


def _cell(value: object) -> str | float:
    return value if isinstance(value, int | float) and not isinstance(value, bool) else setting_text(value)


def unused_name(wish: str, taken: Container[str]) -> str:
    """The name, with a number after it if it is taken."""
    names = chain([wish], (f"{wish} ({number})" for number in count(2)))
    return next(name for name in names if name not in taken)
