"""Works out what kind of input a name or path is, and hands it to its reader."""

import os
import re
from pathlib import Path

from ..model import InputError, Job, Problem, Shop
from ..model.errors import unknown
from ..model.files import StrPath, read_bytes
from ..model.notes import gathered_notes
from .benchmarks.job_shops import is_benchmark, read_benchmark
from .built_ins import BUILT_INS, built_in_problem, built_in_scenario
from .files.result_folder import read_problem
from .options import ReadOptions, at, shown
from .orders.jobs import read_orders
from .tables.headers import Columns
from .tables.sheets import is_workbook
from .text import decode

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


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
) -> Problem:
    """Read a problem from a scenario file, an order table, a benchmark file, a result folder or a built-in's name.

    An order table needs a `shop`: a built-in's name, a scenario file or a Shop. `sheet` chooses among a workbook's
    sheets. `date_order` ("dmy" or "mdy"), `decimal` ("point" or "comma") and `encoding` settle what the file leaves
    ambiguous. `products` is a table of each product's routing, and `products_sheet` its sheet. `times` ("per-unit" or
    "per-order") says whether an order's quantity multiplies its times.

    The problem's `notes` say what was ignored, left out or assumed.
    """
    options = ReadOptions(sheet, date_order, decimal, encoding, _path(products), products_sheet, times)
    with gathered_notes() as notes:
        problem = _load(source, shop, options)
    said = tuple(dict.fromkeys([*problem.notes, *notes]))
    return problem._unchecked(notes=said) if said else problem


def _load(source: StrPath, shop: StrPath | Shop | None, options: ReadOptions) -> Problem:
    kind, path = _kind(source, "file or built-in scenario"), Path(source)
    if kind == "table":
        return _load_table(path, shop, options)
    if shop is not None:
        raise InputError(f"{source} has a shop of its own; --shop goes only with an order table")
    if kind == "scenario":
        from .files.scenario import read_scenario

        return read_scenario(path, options).problem(options)
    if any(options.for_orders):
        raise InputError(f"{source} is no order table; --products and --times go only with one")
    if options.sheet is not None:
        raise InputError(f"{source} has no sheets; --sheet goes only with a workbook")
    if kind == "built-in":
        return built_in_problem(str(source))
    if kind == "stored":
        return read_problem(path)
    return read_benchmark(decode(read_bytes(path), str(path), options.encoding), str(path), path.stem)


def load_jobs(
    path: StrPath,
    shop: Shop,
    *,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    products: StrPath | None = None,
    products_sheet: str | None = None,
    times: str | None = None,
) -> tuple[Job, ...]:
    """Read the jobs of an order table. `columns` maps our names to the table's headers, like a scenario's [columns]."""
    options = ReadOptions(sheet, date_order, decimal, encoding, _path(products), products_sheet, times)
    return read_orders(Path(path), shop, options, columns or {}).jobs


def _path(name: StrPath | None) -> Path | None:
    if name is not None and (not isinstance(name, str | os.PathLike) or "\0" in str(name)):
        raise InputError(f"--products must be the name of a file, not {shown(name)}")
    return None if name is None else Path(name)


def _load_table(path: Path, shop: StrPath | Shop | None, options: ReadOptions) -> Problem:
    if shop is None:
        raise InputError(
            f"{path} is not a scenario or a benchmark file. If it is an order table, "
            "name its shop with --shop: a scenario file, or the built-in shop pcb. "
            f"`shopwright init my-shop --from {path}` drafts a scenario for it"
        )
    name = f"{path.stem}, {options.sheet}" if options.sheet else path.stem
    if not isinstance(shop, Shop):
        kind = _kind(shop, "shop")
        if kind == "built-in":
            return built_in_scenario(str(shop)).with_orders(path, options, name)
        if kind == "scenario":
            from .files.scenario import read_scenario

            return read_scenario(Path(shop), options).with_orders(path, options, name)
        if kind == "table":
            raise InputError(f"--shop must be a scenario file or a built-in shop, but {shop} is neither")
        shop = _load(shop, None, ReadOptions()).shop
    jobs = read_orders(path, shop, options, {}).jobs
    with at(path):
        return Problem(shop, jobs, name)


def _kind(source: StrPath, what: str) -> str:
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
    # Only ASCII matters here, and this way of getting at it works for every encoding.
    head = content[:100_000].replace(b"\0", b"").replace(b"\xa0", b" ").replace(b"\r", b"\n").decode("ascii", "ignore")
    if re.search(r"^[ \t]*(\[\[ *stages *\]\]|(stages|shop|format) *=)", head, re.MULTILINE):
        return "scenario"
    if re.match(r'\s*\{\s*"', head):
        return "stored"
    return "benchmark" if suffix == ".fjs" or is_benchmark(head) else "table"
