"""Finds the job, machine or family that a cell means, after a spreadsheet has had its way with the name."""

import re
import unicodedata
from collections.abc import Iterable

from ...model.files import unguard_text
from .sheets import trimmed


class Names:
    """A name matches as it is; or else, if only one does, without regard to case, padding or a number's form."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._loose: dict[str, str | None] = {}
        for name in self._exact:
            self._loose[loose(name)] = None if loose(name) in self._loose else name

    def find(self, text: str) -> str | None:
        return text if text in self._exact else self._loose.get(loose(text))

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
        for separator in (r" ?[/+&] ?| (?:or|oder|ou|o) ", " "):
            if all(map(self.find, words := re.split(separator, " ".join(text.split())))):
                return words
        return text.split() if is_spaced_list and not re.fullmatch(r"[^\W\d]+ \w", text) else [text]


def loose(name: str) -> str:
    """What two spellings of one name have in common."""
    text = " ".join(unicodedata.normalize("NFC", trimmed(unguard_text(name))).casefold().split())
    if re.fullmatch(r"[+-]?\d{1,15}([.,]\d{1,15})?(e[+-]?\d\d?)?", text):
        return repr(float(text.replace(",", ".")))  # 007 comes back from a spreadsheet as 7
    return text
