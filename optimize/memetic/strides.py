"""What the searches on lists share between strides: how far a cooling has come, and the true value of a plan."""

from ...sim.timing.tables import Sequencing
from ..search import Search
from .pace import Stride


class Countdown:
    """The course of a run that ends after `moves`, or once the share `until` of the budget is spent."""

    def __init__(self, search: Search, moves: float, until: float) -> None:
        self._search, self._moves, self._until = search, moves, until
        self._began, self._done = search.spent, 0
        self.progress = 0.0

    def count(self, moves: int) -> None:
        self._done += moves
        by_budget = (self._search.spent - self._began) / max(self._until - self._began, 1e-9)
        self.progress = max(self._done / self._moves, by_budget)

    def between(self, first: float, last: float) -> float:
        """The present value of something that goes from `first` to `last` by equal factors."""
        return float(first * (last / first) ** self.progress)


def scored(search: Search, plan: Sequencing) -> Stride:
    """The plan with the engine's value, for a search whose own picture of the shop leaves something out."""
    return Stride(0, plan, search.engine.compiled.score(plan))
