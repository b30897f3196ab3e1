"""What-if variants of a problem: the same shop and jobs with one key, or several, changed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from ..model import FamilySetup, InputError, Objective, Problem, Stage
from ..model.comparison import setting_text, variant_name
from ..model.errors import at, require_count, unknown
from ..model.limits import MAX_MACHINES
from ..model.plain_numbers import plain
from .added_machines import with_added_machines

Change = Callable[[Problem, Any], Problem]

_MOST_VARIANTS = 1_000
_STAGE_KEYS = ("buffer", "carts_per_family", "setup", "setup_timing", "blocking", "interruptible")
_STREAM_KEYS = ("rate", "utilization", "interarrival", "jobs", "batch", "due_factor", "due_allowance")
_PACES = dict.fromkeys(("rate", "utilization", "interarrival", "period")) | {"rates": ()}
_WORDS = {"none": None, "true": True, "false": False}


def read_vary(texts: Iterable[str]) -> dict[str, list[object]]:
    """From texts such as `smd.machines=4,5`."""
    vary: dict[str, list[object]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.rpartition("="))
        if not key or not all(value.strip() for value in values.split(",")):
            raise InputError(f"cannot read {text!r} as a key and its values; write it as smd.machines=4,5")
        if key in vary:
            raise InputError(f"{key} is varied twice; give all of its values at once")
        vary[key] = [_value(value.strip()) for value in values.split(",")]
    return vary


def variants(problem: Problem, vary: Mapping[str, Sequence[object]]) -> list[tuple[dict[str, object], Problem]]:
    """Each combination of the values, with the problem that it makes."""
    changes, lists, total = _changes(problem), {}, 1
    for key, given in vary.items():
        if key not in changes:
            raise unknown("key to vary", key, changes)
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        lists[key] = values = plain(list(listed))
        if not values or len({setting_text(value) for value in values}) < len(values):
            raise InputError(f"to vary {key}, give one or more values, and each once")
        total *= len(values)
    require_count("the number of variants", total, 1, _MOST_VARIANTS)
    found = []
    for combination in product(*lists.values()):
        settings, variant = dict(zip(lists, combination, strict=True)), problem
        for key, value in settings.items():
            with at(variant_name({key: value})):
                variant = changes[key](variant, value)
        found.append((settings, variant))
    return found


def as_written(variant: Problem, problem: Problem) -> Problem:
    """The variant's arrivals in the problem's own shop, which is where a `utilization` and due dates are reckoned."""
    streams = [replace(stream, mix=own.mix) for stream, own in zip(variant.arrivals, problem.arrivals, strict=True)]
    return variant._unchecked(shop=problem.shop, routing=problem.routing, arrivals=streams)


def _value(text: str) -> object:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def _changes(problem: Problem) -> dict[str, Change]:
    """By key. Where a stage shares its name with a machine, a pool or a stream, the key is the stage's."""
    shop = problem.shop
    changes: dict[str, Change] = {key: _setting(key) for key in ("until", "wip_limit", "routing")}
    changes["objective"] = lambda p, text: replace(p, objective=Objective.parse(str(text), p.goal.permitted_tardiness))
    changes["permitted_tardiness"] = lambda p, time: replace(p, objective=replace(p.goal, permitted_tardiness=time))
    for stage in shop.stages:
        changes[f"{stage.name}.machines"] = _machine_count(stage.name)
        changes |= {f"{stage.name}.{key}": _of_stage(stage.name, _setting(key)) for key in _STAGE_KEYS}
        changes[f"{stage.name}.speed"] = _of_stage(stage.name, _speed(None))
        if isinstance(stage.setup, FamilySetup):
            changes |= {
                f"{stage.name}.setup.{key}": _of_stage(stage.name, _of_setup(key)) for key in ("minor", "major")
            }
    others = {f"{m.name}.speed": _of_stage(shop.stage_of(m.name).name, _speed(m.name)) for m in shop.machines}
    others |= {f"{pool.name}.capacity": _capacity(pool.name) for pool in shop.resources}
    for stream in problem.arrivals:
        names = [stream.name, "arrivals"] if len(problem.arrivals) == 1 else [stream.name]
        others |= {f"{name}.{key}": _of_stream(stream.name, key) for name in names for key in _STREAM_KEYS}
    if len(problem.inspections) == 1:
        others["inspections.fail"] = lambda p, fail: replace(p, inspections=[replace(p.inspections[0], fail=fail)])
    return changes | {key: change for key, change in others.items() if key not in changes}


def _setting(key: str) -> Callable[[Any, Any], Any]:
    def change(owner: Any, value: Any) -> Any:
        if key in ("blocking", "interruptible") and not isinstance(value, bool):
            raise InputError(f"{key} is true or false")
        return replace(owner, **{key: value})

    return change


def _of_stage(name: str, change: Callable[[Stage, Any], Stage]) -> Change:
    def changed(problem: Problem, value: Any) -> Problem:
        stages = [change(stage, value) if stage.name == name else stage for stage in problem.shop.stages]
        return replace(problem, shop=replace(problem.shop, stages=stages))

    return changed


def _of_setup(key: str) -> Callable[[Stage, Any], Stage]:
    return lambda stage, time: replace(stage, setup=_setting(key)(stage.setup, time))


def _speed(machine: str | None) -> Callable[[Stage, Any], Stage]:
    def change(stage: Stage, speed: Any) -> Stage:
        machines = (replace(each, speed=speed) if machine in (None, each.name) else each for each in stage.machines)
        return replace(stage, machines=tuple(machines))

    return change


def _machine_count(name: str) -> Change:
    def change(problem: Problem, number: Any) -> Problem:
        require_count("the number of machines", number, 1, MAX_MACHINES)
        stage = next(stage for stage in problem.shop.stages if stage.name == name)
        if number > len(stage.machines):
            return with_added_machines(problem, stage, number - len(stage.machines))
        return _of_stage(name, _setting("machines"))(problem, stage.machines[:number])

    return change


def _capacity(name: str) -> Change:
    def change(problem: Problem, capacity: Any) -> Problem:
        pools = [replace(pool, capacity=capacity) if pool.name == name else pool for pool in problem.shop.resources]
        return replace(problem, shop=replace(problem.shop, resources=pools))

    return change


def _of_stream(name: str, key: str) -> Change:
    def change(problem: Problem, value: Any) -> Problem:
        keys: dict[str, Any] = (_PACES if key in _PACES else {}) | {key: value}
        return replace(problem, arrivals=[replace(s, **keys) if s.name == name else s for s in problem.arrivals])

    return change
