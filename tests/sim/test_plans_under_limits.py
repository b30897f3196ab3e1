"""The SimPy shop follows any valid timetable under buffers and a `wip_limit`, and the figures agree with it."""

import random
from dataclasses import replace

import pytest
from random_plants import FEATURES, RISKY, random_plant
from random_shops import random_policy
from small_shops import job
from timetables import assert_figures_keep_the_limits, assert_followed_from, engine_for, slots_of

from shopwright import (
    Breakdowns,
    Distribution,
    Inspection,
    Plan,
    Problem,
    Result,
    Schedule,
    Shop,
    Stage,
    Variation,
    simulate,
)
from shopwright.model import check
from shopwright.model.ticks import to_ticks
from shopwright.run.replay import checked
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.instance.plans import sequencing_of, tasks_by_name, timetable
from shopwright.sim.shop.running import run_shop
from shopwright.sim.stochastic.sampling import Seed, replicate
from shopwright.sim.timing.tables import INFEASIBLE, Sequencing

SAFE_FEATURES = tuple(feature for feature in FEATURES if feature not in RISKY)


def random_slots(engine, seed):
    """Those of a rule or of a random plan, or None if that is not feasible."""
    if seed % 2:
        value, slots = engine.score_with_slots(random_policy(engine.numbered.problem, seed))
        return slots if value < INFEASIBLE else None
    numbered, rng, order = engine.numbered, random.Random(seed), {}
    while len(order) < len(numbered.tasks):
        ready = [t for t in numbered.tasks if t.index not in order and set(numbered.predecessors(t)) <= set(order)]
        order[rng.choice(ready).index] = None
    plan = Sequencing.of(list(order), [rng.choice(task.machines) for task in numbered.tasks])
    return engine.plan_slots(plan) if engine.score(plan) < INFEASIBLE else None


def with_buffer(problem, name, size):
    stages = [replace(stage, buffer=size) if stage.name == name else stage for stage in problem.shop.stages]
    return replace(problem, shop=replace(problem.shop, stages=stages))


def tightest(schedule):
    """The schedule in its plant with the smallest buffers and limit that the checker accepts."""
    problem, sizes = schedule.problem, range(len(schedule.problem.jobs) + 1)

    def first_valid(problems):
        return next(tried for tried in problems if not check(replace(schedule, problem=tried), tolerance=0))

    for stage in problem.shop.stages:
        problem = first_valid(with_buffer(problem, stage.name, size) for size in sizes)
    return replace(schedule, problem=first_valid(replace(problem, wip_limit=size) for size in sizes[1:]))


def planted(seed, features=FEATURES):
    """A schedule under the tightest limits, with its slots."""
    engine = engine_for(random_plant(seed, jobs=8, operations=4, machines=2, features=features))
    slots = random_slots(engine, seed)
    return None if slots is None else (tightest(engine.schedule(slots)), slots)


def follows_exactly(seed):
    found = planted(seed)
    if found is None:
        return False
    schedule, slots = found
    assert engine_for(schedule.problem).run_slots(slots).operations == schedule.operations
    assert_figures_keep_the_limits(schedule)
    rng = random.Random(seed)
    now = round(schedule.metrics.makespan * rng.random())
    assert_followed_from(schedule, now, now + rng.choice([0, 0, 5]))
    return True


def test_a_timetable_is_followed_exactly_under_the_tightest_limits():
    assert sum(map(follows_exactly, range(300))) > 100


def disturbed_run(seed, inspections=()):
    schedule, slots = planted(seed, SAFE_FEATURES)
    factor = Distribution("uniform", {"low": 0.3, "high": 1})
    breakdowns = [] if seed % 3 else [Breakdowns(Distribution("exponential", {"mean": 20}), 3)]
    problem = replace(schedule.problem, variations=[Variation(factor)], breakdowns=breakdowns, inspections=inspections)
    drawn = replicate(problem, Seed(seed))
    numbered = NumberedProblem(drawn.estimated, can_grow=bool(inspections))
    unheld = timetable(numbered, slots, sequencing_of(slots).holds)
    return schedule, checked(run_shop(numbered, drawn, unheld), is_disturbed=True)


