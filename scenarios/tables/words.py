"""The words that tables use, in four languages, from `data/words.toml`; and when two spellings are one word."""

import tomllib
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any

LANGUAGES = ("en", "de", "fr", "es")
_LISTS = (*LANGUAGES, "other")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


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
    """A section's words as they are written, from these lists or else from all languages."""
    texts = (section(name).get(each, "") for each in lists or _LISTS)
    return [word.strip() for text in texts for word in text.split(",") if word.strip()]


@cache
def words(name: str) -> dict[str, int]:
    """A section's words, folded, each with its place in the list of its language."""
    places: dict[str, int] = {}
    for language in _LISTS:
        for place, word in enumerate(listed(name, language)):
            places.setdefault(fold(word), place)
            if language == "de":
                places.setdefault(fold(word.translate(_UMLAUTS)), place)
    return places


@cache
def _file() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parents[1] / "data" / "words.toml").read_text("utf-8"))
