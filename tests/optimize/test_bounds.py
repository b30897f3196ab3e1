"""The lower bound on shops whose optimum can be worked out on paper, and never above that of a random plant."""

import random
from dataclasses import replace

import pytest
from enumeration import best_schedule
from random_plants import FEATURES, PLANT, SHOP, in_mid_run, tiny_plant
from small_shops import job

from shopwright.model import (
    Calendar,
    FamilySetup,
    Job,
    Machine,
    Operation,
    Pin,
    Problem,
    Resource,
    ScheduledOperation,
    Shop,
    ShopState,
    Stage,
)
from shopwright.optimize.bounds import lower_bound
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.instance.tables import build_tables

DAYS = Calendar([(0, 8)], 24)
CHANGE = FamilySetup(0, 10)


def bound(problem):
    numbered = NumberedProblem(problem)
    return lower_bound(numbered, build_tables(numbered))


def shop(jobs, *stages, **keys):
    return Problem(Shop(stages or [Stage("m")]), jobs, **keys)


def alike(count, time, **keys):
    return [job(f"j{number}", ("m", time), **keys) for number in range(count)]


def crewed(jobs, need, capacity=1, calendar=None, **stage):
    return shop(jobs, Stage("m", 3, needs={"crew": need}, **stage), resources=Resource("crew", capacity, calendar))


def single(name, **operation):
    return Job(name, [Operation({"m": 5}, **operation)])


def frozen(jobs, objective):
    """The machine is idle until job F runs from 20 to 30."""
    state = ShopState(0, [ScheduledOperation("F", 1, "m", "m-1", None, 20, 20, 20, 30)])
    return shop([job("F", ("m", 10)), *jobs], objective=objective, state=state)


CASES = {
    "two operators for four jobs": (crewed(alike(4, 5), "processing", 2), 10),
    "two thirds of an operator are a whole one": (crewed(alike(3, 5), {"amount": 0.6}), 15),
    "the last setup is followed by its job": (crewed(alike(3, 5), "setup", setup=10), 35),
    "the operator goes home": (crewed(alike(3, 4), "processing", calendar=DAYS), 28),
    "the setter changes all but three of nine families": (crewed(alike(9, 1), "setup", setup=CHANGE), 61),
    "a mounted family has to go": (shop(alike(2, 5, family="a"), Stage("m", [Machine("x", mounted="b")], CHANGE)), 20),
    "material comes late": (shop([single("A", release=30)]), 35),
    "a pin": (shop([single("A", pin=Pin(start=30))]), 35),
    "no pause": (shop([single("A", release=4, interruptible=False)], Stage("m", [Machine("x", calendar=DAYS)])), 29),
    "parts queue, and then the assembly runs": (
        shop([*alike(2, 5), job("whole", ("n", 7), after=["j0", "j1"])], Stage("m"), Stage("n")),
        17,
    ),
    "the second machine idles until the second job comes": (
        shop([job(name, ("m", 2), ("n", 9)) for name in "ABCD"], Stage("m"), Stage("n", 2), objective="makespan"),
        21,
    ),
    "two jobs with long heads and long tails": (
        shop(
            [
                *(job(n, ("x", 10), ("m", 5), ("x", 10)) for n in "AB"),
                job("C", ("m", 1), ("x", 1)),
                job("D", ("x", 11), ("m", 1)),
            ],
            Stage("m"),
            Stage("x", 9),
        ),
        30,
    ),
    "a die that only one of the machines needs": (
        shop(alike(4, 5), Stage("m", [Machine("x", needs={"die": "both"}), Machine("y")]), resources=Resource("die")),
        10,
    ),
    "a late job fewer": (shop(alike(3, 5, due=10), objective="tardy-jobs"), 1),
    "the heavy job first": (
        shop([job("A", ("m", 2)), job("B", ("m", 4), weight=5)], objective="weighted-flow-time"),
        26,
    ),
    "a gap before frozen work": (frozen([job("A", ("m", 5), due=5)], "makespan+tardiness"), 30),
    "a gap that is too short": (frozen(alike(1, 21), "makespan"), 51),
    "a gap that holds some": (frozen(alike(5, 5), "makespan"), 35),
}


@pytest.mark.parametrize("name", CASES)
def test_examples(name):
    problem, expected = CASES[name]
    assert bound(problem) == expected


def test_due_dates_force_setups():
    """Each family has a job that is due at once and a long one, so all but the last have to come twice."""
    jobs = [
        job(f + when, ("m", time), due=due, family=f)
        for f in "abc"
        for when, time, due in (("1", 1, 23), ("2", 50, 999))
    ]
    problem = shop(jobs, Stage("m", setup=CHANGE))
    assert bound(replace(problem, objective="makespan")) == 173
    assert 190 <= bound(problem) <= best_schedule(problem).objective == 193


def test_the_busiest_of_very_many_tools_binds():
    """Each die serves two jobs, one after the other, and those of one die are long."""
    dies = [Resource(f"die-{number}") for number in range(300)]
    jobs = [
        Job(f"{die.name} {side}", [Operation({"m": 70 if die is dies[250] else 1}, needs={die.name: "both"})])
        for die in dies
        for side in ("left", "right")
    ]
    assert bound(shop(jobs, Stage("m", 20), resources=dies)) == 140


def test_no_schedule_of_a_random_plant_beats_it_before_or_in_mid_run():
    for seed in range(100):
        problem, rng = tiny_plant(seed, features=FEATURES if seed % 2 else SHOP + PLANT), random.Random(seed)
        if best := best_schedule(problem):
            assert bound(problem) <= best.objective, seed
            problem = in_mid_run(best, now := rng.randint(0, 5), now + rng.choice([0, 9]))
            rush = replace(first := problem.jobs[0], id="rush", release=0, after=())
            rush = replace(rush, operations=[replace(first.operations[0], pin=None, release=0)])
            problem = replace(problem, jobs=[*problem.jobs, rush])
            best = best_schedule(problem)
            assert best is None or bound(problem) <= best.objective, seed
