"""The commands, as a user types them."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from shopwright import load_result
from shopwright.optimize.methods import METHODS
from shopwright.rules.dispatching import RULES
from shopwright.scenarios import GENERATORS
from shopwright.studies.catalogue import STUDIES


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_demo(run):
    assert "generated pcb" in run("demo --time-limit 0.3").out
    assert {"gantt.png", "report.html", "schedule.csv", "schedule.xlsx", "summary.json"} < set(
        contents("shopwright-out")
    )


def test_a_planners_day(run):
    summary = json.loads(run("optimize scenario.toml --generations 3 --out plan --json").out)
    assert summary == json.loads(Path("plan/summary.json").read_text())
    assert rows_of("plan/schedule.csv")[0]["setup_start_date"] == "2027-01-04 06:00:00"
    assert "is valid" in run("check scenario.toml plan/schedule.csv").out
    before, first = contents("plan"), rows_of("plan/schedule.csv")[0]
    Path("rush.csv").write_text("id,due date,family,t_cut,t_paint,t_pack\nRUSH,2027-01-04,red,30,60,10\n")
    Path("done.csv").write_text(f"job,operation,start,end\n{first['job']},1,2027-01-04 06:20,\n")
    changes = "--add rush.csv --cancel A-110 --progress done.csv --freeze 30 --generations 3 --down"
    shown = run(f"replan plan --at 2027-01-04T06:30 {changes}", "booth A:2027-01-04T12:00..2027-01-04").out
    assert "Added: RUSH" in shown
    assert "Cancelled: A-110" in shown
    assert contents("plan") == before
    assert load_result("plan-replan").problem.shop.machines[2].calendar.outages == ((360, 1080),)
    run("check plan-replan")
    assert "leaves plan as it is" in run("replan plan --at 5 --out plan", status=2).err
    run("plot plan --format svg")
    assert Path("plan/gantt.svg").exists()


def test_check_explains_an_edited_schedule(run):
    run("simulate time-lags-example --out plan")
    rows = rows_of("plan/schedule.csv")
    rows[-1] |= {"setup_start": 0, "setup_end": 0, "start": 0, "end": 2}
    Path("edited.csv").write_text("\n".join(";".join(map(str, row)) for row in [rows[0], *(r.values() for r in rows)]))
    assert f"{rows[-1]['job']}" in run("check plan edited.csv", status=1).out
    found = json.loads(run("check plan edited.csv --json", status=1).out)
    assert rows[-1]["job"] in {violation["job"] for violation in found["violations"]}


def test_rules_by_stage_and_a_saved_policy(run):
    run("generate pcb --jobs 30 --out book")
    orders = "book/orders.csv --shop pcb --json"
    assert json.loads(run(f"simulate {orders} --rule EDD --rule smd=SST+MST").out)["method"] == "smd=SST+MST, aoi=EDD"
    search = "--method rule-switching --generations 5 --switching-points 4 --saving-points 2,4 --out ga"
    found = json.loads(run(f"optimize {orders} {search}").out)
    assert [point["generation"] for point in found["saving_points"]] == [2, 4]
    for policy in ("ga/policy.json", "ga/schedule.csv"):
        assert json.loads(run(f"simulate {orders} --policy {policy}").out)["metrics"] == found["metrics"]


def test_optimize_plans_a_named_replication_of_arrivals(run):
    Path("live.toml").write_text(
        'format = 1\nstages = [{ name = "saw" }]\n'
        "arrivals = [{ jobs = 4, rate = 0.1, mix = [{ route = [{ saw = 5 }] }] }]\n"
    )
    assert "--replication" in run("optimize live.toml --generations 1", status=2).err
    assert json.loads(run("optimize live.toml --generations 1 --replication 3 --json").out)["replication"] == 3


def test_watching_a_live_run(run):
    shown = run("simulate time-lags-example --policy reschedule --period 5 --evaluations 50 --watch")
    assert all(word in shown.err for word in ("Clock", "Queues: s1", "s2-2", "Reschedules"))
    assert {event.cause for event in load_result("shopwright-out").reschedules} == {"arrival", "period"}


def test_compare_resumes(run):
    line = "compare pcb-live --policy FIFO --policy smd=SST+EDD,aoi=EDD --replications 3 --workers 1"
    first = run(line)
    assert "Paired differences from FIFO" in first.out
    assert [row["replication"] for row in rows_of("shopwright-out/replications.csv")] == list("012012")
    second = run(line)
    assert (second.out, "6 of 6 runs are taken from" in second.err) == (first.out, True)


def test_names_stay_text(run):
    names = ["=1+1", "<b>x</b>", "$a_b$", "[red]Träger 基板[/]"]
    table = "id,due date,family,t_cut,t_paint,t_pack\n" + "".join(f"{name},1,{name},5,5,5\n" for name in names)
    Path("orders.csv").write_text(table.split("\n")[0] + "\nfirst,9999,f,5,5,5\n")
    Path("more.csv").write_text(table, encoding="utf-8")
    run("simulate scenario.toml --out plan")
    assert f"Added: {', '.join(names)}" in run("replan plan --at 0 --add more.csv --generations 1").out
    assert {row.job for row in load_result("plan-replan").schedule.operations} == {"first", *names}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate scenario.toml --rule EED", "Did you mean 'EDD'"),
        ("simulate scenario.toml --rule saw=EDD", "Choose from: cut, paint, pack"),
        ("simulate scenario.toml --threshold 5", "go with --policy reschedule"),
        ("optimize orders.csv", "--shop"),
        ("optimize missing.toml", "cannot read missing.toml"),
        ("optimize scenario.toml --method tabu", "Choose from: memetic"),
        ("optimize scenario.toml --time-limit -1", "must be above 0"),
        ("optimize scenario.toml --objective speed", "unknown objective"),
        ("optimize scenario.toml --switching-points 5", "memetic has no setting"),
        ("optimize scenario.toml --method rule-switching --switching-points 2.5", "whole number"),
        ("optimize scenario.toml --method rule-switching --set saving_points=3", "list of generations"),
        ("optimize scenario.toml --set seed=3", "cannot be given with --set"),
        ("optimize scenario.toml --generations 100000000 --out orders.csv/plan", "orders.csv"),
        ("replan shopwright-out --at 5 --down cut-1:9", "MACHINE:FROM..TO"),
        ("replan . --at 5", "not a result folder"),
        ("generate pcb --set stages=3", "unknown option"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_earlier_result(run, earlier, line, message):
    Path("shopwright-out").mkdir()
    for name, content in earlier.items():
        Path("shopwright-out", name).write_bytes(content)
    shown = run(line, status=2)
    assert (shown.out, message in shown.err) == ("", True), shown.err
    assert contents("shopwright-out") == earlier


@pytest.fixture(scope="module")
def earlier():
    return contents(Path(__file__).parents[1] / "api" / "format-1" / "result")


@pytest.mark.parametrize(
    ("command", "names"), [("optimize", METHODS), ("simulate", RULES), ("generate", GENERATORS), ("study", STUDIES)]
)
def test_the_help_lists_every_choice(run, command, names):
    shown = "".join(run(f"{command} --help").out.split())
    assert [name for name in names if name not in shown] == []


def test_the_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "shopwright", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "matplotlib", "simpy", "pydantic"}
