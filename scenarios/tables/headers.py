"""Recognises a column by its header, in any case or spacing, under usual synonyms and with a unit."""

import copy
import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...model.errors import InputError, unknown
from ..options import shown
from .numerals import UNIT_NAMES
from .sheets import Cell, column_letters

_NUMBERED = ("", " id", " no", " nr", " number", " name", " code")
_JOB_WORDS = ("job", "order", "work order", "production order", "wo", "auftrag")

JOB = ["id", *(word + tail for word in _JOB_WORDS for tail in _NUMBERED), "auftragsnummer", "auftragsnr"]
STEP = [word + tail for word in ("operation", "step", "op", "sequence", "seq") for tail in _NUMBERED[:5]]
STAGE = [
    word + tail for word in ("stage", "work center", "work centre", "workstation", "station") for tail in _NUMBERED
]
MACHINE = [word + tail for word in ("machine", "resource", "maschine") for tail in _NUMBERED]
FAMILY = [
    *(f"{owner} family" for owner in ("", "product", "part", "job", "setup")),
    *("family id", "family name", "setup group", "setup type", "product group", "familie"),
]

_BRACKETS = re.compile(r"(.+?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\.?\s*[)\]]\W*", re.DOTALL)
_LAST_WORD = re.compile(r"(.+?)[\s_/,]+(?:in )?([a-z]+)\.?", re.DOTALL | re.IGNORECASE)


class Column(NamedTuple):
    """`unit` is the time unit that the header names, if any."""

    position: int
    header: str
    unit: str | None = None

    def __str__(self) -> str:
        return f"column {column_letters(self.position)} ({shown(self.header)})"


def key(header: str) -> str:
    """What is left of a header without its case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header[:300]).casefold()))


class Vocabulary:
    """The fields that a kind of table can have, each with the other headers that it goes by.

    `renamed` maps fields to the user's own headers for them, and "ignore" to headers that are to mean nothing.
    """

    def __init__(self, fields: Mapping[str, Iterable[str]], renamed: Mapping[str, str | Sequence[str]] = {}) -> None:
        self.fields = list(fields)
        self._exact = set(fields)
        self._preferred: Mapping[str, str] = {}
        self._names = {key(name): field for field in reversed(self.fields) for name in fields[field]}
        self._names |= {key(field): field for field in reversed(self.fields)}
        self._names.pop("", None)
        self._renamed: dict[str, str] = {}
        for name, headers in renamed.items():
            field = name if name in self._exact or name == "ignore" else self._names.get(key(name))
            if field is None:
                hint = 'Each line reads like id = "Your header".'
                raise InputError(f"{unknown('key in [columns]', name, [*self.fields, 'ignore'])} {hint}")
            self._renamed |= {
                key(header) or header: field for header in ([headers] if isinstance(headers, str) else headers)
            }

    def only(self, fields: Iterable[str], prefer: Mapping[str, str] = {}) -> "Vocabulary":
        """The same, for fewer fields. `prefer` names the header that beats a field's others, if not its own name."""
        narrow = copy.copy(self)
        narrow._exact, narrow._preferred = set(fields), prefer
        narrow._names = {name: field for name, field in self._names.items() if field in narrow._exact}
        return narrow

    def likeness(self, cells: Sequence[Cell]) -> int:
        return len({self._match(cell)[0] for cell in cells[:5000] if isinstance(cell, str) and cell} - {None, "ignore"})

    def assign(self, headers: Sequence[str]) -> tuple[dict[str, Column], list[Column], list[str]]:
        """The column of each field that has one, the columns that mean nothing, and what is wrong."""
        claims: dict[str | None, list[Column]] = defaultdict(list)
        for position, header in enumerate(headers):
            if header:
                field, unit = self._match(header)
                claims[field].append(Column(position, header, unit))
        claims.pop("ignore", None)
        columns, others, errors = {}, claims.pop(None, []), []
        for field, rivals in claims.items():
            assert field is not None
            best = [column for column in rivals if (key(column.header) or column.header) in self._renamed]
            best = (
                best
                or [column for column in rivals if key(column.header) == key(self._preferred.get(field, field))]
                or rivals
            )
            if len(best) > 1:
                errors.append(f"{best[0]} and {best[1]} both give {field!r}; rename one, or choose one in [columns]")
            columns[field] = best[0]
            others += [column for column in rivals if column not in best]
        return columns, sorted(others), errors

    def near_miss(self, header: str, taken: Iterable[str]) -> str | None:
        """The field, not yet `taken`, of which the header looks like a misspelling."""
        word, used = key(header), set(taken)
        names = [name for name, field in self._names.items() if field not in used and name[0] == word[:1]]
        near = difflib.get_close_matches(word, [n for n in names if abs(len(n) - len(word)) <= 1], n=1, cutoff=0.82)
        return self._names[near[0]] if near and len(word) > 3 else None

    def _match(self, header: str) -> tuple[str | None, str | None]:
        header = header[:300]
        split = _BRACKETS.fullmatch(header) or _LAST_WORD.fullmatch(header)
        note = split[2].lower() if split else ""
        unit = UNIT_NAMES.get(note)
        if field := self._renamed.get(key(header) or header):
            return field, unit
        if field := header if header in self._exact else self._names.get(key(header)):
            return field, None
        if split and (unit or split.re is _BRACKETS):
            field = self._renamed.get(key(split[1])) or self._names.get(key(split[1]))
            # A remark such as (optional) changes nothing, but weight (kg) and t_smd (weeks) are something else.
            if unit or re.search(r"optional|required|yy|:mm|date|text", note):
                return field, unit
        return None, None
