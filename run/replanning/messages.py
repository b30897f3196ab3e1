"""How a replan lists work in its notes and refusals."""

from collections.abc import Iterable, Sequence

from ...model import InputError, Shop
from ...model.notes import note
from ...model.ticks import format_time, to_time

_MOST_IN_A_LINE = 5
_MOST_LINES = 200


def listed(names: Sequence[object], most: int = _MOST_IN_A_LINE) -> str:
    """Return the first `most` names in one line, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return "; ".join(map(str, names[:most])) + more


def indented(lines: Sequence[str]) -> str:
    """Return the lines, indented to stand under a heading."""
    more = [f"and {len(lines) - _MOST_LINES:,} more"] if len(lines) > _MOST_LINES else []
    return "".join(f"\n  {line}" for line in [*lines[:_MOST_LINES], *more])


def when(ticks: int, shop: Shop) -> str:
    """Return the time as a number, with its date if the shop has dates."""
    time = to_time(ticks)
    return format_time(time) + (f" ({shop.to_date(time):%Y-%m-%d %H:%M})" if shop.start else "")


def note_given_way(constraints: Sequence[str], because: str) -> None:
    """Name each of the constraints that have given way, if there are any."""
    if constraints:
        note(f"Because {because}, these gave way: {'; '.join(constraints)}.")


def refuse(doubts: Iterable[str]) -> None:
    """Raise one InputError with all the doubts, if there are any."""
    message = "\n".join(dict.fromkeys(doubts))
    if message:
        raise InputError(message)
