"""A violation is a tuple of six fields, and names its details besides."""

import pickle

from shopwright import Job, Operation, Problem, Resource, Schedule, ScheduledOperation, Shop, Stage, check


def row(job, operation, stage, start, end):
    return ScheduledOperation(job, operation, stage, f"{stage}-1", None, start, start, start, end)


def test_an_overloaded_pool_is_named():
    shop = Shop([Stage(name, needs={"crew": "processing"}) for name in "mn"], resources=[Resource("crew")])
    problem = Problem(shop, [Job("a", [Operation({"m": 4})]), Job("b", [Operation({"n": 4})])])
    (violation,) = check(Schedule(problem, [row("a", 1, "m", 0, 4), row("b", 1, "n", 1, 5)]))
    assert tuple(violation) == ("pool", "b", 1, "n-1", 1, str(violation))
    assert pickle.loads(pickle.dumps(violation)).pool == "crew"


def test_a_missed_maximum_lag_names_the_predecessor_and_the_wait():
    problem = Problem(Shop([Stage("m")]), [Job("a", [Operation({"m": 4}, max_lag=1), Operation({"m": 2})])])
    (violation,) = check(Schedule(problem, [row("a", 1, "m", 0, 4), row("a", 2, "m", 7, 9)]))
    assert (violation.predecessor, violation.wait, violation.pool) == (("a", 1), 3, None)
