"""What a release has stored opens in every later one.

`format-1` and `version-1.1` hold what the first and the second release stored, and never change.
"""

import json
import tomllib
from pathlib import Path

import pytest

import shopwright

HERE = Path(__file__).parent
ROOT, STORED = HERE.parents[1], HERE / "format-1"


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
