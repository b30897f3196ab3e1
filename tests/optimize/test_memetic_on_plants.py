"""`memetic` on plants too large to enumerate, under limits, and among equally good schedules."""

import numpy as np
import pytest
from planted_plants import planted_schedule
from random_plants import FEATURES, LIMITS, PLANT, SHOP, random_plant
from searches import batches_of, engine_of, suits

from shopwright import FamilySetup, Job, Operation, Pin, Problem, Resource, SetupMatrix, Shop, Stage, check, solve
from shopwright.optimize.list_search.annealer import Annealer, AnnealingRun
from shopwright.optimize.list_search.cooling import Cooling, Form, heat_at
from shopwright.optimize.list_search.guide import guide_of
from shopwright.optimize.list_search.picking import MoveMix
from shopwright.optimize.list_search.search import ListSearch
from shopwright.optimize.list_search.start_lists import staggered_lists
from shopwright.optimize.list_search.windows import WindowSearch
from shopwright.optimize.local_search.pace import pace_of
from shopwright.optimize.search import Budget, Search
from shopwright.sim.timing.tables import INFEASIBLE, Sequencing


@pytest.mark.parametrize(("kind", "jobs", "seeds"), [(ListSearch, 10, 60), (WindowSearch, 70, 20)])
def test_a_list_that_is_decoded_bit_by_bit_is_a_valid_schedule_of_the_value_that_it_names(kind, jobs, seeds):
    feasible = set()
    for seed in range(seeds):
        features = (*FEATURES, *LIMITS) if seed % 2 else (*SHOP, *PLANT)
        problem = random_plant(seed, jobs=jobs, features=features, always=("needs",))
        if not suits(kind, problem):
            continue
        engine = engine_of(problem)
        *_, (batch, _) = batches_of(kind, problem, 2000)
        if batch.value < INFEASIBLE:
            schedule = engine.schedule(engine.plan_slots(batch.plan))
            assert check(schedule, tolerance=0) == [], seed
            assert schedule.objective <= batch.value + 1e-5, seed
            feasible.add(seed)
    assert len(feasible) >= seeds / 3


@pytest.mark.parametrize(("operations", "seeds"), [(14, 20), (40, 8)])
def test_it_does_no_worse_than_a_planted_schedule(operations, seeds):
    for seed in range(seeds):
        planted = planted_schedule(seed, operations)
        assert solve(planted.problem, generations=40).objective <= planted.objective + 1e-5, seed


def test_it_beats_the_rules_on_a_long_list_with_few_hands():
    rng = np.random.default_rng(0)
    needs, pools = {"operators": "processing", "setter": "setup"}, [Resource("operators", 6), Resource("setter", 1)]
    stages = [Stage(name, 2, FamilySetup(0, 10), needs=needs) for name in "abcd"]
    jobs = [
        Job(f"j{n}", [Operation({name: int(rng.integers(10, 90))}) for name in "abcd"], family=f"F{rng.integers(25)}")
        for n in range(120)
    ]
    result = solve(Problem(Shop(stages, resources=pools), jobs), generations=80)
    assert result.objective < 0.995 * result.baseline.objective


def test_under_limits_it_is_never_worse_than_the_rules():
    for seed in range(8):
        problem = random_plant(seed, jobs=10, features=(*SHOP, "needs"), always=LIMITS, flow=True)
        result = solve(problem, generations=8, workers=1)
        assert result.objective <= result.baseline.objective + 1e-5, seed


def test_it_beats_the_rules_on_a_line_with_small_buffers():
    rng = np.random.default_rng(0)
    jobs = [Job(f"j{n}", [Operation({name: int(rng.integers(1, 99))}) for name in "abcd"]) for n in range(15)]
    result = solve(Problem(Shop([Stage("a"), *(Stage(name, buffer=1) for name in "bcd")]), jobs), generations=15)
    assert result.objective < 0.97 * result.baseline.objective


def test_under_a_buffer_a_machine_waits_for_the_job_that_has_to_go_first():
    """White may not follow black. So the booth idles until the first white job comes at 10."""
    booth = Stage("booth", 1, SetupMatrix({"black": {"white": "forbidden"}, "white": {"black": 5}}), buffer=1)
    jobs = [Job(f"w{n}", [Operation({"booth": 10})], release=10, family="white") for n in range(2)]
    jobs.append(Job("b", [Operation({"booth": 10})], family="black"))
    assert solve(Problem(Shop([booth]), jobs), generations=5).objective == 45


def test_of_equally_short_schedules_it_takes_the_one_with_the_least_setup():
    """The oven sets the makespan whatever the booth does, and two colours need one change."""
    stages = [Stage("booth", 1, FamilySetup(0, 5)), Stage("oven")]
    jobs = [Job(f"j{n}", [Operation({"booth": 1}), Operation({"oven": 50})], family="RB"[n % 2]) for n in range(8)]
    result = solve(Problem(Shop(stages), jobs, objective="makespan"), generations=40, workers=1)
    assert result.objective == 401
    assert sum(row.setup_end - row.setup_start for row in result.schedule.operations) == 5


def test_staggered_lists_are_valid_plans():
    for seed in range(15):
        problem = random_plant(seed, jobs=12, features=(*SHOP, *PLANT), always=("needs", "after"))
        compiled = engine_of(problem)
        for order in staggered_lists(compiled):
            assert check(compiled.schedule(compiled.plan_slots(Sequencing.of(order))), tolerance=0) == [], seed


def test_a_family_that_may_not_come_right_before_a_pin_still_uses_the_time_before_it():
    """a may not be followed by c, but b comes between them. So all is done when the pinned job ends, at 20 + 5."""
    matrix = {"a": {"b": 1, "c": "forbidden"}, "b": {"a": 1, "c": 1}, "c": {"a": 1, "b": 1}}
    jobs = [Job(family, [Operation({"m": 5})]) for family in "ab"]
    jobs.append(Job("c", [Operation({"m": 5}, pin=Pin(start=20))]))
    engine = engine_of(Problem(Shop([Stage("m", 1, SetupMatrix(matrix))]), jobs))
    with Search(engine, Budget(generations=1), workers=1) as search:
        annealer = Annealer(search, pace_of(search.budget, 1, 3))
        form = Form(depth=8)
        run = AnnealingRun(annealer, form, np.random.default_rng(0))
        guide = guide_of(search)
        heat = heat_at(0, Cooling(1, 1, 1, 1), form, guide.unit)
        run.anneal(Sequencing.of([0, 1, 2]), guide, MoveMix(), heat, work=1, moves=1)  # which only decodes the list
        assert engine.score(run.best()) == 25
