"""The words that tables use, in four languages, from `data/words.toml`; and when two spellings are one word."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from ..packaged import DATA

_LISTS = ("en", "de", "fr", "es", "other", "first", "last")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_SHORTEST_IN_A_COMPOUND = 5  # shorter words begin or end others by chance


def key(text: str) -> str:
    """What is left of a text without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text[:300]).casefold()))


def fold(text: str) -> str:
    """The same, and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text[:300].casefold())))


def section(name: str) -> dict[str, Any]:
    """A table of the file, such as `columns.due`; empty if there is none."""
    table = _file()
    for part in name.split("."):
        table = table.get(part, {})
    return table


def listed(name: str, *lists: str) -> list[str]:
    """A section's words as they are written, from these lists or else from all."""
    texts = (section(name).get(each, "") for each in lists or _LISTS)
    return [word.strip() for text in texts for word in text.split(",") if word.strip()]


@cache
def words(name: str, *lists: str) -> dict[str, int]:
    """A section's words, folded, each with its place in its list."""
    places: dict[str, int] = {}
    for each in lists or _LISTS:
        for place, word in enumerate(listed(name, each)):
            places.setdefault(fold(word), place)
            places.setdefault(fold(word.translate(_UMLAUTS)), place)
    return places


def is_word(text: str, *names: str) -> bool:
    """Whether the whole text is a word of one of these sections."""
    folded = fold(text)
    return any(folded in words(name) for name in names)


@lru_cache(maxsize=4096)
def parts_of(text: str) -> tuple[str, ...]:
    """The words of a text, folded. `SetupTime` has two."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:300])
    return tuple(fold(part) for part in re.findall(r"[^\W\d_]+", spaced))


def has_word(text: str, *names: str) -> bool:
    """Whether a word of one of these sections stands in the text, alone or as the head or tail of a compound."""
    parts = parts_of(text)
    phrases = {*parts, *(part.removesuffix("s") for part in parts), *map("".join, pairwise(parts))}
    for name in names:
        if not phrases.isdisjoint(words(name)):
            return True
        if any(part.startswith(_long_words(name)) or part.endswith(_long_words(name)) for part in parts):
            return True
    return False


@cache
def _long_words(name: str) -> tuple[str, ...]:
    """Those that count as part of a compound, as German words do."""
    return (*(word for word in words(name, "de") if len(word) >= _SHORTEST_IN_A_COMPOUND), *words(name, "stems"))


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads((DATA / "words.toml").read_text("utf-8"))
