"""A shop in mid-run, from which a problem can start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from .errors import require_number
from .job import ScheduledOperation
from .plain_numbers import make_plain, plain_rows


@dataclass(frozen=True)
class MachineState:
    """A machine that has worked before: when it is free again, and the family (and cart) that it has mounted."""

    busy_until: float = 0
    family: str | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        require_number("busy_until", self.busy_until)


@dataclass(frozen=True)
class ShopState:
    """Nothing new begins before `now`, and the `started` operations stay where they are.

    A job's started operations are its first ones. They also say how each machine stands, unless `machines` does.
    Of the operations in `setups`, only the machine and the setup's times are fixed; each is the next on its machine.
    `planned` is the schedule before a replan, against which the objective `moved-operations` counts.
    """

    now: float = 0
    started: Sequence[ScheduledOperation] = ()
    machines: Mapping[str, MachineState] = field(default_factory=dict)
    setups: Sequence[ScheduledOperation] = ()
    planned: Sequence[ScheduledOperation] = ()

    def __post_init__(self) -> None:
        make_plain(self, "now")
        require_number("the time of a shop state", self.now)
        for name in ("started", "setups", "planned"):
            object.__setattr__(self, name, plain_rows(getattr(self, name)))

    @cached_property
    def _begun(self) -> set[tuple[str, int]]:
        """The operations of which the setup, at least, is fixed."""
        return {row[:2] for row in (*self.started, *self.setups)}
