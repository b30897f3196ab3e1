"""Finds the job, machine or family that a cell means, after a spreadsheet has had its way with the name."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from ...model.files import unguard_text
from .sheets import trimmed
from .words import is_word

EITHER = r" ?[/|] ?| (?i:or|oder|ou|o) "  # between the names of a list
BOTH = r" ?[+&] ?| (?i:and|und|et|y) "
_MOST_COMPARED = 1000


class Names:
    """A name matches as it is; or else, if only one does, without regard to case, padding or a number's form."""

    def __init__(self, names: Iterable[str]) -> None:
        self._listed = list(dict.fromkeys(names))
        self._exact = set(self._listed)
        self._loose: dict[str, str | None] = {}
        for name in self._exact:
            form = loose(name)
            self._loose[form] = None if form in self._loose else name

    def find(self, text: str) -> str | None:
        return text if text in self._exact else self._loose.get(loose(text))

    def are_all_in(self, text: str) -> bool:
        """Whether the text is one of the names, or a list of them."""
        names = self.split(text)
        return bool(names) and all(map(self.find, names))

    def nearest(self, text: str, cutoff: float = 0.6) -> str | None:
        """The name of which the text may be a slip."""
        alike = [name for name in self._listed[:_MOST_COMPARED] if rough(name) == rough(text)]
        return next(iter(alike or get_close_matches(text[:100], self._listed[:_MOST_COMPARED], 1, cutoff)), None)

    def restore(self, text: str | None) -> str | None:
        """The name that the text means, or the text itself."""
        return text and (self.find(text) or text)

    def split(self, text: str) -> list[str]:
        """The names in a list such as `M1, M2` or `[M1 M2]`, restored. A name is never taken apart."""
        if name := self.find(text):
            return [name]
        in_brackets = text[:1] + text[-1:] in ("[]", "()", "{}")
        inner = text[1:-1].strip() if in_brackets else text
        parts = [inner] if self.find(inner) else re.split(r"""[,;|\n]|['"] ['"]""", inner)
        names = []
        for part in filter(None, (part.strip(" '\"") for part in parts)):
            words = [part] if self.find(part) else self._words(part, in_brackets and len(parts) == 1)
            names += [self.find(word) or word for word in words]
        return list(dict.fromkeys(names))

    def _words(self, text: str, is_spaced_list: bool) -> list[str]:
        for separator in (f"{EITHER}|{BOTH}", " "):
            if all(map(self.find, words := re.split(separator, " ".join(text.split())))):
                return words
        return text.split() if is_spaced_list and not re.fullmatch(r"[^\W\d]+ \w", text) else [text]


def means_any(text: str) -> bool:
    return text == "*" or is_word(text, "any")


def loose(name: str) -> str:
    """What two spellings of one name have in common."""
    text = " ".join(unicodedata.normalize("NFKC", trimmed(unguard_text(name))).casefold().split())
    if re.fullmatch(r"[+-]?\d{1,15}([.,]\d{1,15})?(e[+-]?\d\d?)?", text):
        return repr(float(text.replace(",", ".")))  # 007 comes back from a spreadsheet as 7
    return text


def rough(name: str) -> tuple[str, ...]:
    """What two names have in common that differ only in separators and leading zeros, as BR-010 and br10 do."""
    return tuple(part.lstrip("0") for part in re.findall(r"\d+|[^\W\d_]+|[^\w\s./-]|-$", name.casefold()))


def twins(names: Iterable[str]) -> list[tuple[str, str]]:
    """Each name that is roughly an earlier one, with that one."""
    first: dict[tuple[str, ...], str] = {}
    pairs = [(name, first.setdefault(rough(name), name)) for name in dict.fromkeys(names)]
    return [(name, other) for name, other in pairs if name != other]
