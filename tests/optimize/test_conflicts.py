"""Without a feasible schedule, the error names what is in conflict, and tells "none exists" from "none was found"."""

import sys

import pytest
from enumeration import best_schedule
from random_plants import tiny_plant

from shopwright import InputError, solve
from shopwright.model import Job, Machine, Operation, Pin, Problem, Resource, SetupMatrix, Shop, Stage
from shopwright.model.notes import gathered_notes
from shopwright.optimize.conflicts import require_feasible
from shopwright.optimize.search import Budget, Found, Search
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed
from shopwright.sim.timing.tables import INFEASIBLE, Sequencing


@pytest.fixture
def no_ortools(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)


def booth(allowed, families="ab", machines=1):
    matrix = {a: {b: 1 if a + b in allowed else "forbidden" for b in "abc" if b != a} for a in "abc"}
    jobs = [Job(family, [Operation({"paint": 5})]) for family in families]
    return Problem(Shop([Stage("paint", machines, SetupMatrix(matrix))]), jobs)


def squeezed():
    """Both jobs go straight on to a crew of one, from starts that are 2 apart; a third pin has no part in that."""
    stages = [Stage("mix", 3), Stage("fill", 2, needs={"crew": "processing"})]
    jobs = [
        Job(name, [Operation({"mix": 5}, max_lag=0, pin=Pin(start=start)), Operation({"fill": 5})])
        for name, start in (("A", 0), ("B", 2), ("C", 50))
    ]
    return Problem(Shop(stages, resources=[Resource("crew")]), jobs)


def refusal(problem, method="memetic"):
    with pytest.raises(InputError) as raised:
        solve(problem, method, workers=1, **({} if method == "exact" else {"generations": 1}))
    return str(raised.value)


def after_the_plan_in_input_order(problem):
    engine = CompiledEngine(NumberedProblem(problem), Seed())
    with Search(engine, Budget(generations=0), workers=1) as search:
        return engine.score(require_feasible(search, Found(Sequencing.of(range(len(engine.numbered.tasks))))).best)


@pytest.mark.usefixtures("no_ortools")
def test_simple_conflicts_are_proven_without_or_tools():
    assert "exists: the families 'b' and 'c' have to run on paint-1 (stage 'paint')" in refusal(
        booth(["ab", "ac"], "abc")
    )
    assert "exists: family 'b' has to run on x" in refusal(booth(["ba"], "ab", [Machine("x", mounted="a")]))
    late = Job("A", [Operation({"m": 5}, max_lag=1, pin=Pin(start=0)), Operation({"m": 5}, release=9)])
    message = refusal(Problem(Shop([Stage("m")]), [late]))
    assert "operation 1, which ends at 5, within a max_lag of 1, but cannot take its job before 9" in message


@pytest.mark.usefixtures("no_ortools")
def test_otherwise_none_was_found():
    message = refusal(squeezed())
    assert message.startswith("No schedule was found")
    assert "job B" in message or "job A" in message
    assert "OR-Tools" in message


@pytest.mark.parametrize("method", ["memetic", "exact"])
def test_cp_sat_names_the_constraints_in_conflict_and_no_others(method):
    heading, *named = refusal(squeezed(), method).split("\n  ")
    assert heading.startswith("No schedule exists")
    assert sorted(named) == [
        "job 'A', operation 1 is pinned to start at 0",
        "job 'A', operation 2 follows within a max_lag of 0 min",
        "job 'B', operation 1 is pinned to start at 2",
        "job 'B', operation 2 follows within a max_lag of 0 min",
        "pool 'crew' has a capacity of 1",
    ]


def test_cp_sat_finds_what_a_search_has_missed():
    with gathered_notes() as notes:
        assert after_the_plan_in_input_order(booth(["ba"])) == 11
    assert "CP-SAT found" in next(iter(notes))


@pytest.mark.usefixtures("no_ortools")
def test_a_plant_with_a_schedule_is_never_said_to_have_none():
    verdicts = set()
    for seed in range(80):
        problem = tiny_plant(seed, always=["forbidden", "max_lag", "pinned starts"], size=4)
        try:
            assert after_the_plan_in_input_order(problem) < INFEASIBLE
        except InputError as error:
            verdicts.add(exists := not str(error).startswith("No schedule exists"))
            assert exists or best_schedule(problem) is None, seed
    assert verdicts == {True, False}
