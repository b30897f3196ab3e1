"""Works out what kind of input a name or path is, and hands it to its reader."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..model import InputError, Job, Problem, Shop
from ..model.errors import unknown
from ..model.export_format import ExportFormat
from ..model.files import StrPath, read_bytes
from ..model.notes import gathered_notes, unheard_notes
from .benchmarks.job_shops import is_benchmark, read_benchmark
from .built_ins import BUILT_INS, built_in_problem, built_in_scenario
from .files.result_folder import read_problem
from .options import Columns, Join, ReadOptions, as_path, at, shown
from .orders.reading import read_orders
from .tables.sheets import is_workbook
from .text import decode

if TYPE_CHECKING:
    from .files.scenario import Scenario

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

Joins = Sequence[Mapping[str, Any]]  # as in a scenario, each with a `file`, the header `on`, and perhaps a `sheet`


def load(
    source: StrPath,
    *,
    shop: StrPath | Shop | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    products: StrPath | None = None,
    products_sheet: str | None = None,
    times: str | None = None,
    columns: Columns | None = None,
    joins: Joins = (),
) -> Problem:
    """Read a problem from a scenario file, an order table, a benchmark file, a result folder or a built-in's name.

    An order table needs a `shop`: a built-in's name, a scenario file, a result folder or a Shop. `sheet` chooses among
    a workbook's sheets. `date_order` ("dmy", "mdy" or "ymd"), `decimal` ("point" or "comma") and `encoding` settle what
    the file leaves ambiguous. `products` is a table of each product's routing, and `products_sheet` its sheet. `times`
    ("per-unit" or "per-order") says whether an order's quantity multiplies its times. `columns` and `joins` are those
    of a scenario.

    What could be read in more than one way raises InputError. The problem's `notes` say what was left out.
    """
    options = _options(sheet, date_order, decimal, encoding, products, products_sheet, times, columns, joins)
    with gathered_notes() as notes:
        problem = _load(source, shop, options)
    said = tuple(dict.fromkeys([*problem.notes, *notes]))
    return problem._unchecked(notes=said) if said else problem


def load_jobs(
    path: StrPath,
    shop: StrPath | Shop | Problem,
    *,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    products: StrPath | None = None,
    products_sheet: str | None = None,
    times: str | None = None,
    joins: Joins = (),
) -> tuple[Job, ...]:
    """Read the jobs of an order table, with the options of `load`.

    With a Problem as the `shop`, they are further orders for it: they are read as its own were, and can wait for those.
    """
    options = _options(sheet, date_order, decimal, encoding, products, products_sheet, times, columns, joins)
    file = as_path(path, "an order table")
    if isinstance(shop, Shop):
        return read_orders(file, shop, options).jobs
    if isinstance(shop, Problem):
        return read_orders(file, shop.shop, _like(shop, options), shop.jobs).jobs
    return tuple(_load_table(file, shop, options).jobs)


def _options(
    sheet: str | None,
    date_order: str | None,
    decimal: str | None,
    encoding: str | None,
    products: StrPath | None,
    products_sheet: str | None,
    times: str | None,
    columns: Columns | None,
    joins: Joins,
) -> ReadOptions:
    routings = None if products is None else as_path(products, "--products")
    further = [_join(keys) for keys in ([joins] if isinstance(joins, Mapping) else joins)]
    return ReadOptions(sheet, date_order, decimal, encoding, routings, products_sheet, times, columns or {}, further)


def _join(keys: Mapping[str, Any]) -> Join:
    if not isinstance(keys, Mapping) or set(keys) - {"sheet"} != {"file", "on"}:
        raise InputError(f"a join has a file, the header `on` and perhaps a sheet, not {shown(keys)}")
    return Join(as_path(keys["file"], "a join's file"), str(keys["on"]), keys.get("sheet"))


def _like(problem: Problem, options: ReadOptions) -> ReadOptions:
    """These options, with those by which the problem's own orders were read."""
    return options.over(ReadOptions.like(problem.export_format or ExportFormat()))


