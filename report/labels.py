"""What the metrics are called for people, with their units."""

from ..model import Shop

SHARES = ("utilization", "downtime", "blocked")

_LABELS = {
    "makespan": "Makespan{time}",
    "tardy_jobs": "Late jobs",
    "total_tardiness": "Total tardiness{time}",
    "mean_tardiness": "Mean tardiness{time}",
    "weighted_tardiness": "Weighted tardiness",
    "mean_flow_time": "Mean flow time{time}",
    "p95_flow_time": "95th percentile of flow time{time}",
    "max_flow_time": "Longest flow time{time}",
    "mean_wip": "Mean work in progress (jobs)",
    "throughput": "Throughput (jobs per {unit})",
    "reworks": "Reworks",
    "scrapped": "Scrapped jobs",
    "major_setups": "Major setups",
    "setup_time": "Setup time{time}",
    "reschedules": "Reschedules",
}
_OF_A_STAGE = {
    "utilization": "Utilization of {stage}",
    "downtime": "Downtime of {stage}",
    "blocked": "Blocked time of {stage}",
    "mean_queue": "Mean queue for {stage} (jobs)",
    "mean_wait": "Mean wait for {stage}{time}",
}


def metric_labels(shop: Shop, stage: str | None = None) -> dict[str, str]:
    """By name, in the order in which they are shown: the metrics of the whole shop, or those of one stage."""
    words = {"time": f" ({shop.time_unit})" * bool(shop.time_unit), "unit": shop.time_unit or "unit of time"}
    labels = _LABELS if stage is None else _OF_A_STAGE
    return {name: label.format(stage=stage, **words) for name, label in labels.items()}
