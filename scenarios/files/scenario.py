"""Builds a shop, its jobs and its randomness from a scenario file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from pathlib import Path

from ...model import (
    Arrivals,
    Breakdowns,
    FamilySetup,
    InputError,
    Job,
    JobType,
    Machine,
    Objective,
    Operation,
    Problem,
    SetupMatrix,
    Shop,
    Stage,
    Variation,
)
from ...model.errors import require_count, unknown
from ...model.files import read_bytes
from ...model.limits import MAX_MACHINES
from ..built_ins import DATA
from ..options import ReadOptions, all_errors, at, shown
from ..tables.dates import iso_date, to_time
from ..tables.matrices import read_matrix
from ..tables.orders import read_orders
from ..text import decode
from .calendars import Layer, combine, read_layer
from .keys import JobKeys, OperationKeys, ScenarioKeys, SetupKeys, StageKeys, parse_keys


@dataclass(frozen=True)
class Scenario:
    """A scenario file whose shop has been built. Its jobs are read on demand, as an order table can replace them."""

    keys: ScenarioKeys
    shop: Shop
    path: Path
    place: str

    def problem(self, options: ReadOptions) -> Problem:
        """The scenario with the jobs that it holds, names or lets arrive."""
        keys = self.keys
        if not (keys.jobs or keys.orders or keys.arrivals):
            raise InputError(
                f"{self.place} is a shop without jobs. Give an order table with --shop {self.place}, "
                "or use a scenario that has `orders`, [[jobs]] or [[arrivals]]"
            )
        jobs = self._own_jobs()
        if keys.orders is not None:
            options = options.over(_options(keys))
            jobs += read_orders(_beside(self.path, keys.orders), self.shop, options, keys.columns)
        elif options.sheet is not None:
            raise InputError(f"--sheet chooses a sheet of an order table, but {self.place} names none")
        arrivals = []
        for number, stream in enumerate(keys.arrivals, 1):
            with at(f"{self.place}, arrivals[{number}]"):
                mix = [JobType(**dict(kind)) for kind in stream.mix]
                arrivals.append(Arrivals(mix=mix, **{key: value for key, value in stream if key != "mix"}))
        return self._assemble(jobs, arrivals, self.path.stem if keys.name is None else keys.name)

    def with_orders(self, path: Path, options: ReadOptions, name: str) -> Problem:
        """The scenario with the orders in `path` in place of its own jobs and arrivals."""
        options = options.over(replace(_options(self.keys), sheet=None))
        return self._assemble(read_orders(path, self.shop, options, self.keys.columns), [], name)

    def _own_jobs(self) -> tuple[Job, ...]:
        jobs, errors = [], []
        for number, keys in enumerate(self.keys.jobs, 1):
            try:
                jobs.append(_job(keys, self.shop))
            except InputError as error:
                errors.append(f"jobs[{number}] (id {shown(keys.id)}): {error}")
        if errors:
            raise all_errors(self.place, errors)
        return tuple(jobs)

    def _assemble(self, jobs: Sequence[Job], arrivals: Sequence[Arrivals], name: str) -> Problem:
        keys = self.keys
        with at(self.place):
            problem = Problem(
                self.shop,
                jobs,
                name,
                None if keys.objective is None else Objective.parse(keys.objective, keys.permitted_tardiness),
                keys.routing,
                arrivals=arrivals,
                variations=[Variation(source.factor, tuple(source.on)) for source in keys.variations],
                breakdowns=[Breakdowns(source.uptime, source.repair, tuple(source.on)) for source in keys.breakdowns],
            )
            if keys.permitted_tardiness and keys.objective is None:
                return replace(problem, objective=replace(problem.goal, permitted_tardiness=keys.permitted_tardiness))
        return problem


def read_scenario(path: Path, options: ReadOptions) -> Scenario:
    """`options` apply to the file itself and to the setup matrices that it names."""
    keys = _read_keys(path, options.encoding)
    with at(path):
        if keys.shop is not None:
            if keys.shop != "pcb":
                raise unknown("built-in shop", keys.shop, ["pcb"])
            if keys.stages or keys.time_unit != "min":
                raise InputError("`shop` brings its own stages and time_unit; give either it or those")
            keys = keys.model_copy(update={"stages": _read_keys(DATA / f"{keys.shop}.toml", None).stages})
        shop = _shop(keys, path, options.over(_options(keys)))
    return Scenario(keys, shop, path, str(path))


def _read_keys(path: Path, encoding: str | None) -> ScenarioKeys:
    content = read_bytes(path)
    # TOML is UTF-8. An --encoding is meant for the order table, unless the scenario is in need of one too.
    is_utf8 = content.decode(errors="ignore").encode() == content
    return parse_keys(decode(content, str(path), None if is_utf8 else encoding), str(path))


def _options(keys: ScenarioKeys) -> ReadOptions:
    return ReadOptions(keys.sheet, keys.date_order, keys.decimal, keys.encoding)


def _beside(scenario: Path, name: str) -> Path:
    if not name.isprintable():
        raise InputError(f"{scenario}: the file name {shown(name)} has a control character; write paths with /")
    return scenario.parent / name.replace("\\", "/")


def _shop(keys: ScenarioKeys, path: Path, options: ReadOptions) -> Shop:
    if not keys.stages:
        raise InputError('a scenario needs its [[stages]], or a built-in shop such as shop = "pcb"')
    counts = [stage.machines if isinstance(stage.machines, int) else len(stage.machines) for stage in keys.stages]
    require_count("the number of machines", sum(max(1, count) for count in counts), 1, MAX_MACHINES)
    # Calendars need the shop's clock before there are machines to build the shop from.
    clock = Shop([Stage("clock")], keys.time_unit, _start(keys.start))
    layers = read_layer(keys.calendar, clock)
    stages = []
    for stage in keys.stages:
        with at(f"stage {shown(stage.name)}"):
            setup = _setup(stage.setup, path, clock, options) if isinstance(stage.setup, SetupKeys) else stage.setup
            machines = _machines(stage, layers + read_layer(stage.calendar, clock), clock)
            stages.append(Stage(stage.name, machines, setup, stage.setup_timing, stage.carts_per_family))
    return replace(clock, stages=stages)


def _start(value: float | str | date | time | None) -> datetime | None:
    with at("start"):
        value = iso_date(value) if isinstance(value, str) else value
        if value is None or isinstance(value, datetime):
            return value
        if not isinstance(value, date):
            raise InputError(f"must be a date and time such as 2027-01-04T06:00:00, not {value}")
        return datetime.combine(value, time())


def _machines(stage: StageKeys, layers: list[Layer], clock: Shop) -> list[Machine]:
    shared = combine(layers)
    if isinstance(stage.machines, int):
        return [replace(machine, calendar=shared) for machine in Stage(stage.name, stage.machines).machines]
    machines = []
    for keys in stage.machines:
        with at(f"machine {shown(keys.name)}"):
            own = read_layer(keys.calendar, clock)
            machines.append(Machine(keys.name, keys.speed, combine(layers + own) if own else shared))
    return machines


def _setup(keys: SetupKeys, path: Path, clock: Shop, options: ReadOptions) -> FamilySetup | SetupMatrix:
    given = keys.model_fields_set
    if keys.minor is not None and keys.major is not None and len(given) == 2:
        return FamilySetup(keys.minor, keys.major)
    if keys.matrix is not None and given <= {"matrix", "initial"}:
        return SetupMatrix(keys.matrix, keys.initial)
    if keys.file is not None and given <= {"file", "sheet"}:
        return read_matrix(_beside(path, keys.file), clock.time_unit, replace(options, sheet=keys.sheet))
    raise InputError(
        "setup is a number, { minor, major }, { matrix, initial } or { file, sheet }, "
        f"but here has {', '.join(sorted(given)) or 'no key'}"
    )


def _job(keys: JobKeys, shop: Shop) -> Job:
    operations = [_operation(step, shop) for step in keys.operations]
    release = to_time(keys.release, shop)
    if not isinstance(keys.release, int | float):
        release = max(0, release)  # an order released before the start is simply there
    due = None if keys.due is None else to_time(keys.due, shop, end_of_day=True)
    return Job(keys.id, operations, release, due, keys.weight, keys.family)


def _operation(keys: OperationKeys, shop: Shop) -> Operation:
    if bool(keys.on) == (keys.time is None) or bool(keys.on) == bool(keys.times):
        raise InputError('an operation is { on = "STAGE", time = 5 } or { times = { STAGE = 5, OTHER = 7 } }')
    times = keys.times if keys.time is None else dict.fromkeys(keys.on, keys.time)
    for place in times:
        shop.machines_named(place)
    return Operation(times, keys.lag)
