"""Reads tables with a row per scheduled operation: a schedule, and the progress made on one."""

from collections.abc import Iterable
from pathlib import Path

from ...model import InputError, Job, Problem, Schedule, ScheduledOperation, Shop
from ...model.files import StrPath
from ...model.progress import Actual
from ...model.schedule import TIME_COLUMNS
from ...model.shop import SECONDS_PER_UNIT
from ...model.ticks import format_time
from ..options import ReadOptions, shown
from .doubts import Doubts
from .finding import find_table
from .headers import Vocabulary
from .moments import Moments
from .names import Names
from .row_operations import find_operations
from .sheets import Book, cell_text
from .statuses import is_done
from .table import Table
from .values import Values, is_amount
from .words import has_word

_KINDS = {
    "job": ["columns.id"],
    "step": ["columns.step"],
    **{kind: [f"columns.{kind}"] for kind in ("stage", "machine", "family", *TIME_COLUMNS)},
    **{f"{kind}_date": [f"columns.{kind}_date"] for kind in TIME_COLUMNS},
}
_PROGRESS_KINDS = {**_KINDS, "quantity": ["quantity_done"], "status": ["columns.status"]}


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
    shop = problem.shop
    file = Path(path, "schedule.csv") if Path(path).is_dir() else Path(path)
    table = _table(file, shop, Vocabulary(_KINDS), ReadOptions(sheet, date_order, decimal, encoding), "Schedule")
    _require_columns(table, ["job", "machine", "start", "end"])
    table.require(table["machine"], "the machine")
    jobs = _names(table, "job", (job.id for job in problem.jobs))
    machines = _names(table, "machine", (machine.name for machine in shop.machines))
    stages = _names(table, "stage", (stage.name for stage in shop.stages))
    families = _names(table, "family", (job.family for job in problem.jobs if job.family))
    operations = find_operations(table, problem, jobs, machines, stages)
    moments = Moments(Values(table, shop.time_unit), shop, has_day_numbers=False)
    times = [_times(moments, field, required=field in ("start", "end")) for field in TIME_COLUMNS]
    rows = []
    for index, (setup_start, setup_end, start, end) in enumerate(zip(*times, strict=True)):
        job, operation, machine = jobs[index], operations[index], machines[index]
        if job is None or operation is None or machine is None or start is None or end is None:
            continue
        stage = stages[index] or (shop.stage_of(machine).name if machine in shop._stage_of else "")
        family = families[index] or (problem.job(job).family if job in problem._jobs else None)
        setup_end = start if setup_end is None else setup_end
        setup_start = setup_end if setup_start is None else setup_start
        rows.append(ScheduledOperation(job, operation, stage, machine, family, setup_start, setup_end, start, end))
    table.doubts.refuse()
    table.note_unused()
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
    options = ReadOptions(sheet, date_order, decimal, encoding, earlier=problem.export_format)
    table = _table(Path(path), shop, Vocabulary(_PROGRESS_KINDS), options, "Progress")
    has_times = any(kind.removesuffix("_date") in TIME_COLUMNS for kind in table.used)
    _require_columns(table, ["job"] if has_times else ["job", "start"])
    jobs = _names(table, "job", (job.id for job in problem.jobs))
    machines = _names(table, "machine", (machine.name for machine in shop.machines))
    stages = _names(table, "stage", (stage.name for stage in shop.stages))
    operations = find_operations(table, problem, jobs, machines, stages)
    moments = Moments(Values(table, shop.time_unit), shop)
    _doubt_unused_reports(moments)
    starts, ends, setup_starts = (_times(moments, field) for field in ("start", "end", "setup_start"))
    quantities = moments.values.numbers(table.get("quantity"))
    actuals: dict[tuple[str, int], Actual] = {}
    for index, (job, operation) in enumerate(zip(jobs, operations, strict=True)):
        if job is None or operation is None or index in table.faulty:
            continue
        actual = Actual(job, operation, machines[index], starts[index], ends[index], setup_starts[index])
        actual = actual._replace(quantity=quantities[index])
        try:
            actual._require_sound(problem)
            _require_its_stage(actual, stages[index], problem)
            for column in table.all("status"):
                _require_its_status(actual, column.texts[index], problem.job(job))
            if actuals.setdefault((job, operation), actual) is not actual:
                raise InputError(f"operation {operation} of job {shown(job)} is listed twice; keep one row")
        except InputError as error:
            table.fault(index, None, str(error))
    table.doubts.refuse()
    table.note_unused()
    return tuple(actuals.values())


