"""What the header of an unused column hints at."""

from difflib import get_close_matches

from ..tables.column import Column
from ..tables.words import fold, has_word, is_word, listed, parts_of, words
from .kinds import SECTIONS

_NO_STAGE = ("remarks", "customers", "figures", "money", "amounts", "numbering", "hints.weight", "other_dates")
_OTHER_WORDS = (*_NO_STAGE, "hints.family", "time_words", "other_times", "moments")
_BESIDE_A_TIME = ("time_words", "columns.time", "columns.setup", "qualifiers", "links", "moments")


def is_neutral(column: Column) -> bool:
    """Whether its header has no word that we know, so that it may mean anything."""
    sections = [name for names in SECTIONS.values() for name in names]
    return not column.measure.unit and not has_word(column.header, *sections, *_OTHER_WORDS)


def may_be_a_stage(header: str) -> bool:
    """Whether a header over numbers may be the name of a stage. One of a quantity, a cost or a date is none."""
    is_other = has_word(header, *_NO_STAGE, "other_times", "made", "scrap", "open_amounts")
    return bool(fold(header)) and not is_other and not is_word(header, "hints.due", "hints.release")


def names_another_time(header: str) -> bool:
    """Whether the header is that of a time which is no work, such as `Lead time` or `Finish time`."""
    parts = parts_of(header)
    is_moment = has_word(header, "moments") and all(is_word(part, *_BESIDE_A_TIME) for part in parts)
    return is_moment or has_word(header, "other_times") or is_named_like(header, "due")


def is_named_like(header: str, kind: str) -> bool:
    """Whether the header has a word that hardly means anything else than this kind, or is a slip for its name."""
    names = [fold(name) for name in (kind, *listed(f"columns.{kind}", "first")) if len(name) > 4]
    is_slip = get_close_matches(fold(header), names, 1, 0.8) and not has_word(header, "figures")
    return bool(is_slip) or not words(f"hints.{kind}", "first").keys().isdisjoint(parts_of(header))


def hints_at(column: Column, kind: str) -> bool:
    """Whether its header has any word that goes with this kind of column."""
    return has_word(column.header, f"hints.{kind}") or is_named_like(column.header, kind)
