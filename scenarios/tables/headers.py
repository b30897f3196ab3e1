"""Recognises a column by its header, in any case or spacing, under usual synonyms and with a unit."""

import difflib
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...model import Shop
from ...model.errors import InputError, names_of, unknown
from ..options import shown
from .measures import PER_ORDER, UNSAID, Measure, measure_of, split_measure
from .sheets import HEADER_ROWS, Cell, Row, column_letters
from .words import fold, key, listed, section, words

NAMED, CERTAIN, LIKELY = range(3)  # how a column came by its kind: from [columns], or by a header's words
IGNORE = "ignore"
PER_STAGE = {"t": "time", "lag": "lag", "setup": "setup", "machine": "machine"}  # as in t_saw, and whose words it takes
_QUALIFIED = 30  # added to the rank of a header with a word more, which puts it behind all plain ones

Columns = Mapping[str, str | Sequence[str] | Mapping[str, Any]]  # a scenario's [columns]


class Column(NamedTuple):
    """Of two columns of one kind, the lower `standing` wins, and then the lower `rank`.

    Unless it is `strict`, a value that does not fit is ignored with a note. `done` are a status's own words for that.
    """

    position: int
    header: str
    measure: Measure = UNSAID
    standing: int = CERTAIN
    rank: int = 0
    strict: bool = True
    done: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"column {column_letters(self.position)} ({shown(self.header) if self.header else 'no header'})"


class Meaning(NamedTuple):
    kind: str
    measure: Measure
    standing: int
    rank: int


class _Entry(NamedTuple):
    """A line of [columns]."""

    headers: tuple[str, ...] = ()
    measure: Measure = UNSAID
    done: tuple[str, ...] = ()


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml_text(name)


def column_line(kind: str, column: Column, unit: str) -> str:
    """The line of [columns] that gives a column this unit."""
    return f"{toml_key(kind)} = {{ header = {toml_text(column.header[:300])}, unit = {toml_text(unit)} }}"


def has_word(header: str, name: str) -> bool:
    """Whether a word of that section stands in the header, alone or as the head or tail of a compound."""
    known, parts = words(name), [fold(part) for part in re.findall(r"[^\W\d_]+", split_measure(header)[0])]
    long = tuple(word for word in known if len(word) > 4)
    return any(part in known or part.startswith(long) or part.endswith(long) for part in parts)


