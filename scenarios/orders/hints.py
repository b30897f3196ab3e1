"""What the header of an unused column hints at."""

from difflib import get_close_matches

from ..tables.column import Column
from ..tables.words import fold, has_word, listed
from .kinds import SECTIONS

_OTHER_SECTIONS = (
    "remarks",
    "customers",
    "figures",
    "amounts",
    "hints.weight",
    "hints.family",
    "time_words",
    "other_times",
    "other_dates",
    "numbering",
)


def is_neutral(column: Column) -> bool:
    """Whether its header has no word that we know, so that it may mean anything."""
    sections = [name for names in SECTIONS.values() for name in names]
    return not column.measure.unit and not has_word(column.header, *sections, *_OTHER_SECTIONS)


def hints_at(column: Column, kind: str) -> bool:
    """Whether its header has a word of this kind of column, or is a slip for that kind's name."""
    if has_word(column.header, "remarks", "customers", "figures") and not has_word(column.header, f"hints.{kind}"):
        return False
    names = [fold(name) for name in (kind, *listed(f"columns.{kind}", "first")) if len(name) > 4]
    return has_word(column.header, f"hints.{kind}") or bool(get_close_matches(fold(column.header), names, 1, 0.8))
