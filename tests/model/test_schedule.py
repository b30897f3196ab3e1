"""Metrics and objectives of a schedule in which three jobs end at 30, 50 and 100, the last one 20 late."""

import json
from dataclasses import replace

import pytest
from small_results import full_result, plain_result

from shopwright.model import InputError, Metrics, Objective, Schedule
from shopwright.model.result import result_from_summary


def test_metrics():
    assert plain_result().metrics == Metrics(
        makespan=100,
        total_tardiness=20,
        tardy_jobs=1,
        mean_tardiness=6.666667,
        major_setups=1,
        mean_flow_time=60,
        max_flow_time=100,
        weighted_tardiness=20,
        setup_time=14,
        utilization={"cut": 0.8, "paint": 0.4},
    )


def test_a_warm_up_leaves_out_earlier_machine_time():
    metrics = plain_result().schedule._metrics_after(50)
    assert (metrics.utilization, metrics.setup_time, metrics.major_setups) == ({"cut": 0.6, "paint": 0.4}, 0, 0)


@pytest.mark.parametrize(
    ("text", "permitted", "value"),
    [
        ("makespan", 0, 100),
        ("makespan+tardiness", 0, 120),
        ("makespan+tardiness", 15, 105),
        ("makespan+tardiness", 50, 100),
        ("total-tardiness", 15, 20),
        ("weighted-tardiness", 0, 60),
        ("Mean Flow_Time", 0, 60),
        ("max-flow-time", 0, 100),
        ("2*makespan + 0.5*setup-time", 0, 207),
    ],
)
def test_objectives_with_jobs_of_weight_three(text, permitted, value):
    schedule = plain_result().schedule
    jobs = [replace(job, weight=3) for job in schedule.problem.jobs]
    problem = replace(schedule.problem, jobs=jobs, objective=Objective.parse(text, permitted))
    assert Schedule(problem, schedule.operations).objective == value


def test_the_default_objective_follows_the_due_dates():
    problem = plain_result().problem
    assert str(problem.goal) == "makespan+tardiness"
    assert str(replace(problem, jobs=[replace(job, due=None) for job in problem.jobs]).goal) == "makespan"


@pytest.mark.parametrize(
    ("text", "message"),
    [("makespam", "Did you mean 'makespan'"), ("x*makespan", "cannot read"), ("0*makespan", "above")],
)
def test_bad_objectives_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        Objective.parse(text)


def test_a_result_comes_back_from_its_summary():
    result = full_result()
    summary = json.loads(json.dumps(result.summary()))
    assert summary["gap"] == pytest.approx(0.2)
    assert result_from_summary(summary, result.schedule, result.policy, "summary.json") == result
    with pytest.raises(InputError, match=r"summary\.json: this summary is damaged"):
        result_from_summary(summary | {"history": [1]}, result.schedule, None, "summary.json")


def test_results_convert_to_pandas():
    result = plain_result()
    assert list(result.to_pandas()["tardiness"]) == [0, 0, 20]
    assert list(result.schedule.to_pandas()["end"]) == [20, 30, 40, 50, 80, 100]
