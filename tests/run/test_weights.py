"""Jobs with weights, under the default objective."""

import json
from dataclasses import replace

import pytest
from small_shops import job, one_machine, order_of

from shopwright import Arrivals, JobType, Objective, load_result, save_result, simulate, solve
from shopwright.model.problem_file import problem_from_json, problem_to_json

# Whichever goes second is late: the light job by 12, or the heavy one by 8.
WEIGHTED = one_machine([job("l", ("m", 8), due=8, weight=0.5), job("h", ("m", 12), due=12, weight=4)])


def test_the_heavy_job_is_on_time():
    result = solve(WEIGHTED, generations=2)
    assert (order_of(result), result.objective, result.notes) == ("hl", 20 + 0.5 * 12, ())


@pytest.mark.parametrize("method", ["memetic", "exact"])
@pytest.mark.parametrize(("permitted", "objective"), [(4, 22), (7, 20)])
def test_the_permitted_tardiness_is_taken_off_the_weighted_one(method, permitted, objective):
    result = solve(WEIGHTED, method, permitted_tardiness=permitted, time_limit=0.5)
    assert (result.objective, result.notes) == (objective, ())
    assert result.lower_bound <= objective


def test_the_weights_of_arriving_jobs_count():
    stream = Arrivals([JobType([{"m": 1}]), JobType([{"m": 1}], weight=3)], jobs=2, rate=1, due_factor=2)
    assert str(replace(WEIGHTED, jobs=(), arrivals=[stream]).goal) == "makespan+weighted-tardiness"


def test_a_stored_problem_keeps_the_default():
    assert problem_from_json(problem_to_json(WEIGHTED), "problem.json") == WEIGHTED


@pytest.mark.parametrize(
    ("named", "objective"), [(None, 20 + 8), (Objective.parse("weighted-tardiness", permitted_tardiness=5), 4 * 8)]
)
def test_a_result_of_release_1_1_keeps_the_objective_that_it_was_made_with(tmp_path, named, objective):
    save_result(simulate(replace(WEIGHTED, objective=named), "FIFO"), tmp_path / "old")
    file = tmp_path / "old" / "problem.json"
    file.write_text(json.dumps({"format": 1, "problem": json.loads(file.read_text())["problem"]}))
    assert load_result(tmp_path / "old").objective == objective
