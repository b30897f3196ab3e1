"""Reads what the floor reports: when operations began and ended, and how many pieces are made."""

from dataclasses import replace
from pathlib import Path

from ...model import InputError, Job, Problem
from ...model.export_format import ExportFormat
from ...model.files import StrPath
from ...model.progress import Actual
from ...model.schedule import TIME_COLUMNS
from ..options import Columns, ReadOptions, shown
from .column import Column
from .headers import FIRST, Vocabulary
from .moments import Moments
from .row_operations import find_operations
from .schedule_file import KINDS, operations_table, read_times, require_columns, restored_names
from .statuses import is_done
from .table import Table
from .totals import amount_in
from .values import Values, is_amount, is_amount_or_percentage
from .words import has_word, is_word

_KINDS = {**KINDS, "quantity": ["quantity_done"], "status": ["columns.status"]}
_HARMLESS = (
    *("plans", "remarks", "figures", "money", "scrap", "identifiers", "reporters"),
    *("columns.needs", "columns.shifts"),
)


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
    orders = problem.export_format or ExportFormat()
    orders = replace(orders, habits={**orders.habits, **orders.options})  # these hold where the report leaves them open
    options = ReadOptions(sheet, date_order, decimal, encoding, earlier=orders)
    table = operations_table(Path(path), shop, Vocabulary(_KINDS, _own_headers(orders)), options, "Progress")
    _keep_what_happened(table)
    table.doubt_rivals()
    has_times = any(kind.removesuffix("_date") in TIME_COLUMNS for kind in table.used)
    require_columns(table, ["job"] if has_times else ["job", "start"])
    jobs = restored_names(table, "job", (job.id for job in problem.jobs))
    machines = restored_names(table, "machine", (machine.name for machine in shop.machines))
    stages = restored_names(table, "stage", (stage.name for stage in shop.stages))
    operations = find_operations(table, problem, jobs, machines, stages)
    moments = Moments(Values(table, shop.time_unit), shop)
    _doubt_unused(moments)
    starts, ends, setup_starts = (read_times(moments, field) for field in ("start", "end", "setup_start"))
    quantities = moments.values.numbers(table.get("quantity"))
    statuses = [*table.all("status"), *(column for column in table.unused if _may_be_a_status(column))]
    actuals: dict[tuple[str, int], Actual] = {}
    for index, (job, operation) in enumerate(zip(jobs, operations, strict=True)):
        if job is None or operation is None or index in table.faulty:
            continue
        actual = Actual(job, operation, machines[index], starts[index], ends[index], setup_starts[index])
        try:
            actual = actual._replace(quantity=_pieces_made(table, actual, quantities[index], problem.job(job)))
            actual._require_sound(problem)
            _require_its_stage(actual, stages[index], problem)
            for column in statuses:
                _require_its_status(actual, column, column.texts[index], problem.job(job))
            if actuals.setdefault((job, operation), actual) is not actual:
                raise InputError(f"operation {operation} of job {shown(job)} is listed twice; keep one row")
        except InputError as error:
            table.fault(index, None, str(error))
    table.doubts.refuse()
    table.note_unused()
    return tuple(actuals.values())


def _own_headers(orders: ExportFormat) -> Columns:
    """The headers that the scenario declares for an order's id and step, which a report may use too."""
    declared = {"job": orders.columns.get("id", {}), "step": orders.columns.get("step", {})}
    return {kind: keys["header"] for kind, keys in declared.items() if "header" in keys}


def _keep_what_happened(table: Table) -> None:
    """`Planned start` is not what happened, and neither `% complete` nor a `Done` of yes or no is an end."""
    for kind in [kind for kind in table.used if kind.removesuffix("_date") in (*TIME_COLUMNS, "quantity")]:
        for column in table.claimants(kind):
            is_flag = column.fits(lambda text: text.isalpha() and is_word(text, "yes", "no"))
            if has_word(column.header, "plans") or column.holds_shares or (is_flag and column.values):
                del table.claims[column]
        table.take(kind, *table.claimants(kind)[:1])


