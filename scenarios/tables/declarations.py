"""What a scenario's [columns] declares about a table, and how such a line is written."""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ...model import formulas
from ...model.errors import InputError, at, require_number, unknown
from ..options import Columns, shown
from .measures import UNSAID, Measure, declared_measure, split_measure
from .words import fold, key

IGNORE = "ignore"
ATTRIBUTES = "attributes"
AFTER_DONE = ("over", "full")
_ENTRY_KEYS = ("header", "formula", "unit", "values", "done", "open", "after_done")


class Line(NamedTuple):
    """A line of [columns], or an option of the scenario such as `times`."""

    key: str
    value: Any

    def __str__(self) -> str:
        return f"{toml_key(self.key)} = {toml_value(self.value)}"


class Entry(NamedTuple):
    """What a line of [columns] says of one kind of column. `written` is that line, as a table of its keys."""

    headers: tuple[str, ...] = ()
    formula: "formulas.Formula | None" = None
    measure: Measure = UNSAID
    values: Mapping[str, float] = {}
    done: tuple[str, ...] = ()
    open: tuple[str, ...] = ()
    after_done: str | None = None
    written: Mapping[str, Any] = {}

    @property
    def inputs(self) -> list[str]:
        """The headers in its formula."""
        return [] if self.formula is None else sorted(formulas.terminals(self.formula))


def read_entries(columns: Columns, kinds: Collection[str]) -> dict[str, Entry]:
    """The entries by their kind of column, which a key may spell in another case or spacing."""
    known = [*kinds, IGNORE, ATTRIBUTES]
    by_spelling = {fold(kind): kind for kind in known}
    entries = {}
    for name, value in columns.items():
        kind = name if name in known else by_spelling.get(fold(str(name)))
        if kind is None:
            raise InputError(f'{unknown("key in [columns]", name, known)} Each line reads like id = "Your header".')
        with at(f"{shown(name)} in [columns]"):
            entries[kind] = _entry(value if isinstance(value, Mapping) else {"header": value})
    return entries


def spellings(header: str) -> list[str]:
    """The forms by which a declaration can name this header: whole, or without its unit."""
    return [key(header) or header, key(split_measure(header)[0]) or header]


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml_value(name)


def toml_value(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(str(Line(*pair)) for pair in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _entry(written: Mapping[str, Any]) -> Entry:
    for name in written:
        if name not in _ENTRY_KEYS:
            raise unknown("key", name, _ENTRY_KEYS)
    if "formula" in written and "header" in written:
        raise InputError("give a header or a formula, not both")
    if written.get("after_done") not in (None, *AFTER_DONE):
        raise unknown("after_done", written["after_done"], AFTER_DONE)
    lists = {name: _texts(written[name]) for name in ("header", "done", "open") if name in written}
    return Entry(
        headers=lists.get("header", ()),
        formula=formulas.parse(str(written["formula"]), _header_in_brackets) if "formula" in written else None,
        measure=declared_measure(str(written["unit"])) if "unit" in written else UNSAID,
        values=_numbers_by_word(written.get("values", {})),
        done=lists.get("done", ()),
        open=lists.get("open", ()),
        after_done=written.get("after_done"),
        written={**written, **{name: texts[0] if len(texts) == 1 else list(texts) for name, texts in lists.items()}},
    )


def _header_in_brackets(name: str) -> str:
    if not name.startswith("["):
        raise InputError(f"a header stands in square brackets, as in [{name}]")
    return name[1:-1].strip()


def _texts(value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple | set) else [value]
    if any(isinstance(each, bool) or not isinstance(each, str | int) for each in values):
        raise InputError(f"expected text in quotes, or a list of such, not {shown(value)}")
    return tuple(map(str, values))


def _numbers_by_word(values: Any) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise InputError(f"values are a table such as {{ high = 3, low = 1 }}, not {shown(values)}")
    for word, number in values.items():
        require_number(f"the value of {shown(word)}", number)
    return {str(word).casefold(): number for word, number in values.items()}
