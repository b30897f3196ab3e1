"""Plans that differ from a given one by a few moves. They reach the parts of a front that no weighted sum favours."""

import math

from ...sim.timing.tables import Sequencing
from ..list_search.annealer import Annealer, AnnealingRun
from ..list_search.annealing import Heat
from ..list_search.cooling import Form, mix_at
from ..list_search.guide import guide_of
from ..local_search.pace import pace_of
from ..search import Search

# Neither is tuned; each case only has to occur. Some plans of a front are no single move from any other.
_LAST_MOVE = 0.5  # the chance of each move to be the last
_OPEN_MACHINES = 0.2  # the share of neighbours whose machines are chosen anew

_ANY_MOVE = Heat(math.inf, 1.0, 0.0, 1.0, math.inf, math.inf, 0.0)


class Neighbourhood:
    """The list search at an infinite temperature, at which it accepts every move."""

    def __init__(self, search: Search) -> None:
        self._rng = search.rng
        self._guide = guide_of(search)
        form = Form(is_pinned=True, is_guided=False)
        self._mix = mix_at(1.0, form, self._guide, search.engine.is_plant)._replace(focus=0.0, critical=0.0)
        self._chain = AnnealingRun(
            Annealer(search, pace_of(search.budget, 1, len(search.numbered.tasks))), form, self._rng
        )

    def draw(self, plan: Sequencing, count: int) -> Sequencing:
        """Return so many neighbours, one in each row."""
        neighbours = []
        for moves in self._rng.geometric(_LAST_MOVE, count).tolist():
            self._chain.anneal(plan, self._guide, self._mix, _ANY_MOVE, 2**40, 1 + moves)
            neighbour = self._chain.by_time()
            neighbours.append(Sequencing.of(neighbour.order) if self._rng.random() < _OPEN_MACHINES else neighbour)
        return Sequencing.of(*zip(*neighbours, strict=True))
