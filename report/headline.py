"""The key figures of a result, as every report shows them."""

from dataclasses import dataclass
from typing import Any

from ..model import Metrics, Result
from .labels import SHARES, metric_labels
from .pool_use import pool_uses
from .wording import counted, format_number, format_share

_MOST_PLACES = 5
_OVER_TIME = ("p95_flow_time", "mean_wip", "throughput", "reworks", "scrapped")


@dataclass(frozen=True)
class KeyFigure:
    """One row: an amount beside that of the best fixed rule. `value`, `baseline` and `change` are its text."""

    label: str
    amount: float | None
    baseline_amount: float | None = None
    is_share: bool = False

    @property
    def value(self) -> str:
        return self._text(self.amount)

    @property
    def baseline(self) -> str:
        return self._text(self.baseline_amount)

    @property
    def change(self) -> str:
        """From the best fixed rule to this result; empty where there is nothing to compare."""
        if self.amount is None or self.baseline_amount is None:
            return ""
        difference = self.amount - self.baseline_amount
        if self.value == self.baseline:
            return "same"
        sign = "+" if difference > 0 else "-"
        if self.is_share:
            return f"{sign}{abs(difference) * 100:.1f} points"
        if self.baseline_amount == 0:
            return sign + format_number(abs(difference))
        return sign + format_share(abs(difference) / self.baseline_amount)

    def _text(self, amount: float | None) -> str:
        if amount is None:
            return ""
        return format_share(amount) if self.is_share else format_number(amount)


def is_simulation(result: Result) -> bool:
    """Whether the result is one run of a policy, as opposed to the best that a search has found."""
    return result.replication is not None and not result.history and not result.changes


def key_figures(result: Result) -> list[KeyFigure]:
    """The objective with its bound and gap, then those metrics that can say something about this result."""
    problem, baseline, bound = result.problem, result.baseline, result.lower_bound
    rows = [KeyFigure(f"Objective ({problem.goal})", result.objective, baseline.objective if baseline else None)]
    if result._is_bounded:
        rows.append(KeyFigure("Lower bound", bound))
    if result.gap is not None:
        baseline_gap = max(0.0, baseline.objective / bound - 1) if baseline and bound > 0 else None
        label = "Gap to the bound" + (" (proven optimal)" if result.proven_optimal else "")
        rows.append(KeyFigure(label, result.gap, baseline_gap, is_share=True))
    ours, theirs = result.metrics, baseline.metrics if baseline else None

    def other(name: str) -> Any:  # a stored baseline may be older than the figures over time
        return getattr(theirs, name) if theirs and (theirs.mean_queue or name not in _OVER_TIME) else None

    rows += [KeyFigure(label, getattr(ours, name), other(name)) for name, label in _labels(result).items()]
    for stage in _telling_stages(ours):
        for name, label in _stage_labels(result, stage).items():
            rows.append(KeyFigure(label, getattr(ours, name)[stage], (other(name) or {}).get(stage), name in SHARES))
    pools = sorted(pool_uses(result.schedule, result.warm_up), key=lambda use: -use.utilization)[:_MOST_PLACES]
    return rows + [KeyFigure(f"Use of pool {use.pool.name}", use.utilization, is_share=True) for use in pools]


def key_headings(result: Result) -> list[str]:
    """The headings over a key figure's label, value, baseline and change; the last two only if there is a baseline."""
    comparison = [f"Best fixed rule ({result.baseline.name})", "Change"] if result.baseline else []
    return ["Key figure", "This schedule", *comparison]


def provenance(result: Result) -> str:
    """One line on what was scheduled, and how."""
    parts = [
        counted(len(result.problem.jobs), "job"),
        counted(len(result.schedule.operations), "operation"),
        counted(len(result.problem.shop.machines), "machine"),
        f"method {result.method}",
        f"seed {result.seed}",
    ]
    if is_simulation(result):
        parts.append(f"replication {result.replication}")
    if result.warm_up:
        parts.append(f"warm-up {format_number(result.warm_up)} {result.problem.shop.time_unit}")
    if result.evaluations > 1:
        parts.append(f"{result.evaluations:,} evaluations in {result.seconds:.1f} s")
    if result.interrupted:
        parts.append("search interrupted")
    return " · ".join(parts)


def _labels(result: Result) -> dict[str, str]:
    """By the name of the metric."""
    shop, jobs, metrics = result.problem.shop, result.problem.jobs, result.metrics
    has_due_dates, is_live = any(job.due is not None for job in jobs), is_simulation(result)
    has_setups = metrics.setup_time or any(stage.setup for stage in shop.stages)
    is_shown = {
        **dict.fromkeys(["tardy_jobs", "total_tardiness", "mean_tardiness"], has_due_dates),
        **dict.fromkeys(["p95_flow_time", "mean_wip", "throughput"], is_live),
        "weighted_tardiness": has_due_dates and any(job.weight != 1 for job in jobs),
        "reworks": metrics.reworks,
        "scrapped": metrics.scrapped,
        "major_setups": any(stage.sequence_dependent for stage in shop.stages),
        "setup_time": has_setups,
        "reschedules": False,
    }
    return {name: label for name, label in metric_labels(shop).items() if is_shown.get(name, True)}


def _telling_stages(metrics: Metrics) -> list[str]:
    """A job shop has a stage for each machine; its busiest few, and those most often stopped, say what there is."""
    lost = {stage: down + metrics.blocked[stage] for stage, down in metrics.downtime.items()}
    busiest = sorted(metrics.utilization, key=lambda stage: -metrics.utilization[stage])[:_MOST_PLACES]
    stopped = sorted(filter(lost.get, lost), key=lambda stage: -lost[stage])[:_MOST_PLACES]
    return [stage for stage in metrics.utilization if stage in busiest + stopped]


def _stage_labels(result: Result, stage: str) -> dict[str, str]:
    metrics, is_live = result.metrics, is_simulation(result)
    is_shown = {"utilization": True, "downtime": metrics.downtime[stage], "blocked": metrics.blocked[stage]}
    labels = metric_labels(result.problem.shop, stage)
    return {name: label for name, label in labels.items() if is_shown.get(name, is_live)}
