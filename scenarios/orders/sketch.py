"""Works out a shop from an export alone: the stages, machines and pools that it names, and a start."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

from ...model import InputError, Resource, Shop, Stage
from ..options import ReadOptions, at, shown, some
from ..tables.headers import LIKELY, Column, Meaning, Vocabulary
from ..tables.measures import split_measure
from ..tables.names import Names, loose
from ..tables.table import Table
from ..tables.values import Values, is_amount
from ..tables.words import fold, words
from .cells import NEAR_DAYS, as_days
from .columns import holds_hours
from .kinds import SECTIONS, order_vocabulary
from .sources import find_tables
from .unused import is_remark

ONLY_STAGE = "work"
_LIST = re.compile(r"[,;|/+&\n]|^[\[({]| (?:or|oder|ou|o) ")

Named = dict[str, str | list[str]]  # a scenario's [columns]
Stages = dict[str, list[str]]  # the machines of each; none if the export names none


class Sketch(NamedTuple):
    """`named` are the [columns] without which the export cannot be read, and `guesses` say what to check."""

    shop: Shop
    stages: Stages
    named: Named
    guesses: list[str]


class _AnyStage(Vocabulary):
    """Takes `Saw time` for the time at a stage `Saw`, as there is no shop yet to say which stages exist."""

    def _look_up(self, header: str) -> list[Meaning]:
        if known := super()._look_up(header):
            return known
        name = self._stage_name(header)
        return [Meaning(f"t_{name}", split_measure(header)[1], LIKELY, 0)] if name else []

    def _stage_name(self, header: str) -> str | None:
        stem, measure = split_measure(header)
        parts = re.findall(r"[^\s()\[\]:,/]+", stem)
        if len(parts) == 1 and (compound := re.fullmatch(r"(\w{3,}?)-?(zeit|dauer)", parts[0], re.IGNORECASE)):
            parts = list(compound.groups())
        ends = [(parts[:cut], parts[cut:]) for cut in reversed(range(1, len(parts)))]
        ends += [(parts[cut:], parts[:cut]) for cut in range(1, len(parts))]
        kinds = [((self._word(fold("".join(end))) or ("",))[0], rest) for end, rest in ends]
        if any(kind in ("setup", "lag") for kind, _ in kinds) or is_remark(header):
            return None
        if parts[:1] in (["t"], ["T"]):
            rest = parts[1:]
        else:
            rest = min((rest for kind, rest in kinds if kind == "time"), key=len, default=[])
            rest = rest or (parts if measure.unit not in (None, "d") else [])
        name = " ".join(rest[1:] if len(rest) > 1 and fold(rest[0]) in words("links") else rest).strip(" -.")
        return name if fold(name) and fold(name) not in words("other_times") and not is_amount(header) else None


def sketch_shop(path: Path, options: ReadOptions) -> Sketch:
    orders, routings = find_tables(path, _AnyStage(SECTIONS), options)
    tables = [orders] if routings is None else [orders, routings]
    for table in tables:
        table.name_columns({"step": is_amount})
    named: Named = {}
    guesses: list[str] = []
    if "id" not in orders.columns and (column := _likely_ids(orders)):
        orders.take("id", column)
        named["id"] = column.header
    timed, columns = tables[-1], tables[-1].columns
    owner = columns.get("id" if routings is None or "product" not in columns else "product")
    has_repeats = owner and len(timed.distinct(owner)) < len(timed.rows)
    if has_repeats and "time" not in columns and (routings or "product" not in columns):
        _guess_steps(timed, named, guesses)
    has_place = "stage" in columns or "machine" in columns
    is_long = (has_place or has_repeats) if "time" in columns else has_place and (has_repeats or "step" in columns)
    stages = (_of_rows if is_long else _of_headers)(timed, named, guesses)
    with at(path):
        if not stages:
            raise InputError(
                "found no times of operations. Give them headers such as `Saw time`, or `Work center` and `Time`, "
                "or name a table of routings with --products"
            )
        if not is_long or routings is not None:
            _add_machines(orders, stages)
        pools = [Resource(name, amount) for name, amount in _pools(timed, stages).items()]
        shop = Shop([Stage(name, own or 1) for name, own in stages.items()], start=_start(orders), resources=pools)
    return Sketch(shop, stages, named, guesses)


def _likely_ids(table: Table) -> Column | None:
    """The first column that is always filled. One without a header is taken anyway."""
    columns = [
        *(column for column, kind in table.unused if kind is None),
        *filter(None, [table.columns.get("product")]),
    ]
    first = min((column for column in columns if "" not in table.cells(column)), default=None)
    return first if first and first.header else None


def _guess_steps(table: Table, named: Named, guesses: list[str]) -> None:
    """Several rows an order, under unknown headers: the last numbers are times, and earlier ones steps."""
    columns = table.columns
    timed = [column for kind, column in columns.items() if kind.startswith("t_")]
    numbers = [column for column, kind in sorted(table.unused) if kind is None and table.fits(column, is_amount)]
    numbers = [column for column in numbers if column.header and _may_be_times(column.header)]
    if len(timed) > 1 or not (timed or numbers):
        return
    found = {"time": (timed or numbers)[-1]}
    if "step" not in columns and numbers and numbers[0] != found["time"]:
        owners = table.plain_texts(columns.get("id") or columns["product"])
        if len(set(zip(owners, table.plain_texts(numbers[0]), strict=True))) == len(owners):
            found["step"] = numbers[0]
    for kind, column in found.items():
        table.take(kind, column)
        named[kind] = column.header
        guesses.append(f"{shown(column.header)} was guessed to give the {kind}; if not, change that in [columns].")


def _may_be_times(header: str) -> bool:
    others = ("other_times", "priorities", "groupings", "figures")
    return bool(fold(header)) and not is_remark(header) and all(fold(header) not in words(o) for o in others)


def _lists(table: Table, column: Column | None) -> list[list[str]]:
    """The names in each cell, with the first spelling of each."""
    texts = table.plain_texts(column)
    said = table.distinct(column) if column else set()
    cells = [text for text in dict.fromkeys(texts) if text in said and fold(text) not in words("any") and fold(text)]
    single = Names(_first_spellings(text for text in cells if not _LIST.search(text)).values())
    lists = {text: single.split(text) for text in cells}
    spelling = _first_spellings(name for listed in lists.values() for name in listed)
    lists = {text: [spelling[loose(name)] for name in listed] for text, listed in lists.items()}
    return [lists.get(text, []) for text in texts]


def _first_spellings(names: Iterable[str]) -> dict[str, str]:
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(loose(name), name)
    return spellings


def _of_rows(table: Table, named: Named, guesses: list[str]) -> Stages:
    columns = table.columns
    doubtful = columns.get("machine") if "stage" in columns else None
    is_order_line = doubtful and not doubtful.strict and table.fits(doubtful, str.isdigit)
    if is_order_line or (doubtful and "time" not in columns and holds_hours(table, doubtful)):
        del columns["machine"]
    if "stage" not in columns and "machine" not in columns:
        steps = [columns["step"]] if "step" in columns and not table.fits(columns["step"], is_amount) else []
        spare = [column for column in table.spare(lambda text: not is_amount(text)) if not is_remark(column.header)]
        if not (spare := [column for column in [*spare, *steps] if column.header]):
            return {ONLY_STAGE: []}
        columns["stage"] = spare[0]
        guesses.append(f"{shown(spare[0].header)} was guessed to name the stages; if not, give those the header Stage.")
        named |= {"stage": spare[0].header} | ({"step": spare[0].header} if spare[0] in steps else {})
    rows = list(zip(_lists(table, columns.get("stage")), _lists(table, columns.get("machine")), strict=True))
    stages: Stages = {stage: [] for listed, _ in rows for stage in listed}
    homes: dict[str, set[str]] = {}
    for listed, machines in rows:
        for machine in machines:
            homes.setdefault(machine, set()).update(listed)
    for machine, own in homes.items():
        stages.setdefault(min(own, default=machine), []).append(machine)
    is_clash = any(len(own) > 1 or stages.get(machine, [machine]) != [machine] for machine, own in homes.items())
    if not is_clash:
        return stages
    # A machine is in one stage only. Names are each their own stage then, but numbers count anew in each stage.
    by_machine = all(machines for _, machines in rows) and not all(machine.isdigit() for machine in homes)
    named["ignore"] = [header := columns["stage" if by_machine else "machine"].header]
    guesses.append(
        f"{shown(header)} is ignored, as a machine comes under several stages. To use it, give each its own name."
    )
    if by_machine:
        return {machine: [machine] for machine in homes}
    return {stage: [] for listed, _ in rows for stage in listed}


def _of_headers(table: Table, named: Named, guesses: list[str]) -> Stages:
    def has_times(column: Column) -> bool:
        texts = table.distinct(column)
        return 2 * sum(map(is_amount, texts)) >= len(texts)

    found = {kind[2:]: column for kind, column in table.columns.items() if kind.startswith("t_") and has_times(column)}
    if not found and "time" in table.columns:
        return {ONLY_STAGE: []}
    bare = {
        c.header: c for c, kind in table.unused if not kind and _may_be_times(c.header) and table.fits(c, is_amount)
    }
    if bare and found:
        guesses.append(
            f"no stage was made of {some([shown(name) for name in bare])}. "
            f"If that holds times, add a stage named like its header to [[stages]]."
        )
    elif bare:
        found = bare
        guesses.append(
            f"{some([shown(name) for name in bare], 30)} hold numbers, and were guessed to be the times at stages. "
            "Take any other out of [[stages]] and [columns]."
        )
    named |= {f"t_{name}": column.header for name, column in found.items()}
    return {name: [] for name in sorted(found, key=found.__getitem__)}


def _add_machines(orders: Table, stages: Stages) -> None:
    """A row per order may name its machine: in a column for that stage, or by a name that begins like the stage's."""
    orders.vocabulary = order_vocabulary({}, Shop([Stage(name, own or 1) for name, own in stages.items()]))
    orders.name_columns()
    taken = {*stages, *(machine for own in stages.values() for machine in own)}
    for kind, column in orders.columns.items():
        listed = _lists(orders, column) if kind.startswith("machine") else []
        for machine in dict.fromkeys(name for names in listed for name in names if name not in taken):
            alike = [stage for stage in stages if len(stages) == 1 or fold(machine).startswith(fold(stage))]
            if stage := kind.partition("_")[2] or max(alike, key=len, default=""):
                stages[stage] = [name for name in stages[stage] if name != stage] + [machine]
                taken.add(machine)


