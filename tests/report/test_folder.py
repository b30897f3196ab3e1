"""The result folder holds one whole result, and never loses a user's file."""

import json
import os
import shutil
from dataclasses import replace

import matplotlib
import openpyxl
import pytest
from small_results import full_result, plain_result, plant_result

from shopwright import compare, load_result
from shopwright.model import Front, InputError, Policy
from shopwright.model.checksums import CHECKSUMS
from shopwright.model.problem_file import problem_from_json
from shopwright.report import save_charts, save_findings, save_result
from shopwright.report.saving import contents
from shopwright.report.saving import folder as saving

OF_A_PLAN = {"schedule.csv", "summary.json", "problem.json", "gantt.png", "report.html", "schedule.xlsx"}
ALWAYS = OF_A_PLAN | {"events.csv"}  # of a simulation


def names(folder):
    return {path.name for path in folder.glob("[!.]*")}


def test_a_full_result_and_then_a_plain_one(tmp_path):
    result, folder = full_result(), tmp_path / "runs" / "out"
    paths = save_result(result, folder)
    assert set(paths) == {folder / name for name in names(folder)}
    assert names(folder) == OF_A_PLAN | {"convergence.png", "rules.png", "policy.json", "changes.csv"}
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

    (tmp_path / "schedule.xlsx").write_text("edited, with an old time")
    os.utime(tmp_path / "schedule.xlsx", (0, 0))
    save_result(plain_result(), ".")
    assert (tmp_path / "schedule.kept-2.xlsx").read_text() == "edited, with an old time"
    assert names(tmp_path) == ALWAYS | {"schedule.kept.xlsx", "schedule.kept-2.xlsx"}


def test_an_unknown_image_format_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="'gif' is unknown"):
        save_charts(plain_result(), tmp_path / "out", "gif")
    assert not names(tmp_path)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    save_result(full_result(), folder)
    return folder


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr(contents, "picture", lambda *_: b"a chart")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (None, b"", b""),
        ("schedule.csv", b"20,20,20,30", b"21,21,21,31"),
        ("changes.csv", b"added,B", b"added,A"),
        ("problem.json", b'"due": 40', b'"due": 45'),
        ("summary.json", b'"seed"', b'"seed" '),
        ("report.html", b"</body>\n</html>", b"</body>\n</html>Seen"),
        ("schedule.xlsx", b"", b""),
    ],
)
def test_an_edit_is_known_by_its_content_in_a_copy(saved, tmp_path, no_charts, name, old, new):
    folder = shutil.copytree(saved, tmp_path / "copy")
    if name == "schedule.xlsx":
        openpyxl.load_workbook(folder / name).save(folder / name)
    elif name:
        (folder / name).write_bytes((folder / name).read_bytes().replace(old, new))
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))
    save_result(plain_result(), folder)
    kept = {file.replace(".kept", "") for file in names(folder) - ALWAYS}
    assert kept == {name} - {None}


def test_the_schedule_is_saved_before_anything_is_drawn(tmp_path, monkeypatch, caplog):
    def failing(*_):
        assert load_result(tmp_path).objective == 120
        raise RuntimeError("no fonts")

    monkeypatch.setattr(contents, "picture", failing)
    assert {path.name for path in save_result(plain_result(), tmp_path)} == ALWAYS - {"gantt.png"}
    assert "gantt.png could not be made, and is left out (RuntimeError: no fonts)" in caplog.text


def test_ctrl_c_while_the_workbook_is_made_keeps_the_schedule(tmp_path, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(contents, "workbook_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save_result(plain_result(), tmp_path)
    assert load_result(tmp_path).objective == 120


def test_the_users_chart_settings_neither_count_nor_change(saved, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "axes.facecolor": "black"}):
        save_charts(full_result(), tmp_path)
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "gantt.png").read_bytes() == (saved / "gantt.png").read_bytes()


def test_a_file_name_that_is_not_utf8_costs_nothing(tmp_path, caplog):
    name, plain = b"Auftr\xe4ge".decode(errors="surrogateescape"), plain_result()
    schedule = replace(plain.schedule, problem=replace(plain.problem, name=name, notes=[name]))
    save_result(replace(plain, schedule=schedule, method=name, notes=[name]), tmp_path)
    assert (names(tmp_path), caplog.text) == (ALWAYS, "")
    assert load_result(tmp_path).problem.name.startswith("Auftr\ufffd")


