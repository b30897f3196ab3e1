"""Works out a shop from an export alone: the stages, machines and pools that it names, and a start."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ...model import InputError, Shop, Stage
from ..options import ReadOptions, quoted
from ..tables.column import Column
from ..tables.declarations import IGNORE, Line
from ..tables.doubts import Doubt, Doubts
from ..tables.headers import Meaning, Vocabulary
from ..tables.measures import Measure
from ..tables.moments import NEAR_DAYS, Moments
from ..tables.names import Names, loose
from ..tables.table import Table
from ..tables.values import Values, is_amount
from ..tables.words import fold, has_word, is_word
from .columns import holds_hours
from .hints import is_neutral, may_be_a_stage, names_another_time
from .kinds import SECTIONS, general, place_of
from .sources import find_tables

ONLY_STAGE = "work"
_LIST = re.compile(r"[,;|/+&\n]|^[\[({]| (?:or|oder|ou|o) ")

Stages = dict[str, list[str]]  # the machines of each; none if the export names none


class Sketch(NamedTuple):
    """`columns` are the lines without which the export cannot be read in this shop, and `doubts` what it leaves open.

    `numbers` are the headers of columns of numbers that nothing explains.
    """

    stages: Stages
    pools: dict[str, float]
    start: datetime | None
    columns: dict[str, object]
    doubts: list[Doubt]
    numbers: list[str]


class _AnyStage(Vocabulary):
    """Takes `Saw time` for the time at a stage `Saw`, as there is no shop yet to say which stages exist."""

    def _of_a_stage(self, header: str, stem: str, measure: Measure) -> Meaning | None:
        is_other = has_word(header, "columns.setup", "columns.lag", "remarks", "money", "open_amounts")
        if (
            is_other
            or names_another_time(header)
            or (has_word(header, "figures") and not has_word(header, "time_words"))
        ):
            return None
        parts = re.findall(r"[^\s()\[\]:,/]+", stem)
        if len(parts) == 1 and (compound := re.fullmatch(r"(\w{3,}?)-?(zeit|dauer)", parts[0], re.IGNORECASE)):
            parts = list(compound.groups())
        splits = [(parts[:cut], parts[cut:]) for cut in range(1, len(parts))]
        names = [name for pair in splits for word, name in (pair, pair[::-1]) if self._is_time(word)]
        name = min(names, key=len, default=parts if measure.unit not in (None, "d") else [])
        stage = " ".join(name[1:] if len(name) > 1 and is_word(name[0], "links") else name).strip(" -.")
        return Meaning(f"t_{stage}", measure) if fold(stage) and not is_amount(header) else None

    def _is_time(self, parts: list[str]) -> bool:
        found = self._word(fold("".join(parts)))
        return found is not None and found.kind == "time"


def sketch_shop(path: Path, options: ReadOptions) -> Sketch:
    tables = find_tables(path, _AnyStage(SECTIONS), options, Doubts())
    for table in tables:
        _require_a_header(table)
        table.name_columns()
    orders, timed = tables[0], tables[-1]
    sketch = Sketch({}, _pools(timed), _start(orders), {}, [], [column.header for column in _bare_numbers(timed)])
    is_long = _is_long(timed, is_routings=timed is not orders)
    if is_long:
        _stages_of_rows(timed, sketch)
    else:
        _stages_of_headers(timed, sketch)
    if sketch.stages and (not is_long or timed is not orders):
        _add_machines(orders, sketch.stages)
    for name in sketch.stages:
        sketch.pools.pop(name, None)
    return sketch


def _require_a_header(table: Table) -> None:
    headers = [column.header for column in table.columns if column.header or column.values]
    if headers[0] and any(map(is_amount, headers)) and len(table.vocabulary.kinds_in(headers)) < 1:
        raise InputError(
            f"{table.sheet.place} has no header. Add a first row that names its columns, such as Order, Saw time"
        )


def _is_long(table: Table, *, is_routings: bool) -> bool:
    owner = table.get("product") if is_routings and "product" in table else table.get("id") or table.columns[0]
    has_repeats = owner is not None and len(owner.values) < sum(map(bool, owner.texts))
    has_place = "stage" in table or "machine" in table
    if sum(kind.startswith("t_") for kind in table.used) > 1:
        return has_place and "time" in table
    is_wide = any(kind.startswith("t_") for kind in table.used) and "time" not in table and "step" not in table
    return (
        has_repeats
        or (has_place and not is_wide and "time" in table)
        or (has_place and "step" in table)
        or ("stage" in table and not is_wide)
    )


def _bare_numbers(table: Table) -> list[Column]:
    """The columns of numbers whose headers say nothing against their being times."""
    free = [column for column in table.unused if column not in table.claims and may_be_a_stage(column.header)]
    return [column for column in free if column.fits(is_amount)]


def _stages_of_headers(table: Table, sketch: Sketch) -> None:
    def has_times(column: Column) -> bool:
        return 2 * sum(map(is_amount, column.values)) >= len(column.values)

    found = {place_of(kind): table[kind] for kind in table.used if kind.startswith("t_") and has_times(table[kind])}
    if not found and "time" in table:
        sketch.stages[ONLY_STAGE] = []
        return
    first = next(column for column in table.columns if column.header or column.values)
    bare = {column.header: column for column in _bare_numbers(table) if column is not first}
    if not found and not bare:
        advice = "Give them headers such as `Saw time`, or `Work center` and `Time`, or name routings with --products"
        raise InputError(f"{table.sheet.place}: found no times of operations. {advice}")
    if not found and first.header and "id" not in table and "product" not in table:
        text = f"nothing says what the rows are, or which of their numbers are times. {first} may give the ids"
        sketch.doubts.append(Doubt(table.sheet.place, 0, text, [Line("id", first.header)]))
        sketch.doubts.append(Doubt(table.sheet.place, 0, text, [Line("stages", [{"name": name} for name in bare])]))
        return
    for name, column in sorted((found or bare).items(), key=lambda pair: pair[1].position or 0):
        sketch.stages[name] = []
        sketch.columns[f"t_{name}"] = column.header
    if found:
        _doubt_numbers_before(table, sketch, min(map(table.columns.index, found.values())), [*bare.values()])


def _doubt_numbers_before(table: Table, sketch: Sketch, first_time: int, bare: list[Column]) -> None:
    """In `Job, Cut, Weld time`, only the user knows whether Cut is a stage."""
    before = list(takewhile(bare.__contains__, reversed(table.columns[:first_time])))
    if headers := [column.header for column in reversed(before)]:
        text = f"{quoted(headers)} may hold the times of stages. If so, end each header with `time`, and draft anew"
        sketch.doubts.append(Doubt(table.sheet.place, 0, text, [Line(IGNORE, headers)]))


def _stages_of_rows(table: Table, sketch: Sketch) -> None:
    machine = table.get("machine")
    if machine and "stage" in table:
        is_order_line = table.may_differ("machine", machine) and machine.fits(str.isdigit)
        if is_order_line or ("time" not in table and holds_hours(machine)):
            table.take("machine")
    if "stage" not in table and "machine" not in table and not _find_stage_column(table, sketch):
        sketch.stages[ONLY_STAGE] = []
        return
    rows = list(zip(_lists(table, table.get("stage")), _lists(table, table.get("machine")), strict=True))
    stages: Stages = {stage: [] for listed, _ in rows for stage in listed}
    homes: dict[str, set[str]] = {}
    for listed, machines in rows:
        for name in machines:
            homes.setdefault(name, set()).update(listed)
    for name, own in homes.items():
        stages.setdefault(min(own, default=name), []).append(name)
    if any(len(own) > 1 or stages.get(name, [name]) != [name] for name, own in homes.items()):
        # A machine is in one stage only. Names are each their own stage then, but numbers count anew in each stage.
        if all(machines for _, machines in rows) and not all(map(str.isdigit, homes)):
            sketch.columns[IGNORE] = [table["stage"].header]
            stages = {name: [name] for name in homes}
        else:
            text = f"{table['machine']} names one machine under several stages. Give each its own name, or ignore it"
            sketch.doubts.append(Doubt(table.sheet.place, 0, text, [Line(IGNORE, [table["machine"].header])]))
            stages = {stage: [] for listed, _ in rows for stage in listed}
    sketch.stages.update(stages)


def _find_stage_column(table: Table, sketch: Sketch) -> bool:
    """Steps that are words name the stages. Any other column that may do so is left for the user to confirm."""
    if words := [column for column in table.claimants("step") if column.values and not column.fits(is_amount)]:
        table.take("stage", words[0])
        sketch.columns["stage"] = words[0].header
        if table["step"] is words[0] and len(table.claimants("step")) == 1:
            sketch.columns["step"] = words[0].header
        return True
    free = [column for column in table.unused if column is not table.columns[0] or "id" in table]
    candidates = [column for column in free if has_word(column.header, "columns.machine", "columns.stage")]
    candidates += [column for column in free if column.header and is_neutral(column) and not column.fits(is_amount)]
    if candidates:
        table.take("stage", candidates[0])
        text = f"no header names the stages or machines. Those below are the values of {candidates[0]}"
        sketch.doubts.append(Doubt(table.sheet.place, 0, text, [Line("stage", candidates[0].header)]))
    return bool(candidates)


def _lists(table: Table, column: Column | None) -> list[list[str]]:
    """The names in each cell, with the first spelling of each."""
    if column is None:
        return [[] for _ in table.rows]
    cells = [text for text in dict.fromkeys(column.texts) if text in column.values and fold(text)]
    cells = [text for text in cells if not is_word(text, "any")]
    single = Names(_first_spellings(text for text in cells if not _LIST.search(text)).values())
    lists = {text: single.split(text) for text in cells}
    spelling = _first_spellings(name for listed in lists.values() for name in listed)
    lists = {text: [spelling[loose(name)] for name in listed] for text, listed in lists.items()}
    return [lists.get(text, []) for text in column.texts]


def _first_spellings(names: Iterable[str]) -> dict[str, str]:
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(loose(name), name)
    return spellings


def _add_machines(orders: Table, stages: Stages) -> None:
    """A row per order may name its machine: in a column for that stage, or by a name that begins like the stage's."""
    vocabulary = Vocabulary(SECTIONS, shop=Shop([Stage(name, own or 1) for name, own in stages.items()]))
    taken = {*stages, *(machine for own in stages.values() for machine in own)}
    for column in orders.columns:
        meaning = vocabulary.meaning(column.header)
        if meaning is None or general(meaning.kind) != "machine" or (meaning.is_homonym and meaning.kind == "machine"):
            continue
        for machine in dict.fromkeys(name for names in _lists(orders, column) for name in names if name not in taken):
            alike = [stage for stage in stages if len(stages) == 1 or fold(machine).startswith(fold(stage))]
            if stage := place_of(meaning.kind) or max(alike, key=len, default=""):
                stages[stage] = [name for name in stages[stage] if name != stage] + [machine]
                taken.add(machine)


