"""Reads the unit of time that a title or a footnote states for a whole table."""

import re
from collections.abc import Sequence

from .measures import unit_named
from .words import has_word

_STATED = re.compile(r"(?:\b(?:in|en)\s+|[:(\[=]\s*)([^\W\d_]+)\b(?![\s.]*\d)", re.IGNORECASE)  # "in hours", "(h)"
_PLURAL = re.compile(r"(?<![\w-])(?<!\d )[^\W\d_]{2,}(?:s|en)\b")  # "Machine hours", but not "Next 24 hours"


def unit_in_titles(titles: Sequence[str]) -> tuple[str | None, bool]:
    """The unit that these texts name, and whether they surely state it for all times, as `Times in hours` does."""
    stated: set[str] = set()
    mentioned: set[str] = set()
    for title in (title[:300] for title in titles):
        if not has_word(title, "other_times"):
            stated.update(filter(None, map(unit_named, _STATED.findall(title))))
        mentioned.update(filter(None, map(unit_named, _PLURAL.findall(title))))
    named = stated | (mentioned - {"d"})  # days in a title are mostly the span of the report
    return min(named, default=None), len(named) == 1 == len(stated)
