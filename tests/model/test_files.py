"""Stored files: whole writes, text that stays text, and policies and problems that come back as they were."""

import errno
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_results import full_result, named_result

import shopwright.model as model
from shopwright.model import InputError, Policy
from shopwright.model.files import csv_text, guard_text, unguard_text, write_whole
from shopwright.model.problem_file import problem_from_json, problem_to_json


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_whole(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "file", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_csv_guards_formulas_and_marks_its_encoding():
    assert csv_text(["a", "b", "c"], [["=1+1", "-5", 2.50]]) == "a,b,c\r\n'=1+1,-5,2.5\r\n"
    assert csv_text(["Träger"], []) == "\ufeffTräger\r\n"


@given(st.text("'=+-@1.a\t", max_size=5))
def test_guarded_text_comes_back(text):
    assert unguard_text(guard_text(text)) == text


def test_a_policy_comes_back(tmp_path):
    policy = full_result().policy
    policy.save(tmp_path / "policy.json")
    assert Policy.load(tmp_path / "policy.json") == policy
    with pytest.raises(InputError, match="written in Python cannot be saved"):
        Policy([(0, {"cut": len})]).save(tmp_path / "policy.json")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "no key 'format'"),
        ('{"format": 2}', "a newer Shopwright"),
        ('{"format": 1, "phases": [{"time": 0, "rules": ["EDD"]}]}', 'needs "phases"'),
        ('{"format": 1, "phases": [{"time": 5, "rules": {}}]}', "must begin at time 0"),
    ],
)
def test_a_bad_policy_file_is_named(tmp_path, text, message):
    (tmp_path / "policy.json").write_text(text)
    with pytest.raises(InputError, match=rf"policy\.json: .*{message}"):
        Policy.load(tmp_path / "policy.json")


def random_problem():
    time = model.Distribution("exponential", {"mean": 3})
    stage = model.Stage("cut", 2, model.SetupMatrix({"oak": {"oak": 1}}, {"oak": 2.5}), "anticipatory", 1)
    started = model.ScheduledOperation("A", 1, "cut", "cut-1", "oak", 0, 2.5, 2.5, 7.5)
    return model.Problem(
        model.Shop([stage]),
        [model.Job("A", [model.Operation({"cut": 5}, lag=1)], weight=2, family="oak")],
        objective=model.Objective.parse("makespan+2*tardiness", 5),
        routing="least-work",
        state=model.ShopState(3, [started], {"cut-2": model.MachineState(9)}),
        arrivals=[model.Arrivals([model.JobType([{"cut": time}], families={"oak": 1})], jobs=5, rate=0.1)],
        variations=[model.Variation(time, ("cut",))],
        breakdowns=[model.Breakdowns(time, time)],
    )


@pytest.mark.parametrize("problem", [full_result().problem, named_result().problem, random_problem()])
def test_a_problem_comes_back(problem):
    assert problem_from_json(problem_to_json(problem), "problem.json") == problem


def test_a_damaged_problem_file_names_the_key():
    text = problem_to_json(full_result().problem).replace('"due": 40', '"due": [], "was": 40')
    with pytest.raises(InputError, match=r"problem\.json: jobs\.0\.due"):
        problem_from_json(text, "problem.json")
