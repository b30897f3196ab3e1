"""What a release has made public stays: its names, arguments and flags, and the files that it has stored.

`interface.txt` lists them, one on each line. Lines may be added to it, and never taken away. `format-1` and
`version-1.1` hold what the first and the second release stored, and never change.
"""

import dataclasses
import inspect
import json
import tomllib
from pathlib import Path

import pytest
import typer

import shopwright
from shopwright.cli.main import app
from shopwright.optimize.methods import METHODS

HERE = Path(__file__).parent
ROOT, STORED = HERE.parents[1], HERE / "format-1"


def parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = f" at {position}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}({parameter.name}{place}{default})"


def interface():
    for name in shopwright.__all__:
        value = getattr(shopwright, name)
        yield name
        if name not in ("InputError", "RunningShop"):  # only a run makes one
            yield from parameters(name, value)
        for member, item in vars(value).items() if inspect.isclass(value) else ():
            if not member.startswith("_") and member not in inspect.get_annotations(value):
                yield f"{name}.{member}"
                if inspect.isfunction(item) or isinstance(item, classmethod):
                    yield from parameters(f"{name}.{member}", getattr(value, member))
    for name, method in METHODS.items():
        yield f"method {name}"
        yield from (f"method {name} {field.name} = {field.default!r}" for field in dataclasses.fields(method.settings))
    for name, command in typer.main.get_command(app).commands.items():
        yield f"shopwright {name}"
        yield from (f"shopwright {name} {o}" for parameter in command.params for o in parameter.opts if o[0] == "-")


def test_the_public_interface_is_the_pinned_one():
    pinned, present = set((HERE / "interface.txt").read_text().splitlines()), set(interface())
    now_optional = {line.partition(" = ")[0] + ")" for line in present if " = " in line}
    assert pinned - present - now_optional == set(), "programs written for a release rely on these"
    assert present - pinned == set(), "add these to interface.txt, or make them private"


def holds(present, stored):
    """Whether all that was stored is there, among whatever keys have been added since."""
    if isinstance(stored, dict):
        return all(key in present and holds(present[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(present) == len(stored) and all(map(holds, present, stored))
    return present == stored


@pytest.mark.parametrize("folder", ["format-1/result", "version-1.1/plant-result", "version-1.1/live-result"])
def test_a_stored_result_opens_whole(folder):
    result = shopwright.load_result(HERE / folder)
    stored = json.loads((HERE / folder / "summary.json").read_text())
    assert holds(json.loads(json.dumps(result.summary())), stored)
    assert shopwright.check(result.schedule) == []


def test_a_stored_replan_keeps_its_changes():
    assert shopwright.load_result(STORED / "result").changes.added == ("rush",)


@pytest.mark.parametrize("name", ["plant", "live"])
def test_a_stored_scenario_gives_its_stored_schedule(name):
    result = shopwright.simulate(shopwright.load(HERE / "version-1.1" / f"{name}.toml"), "FIFO", seed=3)
    stored = shopwright.load_result(HERE / "version-1.1" / f"{name}-result")
    assert set(result.schedule.operations) == set(stored.schedule.operations)


def test_stored_routings_and_a_policy_of_a_formula_and_a_ranking():
    problem = shopwright.load(HERE / "version-1.1" / "export.toml")
    assert [job.due for job in problem.jobs] == [1440, 2880]
    assert shopwright.simulate(problem, HERE / "version-1.1" / "policy.json").metrics.makespan == 25 + 5 + 23


def test_a_stored_scenario_and_policy_give_the_same_schedule():
    result = shopwright.simulate(shopwright.load(STORED / "scenario.toml"), STORED / "policy.json")
    assert (result.metrics.makespan, result.metrics.total_tardiness) == (4520.0, 0.0)


def test_every_folder_of_code_is_packaged():
    packaged = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    tops = [path.parent for path in ROOT.glob("*/__init__.py")]
    folders = {path.parent.relative_to(ROOT).parts for top in tops for path in top.rglob("*.py")}
    assert {".".join(("shopwright", *parts)).removesuffix(".api") for parts in folders} == set(packaged)


if __name__ == "__main__":
    print(*interface(), sep="\n")
