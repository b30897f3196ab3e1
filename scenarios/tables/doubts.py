"""Gathers the faults and doubts of the tables that are read together, so that one refusal lists them all."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...model import InputError
from ..options import all_errors
from .declarations import IGNORE, Line

_MOST_KEPT = 10_000  # the rest are counted
_MOST_HINTS = 200  # to look for the nearest name takes a millisecond


class Doubt(NamedTuple):
    """What keeps a table from being read. `row` is 0 for a doubt about a whole column.

    Each of the `choices` settles it, and so does ignoring the column with the header `ignorable`. If it `is_usual`,
    the first choice is nearly always right, and `init` drafts it.
    """

    place: str
    row: int
    text: str
    choices: Sequence[Line] = ()
    ignorable: str | None = None
    is_usual: bool = False


class Ambiguous(InputError):
    """A cell can mean several things, as can others of its column. Each of the `choices` settles them all."""

    def __init__(self, message: str, choices: Sequence[Line] = ()) -> None:
        super().__init__(message)
        self.choices = choices


class Refusal(InputError):
    """The error that lists the `doubts`."""

    def __init__(self, message: str, doubts: Sequence[Doubt] = ()) -> None:
        super().__init__(message)
        self.doubts = doubts


class Doubts:
    """`declared_in` says where lines such as those of [columns] go, if these tables can have any."""

    def __init__(self, declared_in: str | None = None, ignored: Sequence[str] = ()) -> None:
        self.declared_in = declared_in
        self._ignored = ignored
        self._doubts: dict[tuple[str, str], Doubt] = {}
        self._counts: Counter[str] = Counter()

    @property
    def wants_hints(self) -> bool:
        return len(self._doubts) < _MOST_HINTS

    def add(self, doubt: Doubt) -> None:
        if (doubt.place, doubt.text) in self._doubts:
            return
        self._counts[doubt.place] += 1
        if len(self._doubts) < _MOST_KEPT or not doubt.row:
            self._doubts[doubt.place, doubt.text] = doubt

    def refuse(self) -> None:
        """Raise one error for all doubts, if there are any."""
        doubts = sorted(self._doubts.values(), key=lambda doubt: doubt.row)
        blocks = [
            str(all_errors(place, [doubt.text for doubt in doubts if doubt.place == place], count))
            for place, count in self._counts.items()
        ]
        ignorable = list(dict.fromkeys(doubt.ignorable for doubt in doubts if doubt.ignorable))
        if ignorable:
            blocks.append(self._how_to_ignore(ignorable))
        if blocks:
            raise Refusal("\n".join(blocks), doubts)

    def _how_to_ignore(self, headers: Sequence[str]) -> str:
        which = "that column" if len(headers) == 1 else "those columns"
        if self.declared_in is None:
            return f"To do without {which}, delete {', '.join(map(repr, headers))}."
        return f"To do without {which}, put `{Line(IGNORE, [*self._ignored, *headers])}` in {self.declared_in}."
