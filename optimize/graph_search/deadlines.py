"""How a search that shortens longest paths serves any objective, and keeps pins, closures and maximum lags.

All of them become deadlines, and the search lowers the greatest lateness. That needs no penalty weights.

- **Jobs.** A term that the worst job sets is a longest path as it stands. For a sum over jobs, the deadlines follow the
  schedule: a job that would cost more if it ended later is made critical as it is, and any other keeps its slack. A
  higher weight gives a tighter deadline, so that the job drifts ahead of lighter ones.
- **Pins and closures** have a release and a deadline.
- **A maximum lag** would be an arc that points backwards. It is cut in two at an *anchor*, a time before which the
  first task may not end, and from which the lag is counted as a deadline for the second. Anchors keep moving to where
  both halves are equally late. So the graph never has a cycle, and no plan is out of reach for being infeasible.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import noinline
from ...sim.timing.tables import Array, record
from ..local_search.prices import price, prices_of
from ..search import Search
from .graph import Graph
from .precedence_graph import BACKWARDS, FORWARDS, NO_PATH
from .relaxed_shop import RelaxedShop

# Beside a job's price: its last `node`, its `lead` in the peak, by how much each of its rates tightens its deadline,
# and where it ended when paths were last measured with a blur.
_JOB_RECORD = record(index="node", real="due rate late_rate fine lead rate_gain late_gain blurred_end")

# These are in lengths of a typical task, and were set on job shops with due dates.
_GAIN = 0.35  # of a job's deadline, for each factor of e in its price
_FREE_GAIN = -5.0  # of a makespan without a price, below the least other; so every job has a path to a deadline


class Deadlines(NamedTuple):
    """The *peak* is the longest path with the jobs' own leads.

    Unless they `are_moving`, the objective is just the peak or just the makespan, and nothing has a window of time.
    """

    jobs: Array
    fixed: Array
    max_lags: Array
    are_moving: bool
    now: float
    makespan: float  # the prices of these three
    peak: float
    setup: float
    makespan_gain: float
    peak_gain: float

    @property
    def has_windows(self) -> bool:
        return bool(len(self.fixed) or len(self.max_lags))

    def for_run(self, ends: Array) -> "Deadlines":
        """Return a copy for one run to change, with each anchor at the end that its first task has in the plan."""
        max_lags = self.max_lags.copy()
        max_lags["release"] = max_lags["anchor"] = ends[max_lags["first"]]
        return self._replace(jobs=self.jobs.copy(), max_lags=max_lags)


def deadlines_of(search: Search, shop: RelaxedShop) -> Deadlines:
    """Where both count, the worst tardiness stands for the longest flow time too."""
    prices = prices_of(search)
    job_prices = prices.jobs[shop.arcs.sink_jobs]
    jobs = np.zeros(len(job_prices), _JOB_RECORD)
    jobs["node"] = shop.arcs.sinks
    for name in ("rate", "late_rate", "fine"):
        jobs[name] = job_prices[name]
    jobs["due"] = shop.clock.worked(job_prices["due"].clip(0, 4 * shop.horizon).astype(np.int64))
    if prices.peaks and "max-tardiness" in search.problem.goal.weights:
        jobs["lead"] = -jobs["due"]
    elif prices.peaks:
        jobs["lead"] = -shop.clock.worked(search.engine.compiled.tables.jobs["release"][shop.arcs.sink_jobs])
    late_rates = jobs["late_rate"] + jobs["fine"] / shop.typical
    rates = np.concatenate(
        [jobs["rate"], late_rates + jobs["rate"] * (late_rates > 0), [prices.makespan, prices.peaks]]
    )
    gains = np.full(len(rates), NO_PATH)
    gains[rates > 0] = _GAIN * shop.typical * np.log(rates[rates > 0] / rates.max())
    if not prices.makespan:
        gains[-2] = _FREE_GAIN * shop.typical + gains[rates > 0].min(initial=0)
    jobs["rate_gain"], jobs["late_gain"] = gains[:-2].reshape(2, -1)
    is_sum = prices.has_job_prices or (prices.makespan and prices.peaks)
    return Deadlines(
        jobs=jobs,
        fixed=shop.fixed,
        max_lags=shop.max_lags,
        are_moving=bool(is_sum or len(shop.fixed) or len(shop.max_lags)),
        now=shop.now,
        makespan=prices.makespan,
        peak=prices.peaks,
        setup=prices.setup,
        makespan_gain=float(gains[-2]),
        peak_gain=float(gains[-1]),
    )


def cost_of(graph: Graph, deadlines: Deadlines) -> float:
    """Return the objective without its setups, by the heads."""
    total = latest = peak = 0.0
    for job in deadlines.jobs:
        end = graph.paths[FORWARDS, job.node]
        total += price(job, end)
        latest = max(latest, end)
        peak = max(peak, end + job.lead)
    return total + deadlines.makespan * latest + deadlines.peak * peak


def violation_of(graph: Graph, deadlines: Deadlines) -> float:
    """Return the most by which the heads miss a pin, a closure or a maximum lag."""
    violation = 0.0
    for fixed in deadlines.fixed:
        violation = max(violation, graph.paths[FORWARDS, fixed.node] - fixed.end)
    for arc in deadlines.max_lags:
        violation = max(violation, _least_end(graph, arc) - graph.paths[FORWARDS, arc.first])
    return violation


def _least_end(graph: Graph, arc: Array) -> float:
    """Return when the first task of a maximum lag has to end at the earliest, given the head of the second."""
    end: float = graph.paths[FORWARDS, arc.second] - graph.lengths[arc.second] - arc.lag
    return end


def note_blurred_ends(graph: Graph, deadlines: Deadlines) -> None:
    for job in deadlines.jobs:
        job.blurred_end = graph.paths[FORWARDS, job.node]


@noinline
def follow_ends(graph: Graph, deadlines: Deadlines, urgency: float) -> None:
    """Make each job's lateness, by its blurred head, fall short of its gain and the urgency by its true slack.

    A job whose only price is a fine is the less worth saving the later it is.
    """
    latest = peak = 0.0
    for job in deadlines.jobs:
        latest = max(latest, job.blurred_end)
        peak = max(peak, job.blurred_end + job.lead)
    for job in deadlines.jobs:
        slack = job.due - graph.paths[FORWARDS, job.node]
        slack = max(slack, 0.0) if job.late_rate > 0 else abs(slack)
        for_itself = max(job.rate_gain, job.late_gain - slack) - job.blurred_end
        for_all = max(deadlines.makespan_gain - latest, deadlines.peak_gain + job.lead - peak)
        graph.lags[BACKWARDS, job.node] = max(for_itself, for_all) + urgency


@noinline
def set_windows(graph: Graph, deadlines: Deadlines, has_anchors: bool) -> None:
    """Give pins and closures their releases and deadlines, and with `has_anchors` the maximum lags too."""
    bounds = graph.bounds
    for arc in deadlines.max_lags:
        bounds[FORWARDS, arc.first] = bounds[BACKWARDS, arc.second] = NO_PATH
    for fixed in deadlines.fixed:
        bounds[FORWARDS, fixed.node] = fixed.end - graph.lengths[fixed.node]
        bounds[BACKWARDS, fixed.node] = -fixed.end
    if has_anchors:
        for arc in deadlines.max_lags:
            deadline = arc.anchor + arc.lag + graph.lengths[arc.second]
            bounds[FORWARDS, arc.first] = max(bounds[FORWARDS, arc.first], arc.release - graph.lengths[arc.first])
            bounds[BACKWARDS, arc.second] = max(bounds[BACKWARDS, arc.second], -deadline)


def balance_anchors(graph: Graph, deadlines: Deadlines, tightness: float) -> None:
    """Move each anchor to where the path into it and the path out of it are equally late.

    If both have slack, the release and the deadline take up only the share `tightness` of that.
    """
    for arc in deadlines.max_lags:
        earliest = _least_end(graph, arc)
        latest = graph.lengths[arc.first] - graph.paths[BACKWARDS, arc.first]
        half = (latest - earliest) / 2
        half *= tightness if half > 0 else 1.0
        arc.release = earliest + half
        arc.anchor = latest - half


def push_for_max_lags(graph: Graph, deadlines: Deadlines) -> bool:
    """Release each task that ends too early for its maximum lag just late enough. Return whether there was any."""
    has_pushed = False
    for arc in deadlines.max_lags:
        if _least_end(graph, arc) > graph.paths[FORWARDS, arc.first]:
            graph.bounds[FORWARDS, arc.first] = _least_end(graph, arc) - graph.lengths[arc.first]
            has_pushed = True
    return has_pushed