def _table(path: Path, shop: Shop, vocabulary: Vocabulary, options: ReadOptions, usual: str) -> Table:
    tests = [lambda rows: len(vocabulary.kinds_of(rows)) >= 3]
    sheet = Book(path, options.encoding).sheet(vocabulary.likeness, options.sheet, tests=tests, usual=usual)
    table = find_table(sheet, vocabulary, options, Doubts())
    places = Names(shop._named)
    table.name_columns({"step": str.isdigit, "stage": places.find, "machine": places.find})
    for kind in ("stage", "machine"):
        table.take(kind, *table.all(kind)[:1])
    table.doubt_rivals()
    table.check_rows()
    return table


def _require_columns(table: Table, kinds: list[str]) -> None:
    lacking = [kind for kind in kinds if kind not in table and f"{kind}_date" not in table]
    if not any(kind in table for kind in ("step", "stage", "machine")):
        lacking.append("operation")
    for kind in lacking:
        table.lack(kind)
    if lacking:
        table.doubts.refuse()
    table.require(table["job"], "the job")


def _names(table: Table, kind: str, known: Iterable[str]) -> list[str | None]:
    return list(map(Names(known).restore, table.names(table.get(kind))))


def _doubt_unused_reports(moments: Moments) -> None:
    """A column that says when work began or ended, or how much of it is made, must not be passed over."""
    table = moments.table
    lacking = [field for field in ("start", "end") if field not in table and f"{field}_date" not in table]
    end = table.get("end")
    may_count = end and has_word(end.header, "made") and end.fits(is_amount) and not moments.has_dates(end)
    if may_count and any(map(moments.has_dates, table.all("start"))):
        table.doubt(end, "holds plain numbers beside dates; if they are pieces, give it the header 'quantity'")
    for column in table.unused:
        if has_word(column.header, "plans", "remarks", "figures", "scrap"):
            continue
        is_timed = column.fits(is_amount) and has_word(column.header, "columns.start", "columns.end", "time_words")
        if lacking and (is_timed or moments.has_dates(column)):
            headers = " or ".join(map(repr, lacking))
            table.doubt(column, f"may say when work began or ended; give it the header {headers}", ignorable=True)
        elif "quantity" not in table and column.fits(is_amount) and has_word(column.header, "amounts"):
            table.doubt(column, "may count the pieces that are made; give it the header 'quantity'", ignorable=True)


def _require_its_stage(actual: Actual, stage: str | None, problem: Problem) -> None:
    if stage is not None:
        able = problem.machine_times(problem.job(actual.job).operations[actual.operation - 1])
        if not any(machine.name in able for machine in problem.shop.machines_named(stage)):
            raise InputError(f"that step of job {shown(actual.job)} does not run on {shown(stage)}; correct the row")


def _require_its_status(actual: Actual, status: str, job: Job) -> None:
    """The times decide, so a status must not contradict them."""
    if is_done(status) and actual.end is None:
        raise InputError(f"the status is {shown(status)}, but there is no end; fill it in")
    is_part = actual.quantity is not None and actual.quantity < job.quantity
    if actual.end is not None and not is_part and has_word(status, "unfinished"):
        raise InputError(f"the status is {shown(status)}, but an end means done; empty it, or give the `quantity` made")


def _times(moments: Moments, field: str, *, required: bool = False) -> list[float | None]:
    """One time for each row, from the numeric column or the dated one. Where both are filled, they must agree."""
    table = moments.table
    plain = table.get(field)
    dated = table.get(f"{field}_date")
    times = moments.times(plain)
    for index, meanings in enumerate(table.convert(dated, moments.reader(dated)) if dated else ()):
        if dated is None or meanings is None:
            continue
        text = cell_text(dated.cells[index])
        try:
            if (time := times[index]) is None:
                times[index] = moments.only(text, meanings)
            elif not any(_agree(time, meaning, moments.shop) for meaning in meanings):
                raise InputError(_disagreement(text, time, field, moments.shop))
        except InputError as error:
            table.fault(index, dated, str(error))
    if required:
        for index, time in enumerate(times):
            if time is None and index not in table.faulty:
                table.fault(index, plain or dated, f"the cell is empty; fill in the {field}")
    return times


def _agree(time: float, dated: float, shop: Shop) -> bool:
    """Dates are written to the second, and a spreadsheet that saves them as CSV drops the seconds."""
    if shop.start is None:
        return time == dated
    seconds = abs(time - dated) * SECONDS_PER_UNIT[shop.time_unit]
    return seconds <= 1 or (seconds < 59.9 and shop.to_date(dated).second == 0)


def _disagreement(text: str, time: float, field: str, shop: Shop) -> str:
    meaning = f", which is {shop.to_date(time)}" if shop.start else ""
    return f"{shown(text)} disagrees with {field} = {format_time(time)}{meaning}; change both, or empty one of them"
