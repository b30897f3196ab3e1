"""Refuses, by name and before any search, a shop, jobs and randomness that do not go together."""

from . import pins, pools, precedence, routes, shifts, size, state
from .parts import Parts

__all__ = ["Parts", "validate"]


def validate(parts: Parts) -> None:
    """Each check may rely on those before it."""
    for kind in (size, routes, state, precedence, pools, shifts, pins):
        kind.check(parts)
