"""How sweeps, which shorten longest paths, serve any objective: by the lead with which each job's paths end.

A term that the worst job sets is a longest path as it stands. For a sum over jobs, the leads are set anew after each
round: a job that would cost more if it ended later is made critical as it is, and any other keeps its slack. The dearer
a job, the longer its lead, so that it drifts ahead of cheaper ones.
"""

from typing import NamedTuple

import numpy as np

from ....sim.timing.tables import Array, record
from ...search import Search
from ..prices import price, prices_of
from .net import NO_PATH, Net
from .outline import Outline

# Beside a job's price: its `lead` in the peak, what its lead gains by each of its rates, and where it last ended.
_AIM = record("", "", "due rate late_rate fine lead rate_gain late_gain blurred_end")

# These are in lengths of a typical task, and were set on job shops with due dates.
_GAIN = 0.35  # of a job's lead, for each factor of e in its price
_FREE_GAIN = -5.0  # of a makespan without a price, below the least other; so every job has a path to the end


class Aims(NamedTuple):
    """`jobs` are by sink. The *peak* is the longest path with their own leads.

    Unless the objective `is_priced`, it is just the peak or just the makespan, and the leads never change.
    """

    jobs: Array
    is_priced: bool
    makespan: float  # the prices of these three
    peak: float
    setup: float
    makespan_gain: float
    peak_gain: float


def aims_of(search: Search, outline: Outline) -> Aims:
    """Where both count, the worst tardiness stands for the longest flow time too."""
    prices, sinks, weights = prices_of(search), outline.skeleton.sink_jobs, search.problem.goal.weights
    jobs, own = np.zeros(len(sinks), _AIM), prices.jobs[sinks]
    jobs["rate"], jobs["late_rate"], jobs["fine"] = own["rate"], own["late_rate"], own["fine"]
    jobs["due"] = outline.worked(own["due"].clip(0, outline.reach).astype(np.int64))
    if prices.peaks:
        releases = outline.worked(search.engine.compiled.tables.jobs["release"][sinks])
        jobs["lead"] = -jobs["due"] if "max-tardiness" in weights else -releases
    late = own["late_rate"] + own["fine"] / outline.typical
    rates = np.concatenate([own["rate"], late + own["rate"] * (late > 0), [prices.makespan, prices.peaks]])
    gains = np.full(len(rates), NO_PATH)
    gains[rates > 0] = _GAIN * outline.typical * np.log(rates[rates > 0] / rates.max())
    if not prices.makespan:
        gains[-2] = _FREE_GAIN * outline.typical + gains[rates > 0].min(initial=0)
    jobs["rate_gain"], jobs["late_gain"] = gains[:-2].reshape(2, -1)
    is_priced = bool(rates[:-2].any() or rates[-2:].all())
    return Aims(jobs, is_priced, prices.makespan, prices.peaks, prices.setup, *gains[-2:].tolist())


def cost_of(net: Net, aims: Aims) -> float:
    """The objective in outline, once the forward paths are measured without blur."""
    total = latest = peak = 0.0
    for number in range(len(aims.jobs)):
        job, end = aims.jobs[number], net.paths[0, net.sinks[number]]
        total, latest, peak = total + price(job, end), max(latest, end), max(peak, end + job.lead)
    return total + aims.makespan * latest + aims.peak * peak


def note_blurred_ends(net: Net, aims: Aims) -> None:
    for number in range(len(aims.jobs)):
        aims.jobs[number].blurred_end = net.paths[0, net.sinks[number]]


def aim(net: Net, aims: Aims) -> None:
    """Set the leads so that each job's longest path, as sweeps see it, falls short of its gain by the job's slack.

    A job whose only price is a fine is the less worth saving the later it is.
    """
    latest = peak = 0.0
    for job in aims.jobs:
        latest, peak = max(latest, job.blurred_end), max(peak, job.blurred_end + job.lead)
    for number in range(len(aims.jobs)):
        job, sink = aims.jobs[number], net.sinks[number]
        slack = job.due - net.paths[0, sink]
        slack = max(slack, 0.0) if job.late_rate > 0 else abs(slack)
        own = max(job.rate_gain, job.late_gain - slack) - job.blurred_end
        net.lags[1, sink] = max(own, aims.makespan_gain - latest, aims.peak_gain + job.lead - peak)
