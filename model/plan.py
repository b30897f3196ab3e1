"""A plan: an order and a machine for each operation, from which the engines work out the times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .plain_numbers import plain_rows


class Step(NamedTuple):
    """One operation of a plan.

    Without a `machine`, it goes to the one that would end it first.
    Where a family has several carts, `cart` says which one, from 0; by default the machines share them out in turn.
    The setup does not begin before `not_before`.
    """

    job: str
    operation: int
    machine: str | None
    cart: int | None = None
    not_before: float = 0


@dataclass(frozen=True)
class Plan:
    """Each job, machine and cart takes its steps in this order, and each step begins as early as it then can."""

    steps: Sequence[Step]

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", plain_rows(Step(*step) for step in self.steps))
