"""Builds the shop of a scenario file: its stages and pools, which may stand in the file that its `shop` names."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

from ...model import FamilySetup, InputError, Machine, Need, Resource, SetupMatrix, Shop, Stage
from ...model.errors import require_count, require_unique, unknown
from ...model.limits import MAX_MACHINES, MAX_NESTING
from ...model.shop import Setup
from ..options import ReadOptions, at, shown
from ..packaged import DATA
from ..tables.changeovers import read_changeovers
from ..tables.dates import iso_date
from ..tables.machine_list import read_machine_list
from .calendars import Layer, combine, read_layer
from .keys import MachineListKeys, Needs, SetupKeys, StageKeys
from .parsing import ScenarioFile, read_file

_OF_A_TABLE = {"file", "sheet", "columns"}


def shop_files(file: ScenarioFile) -> list[ScenarioFile]:
    """The files that this one builds on, from the one with the stages to itself."""
    files = [file]
    while (name := files[0].keys.shop) is not None:
        if files[0].keys.stages:
            raise InputError(f"`shop` brings its own stages; give either it or those in {files[0].path.name}")
        path = _shop_file(files[0], name)
        if len(files) > MAX_NESTING or any(os.path.realpath(path) == os.path.realpath(each.path) for each in files):
            names = " -> ".join(each.name for each in [*(each.path for each in reversed(files)), path])
            raise InputError(f"`shop` leads in a circle, {names}; one of these files needs [[stages]] instead")
        files.insert(0, read_file(path))
    return files


def read_shop(files: Sequence[ScenarioFile], options: ReadOptions) -> Shop:
    """A file's `start`, shifts and pools replace those of the files that it builds on, and closed times add up."""
    base = files[0]
    start = next((each.keys.start for each in reversed(files) if each.keys.start is not None), None)
    # Calendars need the shop's clock before there are machines to build the shop from.
    clock = Shop([Stage("clock")], base.keys.time_unit, _start(start))
    layers: list[Layer] = []
    pools: dict[str, Resource] = {}
    for each in files:
        with each.named_in_errors(unless=files[-1]):
            if "time_unit" in each.keys.model_fields_set and each.keys.time_unit != clock.time_unit:
                raise InputError(f"`shop` counts in {clock.time_unit}, not in {each.keys.time_unit}; drop time_unit")
            layers += read_layer(each.keys.calendar, clock)
            pools |= _pools(each, clock)
    with base.named_in_errors(unless=files[-1]):
        options = options.over(base.options)
        all_keys = _stage_keys(base, options)
        _require_own_names(all_keys)
        bare = replace(clock, stages=[Stage(keys.name, _machine_names(keys)) for keys in all_keys])
        stages = [_stage(keys, layers, base, bare, options) for keys in all_keys]
        return replace(clock, stages=stages, resources=list(pools.values()))


def read_needs(keys: Needs) -> dict[str, Need]:
    needs = {}
    for pool, need in keys.items():
        with at(f"needs.{pool}"):
            needs[pool] = Need(need.during, need.amount)
    return needs


def _stage_keys(file: ScenarioFile, options: ReadOptions) -> list[StageKeys]:
    """The stages that the file lists, or those of the table that it names."""
    given = file.keys.stages
    if isinstance(given, MachineListKeys):
        rows = read_machine_list(
            file.beside(given.file), file.keys.time_unit, options.for_table(given.sheet, given.columns)
        )
        return [StageKeys.model_validate(keys) for keys in rows]
    if not given:
        raise InputError('a scenario needs its [[stages]], or a `shop` such as "pcb" or "plant.toml"')
    counts = [each.machines if isinstance(each.machines, int) else len(each.machines) for each in given]
    require_count("the number of machines", sum(max(1, count) for count in counts), 1, MAX_MACHINES)
    return given


def _shop_file(file: ScenarioFile, name: str) -> Path:
    """As on the command line, a file beats a built-in of the same name."""
    path = file.beside(name)
    if os.path.isfile(path) or path.suffix or len(Path(name).parts) > 1:  # noqa: PTH113 (Path's raises on a long name)
        return path
    built_ins = {each.stem: each for each in sorted(DATA.glob("*.toml")) if each.stem not in ("starter", "words")}
    if name not in built_ins:
        raise InputError(f"{unknown('built-in shop', name, built_ins)} Or name a scenario file, such as plant.toml.")
    return built_ins[name]


