"""The key figures of a result, as every report shows them."""

from dataclasses import dataclass

from ..model import Metrics, Problem, Result
from .wording import counted, format_number, format_share, with_unit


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


def key_figures(result: Result) -> list[KeyFigure]:
    """The objective with its bound and gap, then the metrics; those on tardiness only if jobs have due dates."""
    problem, baseline, bound = result.problem, result.baseline, result.lower_bound
    rows = [
        KeyFigure(f"Objective ({problem.goal})", result.objective, baseline.objective if baseline else None),
        KeyFigure("Lower bound", bound),
    ]
    if result.gap is not None:
        baseline_gap = max(0.0, baseline.objective / bound - 1) if baseline and bound > 0 else None
        label = "Gap to the bound" + (" (proven optimal)" if result.proven_optimal else "")
        rows.append(KeyFigure(label, result.gap, baseline_gap, is_share=True))
    theirs = _amounts(problem, baseline.metrics) if baseline else {}
    rows += [KeyFigure(label, value, theirs.get(label)) for label, value in _amounts(problem, result.metrics).items()]
    # A job shop has a stage for each machine; its busiest few say what there is to say.
    utilization = result.metrics.utilization
    busiest = sorted(utilization, key=lambda stage: -utilization[stage])[:5]
    for stage in (stage for stage in utilization if stage in busiest):
        other = baseline.metrics.utilization.get(stage) if baseline else None
        rows.append(KeyFigure(f"Utilization of {stage}", utilization[stage], other, is_share=True))
    return rows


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
    if result.replication or not (
        result.history or result.evaluations > 1
    ):  # a search plans; only a simulation has replications
        parts.append(f"replication {result.replication}")
    if result.warm_up:
        parts.append(f"warm-up {format_number(result.warm_up)} {result.problem.shop.time_unit}")
    if result.evaluations > 1:
        parts.append(f"{result.evaluations:,} evaluations in {result.seconds:.1f} s")
    if result.interrupted:
        parts.append("search interrupted")
    return " · ".join(parts)


def _amounts(problem: Problem, metrics: Metrics) -> dict[str, float]:
    shop = problem.shop
    amounts = {with_unit("Makespan", shop): metrics.makespan}
    if any(job.due is not None for job in problem.jobs):
        amounts["Late jobs"] = metrics.tardy_jobs
        amounts[with_unit("Total tardiness", shop)] = metrics.total_tardiness
        amounts[with_unit("Mean tardiness", shop)] = metrics.mean_tardiness
        if any(job.weight != 1 for job in problem.jobs):
            amounts["Weighted tardiness"] = metrics.weighted_tardiness
    amounts[with_unit("Mean flow time", shop)] = metrics.mean_flow_time
    amounts[with_unit("Longest flow time", shop)] = metrics.max_flow_time
    if any(stage.sequence_dependent for stage in shop.stages):
        amounts["Major setups"] = metrics.major_setups
    if any(stage.setup for stage in shop.stages):
        amounts[with_unit("Setup time", shop)] = metrics.setup_time
    return amounts