def _load(source: StrPath, shop: StrPath | Shop | None, options: ReadOptions) -> Problem:
    kind = _kind(source, "file or built-in scenario", options.encoding)
    path = Path(source)
    if kind == "table":
        return _load_table(path, shop, options)
    if shop is not None:
        raise InputError(f"{source} has a shop of its own; --shop goes only with an order table")
    if kind == "scenario":
        return _scenario(path, options).problem(options)
    if any(options.for_orders):
        raise InputError(f"{source} is no order table; --products and --times go only with one")
    if options.sheet is not None:
        raise InputError(f"{source} has no sheets; --sheet goes only with a workbook")
    if kind == "built-in":
        return built_in_problem(str(source))
    if kind == "stored":
        return read_problem(path)
    return read_benchmark(decode(read_bytes(path), str(path), options.encoding), str(path), path.stem)


def _scenario(path: Path, options: ReadOptions) -> "Scenario":
    from .files.scenario import read_scenario  # it loads pydantic

    return read_scenario(path, options)


def _load_table(path: Path, shop: StrPath | Shop | None, options: ReadOptions) -> Problem:
    if shop is None:
        raise InputError(
            f"{path} is not a scenario or a benchmark file. If it is an order table, "
            "name its shop with --shop: a scenario file, or the built-in shop pcb. "
            f"`shopwright init my-shop --from {path}` drafts a scenario for it"
        )
    name = f"{path.stem}, {options.sheet}" if options.sheet else path.stem
    if isinstance(shop, Shop):
        export = read_orders(path, shop, options)
        with at(path):
            return Problem(shop, export.jobs, name, export_format=export.format)
    kind = _kind(shop, "shop")
    if kind == "table":
        raise InputError(f"--shop must be a scenario file, a result folder or a built-in shop, but {shop} is none")
    if kind == "built-in":
        return built_in_scenario(str(shop)).with_orders(path, options, name)
    if kind == "scenario":
        return _scenario(Path(shop), options).with_orders(path, options, name)
    model = _load(shop, None, ReadOptions())
    export = read_orders(path, model.shop, _like(model, options))
    with at(path):
        kept: dict[str, Any] = {"objective": model.objective, "routing": model.routing, "wip_limit": model.wip_limit}
        return Problem(model.shop, export.jobs, name, **kept, export_format=export.format)


def _kind(source: StrPath, what: str, encoding: str | None = None) -> str:
    """A file beats a built-in of the same name; a folder does not, as `--out pcb-1` is a natural thing to type."""
    if not isinstance(source, str | os.PathLike) or not str(source) or "\0" in str(source):
        raise InputError(f"expected the name of a {what}, not {shown(source)}")
    path = Path(source)
    suffix = path.suffix.lower()
    if str(source) in BUILT_INS and not os.path.isfile(path):  # noqa: PTH113 (Path's raises on a name that is too long)
        return "built-in"
    if not os.path.exists(path) and not suffix and len(path.parts) == 1:  # noqa: PTH110
        raise unknown(what, str(source), BUILT_INS)
    if os.path.isdir(path) or suffix == ".json":  # noqa: PTH112
        return "stored"
    if suffix == ".toml":
        return "scenario"
    content = read_bytes(path)
    if not content.strip():
        raise InputError(f"{path} is empty")
    if suffix in _TABLE_SUFFIXES or is_workbook(content):
        return "table"
    with unheard_notes():
        head = decode(content, str(path), encoding)[:100_000]
    if re.search(r"^[^\S\n]*(\[\[ *stages *\]\]|(stages|shop|format) *=)", head, re.MULTILINE):
        return "scenario"
    if re.match(r'\s*\{\s*"', head):
        return "stored"
    return "benchmark" if suffix == ".fjs" or is_benchmark(head) else "table"
