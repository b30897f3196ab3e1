"""A shop in outline: tasks of fixed lengths, and changeovers between them.

Time is counted in the working time of the commonest calendar, so a calendar that all machines share costs nothing.
On machines with other hours, lengths are stretched in proportion. A task's length includes its least setup, and
carts are left out. An outline may thus be only near the truth, so the plans that come of it are scored by the engine.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ....model import Calendar
from ....model.ticks import NEVER, TICKS_PER_UNIT
from ....sim.timing.setups import AFTER_LAG, CONSTANT
from ....sim.timing.tables import Array, Sequencing, record
from ...flow import flow_positions
from ...search import Search
from ..prices import prices_of
from .skeleton import Skeleton, skeleton_of

OPTION = record("machine", "length")
_FORBIDDEN_COST = 100  # a forbidden changeover takes this many times as long as the longest task
# Where shifts differ in length, a plan without slack stalls every evening. So each lag gains this share of the
# difference. It was set on generated shops with one and two shifts a day.
_BUFFER = 0.2
_EXACT_FEATURES = {"after", "an operation's release", "an operation's setup", "varied setups"}


class Choices(NamedTuple):
    """A node's `options` reach from its entry in `firsts` to the next node's. A joint has none."""

    firsts: Array
    options: Array


class Changeovers(NamedTuple):
    """What it takes to work out how much longer than its least a setup is."""

    specs: Array  # [machine]
    stretches: Array  # [machine]
    matrices: Array
    families: Array  # [node]
    lags: Array  # [node], without a changeover
    forbidden: float


class Outline:
    """`typical` is the mean length of a task. `changeovers` are None if no setup depends on the order."""

    def __init__(self, search: Search) -> None:
        numbered, tables, is_makespan = search.numbered, search.engine.compiled.tables, prices_of(search).is_makespan
        self.skeleton: Skeleton = skeleton_of(numbered, tables, every_end=not is_makespan)
        nodes, count, specs = self.skeleton.nodes, len(self.skeleton.anchors), tables.machines
        self._owners = np.arange(len(tables.tasks)).repeat(tables.tasks["end_option"] - tables.tasks["first_option"])
        setups = specs["minor"][tables.options] + np.array([t.constraints.setup for t in numbered.tasks])[self._owners]
        setups = (setups * np.array([t.constraints.setup_factor for t in numbered.tasks])[self._owners]).round()
        lengths = tables.durations[self._owners, tables.options] + setups
        horizon = int(lengths.sum() + nodes["lag"].sum() + nodes["end"].max())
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
        if (shortest := numbered.machines[shares.argmin()].calendar) and shortest.shifts:
            buffer = _BUFFER * np.ptp(shares) * shortest._period / len(shortest.shifts)
            nodes["lag"][: len(hidden)] += is_inner[: len(hidden)] * int(buffer)
        nodes["lead"][nodes["job_before"][is_inner]] = nodes["lag"][is_inner]
        nodes["end"] = self.worked(nodes["end"])

        self.reach = min(int(horizon / share), NEVER // 4)  # on the clock; hardly any plan takes longer

        families = np.zeros(len(nodes), np.int64)
        families[: len(tables.tasks)], families[count:-2] = tables.tasks["family"], tables.first_statuses["family"]
        self.changeovers = None
        if (specs["major"] > specs["minor"]).any():
            lags, forbidden = nodes["lag"].astype(float), float(_FORBIDDEN_COST * options["length"].max())
            self.changeovers = Changeovers(specs, share / shares, tables.matrices, families, lags, forbidden)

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


def timed(search: Search, plan: Sequencing) -> tuple[Sequencing, Array]:
    """The plan with all machines named, in order of time, and its slots."""
    compiled = search.engine.compiled
    slots = compiled.plan_slots(plan)
    return Sequencing.of(slots["start"].argsort(kind="stable"), slots["machine"]), slots


def is_flow(search: Search) -> bool:
    """Whether jobs pass the stages in one order, each for itself."""
    return "after" not in search.numbered.features and flow_positions(search.numbered) is not None


def is_plain_graph(search: Search) -> bool:
    """Whether only arcs hold tasks up, and no setup depends on the order."""
    specs = search.engine.compiled.tables.machines
    is_constant = bool(((specs["setup_kind"] == CONSTANT) & (specs["carts"] == 0)).all())
    return is_constant and search.numbered.features.keys() <= _EXACT_FEATURES


def is_exact(search: Search) -> bool:
    """Whether the outline times each plan as the engine does."""
    numbered, tables = search.numbered, search.engine.compiled.tables
    specs, calendars = tables.machines, {machine.calendar for machine in numbered.machines}
    has_setups = specs["minor"].any() or "an operation's setup" in numbered.features
    has_lags = any(operation.lag for job in numbered.jobs for operation in job.operations)
    return bool(
        is_plain_graph(search)
        and not (has_setups and (specs["timing"] != AFTER_LAG).any())
        and (calendars == {None} or (len(calendars) == 1 and not has_lags))
    )


def _share(calendar: Calendar | None, since: int, until: int) -> float:
    """How much of that time, or of one period if that is longer, is working time."""
    if calendar is None:
        return 1.0
    until = max(until, since + calendar._period, since + TICKS_PER_UNIT)
    return max(0.01, (calendar._worked(until) - calendar._worked(since)) / (until - since))
