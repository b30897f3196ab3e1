"""On random tiny shops and plants, every replan satisfies a judge that shares no code with it.

`SHOPWRIGHT_SEEDS=1000` runs that many of each in place of a few.
"""

import os
from contextlib import suppress
from functools import cache

import pytest
import replan_judge
from random_plants import random_plant
from random_shops import random_problem

from shopwright import InputError, simulate, solve

SEEDS = int(os.environ.get("SHOPWRIGHT_SEEDS", 0))
STORIES = (
    replan_judge.nothing_changes,
    replan_judge.much_changes,
    replan_judge.true_progress,
    replan_judge.any_progress,
    replan_judge.parts_and_gaps,
)
stories = pytest.mark.parametrize("story", STORIES, ids=lambda story: story.__name__)


def shop(seed):
    return random_problem(seed, jobs=5, operations=3, machines=3, mid_run=False, calendars=seed % 3 == 0)


@cache
def planned(kind, seed):
    """Every other by a rule, if that gets through, and else by a search; None if that finds no schedule."""
    with suppress(InputError):
        if seed % 2 == 0:
            return simulate(kind(seed), "SPT")
    with suppress(InputError):
        return solve(kind(seed), generations=1, workers=1)


@stories
@pytest.mark.parametrize(("kind", "seeds"), [(shop, 30), (random_plant, 20)], ids=["shops", "plants"])
def test_random_replans(story, kind, seeds):
    plans = {seed: plan for seed in range(SEEDS or seeds) if (plan := planned(kind, seed))}
    assert len(plans) > 0.7 * (SEEDS or seeds)
    for seed, plan in plans.items():
        try:
            story(plan, seed)
        except Exception as error:
            error.add_note(f"with the seed {seed}")
            raise
