"""The plans that no other one found so far dominates, by DEAP's non-dominated sorting."""

from collections.abc import Sequence

import numpy as np
from deap import base, tools

from ...model import Policy
from ...sim.engines import CompiledEngine
from ...sim.timing.tables import INFEASIBLE, Array, Sequencing

_MOST_KEPT = 100  # the sorting takes quadratic time, and a large plan much memory
_NEGLIGIBLE = 0.01  # of a term's range: it is added to each value, so that 0 is not infinitely better than little


class _Costs(base.Fitness):  # type: ignore[misc]
    weights = (-1.0, -1.0, -1.0)  # enough for the most terms; DEAP asks no more of them once `wvalues` are set


class Point:
    """A plan or a policy with the value of each term, and the setup time that settles a tie."""

    def __init__(self, candidate: Sequencing | Policy, values: Sequence[float], setup_time: float) -> None:
        self.candidate, self.values, self.setup_time = candidate, tuple(values), setup_time
        self.fitness = _Costs()
        self.fitness.wvalues = tuple(-value for value in values)


class Archive:
    """`engines` score one term each, and `setups` the setup time."""

    def __init__(self, engines: Sequence[CompiledEngine], setups: CompiledEngine) -> None:
        self._engines, self._setups = engines, setups
        self.points: list[Point] = []

    @property
    def values(self) -> Array:
        """By point and term."""
        return np.array([point.values for point in self.points]).reshape(-1, len(self._engines))

    def best(self, weights: Array) -> Point:
        return self.points[int(np.argmin(self.values @ weights))]

    def offer(self, candidate: Sequencing | Policy) -> None:
        self._admit([candidate], np.array([[engine.score(candidate) for engine in self._engines]]))

    def offer_all(self, plans: Sequencing) -> None:
        """Of plans that are given as one row each."""
        values = np.column_stack([engine.score_plans(plans) for engine in self._engines])
        self._admit([Sequencing(*row) for row in zip(*plans, strict=True)], values)

    def spread(self, most: int) -> list[Point]:
        """At most so many, in rising order. The best in each term stays.

        Of the others, the one that is missed least is dropped each time: the one that another point comes closest to
        dominating. So a point at a knee outlasts one that only fills a gap. Terms are compared by their ratios, since
        a tardiness may span several powers of ten, of which the lowest matter most.
        """
        points = sorted(self.points, key=lambda point: point.values)
        if len(points) <= most:
            return points
        values = np.array([point.values for point in points])
        logs = np.log(values + _NEGLIGIBLE * np.ptp(values, axis=0) + 1e-9)
        scaled = logs / np.maximum(np.ptp(logs, axis=0), 1e-12)
        losses = (scaled[None] - scaled[:, None]).max(axis=2)  # [point, its stand-in]
        np.fill_diagonal(losses, np.inf)
        losses[values.argmin(axis=0)] = np.inf
        while len(points) > most:
            dropped = int(losses.min(axis=1).argmin())
            losses = np.delete(np.delete(losses, dropped, axis=0), dropped, axis=1)
            del points[dropped]
        return points

    def _admit(self, candidates: Sequence[Sequencing | Policy], values: Array) -> None:
        """Of equals the newer one stays, unless it has more setup, so that a search can cross a plateau."""
        known = self.values
        is_beaten = ((known <= values[:, None]).all(axis=2) & (known < values[:, None]).any(axis=2)).any(axis=1)
        hopeful = np.flatnonzero((values < INFEASIBLE).all(axis=1) & ~is_beaten)
        distinct = {point.values: point for point in self.points}
        for row in hopeful.tolist():
            candidate = candidates[row]
            if isinstance(candidate, Sequencing):
                candidate = Sequencing.of(*candidate)  # as a view, it would keep its whole batch in memory
            point = Point(candidate, values[row].tolist(), self._setups.score(candidate))
            if point.setup_time <= distinct.get(point.values, point).setup_time:
                distinct[point.values] = point
        has_grown, self.points = len(distinct) > len(self.points), list(distinct.values())
        if has_grown:
            (self.points,) = tools.sortNondominated(self.points, len(self.points), first_front_only=True)
            self.points = self.spread(_MOST_KEPT)
