"""Drafts a commented scenario file from an export, and tries it on that export."""

import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from ...model import InputError, Shop
from ...model.files import FORMAT, write_whole
from ...model.notes import unheard_notes
from ..options import CHOICES, KEPT_OPTIONS, ReadOptions
from ..orders.reading import ExportReader
from ..orders.sketch import ONLY_STAGE, Sketch, sketch_shop
from ..tables.declarations import IGNORE, Line, toml_key, toml_value
from ..tables.doubts import Doubt, Refusal
from ..tables.machine_list import read_machine_list
from ..tables.table import Table
from .keys import ScenarioKeys
from .parsing import OPEN, ScenarioFile
from .shops import read_shop

_MOST_ROUNDS = 12  # each drafts a formula, such as one more term of a sum


class Draft(NamedTuple):
    """`meanings` has the file, the column and the meaning of each column of the export, as far as that was read."""

    path: Path
    meanings: Sequence[tuple[str, str, str]]


class _Trial(NamedTuple):
    """What the export gave under the lines of `columns`."""

    columns: dict[str, Any]
    doubts: Sequence[Doubt]
    reader: ExportReader | None = None


def write_draft(folder: Path, source: Path, options: ReadOptions, machines: Path | None = None) -> Draft:
    """Write `scenario.toml`, which names the export and the table of `machines` where they lie.

    What the export leaves in doubt stands there as "?".
    """
    path = folder / "scenario.toml"
    if os.path.lexists(path):
        raise InputError(f"{path} would be overwritten; choose another folder")
    with unheard_notes():
        sketch = sketch_shop(source, options)
        stages = read_machine_list(machines, "min", options.for_table(None)) if machines else _stage_keys(sketch)
        if machines:
            sketch = _beside_machine_list(sketch, stages)
        trial = _try_out(source, _shop(sketch, stages, path), options, sketch) if stages else _Trial({}, [])
    questions = _questions([*sketch.doubts, *trial.doubts], sketch.numbers)
    tables = trial.reader.tables if trial.reader else []
    lines = [
        *_head(path, source, sketch.start),
        *_reading(path, source, options, tables, questions),
        *_stage_file(path, machines, questions),
        *_columns({**_understood(tables), **trial.columns}, questions),
        *_shop_lines(sketch, with_stages=machines is None),
    ]
    write_whole(path, "\n".join(lines) + "\n")
    return Draft(path, trial.reader.meanings() if trial.reader else [])


def _stage_keys(sketch: Sketch) -> list[dict[str, Any]]:
    return [{"name": name, "machines": machines or 1} for name, machines in sketch.stages.items()]


def _beside_machine_list(sketch: Sketch, stages: Sequence[Mapping[str, Any]]) -> Sketch:
    """The list says what the stages are, and its shifts need a start."""
    has_shifts = any("calendar" in machine for stage in stages for machine in stage["machines"])
    start = sketch.start or (datetime.combine(date.today(), time()) if has_shifts else None)
    doubts = [doubt for doubt in sketch.doubts if doubt.choices[0].key == IGNORE]
    return sketch._replace(start=start, columns={}, doubts=doubts)


def _shop(sketch: Sketch, stages: Sequence[Mapping[str, Any]], path: Path) -> Shop:
    pools = [{"name": name, "capacity": capacity} for name, capacity in sketch.pools.items()]
    keys = ScenarioKeys.model_validate({"start": sketch.start, "stages": stages, "resources": pools})
    return read_shop([ScenarioFile(keys, path)], ReadOptions())


def _try_out(source: Path, shop: Shop, options: ReadOptions, sketch: Sketch) -> _Trial:
    """Read the export again and again, with the lines that settle its doubts in the usual way."""
    columns = dict(sketch.columns)
    assumed = dict(doubt.choices[0] for doubt in sketch.doubts)
    for _ in range(_MOST_ROUNDS):
        reader = None
        doubts: Sequence[Doubt] = []
        try:
            reader = ExportReader(source, shop, replace(options, columns=columns | assumed))
            reader.read()
        except InputError as error:  # one that no line settles shows again when the draft is loaded
            doubts = error.doubts if isinstance(error, Refusal) else []
        usual = next((doubt for doubt in doubts if doubt.is_usual), None)
        if usual is None:
            break
        columns.update(usual.choices)
    return _Trial(columns, doubts, reader)


