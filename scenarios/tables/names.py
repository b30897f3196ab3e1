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
            self._loose[_loose(name)] = None if _loose(name) in self._loose else name

    def find(self, text: str) -> str | None:
        return text if text in self._exact else self._loose.get(_loose(text))

    def restore(self, text: str | None) -> str | None:
        """The name that the text means, or the text itself."""
        return text and (self.find(text) or text)


def _loose(name: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", trimmed(unguard_text(name))).casefold().split())
    if re.fullmatch(r"[+-]?\d{1,15}([.,]\d{1,15})?(e[+-]?\d\d?)?", text):
        return repr(float(text.replace(",", ".")))  # 007 comes back from a spreadsheet as 7
    return text
