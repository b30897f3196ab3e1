"""The result folder holds one whole result, and never loses a user's file."""

import json
import os

import pytest
from small_results import full_result, plain_result

from shopwright.model import InputError, Policy
from shopwright.model.problem_file import problem_from_json
from shopwright.report import save_charts, save_result

ALWAYS = {"schedule.csv", "summary.json", "problem.json", "gantt.png", "report.html", "schedule.xlsx"}


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_a_full_result_and_then_a_plain_one(tmp_path):
    result, folder = full_result(), tmp_path / "runs" / "out"
    paths = save_result(result, folder)
    assert set(paths) == set(folder.iterdir())
    assert names(folder) == ALWAYS | {"convergence.png", "rules.png", "policy.json", "changes.csv"}
    assert json.loads((folder / "summary.json").read_text())["metrics"]["makespan"] == 100
    assert problem_from_json((folder / "problem.json").read_text(), "problem.json") == result.problem
    assert Policy.load(folder / "policy.json") == result.policy
    changes = (folder / "changes.csv").read_text().splitlines()
    assert changes[1:] == ["moved,C,1,saw,saw,45,50", "newly late,C,,,,,", "added,B,,,,,", "cancelled,D,,,,,"]
    assert [path.name for path in save_charts(result, folder, "svg")] == ["gantt.svg", "convergence.svg", "rules.svg"]

    (folder / "orders.csv").write_text("mine")
    save_result(plain_result(), folder)
    assert names(folder) == ALWAYS | {"orders.csv"}
    assert names(folder.parent) == {"out"}


def test_a_users_file_with_a_results_name_is_kept(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "schedule.xlsx").write_text("my orders")
    save_result(plain_result(), ".")
    assert (tmp_path / "schedule.kept.xlsx").read_text() == "my orders"
    assert "kept as schedule.kept.xlsx" in caplog.text

    (tmp_path / "schedule.xlsx").write_text("edited a minute later")
    later = (tmp_path / "summary.json").stat().st_mtime + 60
    os.utime(tmp_path / "schedule.xlsx", (later, later))
    save_result(plain_result(), ".")
    assert (tmp_path / "schedule.kept-2.xlsx").read_text() == "edited a minute later"
    assert names(tmp_path) == ALWAYS | {"schedule.kept.xlsx", "schedule.kept-2.xlsx"}


def test_an_unknown_image_format_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="'gif' is unknown"):
        save_charts(plain_result(), tmp_path / "out", "gif")
    assert not names(tmp_path)
