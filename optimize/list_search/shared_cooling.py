"""Selection among annealing runs that cool side by side: after each generation, all go on from the best list."""

from ...sim.timing.tables import Sequencing
from ..search import Search


class SharedCooling:
    """Runs post in one generation and read in the next, so the order in which their threads come does not matter."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._posts: dict[int, list[tuple[float, Sequencing]]] = {}

    def post(self, cost: float, plan: Sequencing) -> None:
        self._posts.pop(self._search.generation - 2, None)
        self._posts.setdefault(self._search.generation, []).append((cost, plan))

    def best(self) -> Sequencing | None:
        """Return the best list of the last generation. A tie goes by the lists themselves, so that a search repeats."""
        posts = self._posts.get(self._search.generation - 1)
        if not posts:
            return None
        return min(posts, key=lambda post: (post[0], *(column.tobytes() for column in post[1])))[1]
