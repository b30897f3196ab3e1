"""The searches of a replan share its time limit. The clock here is a made-up one, which only the searches advance."""

import pytest
from small_shops import job

from shopwright import Job, Operation, Pin, Problem, Shop, Stage, replan, simulate, solve
from shopwright.model.errors import DeadEnd
from shopwright.optimize import conflicts
from shopwright.run.replanning import searching


@pytest.fixture
def searches(monkeypatch):
    """The seconds of each search. It takes half a second more than it is given, and fails if it has to keep a pin."""
    spent = []

    def slow_solve(problem, method, time_limit, **options):
        spent.append(time_limit + 0.5)
        if any(operation.pin for each in problem.jobs for operation in each.operations):
            raise DeadEnd("No schedule was found")
        return solve(problem, method, **options)

    monkeypatch.setattr(searching, "solve", slow_solve)
    monkeypatch.setattr(searching.Stopwatch, "seconds", property(lambda _: sum(spent)))
    return spent


def test_failed_searches_and_overruns_count(searches):
    pinned = [Job(f"p{n}", [Operation({"m": 1}), Operation({"n": 1}, pin=Pin(start=30 + n))]) for n in range(12)]
    old = simulate(Problem(Shop([Stage("m"), Stage("n")]), [job("a", ("m", 5)), *pinned]))
    replan(old, 0, down={"m": [(0, 32)]}, time_limit=10, generations=1, workers=1)
    assert len(searches) > 3
    assert sum(searches) <= 9 + 1e-9


def test_time_is_left_for_keeping_the_plan_steady(searches):
    old = simulate(Problem(Shop([Stage("m")]), [job("a", ("m", 5)), job("b", ("m", 5))]))
    replan(old, 1, time_limit=10, generations=1, workers=1)
    assert searches == [9 + 0.5]


def test_a_search_that_another_may_follow_leaves_cp_sat_only_the_time_that_there_is(monkeypatch):
    """Each of the pins is in reach, but not both, so the first searches fail."""
    given = []
    monkeypatch.setattr(conflicts, "_ask_solver", lambda *_: given.append(conflicts._solver_seconds.get()))
    monkeypatch.setattr(searching.Stopwatch, "seconds", 0.0)
    jobs = [Job(name, [Operation({"m": 5}), Operation({name: 1}, pin=Pin(start=10))]) for name in "ab"]
    old = simulate(Problem(Shop([Stage(name) for name in "mab"]), jobs))
    replan(old, 0, down={"m": [(0, 3)]}, time_limit=4, generations=1, workers=1)
    assert given
    assert max(given) <= 1