def test_a_result_and_a_comparison_share_a_folder(tmp_path, no_charts):
    comparison = compare(plain_result().problem, ["EDD"], replications=1)
    save_result(plain_result(), tmp_path)
    paths = save_findings(comparison, tmp_path)
    assert names(tmp_path) == ALWAYS | {path.name for path in paths} | {"report.result.html"}
    assert "<h1>Comparison: Joinery</h1>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_simulation_has_its_events_and_its_time_charts(tmp_path, no_charts):
    save_result(plant_result(), tmp_path)
    lines = (tmp_path / "events.csv").read_text().splitlines()
    assert lines[0] == "time,event,job,operation,stage,machine,detail"
    assert "40,leaving,B,1,press,press-2," in lines
    charts = {path.stem for path in save_charts(plant_result(), tmp_path, "svg")}
    assert charts == {"gantt", "wip", "queues", "machines", "flow-times", "pools"}


@pytest.mark.parametrize("checksums", [None, "{", "[]", '{"result": {"../mine.txt": "0"}}'])
def test_a_result_without_checksums_moves_aside_whole(saved, tmp_path, no_charts, caplog, checksums):
    folder = shutil.copytree(saved, tmp_path / "copy")
    (folder / CHECKSUMS).unlink()
    if checksums:
        (folder / CHECKSUMS).write_text(checksums)
    (folder / "orders.csv").write_text("mine")
    for _ in range(2):
        save_result(plain_result(), folder)
    assert names(folder) == ALWAYS | {"orders.csv", "earlier-1"}
    assert names(folder / "earlier-1") == names(saved)
    assert load_result(folder / "earlier-1").changes == full_result().changes
    assert f"is kept in {folder / 'earlier-1'}" in caplog.text


def test_an_edited_chart_does_not_stay_beside_another_result(saved, tmp_path, no_charts):
    folder = shutil.copytree(saved, tmp_path / "copy")
    (folder / "rules.png").write_text("with my arrows")
    save_result(plain_result(), folder)
    assert names(folder) == ALWAYS | {"rules.kept.png"}


def test_nothing_is_written_through_a_link(tmp_path, no_charts):
    (tmp_path / "real").mkdir()
    (tmp_path / "out").symlink_to("real")
    (tmp_path / "mine.csv").write_text("mine")
    (tmp_path / "out" / "schedule.csv").symlink_to("../mine.csv")
    (tmp_path / "out" / "gantt.png").symlink_to("../missing.png")
    save_result(plain_result(), tmp_path / "out")
    assert names(tmp_path) == {"real", "out", "mine.csv"}
    assert names(tmp_path / "real") == ALWAYS | {"schedule.kept.csv", "gantt.kept.png"}
    assert (tmp_path / "out" / "schedule.kept.csv").read_text() == "mine"


def test_charts_do_not_go_to_another_results_folder(saved):
    with pytest.raises(InputError, match="holds another result"):
        save_charts(plant_result(), saved)


def test_a_front_replaces_its_plans_and_keeps_what_is_the_users(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "_make", lambda *_: None)  # no documents, to be quick
    result = plain_result()
    save_findings(Front(["makespan", "total-tardiness"], [result] * 5, [0, 0]), tmp_path)
    mine = {
        "front.csv": "front.kept.csv",
        "plan-1/notes.txt": "plan-1.kept/notes.txt",
        "plan-5/schedule.csv": "plan-5.kept/schedule.csv",
        "plan-b.txt": "plan-b.txt",
    }
    for name in mine:
        (tmp_path / name).write_text(f"my {name}")
    for name in ("plan-2", "plan-3"):
        save_result(replace(result, seed=77), tmp_path / name)
    save_findings(Front(["makespan", "total-tardiness"], [replace(result, seed=5)] * 2, [0, 0]), tmp_path)
    assert all((tmp_path / kept).read_text() == f"my {name}" for name, kept in mine.items())
    folders = sorted(path.name for path in tmp_path.iterdir() if path.is_dir())
    assert folders == ["plan-1", "plan-1.kept", "plan-2", "plan-2.kept", "plan-3", "plan-5.kept"]
    assert [load_result(tmp_path / name).seed for name in folders[:5]] == [5, result.seed, 5, 77, 77]