def _pools(table: Table, stages: Stages) -> dict[str, float]:
    """Each as large as the most that one step needs of it."""
    pools: dict[str, float] = {}
    columns = [table.columns.get("needs"), *(column for column, kind in table.unused if kind == "needs")]
    for column in filter(None, columns) if "time" in table.columns else ():
        if table.fits(column, lambda text: text.isascii() and text.isdigit() and 0 < len(text) < 3):
            pools[column.header] = max(1, *map(int, table.distinct(column)))
        elif not any(map(is_amount, table.distinct(column))):
            pools |= {name: 1 for names in _lists(table, column) for name in names if name not in stages}
    return pools


def _start(table: Table) -> datetime | None:
    """Today, or the first release if that is to come. For an export of another time, its first date."""
    columns = {kind: table.columns[kind] for kind in ("release", "due") if kind in table.columns}
    values, days = Values(table, columns.values(), "min"), dict[str, list[date]]()
    for kind, column in columns.items():
        found = list(as_days(values, column).values())
        for cell in set(table.cells(column)):
            with suppress(InputError):  # reading the orders reports it
                found += values.days(cell)[:1]
        days[kind] = [date(day.year, day.month, day.day) for day in found]
    if not (every := [day for found in days.values() for day in found]):
        return None
    today = date.today()
    is_current = 0 <= (max(every) - today).days <= NEAR_DAYS
    first = max(today, min(every) if days.get("release") else today) if is_current else min(every)
    return datetime.combine(first, time())
