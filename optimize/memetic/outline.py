"""A shop in outline: tasks of fixed lengths, and an objective that is the length of a longest path.

Time is counted in the working time of the commonest calendar, so a calendar that all machines share costs nothing.
On machines with other hours, lengths are stretched in proportion. A setup counts with its least length, and carts are
left out. An outline may thus be only near the truth, and the plans that come of it are scored by the engine.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...model import Calendar
from ...model.objective import MOVED, SETUP_TIME
from ...model.ticks import NEVER, TICKS_PER_UNIT
from ...sim.plans import Array, Sequencing
from ...sim.timing import AFTER_LAG, CONSTANT
from ...sim.twin.tables import record
from ..flow import flow_positions
from ..search import Search
from .prices import prices_of
from .skeleton import Skeleton, skeleton_of

OPTION = record("machine", "length")
_DUE_TERMS = {"tardiness", "total-tardiness", "mean-tardiness", "weighted-tardiness", "max-tardiness"}
_DUE_TERMS |= {"tardy-jobs", "weighted-tardy-jobs"}
_EXACT_FEATURES = {"after", "an operation's release", "an operation's setup", "varied setups"}


class Choices(NamedTuple):
    """A node's `options` reach from its entry in `firsts` to the next node's. A joint has none."""

    firsts: Array
    options: Array


class Outline:
    """`typical` is the mean length of a task. `deadlines` are by sink, and None if no due date can bind a makespan."""

    def __init__(self, search: Search) -> None:
        self._twin, numbered, weights = search.engine.twin, search.numbered, search.problem.goal.weights
        tables, is_makespan = self._twin.tables, prices_of(search).is_makespan
        self.skeleton: Skeleton = skeleton_of(numbered, tables, every_end=not is_makespan)
        nodes, count, specs = self.skeleton.nodes, len(self.skeleton.anchors), tables.machines
        self._owners = np.arange(len(tables.tasks)).repeat(tables.tasks["end_option"] - tables.tasks["first_option"])
        setups = specs["minor"][tables.options] + np.array([t.terms.setup for t in numbered.tasks])[self._owners]
        setups = (setups * np.array([t.terms.setup_factor for t in numbered.tasks])[self._owners]).round()
        lengths = tables.durations[self._owners, tables.options] + setups
        self.horizon = horizon = int(lengths.sum() + nodes["lag"].sum() + nodes["end"].max())
        self.calendar = Counter(machine.calendar for machine in numbered.machines).most_common(1)[0][0]
        reach = min(horizon, int(4 * lengths.sum() / len(specs)) + numbered.now + int(lengths.max()))
        shares = np.array([_share(machine.calendar, numbered.now, reach) for machine in numbered.machines])
        share = _share(self.calendar, numbered.now, reach)
        options = np.zeros(len(lengths), OPTION)
        options["machine"], options["length"] = tables.options, np.ceil(lengths * (share / shares[tables.options]))
        firsts = np.append(tables.tasks["first_option"], [len(options)] * (count - len(tables.tasks) + 1))
        self.choices = Choices(firsts.astype(np.uint32), options)
        self.typical = float(np.minimum.reduceat(options["length"], firsts[: len(tables.tasks)]).mean())

        hidden = (setups * (specs["timing"] != AFTER_LAG)[tables.options])[firsts[: len(tables.tasks)]]
        is_inner = nodes["job_before"] < count
        nodes["lag"] = np.where(is_inner, nodes["lag"] * share, self.worked(nodes["lag"]))
        nodes["lag"][: len(hidden)] = (nodes["lag"][: len(hidden)] - hidden * is_inner[: len(hidden)]).clip(0)
        nodes["lead"][nodes["job_before"][is_inner]] = nodes["lag"][is_inner]
        nodes["end"] = self.worked(nodes["end"])

        jobs, self.deadlines = tables.jobs[self.skeleton.sink_jobs], None
        dues = self.worked(jobs["due"].clip(0, min(horizon / share, NEVER // 4)).astype(np.int64))
        if "makespan" in weights:
            if not is_makespan and weights.keys() & _DUE_TERMS and np.isfinite(jobs["due"]).any():
                self.deadlines = dues
        elif "max-flow-time" in weights:
            nodes["lead"][self.skeleton.sinks] = -self.worked(jobs["release"])
        else:
            nodes["lead"][self.skeleton.sinks] = -dues

    def worked(self, ticks: Array) -> Array:
        """These moments in working time."""
        if self.calendar is None:
            return ticks
        distinct, positions = np.unique(ticks, return_inverse=True)
        return np.array([self.calendar._worked(tick) for tick in distinct.tolist()], np.int64)[positions]

    def linked(self, plan: Sequencing) -> tuple[Array, Array]:
        """As the skeleton has it, with the tasks' lengths."""
        (nodes, order), options = self.skeleton.linked(plan), self.choices.options
        nodes["length"][: len(plan.order)] = options["length"][options["machine"] == plan.machine[self._owners]]
        return nodes, order

    def leads(self, makespan: float) -> Array:
        """By sink, a lead with which a job's path is longer than this makespan if the job misses its deadline."""
        return (makespan - self.deadlines).clip(0)


def timed(search: Search, plan: Sequencing) -> tuple[Sequencing, Array]:
    """The plan with all machines named, in order of time, and its slots."""
    twin = search.engine.twin
    slots = twin.plan_slots(plan)
    return Sequencing.of(slots["start"].argsort(kind="stable"), slots["machine"]), slots


def has_longest_path(search: Search) -> bool:
    """Whether a longest path is a fair guide. Where only due dates count, it is that of the latest job."""
    weights, prices = search.problem.goal.weights, prices_of(search)
    is_peak = bool(weights.keys() & {"makespan", "max-flow-time"})
    return weights.keys() <= _DUE_TERMS or (is_peak and prices.jobs["rate"].sum() < prices.makespan + prices.peaks)


def is_flow(search: Search) -> bool:
    """Whether jobs pass the stages in one order, each for itself."""
    return "after" not in search.numbered.features and flow_positions(search.numbered) is not None


def is_plain_graph(search: Search) -> bool:
    """Whether only arcs hold tasks up, and no setup depends on the order."""
    specs = search.engine.twin.tables.machines
    is_constant = bool(((specs["setup_kind"] == CONSTANT) & (specs["carts"] == 0)).all())
    return is_constant and search.numbered.features.keys() <= _EXACT_FEATURES


def is_exact(search: Search) -> bool:
    """Whether the outline is the whole truth."""
    numbered, tables, weights = search.numbered, search.engine.twin.tables, search.problem.goal.weights
    specs, calendars = tables.machines, {machine.calendar for machine in numbered.machines}
    has_setups = specs["minor"].any() or "an operation's setup" in numbered.features
    has_lags = any(operation.lag for job in numbered.jobs for operation in job.operations)
    is_one_peak = calendars == {None} and list(weights) in (["max-flow-time"], ["max-tardiness"])
    return bool(
        (is_one_peak or prices_of(search).is_makespan)
        and weights.keys().isdisjoint((SETUP_TIME, MOVED))
        and is_plain_graph(search)
        and not (has_setups and (specs["timing"] != AFTER_LAG).any())
        and (calendars == {None} or (len(calendars) == 1 and not has_lags))
    )


def _share(calendar: Calendar | None, since: int, until: int) -> float:
    """How much of that time, or of one period if that is longer, is working time."""
    if calendar is None:
        return 1.0
    until = max(until, since + calendar._period, since + TICKS_PER_UNIT)
    return max(0.01, (calendar._worked(until) - calendar._worked(since)) / (until - since))
