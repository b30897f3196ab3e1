"""The searches for single kinds of shop reckon as the engine does, on the shops that they are made for."""

import random
from dataclasses import replace
from itertools import permutations

import pytest
from searches import batches_of, engine_of, own_and_true

from shopwright import Job, Objective, Operation, Problem, SetupMatrix, Shop, Stage, generate, solve
from shopwright.model.ticks import TICKS_PER_UNIT
from shopwright.optimize.special.iterated_greedy import IteratedGreedy
from shopwright.optimize.special.job_reinsertion import JobReinsertion
from shopwright.optimize.special.line_annealing import LineAnnealing
from shopwright.sim.timing.tables import Sequencing


def line(seed, objective):
    rng = random.Random(seed)
    jobs = [
        Job(
            f"j{number}",
            [Operation({stage: rng.randint(1, 20)}) for stage in "abc"],
            release=rng.randint(0, 40) * (seed % 2),
            due=rng.randint(20, 80),
            weight=rng.randint(1, 3),
        )
        for number in range(6)
    ]
    return Problem(Shop([Stage(stage) for stage in "abc"]), jobs, objective=Objective.parse(objective))


@pytest.mark.parametrize("seed", range(8))
def test_jobs_are_put_back_without_a_deadlock_and_at_their_true_cost(seed):
    problem = generate("job-shop", jobs=5, machines=4, seed=seed)
    stages = [replace(stage, blocking=number >= seed % 3) for number, stage in enumerate(problem.shop.stages)]
    problem = replace(problem, shop=Shop(stages), objective=Objective.parse(("makespan", "mean-flow-time")[seed % 2]))
    own, true = own_and_true(JobReinsertion, problem, lambda names: names["counts"]["best"] * names["self"]._grain)
    assert own / TICKS_PER_UNIT == pytest.approx(true, abs=1e-4)


def test_two_jobs_that_block_swap_their_machines():
    jobs = [Job(name, [Operation({stage: 5}) for stage in name]) for name in ("ab", "ba")]
    assert solve(Problem(Shop([Stage(name, blocking=True) for name in "ab"]), jobs), generations=2).objective == 10


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["weighted-tardiness", "makespan+tardy-jobs", "mean-flow-time"])
def test_annealing_finds_the_best_order_of_a_line_and_knows_its_cost(seed, objective):
    problem = line(seed, objective)
    own, true = own_and_true(LineAnnealing, problem, lambda names: names["counts"]["best"] / TICKS_PER_UNIT)
    unavoidable = sum(job.release for job in problem.jobs) / 6 * (objective == "mean-flow-time")
    assert own - unavoidable == pytest.approx(true, abs=1e-4)
    orders = [[3 * job + step for job in order for step in range(3)] for order in permutations(range(6))]
    best = engine_of(problem).score_plans(Sequencing.of(orders)).min()
    assert min(batch.value for batch, _ in batches_of(LineAnnealing, problem, 5000, runs=2)) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["weighted-tardiness", "makespan+tardy-jobs"])
def test_iterated_greedy_finds_the_best_order_of_one_machine_and_knows_its_cost(seed, objective):
    rng = random.Random(seed)
    problem = line(seed, objective)
    jobs = [replace(job, operations=job.operations[:1], due=job.due / 2) for job in problem.jobs]
    matrix = {one.id: {other.id: rng.randint(0, 9) for other in jobs if other is not one} for one in jobs}
    problem = replace(problem, shop=Shop([Stage("a", 1, SetupMatrix(matrix))]), jobs=jobs)
    own, true = own_and_true(IteratedGreedy, problem, lambda names: names["counts"]["best"][0] / TICKS_PER_UNIT)
    assert own == pytest.approx(true, abs=1e-4)
    assert true == pytest.approx(engine_of(problem).score_plans(Sequencing.of(list(permutations(range(6))))).min())
