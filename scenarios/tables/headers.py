"""Recognises a column by its header, in any case or spacing, under usual synonyms and with a unit."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...model import Shop
from ..options import Columns
from .declarations import IGNORE, Entry, read_entries, spellings
from .measures import PER_ORDER, UNSAID, Measure, split_measure
from .sheets import HEADER_ROWS, Cell, Row
from .words import fold, has_word, key, parts_of, section, words

FIRST, USUAL, LAST = range(3)  # the levels of a section's words
PER_STAGE = {"t": "time", "lag": "lag", "setup": "setup", "machine": "machine"}  # as in t_saw, and whose words it takes
_QUALIFIED = 50  # added to the rank of a header with a word more, which puts it behind all plain ones
_ABBREVIATION = 2  # letters; so short a word ends others by chance, as the t of Plant does
_WIDEST_HEADER = 5_000

Kinds = Mapping[str, Sequence[str]]  # for each kind of column, the sections of `words.toml` that hold its headers


class Meaning(NamedTuple):
    """What a header says. Of two columns of one kind, the lower `level` has the better claim, then the lower `rank`.

    A header that `is_homonym` has other meanings too, so some of its values must fit.
    """

    kind: str
    measure: Measure = UNSAID
    level: int = USUAL
    rank: int = 0
    is_homonym: bool = False


def stage_kinds(shop: Shop) -> list[str]:
    """The kinds of column that a table with a row per order has for the stages and machines, such as `t_saw`."""
    of_stages = [f"{prefix}_{stage.name}" for stage in shop.stages for prefix in PER_STAGE]
    return list(dict.fromkeys([*of_stages, *(f"t_{machine.name}" for machine in shop.machines)]))


class Vocabulary:
    """The `kinds` of column that a table can have, and what `columns` declares about them.

    With a `shop`, each stage has its own kinds too. `keys` are the headers on which tables are joined.
    """

    def __init__(
        self, kinds: Kinds, columns: Columns | None = None, shop: Shop | None = None, keys: Iterable[str] = ()
    ) -> None:
        self._sections = kinds
        self._stage_kinds = dict.fromkeys(stage_kinds(shop) if shop else ())
        self.entries = read_entries(columns or {}, [*kinds, *self._stage_kinds])
        self._words: dict[str, Meaning] = {}
        for kind, names in kinds.items():
            self._learn(kind, names)
        self._places = {fold(name): name for name in (shop._named if shop else ()) if fold(name)}
        self._named: dict[str, list[str]] = {}
        for kind, entry in self.entries.items():
            for header in entry.headers:
                self._named.setdefault(key(header) or header, []).append(kind)
        self._mentioned = {key(header) for entry in self.entries.values() for header in entry.inputs}
        self._mentioned |= {*map(key, keys), *self._named}
        self._seen: dict[str, Meaning | None] = {}

    def entry(self, kind: str) -> Entry:
        return self.entries.get(kind, Entry())

    def flag(self, kind: str, name: str) -> bool:
        """A property of this kind of column in `words.toml`, such as `timed`."""
        general = kind if kind in self._sections else PER_STAGE.get(kind.partition("_")[0], kind)
        return any(section(each).get(name) for each in self._sections.get(general) or [f"columns.{general}"])

    def declared_kinds(self, header: str) -> list[str]:
        """The keys of [columns] that name this header."""
        return next((self._named[form] for form in spellings(header) if form in self._named), [])

    def meaning(self, header: str) -> Meaning | None:
        """What the words of a header say, whatever is declared."""
        if header not in self._seen:
            self._seen[header] = self._look_up(header[:300])
        return self._seen[header]

    def kinds_in(self, cells: Sequence[Cell]) -> set[str]:
        """The kinds that a row names, if it is a header."""
        headers = _texts(cells)
        kinds = set()
        for header in headers:
            if declared := self.declared_kinds(header):
                kinds.update(declared)
            elif meaning := self.meaning(header):
                kinds.add(meaning.kind)
        forms = {form for header in headers for form in spellings(header)} if self._mentioned else set()
        for kind, entry in self.entries.items():
            if entry.inputs and forms.issuperset(map(key, entry.inputs)):
                kinds.add(kind)
        return kinds - {IGNORE}

    def likeness(self, cells: Sequence[Cell]) -> float:
        """How much a row is like a header. Rows of data hold names of stages too, but they also hold numbers."""
        headers = _texts(cells)
        mentioned = [header for header in headers if not self._mentioned.isdisjoint(spellings(header))]
        score = len(self.kinds_in([header for header in headers if header not in mentioned])) + len(mentioned)
        filled = len(cells) - cells.count("")
        has_number = len(headers) < filled or any(re.fullmatch(r"[\d.,:/-]+", header) for header in headers)
        width = min(filled, 100) / 1000  # settles a tie with a title
        return score and (score * 0.6 if has_number else score) + width

    def header_among(self, rows: Sequence[Row]) -> Row:
        """The early row that names most kinds of column, or else the first of the widest."""
        early = rows[:HEADER_ROWS]
        header = max(early, key=lambda row: self.likeness(row.cells))
        if self.likeness(header.cells) >= 1:
            return header
        widest = max(early, key=lambda row: row.width)
        above = early[max(0, early.index(widest) - 1)]
        has_empty_corner = above.width == widest.width - 1 and above.start == widest.start + 1
        return above if has_empty_corner else widest

    def kinds_of(self, rows: Sequence[Row]) -> set[str]:
        """The kinds that the header among these early rows names."""
        return self.kinds_in(self.header_among(rows).cells)

    def _learn(self, kind: str, names: Sequence[str]) -> None:
        if names:
            self._words[fold(kind)] = Meaning(kind, level=FIRST if fold(kind) in words(names[0], "first") else USUAL)
        for name in names:
            for word, rank in words(name).items():
                level = FIRST if word in words(name, "first") else LAST if word in words(name, "last") else USUAL
                meaning = Meaning(kind, Measure(per=per_in(word)), level, rank, word in words("homonyms"))
                if word not in self._words or self._words[word].kind == kind:
                    self._words[word] = meaning

    def _look_up(self, header: str) -> Meaning | None:
        if header in self._stage_kinds:
            return Meaning(header)
        stem, measure = split_measure(header)
        return self._in_general(header, stem, measure) or self._of_a_stage(header, stem, measure)

    def stage_meaning(self, header: str) -> Meaning | None:
        """What a header says if it names a stage. `Run time` is any stage's time, unless a stage is called `run`."""
        return self._of_a_stage(header, *split_measure(header))

    def _in_general(self, header: str, stem: str, measure: Measure) -> Meaning | None:
        if not any(map(str.isalpha, header)):
            return None
        whole = self._words.get(fold(header)) if measure.unit else self._word(fold(header))
        if whole and measure.per is None:
            return whole
        if measure != UNSAID:
            found = self._word(fold(stem))
            if not (found and self.flag(found.kind, "timed")) and (stem or measure.unit not in (None, "d")):
                found = self._word(f"{fold(stem)}time")  # as in "Machine hours", or "Minutes"
            if found and self.flag(found.kind, "timed"):
                return found._replace(measure=measure.over(found.measure))
        if found := self._word(fold(re.sub(r"[(\[].*", "", stem))):  # as in "Qty (kg)"
            if self.flag(found.kind, "timed"):
                return found._replace(measure=measure.over(found.measure))
            if measure in (UNSAID, Measure("min")) and "min" not in header.lower():  # its m is metres
                return found
        return self._by_an_edge(stem)

    def _by_an_edge(self, stem: str) -> Meaning | None:
        """`From product` and `Product from` are known by one word."""
        parts = parts_of(stem)
        for part in parts[:1] + parts[-1:]:
            found = self._words.get(part)
            if found and self.flag(found.kind, "edge"):
                return found._replace(rank=found.rank + _QUALIFIED)
        return None

    def _word(self, word: str) -> Meaning | None:
        """The meaning of a folded header, which may have a word such as `planned` before it or `no` behind it."""
        if found := self._words.get(word):
            return found
        for stem in _without(word, words("totals")):
            if len(stem) > _ABBREVIATION and (found := self._words.get(stem)):
                return found._replace(measure=Measure(per=found.measure.per or PER_ORDER), level=LAST)
        for stem in [word, *(stem for stem in _without(word, words("qualifiers")) if len(stem) > _ABBREVIATION)]:
            rank = 0 if stem == word else _QUALIFIED
            if found := self._words.get(stem):
                return found._replace(rank=found.rank + rank)
            for affix, place in words("numbering").items():
                for bare in _without(stem, [affix]):
                    if (found := self._words.get(bare)) and self.flag(found.kind, "numbered"):
                        return found._replace(rank=found.rank + rank + place)
        return None

    def _of_a_stage(self, header: str, stem: str, measure: Measure) -> Meaning | None:
        """The meaning of a header that is a stage's name, alone or with a word for a time, lag, setup or machine."""
        if not self._places:
            return None
        stem = re.sub(r"[(\[].*", "", stem) if fold(stem) not in self._places else stem
        for word, said in ((fold(header), UNSAID), (fold(stem), measure)):
            if word in self._places and not word.isdigit():
                return Meaning(f"t_{self._places[word]}", said)
        for word, said in ((fold(stem), measure), (fold(header), UNSAID)):
            ends = [end for cut in range(len(word) - 1, 0, -1) for end in (word[:cut], word[-cut:])]
            for name in filter(self._places.__contains__, ends):
                for rest in _without(word, [name]):
                    if found := self._for_place(self._places[name], rest, said):
                        return found
        return None

    def _for_place(self, place: str, rest: str, measure: Measure) -> Meaning | None:
        found = self._word(rest)
        if measure != UNSAID and not (found and self.flag(found.kind, "timed")):
            found = self._word(f"{rest}time")
        for prefix, kind in PER_STAGE.items():
            if found and found.kind == kind and f"{prefix}_{place}" in self._stage_kinds:
                return found._replace(kind=f"{prefix}_{place}", measure=measure.over(found.measure))
        return None


def per_in(text: str) -> float | None:
    """Whether the words of a header make it the time of one piece, or of the whole order."""
    if has_word(text, "piece_time"):
        return 1
    return PER_ORDER if has_word(text, "order_time") else None


def _texts(cells: Sequence[Cell]) -> list[str]:
    return [cell for cell in cells[:_WIDEST_HEADER] if isinstance(cell, str) and cell]


def _without(word: str, affixes: Iterable[str]) -> Iterator[str]:
    """What is left of a folded text without one of the affixes, and without a word that links it."""
    for affix in affixes:
        if word.startswith(affix):
            rest = word.removeprefix(affix)
            yield from (rest.removeprefix(link) for link in ("", *words("links")) if rest.startswith(link))
        if word.endswith(affix):
            rest = word.removesuffix(affix)
            yield from (rest.removesuffix(link) for link in ("", *words("links")) if rest.endswith(link))
