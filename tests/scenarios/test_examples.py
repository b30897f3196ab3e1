"""The manual's recipes end as it says, its reference lists every key, and the search pays on the example shops."""

import re
from pathlib import Path

import pytest
from pydantic import BaseModel

from shopwright import load, solve
from shopwright.scenarios import write_starter
from shopwright.scenarios.files import keys

DOCS = Path(__file__).parents[2] / "docs"
RECIPES = re.findall(
    r'^```toml title="(.+?)" objective=(\d+)\n(.*?)^```(.*?)^## ', (DOCS / "plant.md").read_text("utf-8"), re.M | re.S
)


@pytest.mark.parametrize(("name", "objective", "text", "comment"), RECIPES, ids=[recipe[0] for recipe in RECIPES])
def test_a_recipe_ends_as_the_manual_says(name, objective, text, comment, tmp_path):
    (tmp_path / name).write_text(text, "utf-8")
    assert solve(load(tmp_path / name), generations=5, workers=1).objective == int(objective)
    assert f" {int(objective):,}" in comment


def test_every_recipe_is_tried():
    assert len(RECIPES) == (DOCS / "plant.md").read_text("utf-8").count("```toml")


def test_the_reference_lists_every_key():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", (DOCS / "scenarios.md").read_text("utf-8")))))
    tables = [each for each in vars(keys).values() if isinstance(each, type) and BaseModel in each.__mro__[1:]]
    assert {field.alias or name for table in tables for name, field in table.model_fields.items()} <= words


def test_the_search_visibly_beats_the_rules_on_the_starter_shop(tmp_path):
    result = solve(load(write_starter(tmp_path)[0]), generations=15, workers=1)
    assert result.metrics.tardy_jobs == 0 < result.baseline.metrics.tardy_jobs
    assert result.objective < 0.8 * result.baseline.objective


def test_the_starter_shop_takes_the_setter_that_it_offers(tmp_path):
    scenario = write_starter(tmp_path)[0]
    scenario.write_text(re.sub(r"^# (resources|needs) ", r"\1 ", scenario.read_text("utf-8"), flags=re.M), "utf-8")
    assert [bool(stage.needs) for stage in load(scenario).shop.stages] == [True, True, False]


@pytest.mark.parametrize("name", ["pcb-setters", "assembly-plant"])
def test_the_search_beats_the_rules_on_a_built_in_plant(name):
    result = solve(load(name), generations=10, workers=1)
    assert result.lower_bound <= result.objective < result.baseline.objective