def _pools(table: Table) -> dict[str, float]:
    """Each as large as the most that one step needs of it."""
    pools: dict[str, float] = {}
    if "time" not in table:
        return pools
    for column in table.all("needs"):
        if column.fits(lambda text: text.isascii() and text.isdigit() and len(text) < 3):
            pools[column.header] = max(1, *map(int, column.values))
        elif not any(map(is_amount, column.values)):
            names = (name for names in _lists(table, column) for name in names)
            pools |= dict.fromkeys((part for name in names for part in re.split(" (?:or|oder|ou|o) ", name)), 1)
    return pools


def _start(table: Table) -> datetime | None:
    """Today, or the first release if that is to come. For an export of another time, its first date."""
    moments = Moments(Values(table, "min"), Shop([Stage(ONLY_STAGE)]))

    def days_of(kind: str) -> list[date]:
        found = [day for c in table.all(kind) for day in (*moments.days_in(c), *moments.like_days(c).values())]
        return [date(day.year, day.month, day.day) for day in found]

    releases = days_of("release")
    every = releases + days_of("due")
    if not every:
        return None
    today = date.today()
    if any(0 <= (day - today).days <= NEAR_DAYS for day in every):
        return datetime.combine(max(today, min(every)) if releases else today, time())
    return datetime.combine(min(every), time())
