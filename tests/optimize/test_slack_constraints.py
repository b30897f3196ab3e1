"""A constraint that cannot bind changes nothing, and one that can is kept."""

from dataclasses import replace

import pytest

from shopwright import Calendar, Resource, check, generate, solve
from shopwright.model.features import features
from shopwright.optimize.slack_constraints import without_slack_constraints

SHOP = generate("job-shop", jobs=8, machines=5, seed=3)


def with_stages(resources=(), **changes):
    stages = [replace(stage, **changes) for stage in SHOP.shop.stages]
    return replace(SHOP, shop=replace(SHOP.shop, stages=stages, resources=resources))


def with_operators(capacity, calendar=None):
    return with_stages([Resource("operators", capacity, calendar)], needs={"operators": "processing"})


def with_max_lag(lag):
    jobs = [
        replace(job, operations=[replace(job.operations[0], max_lag=lag), *job.operations[1:]]) for job in SHOP.jobs
    ]
    return replace(SHOP, jobs=jobs)


@pytest.mark.parametrize(
    "problem", [replace(SHOP, wip_limit=8), with_stages(buffer=8), with_operators(5), with_max_lag(2000)]
)
def test_the_schedule_is_that_of_the_shop_without_it(problem):
    result = solve(problem, generations=5)
    assert result.schedule.operations == solve(SHOP, generations=5).schedule.operations
    assert features(result.problem) == features(problem) != {}
    assert check(result.schedule, tolerance=0) == []


@pytest.mark.parametrize(
    "problem",
    [
        replace(SHOP, wip_limit=7),
        with_stages(buffer=7),
        with_operators(4),
        with_operators(5, Calendar(((0, 500),), 600)),
        with_max_lag(400),
    ],
)
def test_one_that_might_bind_is_kept(problem):
    assert features(without_slack_constraints(problem)) == features(problem)