class Vocabulary:
    """The kinds of column that a table can have, each with the sections of `words.toml` that hold its headers.

    `named` is a scenario's [columns]. With a `shop`, each stage has its own kinds too.
    """

    def __init__(
        self, kinds: Mapping[str, Sequence[str]], named: Columns | None = None, shop: Shop | None = None
    ) -> None:
        self._sections = {kind: [section(name) for name in names] for kind, names in kinds.items()}
        self._likely: dict[str, tuple[str, int]] = {}
        for kind, names in reversed(list(kinds.items())):
            self._likely |= {word: (kind, rank) for name in names for word, rank in words(name).items()}
        certain = {kind: _certain_headers(names[0]) for kind, names in kinds.items() if names}
        self._places: dict[str, tuple[str, bool]] = {}  # by folded name: the place, and whether it is a stage
        if shop is not None:
            certain |= self._add_stages(shop)
        self.kinds = list(dict.fromkeys([*kinds, *certain, *self._stage_kinds()]))
        self._exact = set(certain) - {kind for kind in kinds if not certain.get(kind)}
        self._certain = {key(name): kind for kind in reversed(certain) for name in certain[kind]}
        self._certain |= {key(kind): kind for kind in reversed(certain) if kind in self._exact}
        self._certain.pop("", None)
        self._own = {fold(kind): kind for kind in self.kinds if kinds.get(kind, True)}
        self.entries = {self._kind_of_key(name): _entry(name, value) for name, value in (named or {}).items()}
        self._named: dict[str, list[str]] = {}
        for kind, entry in self.entries.items():
            for header in entry.headers:
                self._named.setdefault(key(header) or header, []).append(kind)
        self._seen: dict[str, list[Meaning]] = {}

    def claims(self, position: int, header: str, below: Measure = UNSAID) -> dict[str, Column]:
        """The header as a column of each kind that it is. `below` is what a row of units says."""
        claims = {}
        for kind, measure, standing, rank in self._meanings(header):
            entry = self.entries.get(kind, _Entry())
            measure = entry.measure.over(below).over(measure)
            claims[kind] = Column(position, header, measure, standing, rank, standing != LIKELY, entry.done)
        return claims

    def kinds_in(self, cells: Sequence[Cell]) -> dict[str, int]:
        """The kinds that a row names, if it is a header, each with its best standing."""
        found: dict[str, int] = {}
        for cell in cells[:5000]:
            for meaning in self._meanings(cell) if isinstance(cell, str) and cell else ():
                found[meaning.kind] = min(meaning.standing, found.get(meaning.kind, LIKELY))
        found.pop(IGNORE, None)
        return found

    def header_among(self, rows: Sequence[Row]) -> Row:
        """The early row that names most kinds of column, or else the widest."""
        header = max(rows[:HEADER_ROWS], key=lambda row: self.likeness(row.cells))
        if self.likeness(header.cells) < 0.8:  # one likely word amid numbers
            return max(rows[:HEADER_ROWS], key=lambda row: len(row.cells) - row.cells.count(""))
        return header

    def is_surely_table(self, rows: Sequence[Row]) -> bool:
        return sum(standing <= CERTAIN for standing in self.kinds_in(self.header_among(rows).cells).values()) >= 2

    def as_of_a_stage(self, position: int, header: str) -> tuple[str, Column] | None:
        """`Run time` is any stage's time, unless a stage is called `run`."""
        stem, measure = split_measure(header)
        found = self._of_a_stage(fold(stem), measure)
        return found and (found.kind, Column(position, header, found.measure))

    def likeness(self, cells: Sequence[Cell]) -> float:
        """Rows of data hold names of stages and units too, but unlike a header they hold numbers."""
        score = sum(1 if standing == LIKELY else 1.5 for standing in self.kinds_in(cells).values())
        has_number = any(not isinstance(cell, str) or re.fullmatch(r"[\d.,:/-]+", cell) for cell in cells[:5000])
        width = min(len(cells) - cells.count(""), 100) / 1000  # settles a tie with a title
        return score and (score * 0.6 if has_number else score) + width

    def is_timed(self, kind: str) -> bool:
        if kind not in self._sections:
            return not kind.startswith("machine_")
        return not self._sections[kind] or any(each.get("timed", not each) for each in self._sections[kind])

    def near_miss(self, header: str, taken: Iterable[str]) -> str | None:
        """The kind, not yet `taken`, of which the header looks like a misspelling."""
        word, used = key(header), set(taken)
        names = [name for name, kind in self._certain.items() if kind not in used and name[0] == word[:1]]
        near = difflib.get_close_matches(word, [n for n in names if abs(len(n) - len(word)) <= 1], n=1, cutoff=0.82)
        return self._certain[near[0]] if near and len(word) > 3 else None

    def _add_stages(self, shop: Shop) -> dict[str, list[str]]:
        times = [word for word in listed("columns.time", "certain") if word != "operation time"]
        certain = {}
        for stage in shop.stages:
            for place in dict.fromkeys([stage.name, *(machine.name for machine in stage.machines)]):
                self._places.setdefault(fold(place) or place, (place, place == stage.name))
                forms = [form for word in times for form in (f"{word} {place}", f"{place} {word}")]
                certain[f"t_{place}"] = forms + ([place] if place == stage.name and not place.isdigit() else [])
            certain[f"lag_{stage.name}"] = [f"{stage.name} lag", f"lag after {stage.name}"]
        return certain

    def _stage_kinds(self) -> Iterator[str]:
        return (f"{kind}_{place}" for place, is_stage in self._places.values() if is_stage for kind in PER_STAGE)

    def _kind_of_key(self, name: str) -> str:
        if name == IGNORE or name in self.kinds:
            return name
        if kind := self._certain.get(key(str(name))) or self._own.get(fold(str(name))):
            return kind
        hint = 'Each line reads like id = "Your header".'
        raise InputError(f"{unknown('key in [columns]', name, [*self.kinds, IGNORE])} {hint}")

    def _meanings(self, header: str) -> list[Meaning]:
        if header not in self._seen:
            self._seen[header] = self._look_up(header[:300])
        return self._seen[header]

    def _look_up(self, header: str) -> list[Meaning]:
        stem, measure = split_measure(header)
        natural = self._by_certain_words(header, stem, measure) or self._by_likely_words(header, stem, measure)
        named = self._named.get(key(header) or header) or self._named.get(key(stem)) or []
        if IGNORE in named:
            return [Meaning(IGNORE, UNSAID, NAMED, 0)]
        if not named:
            return [natural] if natural else []
        found = [Meaning(kind, measure.over(Measure(per=_per(_bare(stem, kind)))), NAMED, 0) for kind in named]
        # A product may be the family or the id too, and still leads to its routing.
        return [*found, natural] if natural and natural.kind == "product" and "product" not in named else found

    def _by_certain_words(self, header: str, stem: str, measure: Measure) -> Meaning | None:
        if kind := header if header in self._exact else self._certain.get(key(header)):
            return Meaning(kind, UNSAID, CERTAIN, key(header) != key(kind))
        kind = self._certain.get(key(stem))
        if kind and (measure == UNSAID or self.is_timed(kind)):
            return Meaning(kind, measure, CERTAIN if measure.per is None else LIKELY, measure.per is None)
        return None

    def _by_likely_words(self, header: str, stem: str, measure: Measure) -> Meaning | None:
        if not any(map(str.isalpha, header)):
            return None
        found = self._likely.get(fold(header)) if measure.unit else self._word(fold(header))
        if found and measure.per is None:
            return Meaning(found[0], Measure(per=_per(fold(header))), LIKELY, found[1])
        word = fold(stem)
        if measure != UNSAID:
            found = self._word(word)
            if not (found and self.is_timed(found[0])) and (word or measure.unit not in (None, "d")):
                found = self._word(f"{word}time")  # "Machine hours", or "Minutes"
            if found and self.is_timed(found[0]):
                return Meaning(found[0], measure.over(Measure(per=_per(word))), LIKELY, found[1] + 1)
        found = self._word(fold(re.sub(r"[(\[].*", "", header)) if measure.per is None else "")
        if found and found[0] != "weight" and (not self.is_timed(found[0]) or found == self._word(word)):
            return Meaning(found[0], UNSAID, LIKELY, found[1] + 1)  # "Qty (kg)", but not "Time (weeks)"
        return self._of_a_stage(word, measure) or self._of_a_stage(fold(header), UNSAID) or self._by_an_edge(stem)

    def _by_an_edge(self, stem: str) -> Meaning | None:
        """`From product` and `Product from` are known by one word."""
        parts = [fold(part) for part in re.findall(r"[^\W\d_]+", stem)]
        for part in parts[:1] + parts[-1:]:
            found = self._likely.get(part)
            if found and self._sections[found[0]][0].get("edge"):
                return Meaning(found[0], UNSAID, LIKELY, found[1] + _QUALIFIED)
        return None

    def _word(self, word: str) -> tuple[str, int] | None:
        """The kind and rank of a folded header. Each word before or behind it ranks it lower."""
        if found := self._likely.get(word):
            return found
        if word in self._own:
            return self._own[word], 0
        for stem, _ in [(word, 0), *_without(word, words("qualifiers")), *_without(word, words("totals"))]:
            if found := self._likely.get(stem):
                return found[0], found[1] + _QUALIFIED
            for bare, place in _without(stem, words("numbering")):
                if (found := self._likely.get(bare)) and self._sections[found[0]][0].get("numbered"):
                    return found[0], found[1] + place
        return None

    def _of_a_stage(self, word: str, measure: Measure) -> Meaning | None:
        if word in self._places and not word.isdigit():
            return Meaning(f"t_{self._places[word][0]}", measure, LIKELY, 0)
        cuts = range(len(word) - 1, 0, -1)
        names = {name: 0 for cut in cuts for name in (word[:cut], word[-cut:]) if name in self._places}
        for name in names:
            place, is_stage = self._places[name]
            for rest, _ in _without(word, {name: 0}):
                found = self._word(rest) or (self._word(f"{rest}time") if measure != UNSAID else None)
                for prefix, kind in PER_STAGE.items():
                    if found and found[0] == kind and (is_stage or prefix == "t"):
                        return Meaning(f"{prefix}_{place}", measure.over(Measure(per=_per(rest))), LIKELY, found[1])
        return None


