"""What was understood of an input: its columns, its shop, its first orders, and the load on each stage."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby
from operator import itemgetter

from ..model import Calendar, FamilySetup, Job, Machine, Operation, Problem, SetupMatrix, Shop, Stage, Table
from ..model.display import Displayable
from ..model.estimates import Cell
from ..model.limits import MAX_TIME
from ..model.resource import as_needs
from .tables import table_text
from .wording import counted, format_moment, format_number, format_share, shortened, with_unit

_FIRST_ORDERS = 5
_FIRST_STEPS = 12
_WIDEST_CELL = 70


@dataclass(frozen=True, repr=False)
class Overview(Displayable):
    """Its text is the `tables`, one under another."""

    tables: Sequence[Table]
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        return "\n\n".join(map(_as_text, self.tables))


def overview_of(problem: Problem) -> Overview:
    tables = column_tables(problem.export_format.meanings if problem.export_format else ())
    tables.append(_stages(problem.shop))
    if problem.shop.resources:
        rows: list[list[Cell]] = [
            [pool.name, pool.capacity, _hours(pool.calendar, problem.shop)] for pool in problem.shop.resources
        ]
        tables.append(Table("Pools", ["Pool", "Capacity", "Works"], rows))
    if problem.jobs:
        tables += [_first_orders(problem), _first_steps(problem), _loads(problem)]
    if problem.arrivals:
        streams: list[list[Cell]] = [[stream.name, stream.jobs, len(stream.mix)] for stream in problem.arrivals]
        tables.append(Table("Random arrivals", ["Stream", "Jobs", "Types of job"], streams))
    return Overview(tables, problem.notes)


def column_tables(meanings: Sequence[tuple[str, str, str]]) -> list[Table]:
    """A table for each file, from the file, the column and the meaning of each column."""
    by_file = groupby(meanings, key=itemgetter(0))
    return [Table(f"Columns of {file}", ["Column", "Meaning"], [row[1:] for row in rows]) for file, rows in by_file]


def _stages(shop: Shop) -> Table:
    def machine(each: Machine) -> str:
        return each.name if each.speed == 1 else f"{each.name} (speed {format_number(each.speed)})"

    def alike(texts: Sequence[str]) -> str:
        return texts[0] if len(set(texts)) == 1 else "differs by machine"

    rows = [
        [
            stage.name,
            f"{len(stage.machines)}: {', '.join(map(machine, stage.machines))}",
            alike([_setup(stage, each) for each in stage.machines]),
            alike([_hours(each.calendar, shop) for each in stage.machines]),
            ", ".join(as_needs(stage.needs)),
        ]
        for stage in shop.stages
    ]
    start = f", from {format_moment(shop, 0)}" if shop.start else ""
    return Table(f"The shop{start}", ["Stage", "Machines", with_unit("Setup", shop), "Works", "Needs"], rows)


def _setup(stage: Stage, machine: Machine) -> str:
    setup = stage._setup_of(machine)
    if isinstance(setup, FamilySetup):
        return f"{format_number(setup.minor)} minor, {format_number(setup.major)} major"
    if isinstance(setup, SetupMatrix):
        return f"a matrix of {len(setup.matrix):,} families"
    return format_number(setup) if setup else ""


def _hours(calendar: Calendar | None, shop: Shop) -> str:
    """The working time of a machine or a pool."""
    if calendar is None or not calendar.shifts or not calendar.period:
        return "round the clock"
    on_shift = Calendar(calendar.shifts, calendar.period).working_time(0, calendar.period)
    if shop.start and (shop.to_date(calendar.period) - shop.start).days == 7:
        return f"{format_number(168 * on_shift / calendar.period)} h a week"
    return f"{format_number(on_shift)} of every {format_number(calendar.period)}"


def _first_orders(problem: Problem) -> Table:
    shop = problem.shop
    rows: list[list[Cell]] = [
        [
            job.id,
            job.quantity,
            format_moment(shop, job.release),
            "" if job.due is None else _deadline(shop, job.due),
            job.weight,
            job.family,
            ", ".join(job.after),
        ]
        for job in problem.jobs[:_FIRST_ORDERS]
    ]
    operations = counted(sum(len(job.operations) for job in problem.jobs), "operation")
    title = f"The first orders, of {len(problem.jobs):,} with {operations}; the objective is {problem.goal}"
    return Table(title, ["Order", "Quantity", "Release", "Due", "Weight", "Family", "Waits for"], rows)


def _deadline(shop: Shop, time: float) -> str:
    """Midnight is the end of the day before, on which the order is due."""
    moment = format_moment(shop, time)
    if shop.start and " 00:00" in moment:
        return f"{shop.to_date(time) - timedelta(days=1):%a %Y-%m-%d} 24:00"
    return moment


def _first_steps(problem: Problem) -> Table:
    def row(job: Job, number: int, operation: Operation) -> list[Cell]:
        times = [time + job.quantity * operation.time_per_unit for time in operation.times.values()]
        return [
            job.id,
            operation.step or str(number),
            " or ".join(operation.times),
            operation.setup or None,
            times[0] if len(set(times)) == 1 else " or ".join(map(format_number, times)),
            operation.lag or None,
            format_moment(problem.shop, operation.release) if operation.release else None,
            ", ".join(as_needs(operation.needs)),
        ]

    jobs = problem.jobs[:_FIRST_ORDERS]
    rows = [row(job, number, each) for job in jobs for number, each in enumerate(job.operations[:_FIRST_STEPS], 1)]
    header = ["Order", "Step", "On", "Setup", "Time", "Lag", "Not before", "Needs"]
    return Table(with_unit("Their steps", problem.shop), header, rows)


def _loads(problem: Problem) -> Table:
    """Each operation is spread over its machines by their speed at it, with the least setup that each can have."""
    shop = problem.shop
    speeds = {machine.name: machine.speed for machine in shop.machines}
    setups = {machine.name: _least_setup(shop.stage_of(machine.name), machine) for machine in shop.machines}
    work = {stage.name: 0.0 for stage in shop.stages}
    for job in problem.jobs:
        for operation in job.operations:
            rates = {name: speeds[name] / time for name, time in problem.machine_times(operation, job.quantity).items()}
            total = sum(rates.values())
            for name, rate in rates.items():
                work[shop.stage_of(name).name] += (1 + rate * (operation.setup + setups[name])) / total
    last_due = max((job.due for job in problem.jobs if job.due is not None), default=0)
    until = last_due if last_due > 0 else max(_time_for(stage, work[stage.name]) for stage in shop.stages)
    rows: list[list[Cell]] = []
    for stage in shop.stages:
        capacity = _capacity(stage, until)
        rows.append(
            [stage.name, work[stage.name], capacity, format_share(work[stage.name] / capacity) if capacity else ""]
        )
    end = "the last due date" if last_due > 0 else "the busiest stage can be through"
    header = ["Stage", with_unit("Work", shop), with_unit("Capacity", shop), "Load"]
    return Table(f"Load until {end}, {_deadline(shop, until)}, with the fewest setups", header, rows)


def _least_setup(stage: Stage, machine: Machine) -> float:
    setup = stage._setup_of(machine)
    return setup.minor if isinstance(setup, FamilySetup) else 0 if isinstance(setup, SetupMatrix) else setup


def _capacity(stage: Stage, until: float) -> float:
    return sum(machine.working_time(0, until) for machine in stage.machines)


def _time_for(stage: Stage, work: float) -> float:
    """When the stage's machines have had this much working time, found by bisection."""
    early, late = 0.0, float(MAX_TIME)
    for _ in range(60):
        middle = (early + late) / 2
        if _capacity(stage, middle) < work:
            early = middle
        else:
            late = middle
    return round(late, 3)


def _as_text(table: Table) -> str:
    """Numbers are aligned to the right, and columns without any value are left out."""
    texts = [[shortened(" ".join(text.split()), _WIDEST_CELL) for text in row] for row in table_text(table)]
    columns = []
    for position, heading in enumerate(table.header):
        cells = [row[position] for row in texts]
        if any(cells):
            is_numeric = any(isinstance(row[position], int | float) for row in table.rows) or cells[0].endswith("%")
            width = max(map(len, [heading, *cells]))
            columns.append([text.rjust(width) if is_numeric else text.ljust(width) for text in [heading, *cells]])
    return "\n".join([table.title, *("  " + "  ".join(line).rstrip() for line in zip(*columns, strict=True))])
