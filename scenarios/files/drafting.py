"""Drafts a commented scenario file from an export, and tries it on that export."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ...model import InputError, Problem
from ...model.files import FORMAT, write_whole
from ...model.notes import gathered_notes
from ..options import ReadOptions
from ..orders.jobs import Export, read_orders
from ..orders.kinds import kind_of
from ..orders.sketch import ONLY_STAGE, Sketch, sketch_shop
from ..tables.headers import toml_key, toml_text
from ..tables.table import Table

Named = Mapping[str, str | Sequence[str]]


class Draft(NamedTuple):
    """`columns` has the table, the column and its meaning. `trouble` is what still keeps the export from being read."""

    path: Path
    stages: Mapping[str, Sequence[str]]
    columns: list[tuple[str, str, str]]
    jobs: int
    notes: list[str]
    trouble: str | None


def write_draft(folder: Path, source: Path, options: ReadOptions) -> Draft:
    """Write `scenario.toml`, which names the export where it lies, unless the folder has one."""
    path = folder / "scenario.toml"
    if os.path.lexists(path):
        raise InputError(f"{path} would be overwritten; choose another folder")
    with gathered_notes(aloud=False):
        sketch = sketch_shop(source, options)
        first = _read(source, sketch, options, sketch.named)
    named: Named = sketch.named if isinstance(first, str) else {**sketch.named, **_understood(first.tables)}
    with gathered_notes(aloud=False) as notes:
        export = _read(source, sketch, options, named)
    if isinstance(first, Export) and (isinstance(export, str) or export.jobs != first.jobs):
        named = sketch.named  # the two tables have one header for different things
        with gathered_notes(aloud=False) as notes:
            export = _read(source, sketch, options, named)
    tables = [] if isinstance(export, str) else export.tables
    lines = [*_head(path, source, options, sketch, tables), *_columns(named, sketch.guesses), *_shop(sketch)]
    write_whole(path, "\n".join(lines) + "\n")
    if isinstance(export, str):
        return Draft(path, sketch.stages, [], 0, [*sketch.guesses, *notes], export)
    columns = [
        (table.sheet.place, str(column), kind_of(kind).meaning)
        for table in tables
        for kind, column in sorted(table.columns.items(), key=lambda pair: pair[1])
    ]
    return Draft(path, sketch.stages, columns, len(export.jobs), [*sketch.guesses, *notes], None)


def _read(source: Path, sketch: Sketch, options: ReadOptions, named: Named) -> Export | str:
    try:
        export = read_orders(source, sketch.shop, options, named)
        Problem(sketch.shop, export.jobs)
        return export
    except InputError as error:
        return str(error)


def _understood(tables: Sequence[Table]) -> Named:
    """To name a column makes each value that does not fit an error, so those with such values are left unnamed."""
    headers: dict[str, dict[str, None]] = {}
    for table in tables:
        for kind, column in sorted(table.columns.items(), key=lambda pair: pair[1]):
            if column.header and column not in table.misfits and (column.strict or kind not in ("after", "parent")):
                headers.setdefault(kind, {})[column.header[:300]] = None
    return {kind: list(own) if len(own) > 1 else next(iter(own)) for kind, own in headers.items()}


def _toml(value: str | Sequence[str]) -> str:
    return toml_text(value) if isinstance(value, str) else f"[{', '.join(map(toml_text, value))}]"


def _seen_from(scenario: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), scenario.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _head(path: Path, source: Path, options: ReadOptions, sketch: Sketch, tables: Sequence[Table]) -> Iterator[str]:
    yield "# Drafted from an export, which cannot say everything about a shop: see each FILL IN. To schedule it, run:"
    yield from ("#", "#     shopwright optimize scenario.toml --out plan", "", f"format = {FORMAT}")
    yield f"name = {toml_text(source.stem)}"
    yield 'time_unit = "min"  # FILL IN: the unit of numbers that name none, here and in the export: s, min, h or d'
    if sketch.shop.start:
        yield f"start = {sketch.shop.start.isoformat()}  # FILL IN: when the schedule begins; this is a guess"
    else:
        yield "# start = 2027-01-04T06:00:00  # FILL IN: when the schedule begins, if you want dates and shifts"
    sheets = [table.sheet.name for table in tables] + [None, None]
    keys = {
        "orders": _seen_from(path, source),
        "sheet": options.sheet or (sheets[0] if sheets[1] and not options.products else None),
        "products": options.products and _seen_from(path, options.products),
        "products_sheet": options.products_sheet or (None if options.products else sheets[1]),
        **{name: getattr(options, name) for name in ("times", "date_order", "decimal", "encoding")},
    }
    yield from (f"{name} = {toml_text(value)}" for name, value in keys.items() if value)
    if not options.times and any("quantity" in table.columns for table in tables):
        yield '# times = "per-unit"  # FILL IN, unless the headers say it: are times "per-unit" or "per-order"?'
    if not tables:
        examples = (("date_order", "dmy", "03/04/2027: dmy or mdy"), ("decimal", "comma", "1,305: point or comma"))
        yield from (f'# {name} = "{value}"  # for {use}' for name, value, use in examples if not keys[name])


def _columns(named: Named, guesses: Sequence[str]) -> Iterator[str]:
    yield from ("", "# Which column of the export gives what. To do without one, list its header under `ignore`.")
    yield from (f"# FILL IN: {guess}" for guess in guesses)
    yield "[columns]"
    yield from (f"{toml_key(kind)} = {_toml(headers)}" for kind, headers in named.items())


def _shop(sketch: Sketch) -> Iterator[str]:
    yield from ("", "# FILL IN: the working hours, which need a `start`. Without them the shop works round the clock.")
    yield from ("# [calendar]", '# shifts = [{ days = "mon-fri", from = "06:00", to = "14:00" }]')
    for pool in sketch.shop.resources:
        yield from ("", "[[resources]]", f"name = {toml_text(pool.name)}")
        yield f"capacity = {pool.capacity:g}  # FILL IN: how many there are"
    yield from ("", "# FILL IN: a stage's setups, unless the export has them. Add one such line to the stage:")
    yield '#     setup = 10    or    setup = { minor = 5, major = 45 }    or    setup = { file = "changeovers.csv" }'
    for name, machines in sketch.stages.items():
        yield from ("", "[[stages]]", f"name = {toml_text(name)}" + "  # the export names none" * (name == ONLY_STAGE))
        if machines:
            yield f"machines = {_toml(machines)}" + "  # FILL IN: any that the export does not name" * (
                machines != [name]
            )
        else:
            yield "machines = 1  # FILL IN: how many machines it has"
