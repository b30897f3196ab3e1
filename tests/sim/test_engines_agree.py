"""On random shops that use every feature, both engines give the same schedule, and the checker accepts it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_shops import random_policy, random_problem, random_sequencing

from shopwright.model import check
from shopwright.sim.engines import CompiledEngine as Twin
from shopwright.sim.engines import SimpyEngine, run_plan, sequencing_of
from shopwright.sim.numbering import NumberedProblem
from shopwright.sim.plans import Sequencing, number_plan, plan_of
from shopwright.sim.sampling import Seed

seeds = st.integers(0, 10**9)


@settings(max_examples=600)
@given(seeds)
def test_policies(seed):
    problem = random_problem(seed, jobs=12)
    numbered, policy = NumberedProblem(problem), random_policy(problem, seed)
    twin, schedule = Twin(numbered, Seed(seed)), SimpyEngine(numbered, Seed(seed)).run_policy(policy)
    assert twin.schedule(twin.policy_slots(policy)).operations == schedule.operations
    assert check(schedule, tolerance=0) == []


@settings(max_examples=600)
@given(seeds)
def test_plans(seed):
    numbered = NumberedProblem(random_problem(seed))
    twin, plan = Twin(numbered, Seed()), random_sequencing(numbered, seed)
    schedule = run_plan(numbered, plan)
    assert twin.schedule(twin.plan_slots(plan)).operations == schedule.operations
    assert check(schedule, tolerance=0) == []
    value = twin.score_plans(Sequencing.of(*([column] for column in plan)))[0]
    assert value == pytest.approx(schedule.objective, abs=1e-5)


@settings(max_examples=300)
@given(seeds)
def test_choices_left_to_the_twin_replay_in_simpy(seed):
    numbered = NumberedProblem(random_problem(seed))
    twin = Twin(numbered, Seed())
    slots = twin.plan_slots(Sequencing.of(random_sequencing(numbered, seed).order))
    assert run_plan(numbered, sequencing_of(slots)).operations == twin.schedule(slots).operations


@settings(max_examples=300)
@given(seeds)
def test_the_plan_of_a_schedule_ends_nothing_later(seed):
    numbered = NumberedProblem(random_problem(seed, jobs=12))
    schedule = run_plan(numbered, random_sequencing(numbered, seed))
    again = run_plan(numbered, *number_plan(numbered, plan_of(schedule, numbered)))
    assert all(again.completions[job] <= end for job, end in schedule.completions.items())
