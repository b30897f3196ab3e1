"""Reads a schedule, and what other tables with a row per scheduled operation have in common with one."""

from collections.abc import Iterable
from pathlib import Path

from ...model import InputError, Problem, Schedule, ScheduledOperation, Shop
from ...model.files import StrPath
from ...model.folder_update import recover_folder
from ...model.schedule import TIME_COLUMNS
from ...model.shop import SECONDS_PER_UNIT
from ...model.ticks import format_time
from ..options import ReadOptions, shown
from .doubts import Doubts
from .finding import find_table
from .headers import Vocabulary
from .moments import Moments, is_time_of_day
from .names import Names
from .row_operations import find_operations
from .sheets import Book, cell_text
from .table import Table
from .values import Values

KINDS = {
    "job": ["columns.id"],
    "step": ["columns.step"],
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
    shop = problem.shop
    file = Path(path)
    if file.is_dir():
        recover_folder(file)
        file /= "schedule.csv"
    options = ReadOptions(sheet, date_order, decimal, encoding)
    table = operations_table(file, shop, Vocabulary(KINDS), options, "Schedule")
    table.doubt_rivals()
    require_columns(table, ["job", "machine", "start", "end"])
    table.require(table["machine"], "the machine")
    jobs = restored_names(table, "job", (job.id for job in problem.jobs))
    machines = restored_names(table, "machine", (machine.name for machine in shop.machines))
    stages = restored_names(table, "stage", (stage.name for stage in shop.stages))
    families = restored_names(table, "family", (job.family for job in problem.jobs if job.family))
    operations = find_operations(table, problem, jobs, machines, stages)
    moments = Moments(Values(table, shop.time_unit), shop, has_day_numbers=False)
    times = [read_times(moments, field, required=field in ("start", "end")) for field in TIME_COLUMNS]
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


def operations_table(path: Path, shop: Shop, vocabulary: Vocabulary, options: ReadOptions, usual: str) -> Table:
    tests = [lambda rows: len(vocabulary.kinds_of(rows)) >= 3]
    sheet = Book(path, options.encoding).sheet(vocabulary.likeness, options.sheet, tests=tests, usual=usual)
    table = find_table(sheet, vocabulary, options, Doubts())
    places = Names(shop._named)
    table.name_columns({"step": str.isdigit, "stage": places.find, "machine": places.find})
    for kind in ("stage", "machine"):
        table.take(kind, *table.all(kind)[:1])
    table.check_rows()
    return table


def require_columns(table: Table, kinds: list[str]) -> None:
    lacking = [kind for kind in kinds if kind not in table and f"{kind}_date" not in table]
    if not any(kind in table for kind in ("step", "stage", "machine")):
        lacking.append("operation")
    for kind in lacking:
        table.lack(kind)
    if lacking:
        table.doubts.refuse()
    table.require(table["job"], "the job")


def restored_names(table: Table, kind: str, known: Iterable[str]) -> list[str | None]:
    return list(map(Names(known).restore, table.names(table.get(kind))))


def read_times(moments: Moments, field: str, *, required: bool = False) -> list[float | None]:
    """One time for each row, from the numeric column or the dated one. Where both are filled, they must agree."""
    table = moments.table
    plain = table.get(field)
    dated = table.get(f"{field}_date")
    if plain and dated and plain.fits(is_time_of_day):  # the day and its time stand in two columns
        pairs = zip(moments.times(dated), moments.values.durations(plain), strict=True)
        return [None if day is None or clock is None else day + clock for day, clock in pairs]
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
