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
        self.candidate = candidate
        self.values = tuple(values)
        self.setup_time = setup_time
        self.fitness = _Costs()
        self.fitness.wvalues = tuple(-value for value in values)


class Archive:
    """The non-dominated `points` found so far. The `engines` score one term each, and `setups` the setup time."""

    def __init__(self, engines: Sequence[CompiledEngine], setups: CompiledEngine) -> None:
        self._engines = engines
        self._setups = setups
        self.points: list[Point] = []

    @property
    def values(self) -> Array:
        """The values of the points, by point and term."""
        return np.array([point.values for point in self.points]).reshape(-1, len(self._engines))

    def best(self, weights: Array) -> Point:
        """Return the point with the lowest weighted sum."""
        return self.points[int(np.argmin(self.values @ weights))]

    def offer(self, candidate: Sequencing | Policy) -> None:
        """Score the plan or policy, and keep it unless a point dominates it."""
        self._admit([candidate], np.array([[engine.score(candidate) for engine in self._engines]]))

    def offer_all(self, plans: Sequencing) -> None:
        """Offer a batch of plans, which are given as one row each."""
        values = np.column_stack([engine.score_plans(plans) for engine in self._engines])
        self._admit([Sequencing(*row) for row in zip(*plans, strict=True)], values)

    def spread(self, most: int) -> list[Point]:
        """Return at most so many points, in rising order of their values. The best in each term stays.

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
        """Add the feasible candidates that no point dominates, and drop the points that they dominate.

        Of two with equal values the newer one stays, unless it has more setup, so that a search can cross a plateau.
        """
        known = self.values
        is_no_worse = (known <= values[:, None]).all(axis=2)  # [candidate, point]: the point, in all terms
        is_better = (known < values[:, None]).any(axis=2)  # in some term
        is_dominated = (is_no_worse & is_better).any(axis=1)
        is_feasible = (values < INFEASIBLE).all(axis=1)
        hopeful = np.flatnonzero(is_feasible & ~is_dominated)
        distinct = {point.values: point for point in self.points}
        for row in hopeful.tolist():
            candidate = candidates[row]
            if isinstance(candidate, Sequencing):
                candidate = Sequencing.of(*candidate)  # as a view, it would keep its whole batch in memory
            point = Point(candidate, values[row].tolist(), self._setups.score(candidate))
            if point.setup_time <= distinct.get(point.values, point).setup_time:
                distinct[point.values] = point
        has_grown = len(distinct) > len(self.points)
        self.points = list(distinct.values())
        if has_grown:
            (self.points,) = tools.sortNondominated(self.points, len(self.points), first_front_only=True)
            self.points = self.spread(_MOST_KEPT)