def _doubt_unused(moments: Moments) -> None:
    """A column that says when work began or ended, or how much of it is made, must not be passed over."""
    table = moments.table
    end = table.get("end")
    may_count = end and has_word(end.header, "made") and end.fits(is_amount) and not moments.has_dates(end)
    if may_count and any(map(moments.has_dates, table.all("start"))):
        table.doubt(end, "holds plain numbers beside dates; if they are pieces, give it the header 'quantity'")
    for column in table.unused:
        if doubt := _doubt_about(column, moments):
            table.doubt(column, doubt, ignorable=True)


def _doubt_about(column: Column, moments: Moments) -> str | None:
    table = moments.table
    header = column.header
    lacking = [field for field in ("start", "end") if field not in table and f"{field}_date" not in table]
    is_numeric = column.fits(is_amount_or_percentage)
    if has_word(header, "reversals") and not all(is_word(text, "no") for text in column.values):
        return "marks bookings as reversed; delete those rows"
    if has_word(header, *_HARMLESS) or _may_be_a_status(column):
        return None
    tells_a_rest = has_word(header, "open_amounts") or column.holds_shares
    if moments.has_dates(column) or (is_numeric and has_word(header, "moments") and not tells_a_rest):
        headers = " or ".join(map(repr, lacking))
        return f"may say when work began or ended; give it the header {headers}" if lacking else None
    if not is_numeric or _counts_pieces_made(table):
        return None
    if tells_a_rest:
        advice = "add a column 'Qty good' with the pieces that are made"
        return None if _agrees_with_ends(column, table) else f"says how much of the work is left; {advice}"
    if column.measure.unit or has_word(header, "time_words"):
        return "may say how long the work took; add a column 'end'" if "end" in lacking else None
    return "may count the pieces that are made; give it the header 'Qty good'"


def _agrees_with_ends(column: Column, table: Table) -> bool:
    """Whether a rest, or a percentage, says that ended work is all done, and nothing of work that is running."""
    all_done = 0 if has_word(column.header, "open_amounts") else 100
    for index, text in enumerate(column.texts):
        has_begun = any(times.texts[index] for times in table.all("start", "start_date"))
        has_ended = any(times.texts[index] for times in table.all("end", "end_date"))
        if text and (has_begun or has_ended) and not (has_ended and amount_in(text.rstrip("% ")) == all_done):
            return False
    return True


def _counts_pieces_made(table: Table) -> bool:
    """Whether the quantity is surely that of pieces made. A plain `Qty` may be the order's."""
    return "quantity" in table and table.claims[table["quantity"]].level == FIRST


def _pieces_made(table: Table, actual: Actual, quantity: float | None, job: Job) -> float | None:
    is_the_order_s = actual.end is None and quantity == job.quantity and not _counts_pieces_made(table)
    return None if is_the_order_s else quantity


def _may_be_a_status(column: Column) -> bool:
    is_flag = has_word(column.header, "hints.done") and column.fits(lambda text: is_word(text, "yes", "no"))
    return is_flag or (not has_word(column.header, "remarks") and any(is_word(t, "unfinished") for t in column.values))


def _require_its_status(actual: Actual, column: Column, status: str, job: Job) -> None:
    """The times decide, so a status must not contradict them."""
    if actual.end is None and (is_done(status) or is_word(status, "yes")):
        raise InputError(f"{column} says {shown(status)}, but there is no end; fill it in")
    is_part = actual.quantity is not None and actual.quantity < job.quantity
    if actual.end is not None and not is_part and (has_word(status, "unfinished") or is_word(status, "no")):
        advice = "empty the end, or give the `quantity` that is made"
        raise InputError(f"{column} says {shown(status)}, but an end means done; {advice}")


def _require_its_stage(actual: Actual, stage: str | None, problem: Problem) -> None:
    if stage is not None:
        able = problem.machine_times(problem.job(actual.job).operations[actual.operation - 1])
        if not any(machine.name in able for machine in problem.shop.machines_named(stage)):
            raise InputError(f"that step of job {shown(actual.job)} does not run on {shown(stage)}; correct the row")