def test_with_other_times_and_breakdowns_each_machine_keeps_its_order():
    for seed in range(80):
        planned, run = disturbed_run(seed)
        for machine, rows in planned.by_machine.items():
            assert [row[:2] for row in run.by_machine[machine]] == [row[:2] for row in rows]
        assert_figures_keep_the_limits(run)


def test_rework_under_a_plan_keeps_the_limits():
    for seed in range(40):
        assert_figures_keep_the_limits(disturbed_run(seed, [Inspection("s0", 0.3, back_to="s0")])[1])


def test_a_process_can_put_a_rule_in_the_place_of_a_plan_that_has_reserved_room():
    def switch(shop):
        yield shop.env.timeout(0.5)
        shop.use("FIFO")

    jobs = [job("long", ("saw", 9)), job("rush", ("saw", 1), release=1)]
    problem = Problem(Shop([Stage("saw", buffer=1)]), jobs, wip_limit=1)
    plan = Plan([("rush", 1, "saw-1"), ("long", 1, "saw-1")])
    assert simulate(problem, plan).schedule.completions == {"rush": 2, "long": 11}
    assert simulate(problem, plan, processes=[switch]).schedule.completions == {"long": 9.5, "rush": 10.5}


def follow(problem, *rows):
    """Each row is a job, a stage of one machine, and the starts of the setup and the processing, and the end."""
    numbers, timings = {}, []
    numbered = NumberedProblem(problem)
    tasks = tasks_by_name(numbered)
    for name, stage, setup_start, start, end in rows:
        numbers[name] = numbers.get(name, 0) + 1
        timing = numbered.machine_index[f"{stage}-1"], *map(to_ticks, (setup_start, start, start, end))
        timings.append(numbered.row(tasks[name, numbers[name]], timing))
    schedule = Schedule(problem, timings)
    assert check(schedule, tolerance=0) == []
    run = engine_for(problem).run_slots(slots_of(schedule, numbered))
    assert set(run.operations) == set(timings)
    return Result(run, "plan", 0, 0)


def test_the_one_place_goes_to_the_job_whose_machine_is_needed():
    shop = Shop([Stage("saw"), Stage("mill"), Stage("oven", buffer=1)])
    jobs = [job("bake", ("oven", 9)), job("a", ("saw", 1), ("oven", 1)), job("b", ("mill", 2), ("oven", 1))]
    result = follow(
        Problem(shop, [*jobs, job("c", ("mill", 9))]),
        ("bake", "oven", 0, 0, 9),
        ("a", "saw", 0, 0, 1),
        ("a", "oven", 10, 10, 11),
        ("b", "mill", 0, 0, 2),
        ("b", "oven", 9, 9, 10),
        ("c", "mill", 2, 2, 11),
    )
    assert [event[:3] for event in result.events if event.event == "leaving"] == [(9, "leaving", "a")]


def test_jobs_enter_in_the_order_of_the_plan():
    problem = Problem(Shop([Stage("saw")]), [job("long", ("saw", 9)), job("rush", ("saw", 1), release=1)], wip_limit=1)
    result = follow(problem, ("rush", "saw", 1, 1, 2), ("long", "saw", 2, 2, 11))
    assert [event[:3] for event in result.events if event.event == "entry"] == [(2, "entry", "long")]


@pytest.mark.parametrize("timing", ["during-lag", "anticipatory"])
def test_a_job_that_is_taken_from_outside_enters_with_its_setup(timing):
    shop = Shop([Stage("saw", setup=2, setup_timing=timing, buffer=0)])
    events = simulate(Problem(shop, [job("a", ("saw", 3)), job("b", ("saw", 3))]), "FIFO").events
    assert [event[:2] for event in events if event.job == "b"][:4] == [
        (0, "arrival"),
        (5, "entry"),
        (5, "queueing"),
        (5, "setup"),
    ]


def test_a_setup_ahead_of_a_full_shop_is_the_machines_alone():
    shop = Shop([Stage("saw"), Stage("mill", setup=2, setup_timing="anticipatory")])
    problem = Problem(shop, [job("a", ("saw", 5)), job("b", ("mill", 1))], wip_limit=1)
    events = follow(problem, ("a", "saw", 0, 0, 5), ("b", "mill", 3, 5, 6)).events
    assert [event[:3] for event in events if event.event in ("setup", "entry")] == [
        (3, "setup", None),
        (5, "entry", "b"),
    ]
