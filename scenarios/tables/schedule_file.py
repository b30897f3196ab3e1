"""Reads tables with a row per scheduled operation: a schedule, and the progress made on one."""

from collections.abc import Sequence
from pathlib import Path

from ...model import InputError, Problem, Schedule, ScheduledOperation, Shop
from ...model.errors import require_count, unknown
from ...model.files import StrPath
from ...model.progress import Actual
from ...model.schedule import TIME_COLUMNS
from ...model.shop import SECONDS_PER_UNIT
from ...model.ticks import format_time
from ..options import ReadOptions, shown
from .finding import find_table
from .headers import Vocabulary
from .names import Names
from .sheets import Book, Cell
from .table import Table
from .values import Values, only

_KINDS = {
    "job": ["columns.id"],
    "operation": ["columns.step"],
    **{kind: [f"columns.{kind}"] for kind in ("stage", "machine", "family", *TIME_COLUMNS)},
    **{f"{kind}_date": [f"columns.{kind}_date"] for kind in TIME_COLUMNS},
}


def load_schedule(
    path: StrPath,
    problem: Problem,
    *,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Schedule:
    """Read a schedule as it was written, or as a spreadsheet saved it. Whether it is valid is for `check` to say.

    `path` may also be a result folder.
    """
    shop, path = problem.shop, Path(path, "schedule.csv") if Path(path).is_dir() else path
    table, values = _table(
        path, shop, ReadOptions(sheet, date_order, decimal, encoding), "Schedule", ["machine", "start", "end"]
    )
    table.require(table.columns["machine"], "the machine")
    jobs, machines, stages = _names(table, problem)
    operations = _operations(values, problem, jobs, machines, stages)
    families = _restored(table, "family", [job.family for job in problem.jobs if job.family])
    times = zip(
        *(_times(values, shop, field, required=field in ("start", "end")) for field in TIME_COLUMNS), strict=True
    )
    rows = []
    for index, (setup_start, setup_end, start, end) in enumerate(times):
        job, operation, machine = jobs[index], operations[index], machines[index]
        if job is None or operation is None or machine is None or start is None or end is None:
            continue
        stage = stages[index] or (shop.stage_of(machine).name if machine in shop._stage_of else "")
        family = families[index] or (problem.job(job).family if job in problem._jobs else None)
        setup_end = start if setup_end is None else setup_end
        setup_start = setup_end if setup_start is None else setup_start
        rows.append(ScheduledOperation(job, operation, stage, machine, family, setup_start, setup_end, start, end))
    table.finish()
    return Schedule(problem, rows)


def load_progress(
    path: StrPath,
    problem: Problem,
    *,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple[Actual, ...]:
    """Read what really happened to operations. A row without any time says that its operation has not begun."""
    shop = problem.shop
    table, values = _table(path, shop, ReadOptions(sheet, date_order, decimal, encoding), "Progress", [])
    jobs, machines, stages = _names(table, problem)
    operations = _operations(values, problem, jobs, machines, stages)
    times = zip(*(_times(values, shop, field) for field in ("start", "end", "setup_start")), strict=True)
    actuals: dict[tuple[str, int], Actual] = {}
    for index, (start, end, setup_start) in enumerate(times):
        job, operation = jobs[index], operations[index]
        if job is None or operation is None:
            continue
        actual = Actual(job, operation, machines[index], start, end, setup_start)
        try:
            _check_actual(actual, problem)
            if actuals.setdefault((job, operation), actual) is not actual:
                raise InputError(f"operation {operation} of job {shown(job)} is listed twice; keep one row")
        except InputError as error:
            table.fault(index, None, str(error))
    table.finish()
    return tuple(actuals.values())


def _check_actual(actual: Actual, problem: Problem) -> None:
    route = problem.job(actual.job).operations
    if not 1 <= actual.operation <= len(route):
        raise InputError(f"job {shown(actual.job)} has operations 1 to {len(route)}, not {actual.operation}")
    able = problem.machine_times(route[actual.operation - 1])
    if actual.machine is not None and actual.machine not in able:
        raise unknown("machine for this operation", actual.machine, able)
    times = [time for time in (actual.setup_start, actual.start, actual.end) if time is not None]
    if times != sorted(times):
        raise InputError(
            f"setup_start, start and end must be in that order, but are {', '.join(map(format_time, times))}"
        )


def _table(path: StrPath, shop: Shop, options: ReadOptions, usual: str, required: list[str]) -> tuple[Table, Values]:
    vocabulary, book = Vocabulary(_KINDS), Book(Path(path), options.encoding)
    sheet = book.sheet(vocabulary.likeness, options.sheet, tests=[vocabulary.is_surely_table], usual=usual)
    table = find_table(sheet, vocabulary, options)
    table.name_columns({"operation": str.isdigit})
    is_sure = any(column.strict for kind, column in table.columns.items() if kind.removesuffix("_date") in TIME_COLUMNS)
    for kind, column in list(table.columns.items()):
        if kind == "job" or not is_sure:
            table.insist(kind)
        elif not column.strict and kind in ("stage", "machine") and not table.fits(column, Names(shop._named).find):
            table.set_aside(kind)
    found = {kind.removesuffix("_date") for kind in table.columns}
    lacking = [kind for kind in ["job", *required] if kind not in found]
    lacking += [] if found & {"operation", "stage", "machine"} else ["operation"]
    lacking += [] if required or found & set(TIME_COLUMNS) else ["start"]
    table.refuse_header(f"{table.missing(kind)}; add it" for kind in lacking)
    for kind in required:
        table.insist(kind)
    table.note_unused()
    table.check_widths()
    table.require(table.columns["job"], "the job")
    numeric = [column for kind, column in table.columns.items() if kind.removesuffix("_date") in TIME_COLUMNS]
    return table, Values(table, numeric, shop.time_unit)


def _restored(table: Table, field: str, known: Sequence[str]) -> list[str | None]:
    return list(map(Names(known).restore, table.texts(table.columns.get(field))))


def _names(table: Table, problem: Problem) -> tuple[list[str | None], list[str | None], list[str | None]]:
    return (
        _restored(table, "job", [job.id for job in problem.jobs]),
        _restored(table, "machine", [machine.name for machine in problem.shop.machines]),
        _restored(table, "stage", [stage.name for stage in problem.shop.stages]),
    )


def _operations(
    values: Values, problem: Problem, jobs: list[str | None], machines: list[str | None], stages: list[str | None]
) -> list[int | None]:
    """Each row's operation: by its number, or else as the job's only one at the row's stage or machine."""
    table, column = values.table, values.table.columns.get("operation")
    operations: list[int | None] = []
    for index, (number, job) in enumerate(zip(values.numbers(column), jobs, strict=True)):
        operations.append(None)
        try:
            if isinstance(number, int):
                operations[index] = number
            elif number is not None:
                require_count("the operation", number)  # type: ignore[arg-type]
            elif job is not None and index not in table.faulty:
                operations[index] = _operation_at(problem, job, stages[index] or machines[index])
        except InputError as error:
            table.fault(index, column, str(error))
    return operations


def _operation_at(problem: Problem, job: str, place: str | None) -> int:
    if place is None:
        raise InputError("fill in the operation's number or its stage")
    there = {machine.name for machine in problem.shop.machines_named(place)}
    route = enumerate(problem.job(job).operations, 1)
    numbers = [number for number, operation in route if not there.isdisjoint(problem.machine_times(operation))]
    if len(numbers) != 1:
        raise InputError(
            f"job {shown(job)} has {len(numbers)} operations on {shown(place)}; give the operation's number"
        )
    return numbers[0]


def _times(values: Values, shop: Shop, field: str, *, required: bool = False) -> list[float | None]:
    """One time for each row, from the numeric column or the dated one. Where both are filled, they must agree."""
    table = values.table
    plain, dated = table.columns.get(field), table.columns.get(f"{field}_date")
    times, cells = values.moments(plain, shop), table.cells(dated)
    for index, meanings in enumerate(table.convert(dated, values.moment_reader(dated, shop))):
        time = times[index]
        try:
            if meanings is None:
                if time is None and required and index not in table.faulty:
                    table.fault(index, plain or dated, f"the cell is empty; fill in the {field}")
            elif time is None:
                times[index] = only(cells[index], meanings)
            elif not any(_agree(time, meaning, shop) for meaning in meanings):
                raise InputError(_disagreement(cells[index], time, field, shop))
        except InputError as error:
            table.fault(index, dated, str(error))
    return times


def _agree(time: float, dated: float, shop: Shop) -> bool:
    """Dates are written to the second, and a spreadsheet that saves them as CSV drops the seconds."""
    if shop.start is None:
        return time == dated
    seconds = abs(time - dated) * SECONDS_PER_UNIT[shop.time_unit]
    return seconds <= 1 or (seconds < 59.9 and shop.to_date(dated).second == 0)


def _disagreement(cell: Cell, time: float, field: str, shop: Shop) -> str:
    meaning = f", which is {shop.to_date(time)}" if shop.start else ""
    return f"{shown(cell)} disagrees with {field} = {format_time(time)}{meaning}; change both, or empty one of them"