def _start(value: float | str | date | time | None) -> datetime | None:
    with at("start"):
        value = iso_date(value) if isinstance(value, str) else value
        if value is None or isinstance(value, datetime):
            return value
        if not isinstance(value, date):
            raise InputError(f"must be a date and time such as 2027-01-04T06:00:00, not {value}")
        return datetime.combine(value, time())


def _pools(file: ScenarioFile, clock: Shop) -> dict[str, Resource]:
    require_unique("pool name", (keys.name for keys in file.keys.resources))
    pools = {}
    for keys in file.keys.resources:
        with at(f"pool {shown(keys.name)}"):
            pools[keys.name] = Resource(keys.name, keys.capacity, combine(read_layer(keys.calendar, clock)))
    return pools


def _stage(keys: StageKeys, layers: Sequence[Layer], file: ScenarioFile, clock: Shop, options: ReadOptions) -> Stage:
    """`clock` is the shop with its names and its start, but nothing else yet."""

    def setups(given: float | SetupKeys, names: Sequence[str]) -> Setup | dict[str, SetupMatrix]:
        if isinstance(given, SetupKeys) and given.file is not None and given.model_fields_set <= _OF_A_TABLE:
            own = options.for_table(given.sheet, given.columns)
            return read_changeovers(file.beside(given.file), clock, own, names, keys.name)
        return _setup(given)

    with at(f"stage {shown(keys.name)}"):
        layers = [*layers, *read_layer(keys.calendar, clock)]
        shared = combine(layers)
        if isinstance(keys.machines, int):
            machines = [replace(machine, calendar=shared) for machine in Stage(keys.name, keys.machines).machines]
        else:
            machines = []
            for each in keys.machines:
                with at(f"machine {shown(each.name)}"):
                    own = read_layer(each.calendar, clock)
                    calendar = combine([*layers, *own]) if own else shared
                    setup = None if each.setup is None else setups(each.setup, [each.name])
                    setup = setup.get(each.name, 0) if isinstance(setup, dict) else setup
                    machines.append(
                        Machine(each.name, each.speed, calendar, setup, each.mounted, read_needs(each.needs))
                    )
        common = setups(keys.setup, [machine.name for machine in machines if machine.setup is None])
        if isinstance(common, dict):
            machines = [replace(machine, setup=common.get(machine.name, machine.setup)) for machine in machines]
        return Stage(
            keys.name,
            machines,
            0 if isinstance(common, dict) else common,
            needs=read_needs(keys.needs),
            **keys.given(but=("name", "machines", "setup", "calendar", "needs")),
        )


def _machine_names(keys: StageKeys) -> list[str]:
    machines = Stage(keys.name, keys.machines).machines if isinstance(keys.machines, int) else keys.machines
    return [machine.name for machine in machines]


def _require_own_names(all_keys: Sequence[StageKeys]) -> None:
    written = {each.name: keys.name for keys in all_keys if isinstance(keys.machines, list) for each in keys.machines}
    for keys in all_keys:
        if isinstance(keys.machines, int) and (taken := [name for name in _machine_names(keys) if name in written]):
            raise InputError(
                f"stage {keys.name!r} numbers its machines {keys.name}-1 and so on, but stage {written[taken[0]]!r} "
                f"has a machine {taken[0]!r} too; rename that one"
            )


def _setup(keys: float | SetupKeys) -> Setup:
    if not isinstance(keys, SetupKeys):
        return keys
    given = keys.model_fields_set
    if keys.minor is not None and keys.major is not None and len(given) == 2:
        return FamilySetup(keys.minor, keys.major)
    if keys.matrix is not None and given <= {"matrix", "initial"}:
        return SetupMatrix(keys.matrix, keys.initial)
    raise InputError(
        "setup is a number, { minor, major }, { matrix, initial } or { file, sheet }, "
        f"but here has {', '.join(sorted(given)) or 'no key'}"
    )
