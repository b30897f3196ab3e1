"""Finds the rings among things each of which waits for at most one other."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def rings(waits_for: Mapping[Node, Node]) -> list[list[Node]]:
    """Return each cycle of the mapping, as a list of its keys."""
    found = []
    seen: set[Node] = set()
    for first in waits_for:
        path = []
        node = first
        while node in waits_for and node not in seen:
            seen.add(node)
            path.append(node)
            node = waits_for[node]
        if node in path:
            found.append(path[path.index(node) :])
    return found
