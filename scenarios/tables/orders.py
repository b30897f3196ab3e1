"""Reads an order table, with a row per job or a row per operation."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from ...model import InputError, Job, Operation, Shop
from ...model.errors import require_count, unknown
from ...model.limits import MAX_JOBS
from ..options import ReadOptions, at, shown, warn
from . import headers
from .headers import Vocabulary, key
from .names import Names
from .sheets import read_sheet
from .table import Table

_JOB_FIELDS = {
    "due": [
        "due date",
        "due time",
        "due at",
        "due by",
        "due on",
        "date due",
        "deadline",
        "delivery date",
        "liefertermin",
    ],
    "release": [
        "release date",
        "release time",
        "ready",
        "ready date",
        "ready time",
        "earliest start",
        "arrival",
        "arrival time",
    ],
    "weight": ["job weight", "tardiness weight", "priority weight"],
    "family": headers.FAMILY,
}
_TIME_WORDS = ("time", "duration", "processing time", "process time", "proc time", "run time", "t", "p")
_OPERATION_FIELDS = {
    "step": headers.STEP,
    "stage": headers.STAGE,
    "machine": headers.MACHINE,
    "time": [*_TIME_WORDS, "operation time"],
    "lag": ["time lag", "lag after", "lag time"],
}
_STAGE_COLUMN = re.compile(r"(t|lag)[\s_-]+(.+)", re.IGNORECASE | re.DOTALL)


class _Details(NamedTuple):
    """What a row says about its job as a whole, in the order of Job's own fields."""

    release: float | None
    due: float | None
    weight: float | None
    family: str | None

    def job(self, job_id: str, operations: Sequence[Operation]) -> Job:
        weight = 1 if self.weight is None else self.weight
        return Job(job_id, operations, self.release or 0, self.due, weight, self.family)


def read_orders(
    path: Path, shop: Shop, options: ReadOptions, renamed: Mapping[str, str | Sequence[str]]
) -> tuple[Job, ...]:
    """`renamed` is a scenario's [columns]."""
    per_stage = _stage_fields(shop)
    either = Vocabulary({"id": headers.JOB} | _JOB_FIELDS | _OPERATION_FIELDS | per_stage, renamed)
    table = Table.find(read_sheet(path, options, either.likeness), either, options, shop.time_unit)
    found = set(table.columns)
    if any(field.startswith("t_") for field in found) or not found & {"stage", "machine"}:
        table.name_columns(either.only(["id", *_JOB_FIELDS, *per_stage]))
        jobs = _row_per_job(table, shop, _header_errors(table, either, shop) + _missing_stages(table, shop))
    else:
        table.name_columns(either.only(["id", *_JOB_FIELDS, *_OPERATION_FIELDS], prefer={"id": "job"}))
        lacking = [] if "time" in table.columns else [table.missing("time")]
        jobs = _row_per_operation(table, shop, _header_errors(table, either, shop) + lacking)
    table.finish()
    if not jobs:
        raise InputError(f"{table.sheet.place} has a header, but no orders under it")
    _warn_of_twin_families(table, jobs)
    return tuple(jobs)


def _stage_fields(shop: Shop) -> dict[str, list[str]]:
    fields = {}
    for stage in shop.stages:
        for place in [stage.name, *(machine.name for machine in stage.machines)]:
            forms = [form for word in _TIME_WORDS for form in (f"{word} {place}", f"{place} {word}")]
            fields[f"t_{place}"] = forms + ([place] if place == stage.name and not place.isdigit() else [])
        fields[f"lag_{stage.name}"] = [f"{stage.name} lag", f"lag after {stage.name}"]
    return fields


def _header_errors(table: Table, vocabulary: Vocabulary, shop: Shop) -> list[str]:
    errors = [] if "id" in table.columns else [f"{table.missing('id')}; add it, or name yours in [columns]"]
    for column in table.others[:200]:
        escape = "If it is not meant for Shopwright, list it under `ignore` in [columns]"
        if staged := _STAGE_COLUMN.fullmatch(column.header):
            errors.append(f"{column}: {unknown('stage', staged[2], [stage.name for stage in shop.stages])} {escape}")
        elif (field := vocabulary.near_miss(column.header, table.columns)) in (*_JOB_FIELDS, "step"):
            errors.append(f"{column} looks like a misspelt {field!r}; correct it. {escape}")
    return errors


