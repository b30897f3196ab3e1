"""Reads the unit of time that a title or a footnote states for a whole table."""

import re
from collections.abc import Sequence

from .measures import UNSAID, Measure, measure_of, unit_named
from .words import has_word

_INTRODUCTION = re.compile(r"\b(?:in|en)\s+|[:(\[=]\s*", re.IGNORECASE)  # of "in hours", "Unit: h" or "(h)"
_PLURAL = re.compile(r"(?<![\w-])(?<!\d )[^\W\d_]{2,}(?:s|en)\b")  # "Machine hours", but not "Next 24 hours"
_LONGEST_MEASURE = 4  # words, as in "minutes per 100 pieces"


def unit_in_titles(titles: Sequence[str]) -> tuple[Measure, bool]:
    """The unit that these texts name, and whether they surely state it for all times, as `Times in hours` does."""
    stated: set[Measure] = set()
    mentioned: set[str | None] = set()
    for clause in (clause for title in titles for clause in re.split(r"[;,|]| [-–] ", title[:300])):
        if not has_word(clause, "other_times"):
            stated.update(filter(None, (_measure_at(clause[each.end() :]) for each in _INTRODUCTION.finditer(clause))))
        mentioned.update(map(unit_named, _PLURAL.findall(clause)))
    mentioned -= {None, "d", *(measure.unit for measure in stated)}  # days in a title are mostly the report's span
    named = sorted([*stated, *map(Measure, mentioned)], key=str)
    return named[0] if named else UNSAID, len(named) == 1 == len(stated)


def _measure_at(text: str) -> Measure | None:
    """The measure with which the text begins."""
    words = text.split()[:_LONGEST_MEASURE]
    beginnings = (measure_of(" ".join(words[:count])) for count in range(len(words), 0, -1))
    return next((measure for measure in beginnings if measure and measure.unit), None)
