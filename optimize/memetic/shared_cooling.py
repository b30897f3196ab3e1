"""Selection among annealing runs that cool side by side: after each generation, all go on from the best list."""

from ...sim.timing.tables import Sequencing
from ..search import Search


class Team:
    """Runs post in one generation and read in the next, so the order in which their threads come does not matter."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._posts: dict[int, list[tuple[float, Sequencing]]] = {}

    def post(self, cost: float, lists: Sequencing) -> None:
        self._posts.pop(self._search.generation - 2, None)
        self._posts.setdefault(self._search.generation, []).append((cost, lists))

    def leader(self) -> Sequencing | None:
        posts = self._posts.get(self._search.generation - 1, [])
        return min(posts, key=lambda post: (post[0], *(column.tobytes() for column in post[1])))[1] if posts else None
