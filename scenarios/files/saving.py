"""Writes problems as scenario files, and the files that a new user starts from."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

from ...model import (
    Arrivals,
    Calendar,
    Distribution,
    InputError,
    Job,
    Machine,
    Need,
    Operation,
    Problem,
    ShopState,
    Stage,
)
from ...model.files import FORMAT, StrPath, csv_text, read_bytes, write_whole
from ...model.folder_update import locked
from ...model.output_folder import Kind, replace_output, users_files
from ..packaged import DATA

_GENERATED = Kind("scenario", "scenario.toml")


def save_scenario(problem: Problem, path: StrPath) -> None:
    """Write a scenario file that holds the whole problem, and that `load` reads back to an equal one."""
    write_whole(path, _toml(problem, orders=None))


def write_generated(problem: Problem, folder: StrPath) -> list[Path]:
    """Write `scenario.toml`, with the jobs in `orders.csv` beside it if a row per job can hold them.

    A file of the user's with one of these names is refused. Moved aside, it would leave its scenario with other orders.
    """
    folder = Path(folder)
    table = _order_table(problem)
    files = {_GENERATED.summary: _toml(problem, orders="orders.csv" if table else None).encode()}
    if table:
        files["orders.csv"] = table.encode()
    if taken := users_files(folder, _GENERATED, files):
        raise InputError(f"{' and '.join(map(str, taken))} would be overwritten; choose another folder with --out")
    with locked(folder):
        replace_output(folder, _GENERATED, files)
    return [folder / name for name in files]


def write_starter(folder: StrPath) -> list[Path]:
    """Write a commented `scenario.toml` and the order sheet that it names, unless either is there already."""
    files = {Path(folder) / "scenario.toml": "starter.toml", Path(folder) / "orders.csv": "starter.csv"}
    if taken := [str(path) for path in files if os.path.lexists(path)]:
        raise InputError(f"{' and '.join(taken)} would be overwritten; choose another folder")
    for path, source in files.items():
        write_whole(path, read_bytes(DATA / source))
    return list(files)


def _toml(problem: Problem, orders: str | None) -> str:
    import tomli_w

    if problem.state != ShopState():
        raise InputError("a scenario file cannot hold a shop in mid-run; the result folder's problem.json does")
    table: dict[str, Any] = {"format": FORMAT, "name": problem.name} | _changed(problem.shop, "stages")
    table["time_unit"] = problem.shop.time_unit
    if problem.objective is not None:
        terms = problem.objective.weights.items()
        table["objective"] = "+".join(name if weight == 1 else f"{float(weight)!r}*{name}" for name, weight in terms)
        table |= _changed(problem.objective, "weights")
    table["stages"] = _plain(problem.shop.stages)
    left_out = ["shop", "name", "objective", "notes", "last_arrival", "export_format", "incidents"]
    table |= _changed(problem, *left_out, *(["jobs"] if orders else []))
    return tomli_w.dumps(table | ({"orders": orders} if orders else {}))


def _changed(value: Any, *left_out: str) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults. A scenario's keys have the same names."""
    table = {}
    for field in fields(value):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.name not in left_out and getattr(value, field.name) != default:
            table[field.name] = _plain(getattr(value, field.name))
    return table


def _plain(value: Any) -> Any:
    if isinstance(value, Distribution):
        return {"distribution": value.kind, **_plain(value.parameters)}
    if isinstance(value, Calendar):
        windows = {"shifts": value.shifts, "maintenance": value.closed, "outages": value.outages}
        table = {key: _plain([{"from": a, "to": b} for a, b in pairs]) for key, pairs in windows.items() if pairs}
        return table | _changed(value, "shifts", "closed", "outages")
    if isinstance(value, Arrivals) and value.rates:
        return _changed(value) | {"rates": _plain([{"from": a, "to": b, "rate": rate} for a, b, rate in value.rates])}
    if isinstance(value, Need) and value.amount == 1:
        return value.during
    if isinstance(value, Stage):
        is_count = value.machines == tuple(Machine(f"{value.name}-{n + 1}") for n in range(len(value.machines)))
        return _changed(value) | ({"machines": len(value.machines)} if is_count else {})
    if isinstance(value, Operation) and len(value.times) == 1:
        [(place, time)] = value.times.items()
        return {"on": place, "time": _plain(time)} | _changed(value, "times")
    if is_dataclass(value):
        return _changed(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if hasattr(value, "item") else value  # NumPy's numbers


def _order_table(problem: Problem) -> str | None:
    stages = [stage.name for stage in problem.shop.stages]
    if not problem.jobs or not all(_fits_a_row(job, stages) for job in problem.jobs):
        return None
    details = [_changed(job, "operations") for job in problem.jobs]
    for job, row in zip(problem.jobs, details, strict=True):
        for operation in job.operations:
            [(stage, time)] = operation.times.items()
            row |= {f"t_{stage}": time} | ({f"lag_{stage}": operation.lag} if operation.lag else {})
    used = {name for row in details for name in row} | {f"t_{stage}" for stage in stages}
    names = ["id", "release", "due", "weight", "family", *(f"{kind}_{s}" for s in stages for kind in ("t", "lag"))]
    header = [name for name in names if name in used]
    rows = [[row.get(name, "") for name in header] for row in details]
    return csv_text(["due date" if name == "due" else name for name in header], rows)


def _fits_a_row(job: Job, stages: Sequence[str]) -> bool:
    route = [place for operation in job.operations for place in operation.times]
    if job.after or job.quantity != 1 or job.attributes:
        return False
    if any(op != Operation(op.times, op.lag) or op.step is not None or op.attributes for op in job.operations):
        return False
    return len(route) == len(job.operations) and route == [stage for stage in stages if stage in route]
