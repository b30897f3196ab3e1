"""The rule-switching GA and its settings."""

import signal
from dataclasses import replace

import pytest
from small_shops import job, one_machine

from shopwright import Job, Operation, Pin, Policy, compare, evolve_policy, generate, load, simulate, solve
from shopwright.optimize.rule_switching import FAMILY_RULES, JOB_RULES


@pytest.fixture(scope="module")
def book():
    return generate("pcb", jobs=60, seed=1)


def test_the_saved_policy_repeats_the_result_and_runs_on_another_book(book, tmp_path):
    result = solve(book, "rule-switching", generations=15, switching_points=10, switching_period=3000)
    result.policy.save(tmp_path / "policy.json")
    assert simulate(book, tmp_path / "policy.json").schedule.operations == result.schedule.operations
    assert simulate(generate("pcb", seed=9), tmp_path / "policy.json").policy == Policy.load(tmp_path / "policy.json")
    assert 1 < len(result.policy.phases) <= 11
    assert all(t <= 3000 and r["smd"] in FAMILY_RULES and r["aoi"] in JOB_RULES for t, r in result.policy.phases)


def test_saving_points_keep_the_best_of_their_generations(book):
    result = solve(book, "rule-switching", generations=12, saving_points=[2, 12])
    early, last = result.saving_points
    assert (early.generation, last.objective) == (2, result.objective)
    assert simulate(book, early.policy).objective == early.objective >= last.objective


def test_auto_adds_points_when_it_stalls(book):
    assert len(solve(book, "rule-switching", generations=120, switching_points="auto").policy.phases) > 6


def test_permitted_tardiness_and_the_planning_period(book):
    result = solve(book, "rule-switching", generations=3, permitted_tardiness=10**6, planning_period=2610)
    assert result.objective == result.metrics.makespan
    assert [job.id for job in result.problem.jobs] == [job.id for job in book.jobs if job.due <= 2610]


def test_ctrl_c_keeps_the_best_so_far(book):
    def press(point, _):
        if point.generation == 3:
            signal.raise_signal(signal.SIGINT)

    result = solve(book, "rule-switching", on_progress=press)
    assert (result.interrupted, result.history[-1].generation) == (True, 3)


def test_it_comes_near_the_paper_on_a_real_order_book(data):
    problem = load(data / "pcb" / "input.xlsx", shop="pcb", sheet="dataset 1")
    assert solve(problem, "rule-switching", switching_period=17_000, generations=150).objective < 1.03 * 16_223


def test_a_policy_evolved_on_some_replications_holds_up_on_others():
    problem = load("pcb-live")
    problem = replace(problem, arrivals=[replace(problem.arrivals[0], jobs=80)])
    policy = evolve_policy(problem, replications=8, generations=10, switching_points=3, population=30)
    assert compare(problem, {"FIFO": "FIFO", "evolved": policy}, workers=1).difference("evolved").high < 0


def test_the_planning_period_keeps_a_job_that_is_pinned_within_it():
    audit = Job("audit", [Operation({"m": 5}, pin=Pin(start=0))], due=90)
    problem = one_machine([audit, job("soon", ("m", 3), due=10), job("later", ("m", 3), due=90)])
    result = solve(problem, "rule-switching", generations=1, planning_period=20)
    assert result.schedule.completions == {"audit": 5, "soon": 8}