def _missing_stages(table: Table, shop: Shop) -> list[str]:
    return [
        f"{table.missing(f't_{stage.name}')}; add it, even if empty, or name yours in [columns]"
        for stage in shop.stages
        if not any(f"t_{place}" in table.columns for place in [stage.name, *(m.name for m in stage.machines)])
    ]


def _details(table: Table, shop: Shop) -> list[_Details]:
    columns = table.columns
    table.numeric = [columns[field] for field in columns if field not in ("id", "family", "stage", "machine")]
    table.require(columns["id"], "the job's id")
    releases = table.moments(columns.get("release"), shop)
    for index, (release, cell) in enumerate(zip(releases, table.cells(columns.get("release")), strict=True)):
        if release is not None and release < 0:
            releases[index] = 0  # an order released before the start is simply there
            if not table.days(cell):
                table.fault(index, columns["release"], f"a release must not be negative, but is {release}")
    dues = table.moments(columns.get("due"), shop, end_of_day=True)
    if shop.start and "due" in columns:
        _warn_of_doubtful_dues(table, shop.start)
    weights, families = table.numbers(columns.get("weight")), table.texts(columns.get("family"))
    return list(map(_Details, releases, dues, weights, families))


def _row_per_job(table: Table, shop: Shop, header_errors: list[str]) -> list[Job]:
    table.accept_header(header_errors)
    with at(table.sheet.place):
        require_count("the number of jobs", len(table.rows), 0, MAX_JOBS)
    columns, details = table.columns, _details(table, shop)
    stages = []
    for stage in shop.stages:
        places = [place for place in [stage.name, *(m.name for m in stage.machines)] if f"t_{place}" in columns]
        times = {place: table.durations(columns[f"t_{place}"]) for place in dict.fromkeys(places)}
        stages.append((stage.name, times, table.durations(columns.get(f"lag_{stage.name}"))))
    jobs, first_rows, idle_lags = [], dict[str, int](), []
    for index, job_id in enumerate(table.texts(columns["id"])):
        if job_id is not None and first_rows.setdefault(job_id, index) != index:
            earlier = table.rows[first_rows[job_id]].number
            table.fault(index, columns["id"], f"the id {shown(job_id)} is used in row {earlier} too; give each its own")
        if job_id is None or index in table.faulty:
            continue
        operations = []
        for name, times, lags in stages:
            if own := {place: time for place, column in times.items() if (time := column[index])}:
                operations.append(Operation(own, lags[index] or 0))
            elif lags[index]:
                idle_lags.append(f"{table.rows[index].number} ({name})")
        if operations:
            jobs.append(details[index].job(job_id, operations))
        else:
            table.fault(index, None, f"job {shown(job_id)} has no time on any stage; give it one, or delete the row")
    if idle_lags:
        warn(f"{table.sheet.place}: ignored the lag after a skipped stage in row {', '.join(idle_lags[:10])}")
    return jobs