def _without(word: str, affixes: Mapping[str, int]) -> Iterator[tuple[str, int]]:
    """What is left without one of the affixes, and without a word that links it, with that affix's place."""
    for affix, place in affixes.items():
        if word.startswith(affix):
            rest = word[len(affix) :]
            yield from ((rest[len(link) :], place) for link in ("", *words("links")) if rest.startswith(link))
        if word.endswith(affix):
            rest = word[: -len(affix)]
            yield from ((rest.removesuffix(link), place) for link in ("", *words("links")) if rest.endswith(link))


def _bare(stem: str, kind: str) -> str:
    """A folded header without the name of its stage."""
    return fold(stem).replace(fold(kind[2:]), "", 1) if kind.startswith("t_") else fold(stem)


def _per(word: str) -> float | None:
    """Whether the words of a folded header make it the time of one piece, or of the whole order."""
    stems = [word, *(stem for stem, _ in _without(word, words("qualifiers")))]
    if any(each in stems or (len(each) > 7 and each in word) for each in words("piece_time")):
        return 1
    return PER_ORDER if any(_without(word, {"total": 0, "gesamt": 0, "totale": 0})) else None


def _certain_headers(name: str) -> list[str]:
    endings = ["", *listed(name, "endings")]
    return [word + ending for word in listed(name, "certain") for ending in endings] + listed(name, "also_certain")


def _entry(name: str, value: Any) -> _Entry:
    table = value if isinstance(value, Mapping) else {"header": value}
    for each in table:
        if each not in ("header", "unit", "done"):
            raise unknown(f"key of {shown(name)} in [columns]", each, ["header", "unit", "done"])
    measure = measure_of(str(table["unit"])) if "unit" in table else UNSAID
    if measure is None:
        raise unknown(f"unit of {shown(name)} in [columns]", table["unit"], ["s", "min", "h", "d", "min/pc"])
    return _Entry(_texts(name, table.get("header", ())), measure, _texts(name, table.get("done", ())))


def _texts(name: str, value: Any) -> tuple[str, ...]:
    values = names_of(value) if isinstance(value, str | list | tuple | set) else (value,)
    if any(isinstance(each, bool) or not isinstance(each, str | int) for each in values):
        raise InputError(
            f"{shown(name)} in [columns] must be a header in quotes, or a list of them, not {shown(value)}"
        )
    return tuple(map(str, values))
