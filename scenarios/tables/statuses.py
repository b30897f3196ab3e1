"""What the words of a status mean."""

import re

from .words import has_word, is_word, parts_of


def is_done(text: str) -> bool:
    """`90 - Closed` and `REL CNF` are, but `not done` is not."""
    return _says(text, "done")


def is_held(text: str) -> bool:
    """Whether work is on hold, which leaves open whether to plan it."""
    return _says(text, "held")


def is_open(text: str) -> bool:
    """Also with further words, as in `Waiting for parts`."""
    begins_so = any(is_word(word, "open") for word in parts_of(text)[:1]) and not has_word(text, "done", "held")
    return _says(text, "open") or begins_so


def is_status(text: str) -> bool:
    return is_done(text) or is_held(text) or is_open(text)


def _says(text: str, meaning: str) -> bool:
    without_number = re.sub(r"^\d+\W+|\W+\d+\)?$", "", text[:200])
    return is_word(without_number, meaning) or any(is_word(code, f"{meaning}_codes") for code in text[:200].split())