def _row_per_operation(table: Table, shop: Shop, header_errors: list[str]) -> list[Job]:
    table.accept_header(header_errors)
    columns, details = table.columns, _details(table, shop)
    for field in ("step", "time"):
        if field in columns:
            table.require(columns[field], f"the {field}")
    steps, places = table.numbers(columns.get("step")), _places(table, shop)
    times, lags = table.durations(columns["time"]), table.durations(columns.get("lag"))
    rows: dict[str, dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, job_id in enumerate(table.texts(columns["id"])):
        if job_id is not None:
            step = steps[index]
            rows[job_id][index if step is None else step].append(index)
    jobs = []
    for job_id, route in rows.items():
        own = sorted(index for step in route.values() for index in step)
        agreed = [_agreed(table, field, own, [details[i][k] for i in own]) for k, field in enumerate(_Details._fields)]
        if not table.faulty.isdisjoint(own):
            continue
        operations = []
        for _, indices in sorted(route.items()):
            choices: dict[str, float] = {}
            for index in indices:
                for place in places[index]:
                    if place in choices:
                        table.fault(index, None, f"this step of job {shown(job_id)} lists {shown(place)} twice")
                    if time := times[index]:
                        choices[place] = time
            if choices:
                operations.append(Operation(choices, _agreed(table, "lag", indices, [lags[i] for i in indices]) or 0))
        if operations:
            jobs.append(_Details(*agreed).job(job_id, operations))
        else:
            table.fault(own[0], None, f"job {shown(job_id)} has no time in any step; give it one, or delete its rows")
    return jobs


def _places(table: Table, shop: Shop) -> list[list[str]]:
    """Where each row's operation can run: its machines if it names any, else its stages."""
    names = Names(shop._named)
    stage_column, machine_column = table.columns.get("stage"), table.columns.get("machine")

    def read(cell: Any) -> list[str]:
        text = table.text(cell)
        parts = [text] if names.find(text) else [part.strip() for part in re.split(r"[,;|]", text)]
        for part in parts:
            shop.machines_named(names.find(part) or part)
        return [names.find(part) or part for part in parts]

    places = []
    pairs = zip(table.convert(stage_column, read, [""]), table.convert(machine_column, read, [""]), strict=True)
    for index, (stages, machines) in enumerate(pairs):
        if stages and machines:
            allowed = {machine.name for stage in stages for machine in shop.machines_named(stage)}
            if strays := [name for name in machines if shop.machines_named(name)[0].name not in allowed]:
                table.fault(index, machine_column, f"{shown(strays[0])} does not belong to stage {shown(stages[0])}")
        elif not (stages or machines or index in table.faulty):
            table.fault(index, machine_column or stage_column, "the cell is empty; fill in a stage or a machine")
        places.append(machines or stages or [])
    return places


def _agreed(table: Table, field: str, indices: list[int], values: list[Any]) -> Any:
    """The one value that these rows give, of which any may leave it out."""
    given = [(index, value) for index, value in zip(indices, values, strict=True) if value is not None]
    for index, value in given[1:]:
        if value != given[0][1]:
            column, first = table.columns[field], table.rows[given[0][0]]
            found, other = table.rows[index].cells[column.position], first.cells[column.position]
            table.fault(
                index, column, f"{shown(found)} differs from {shown(other)} in row {first.number}; make them agree"
            )
    return given[0][1] if given else None


def _warn_of_doubtful_dues(table: Table, start: datetime) -> None:
    """Due dates that are valid as they stand, but are likely to have been meant otherwise."""
    column = table.columns["due"]
    cells = {cell for cell in table.cells(column) if cell != ""}
    texts, where = [table.text(cell) for cell in cells], f"{table.sheet.place}, {column}"
    serial = start.toordinal() - date(1899, 12, 30).toordinal()
    numbers = [int(found[1]) for text in texts if (found := re.fullmatch(r"(\d{5}|\d{8})([.,]\d*)?", text))]
    if numbers and len(numbers) == len(texts):
        if all(abs(number - serial) < 400 or abs(number // 10_000 - start.year) <= 1 for number in numbers):
            warn(
                f"{where}: read numbers such as {min(numbers)} as times after the start; "
                "if they are dates, write them as 2027-01-04"
            )
    elif texts and all(re.search(r"[ T]0?0:00(:00)?$", text) for text in texts):
        warn(f"{where}: every due date is at 00:00, the start of its day; leave out the time to mean the day's end")
    elif {date, datetime} <= set(map(type, cells)):
        warn(f"{where}: dates without a time, and in a workbook those at 00:00, are due at the end of their day")


def _warn_of_twin_families(table: Table, jobs: Sequence[Job]) -> None:
    seen: dict[str, str] = {}
    for family in dict.fromkeys(job.family for job in jobs if job.family and key(job.family)):
        if (twin := seen.setdefault(key(family), family)) != family:
            warn(f"{table.sheet.place}: {shown(twin)} and {shown(family)} count as different families")
            return
