"""`memetic` on plants too large to enumerate, under limits, and among equally good schedules."""

import numpy as np
import pytest
from random_plants import LIMITS, PLANT, SHOP, random_plant

from shopwright import FamilySetup, Job, Operation, Problem, Resource, Shop, Stage, check, solve
from shopwright.optimize.memetic.guide import guide_of
from shopwright.optimize.memetic.pace import pace_of
from shopwright.optimize.memetic.seeds import first_plans, staggered_lists
from shopwright.optimize.memetic.windows import suits_windows, through_windows
from shopwright.optimize.search import Budget, Search
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed
from shopwright.sim.timing.tables import Sequencing


def test_a_pass_of_the_window_gives_a_valid_schedule_of_the_value_that_it_names():
    passes, budget = 0, Budget(generations=3)
    for seed in range(15):
        problem = random_plant(seed, jobs=70, features=(*SHOP, *PLANT), always=("needs",))
        compiled = CompiledEngine(NumberedProblem(problem), Seed())
        with Search(compiled, budget, workers=1) as search:
            if not suits_windows(search):
                continue
            pace, plan = pace_of(budget, 1, len(compiled.numbered.tasks))._replace(work=20_000), first_plans(search)[0]
            strides = through_windows(search, pace, guide_of(search), plan, 1, np.random.default_rng(seed))
            with pytest.raises(StopIteration) as end:
                while next(strides):
                    search.generation += 1
        schedule = compiled.schedule(compiled.plan_slots(end.value.value.plan))
        assert check(schedule, tolerance=0) == [], seed
        assert end.value.value.value == pytest.approx(schedule.objective, abs=1e-5), seed
        passes += 1
    assert passes >= 8


def test_it_beats_the_rules_on_a_long_list_with_few_hands():
    rng = np.random.default_rng(0)
    needs, pools = {"operators": "processing", "setter": "setup"}, [Resource("operators", 6), Resource("setter", 1)]
    stages = [Stage(name, 2, FamilySetup(0, 10), needs=needs) for name in "abcd"]
    jobs = [
        Job(f"j{n}", [Operation({name: int(rng.integers(10, 90))}) for name in "abcd"], family=f"F{rng.integers(25)}")
        for n in range(120)
    ]
    result = solve(Problem(Shop(stages, resources=pools), jobs), generations=30)
    assert result.objective < 0.995 * result.baseline.objective


def test_under_limits_it_ranks_jobs_and_is_never_worse_than_the_rules():
    for seed in range(8):
        problem = random_plant(seed, jobs=10, features=(*SHOP, "needs"), always=LIMITS, flow=True)
        result = solve(problem, generations=8, workers=1)
        assert result.policy is not None and result.objective <= result.baseline.objective + 1e-5, seed


def test_rankings_beat_the_rules_on_a_line_with_small_buffers():
    rng = np.random.default_rng(0)
    jobs = [Job(f"j{n}", [Operation({name: int(rng.integers(1, 99))}) for name in "abcd"]) for n in range(15)]
    result = solve(Problem(Shop([Stage("a"), *(Stage(name, buffer=1) for name in "bcd")]), jobs), generations=15)
    assert result.objective < 0.97 * result.baseline.objective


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
        compiled = CompiledEngine(NumberedProblem(problem), Seed())
        for order in staggered_lists(compiled):
            assert check(compiled.schedule(compiled.plan_slots(Sequencing.of(order))), tolerance=0) == [], seed