def _questions(doubts: Sequence[Doubt], numbers: Sequence[str]) -> dict[str, list[str]]:
    """By key, the lines that leave it open. `numbers` are the headers that may give a time, if no header says so."""
    questions: dict[str, list[str]] = {}
    for doubt in doubts:
        if not doubt.choices or (key := doubt.choices[0].key) in questions:
            continue
        choices = [choice for choice in doubt.choices if choice.value is not None]
        if key in ("time", "quantity") or key.startswith("t_"):
            choices = choices or [Line(key, header) for header in numbers]
        candidates = " or ".join(toml_value(line.value) if line.key == key else f"instead {line}" for line in choices)
        remark = candidates or "the header of its column, in quotes"
        if doubt.ignorable:
            remark += f"; or delete this line, and list {toml_value(doubt.ignorable)} under {IGNORE}"
        reason = textwrap.wrap(" ".join(doubt.text.split()) + ".", 118, break_long_words=False)
        questions[key] = [*(f"# {line}" for line in reason), f'{toml_key(key)} = "{OPEN}"  # {remark}']
    return questions


def _understood(tables: Sequence[Table]) -> dict[str, Any]:
    """To name the columns that were used makes it an error if a later export lacks one."""
    headers: dict[str, list[str]] = {}
    for table in tables:
        for column in table.columns:
            for kind in table.used:
                if column in table.all(kind) and column.header and column.position is not None:
                    headers.setdefault(kind, []).append(column.header)
    every = [column.header for table in tables for column in table.columns]
    named = {}
    for kind, own in headers.items():
        if all(every.count(header) == own.count(header) for header in own):  # else it has another use too
            own = list(dict.fromkeys(own))
            named[kind] = own if len(own) > 1 else own[0]
    return named


def _seen_from(scenario: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), scenario.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _head(path: Path, source: Path, start: datetime | None) -> Iterator[str]:
    yield f'# Drafted from an export, which cannot say all about a shop: see each FILL IN, and any "{OPEN}". Then run:'
    yield "#"
    yield f"#     shopwright optimize {path.name} --out plan"
    yield ""
    yield f"format = {FORMAT}"
    yield str(Line("name", source.stem))
    yield 'time_unit = "min"  # FILL IN: the unit of numbers that name none, here and in the export: s, min, h or d'
    if start:
        yield f"start = {start.isoformat()}  # FILL IN: when the schedule begins"
    else:
        yield "# start = 2027-01-04T06:00:00  # FILL IN: when the schedule begins, if you want dates and shifts"


def _reading(
    path: Path, source: Path, options: ReadOptions, tables: Sequence[Table], questions: dict[str, list[str]]
) -> Iterator[str]:
    """The keys that say where the tables are, and how to read them."""
    sheets = [table.sheet.name for table in tables] if len(tables) > 1 and not options.products else [None, None]
    keys = {
        "orders": _seen_from(path, source),
        "sheet": options.sheet or sheets[0],
        "products": isinstance(options.products, Path) and _seen_from(path, options.products),
        "products_sheet": options.products_sheet or sheets[1],
        **{name: getattr(options, name) for name in KEPT_OPTIONS},
    }
    yield from (str(Line(name, value)) for name, value in keys.items() if value)
    for name in CHOICES:
        yield from questions.pop(name, [])


def _stage_file(path: Path, machines: Path | None, questions: dict[str, list[str]]) -> Iterator[str]:
    if machines is not None:
        yield str(Line("stages", {"file": _seen_from(path, machines)}))
    yield from questions.pop("stages", [])


def _columns(columns: Mapping[str, Any], questions: Mapping[str, list[str]]) -> Iterator[str]:
    yield ""
    yield "# Which column of the export gives what. To do without one, list its header under `ignore`."
    yield "[columns]"
    yield from (str(Line(kind, value)) for kind, value in columns.items() if kind not in questions)
    for lines in questions.values():
        yield from lines


def _shop_lines(sketch: Sketch, *, with_stages: bool) -> Iterator[str]:
    yield ""
    yield "# FILL IN: the working hours, which need a `start`. Without them a machine works round the clock."
    yield "# [calendar]"
    yield '# shifts = [{ days = "mon-fri", from = "06:00", to = "14:00" }]'
    for name, capacity in sketch.pools.items():
        yield from ("", "[[resources]]", str(Line("name", name)))
        yield f"capacity = {capacity:g}  # FILL IN: how many there are"
    if not (with_stages and sketch.stages):
        return
    yield ""
    yield "# FILL IN: a stage's setups, unless the export has them. Add one such line to the stage:"
    yield '#     setup = 10    or    setup = { minor = 5, major = 45 }    or    setup = { file = "changeovers.csv" }'
    for name, machines in sketch.stages.items():
        yield from ("", "[[stages]]", str(Line("name", name)) + "  # the export names none" * (name == ONLY_STAGE))
        if not machines:
            yield "machines = 1  # FILL IN: how many machines it has"
        elif machines == [name]:
            yield str(Line("machines", machines))
        else:
            yield f"{Line('machines', machines)}  # FILL IN: any that the export does not name"
