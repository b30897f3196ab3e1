"""`init --from` drafts a scenario with which the export can be scheduled as it is."""

import re
from datetime import datetime
from pathlib import Path

import pytest
from exports import routes

from shopwright import load
from shopwright.cli.main import main

DRAFT = Path("my shop/scenario.toml")


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def init(text, *options, status=0):
        Path("orders.csv").write_text(text, "utf-8")
        with pytest.raises(SystemExit) as raised:
            main(["init", "my shop", "--from", "orders.csv", *options])
        assert raised.value.code == status
        return "".join(capsys.readouterr())

    return init


@pytest.mark.parametrize(
    ("text", "stages", "expected"),
    [
        (
            "Order,Saw time,Lead time,t_final_test\nA,1,9,2",
            "Saw: Saw-1; final test: final test-1",
            "A: Saw 1, final test 2",
        ),
        ("Auftrag;Sägezeit (h);Zeit Bohren\nA;0,5;2", "Säge: Säge-1; Bohren: Bohren-1", "A: Säge 30, Bohren 2"),
        ("Zakázka,Price,Pila,Lis\nA,9,1,2", "Pila: Pila-1; Lis: Lis-1", "A: Pila 1, Lis 2"),
        ("Order,Machine,Press time,Press setup\nA,P1,1,3\nB,P2,2,", "Press: P1 P2", "A: P1 3+1; B: P2 2"),
        ("Order,Qty,Cycle time\nA,5,2", "work: work-1", "A: work 10"),
        (
            "Job,Op,WC,Machine,Time\nA,1,saw,S1,1\nA,2,Saw,S2,2\nA,3,pack,,3",
            "saw: S1 S2; pack: pack-1",
            "A: S1 1, S2 2, pack 3",
        ),
        (
            "Job,Step,Machine,Time\nA,1,[M1 M2],1\nA,2,Mill 3,2",
            "M1: M1; M2: M2; Mill 3: Mill 3",
            "A: M1 1|M2 1, Mill 3 2",
        ),
        ("Job,Stage,Machine,Time\nA,cut,1,1\nA,bend,1,2", "cut: cut-1; bend: bend-1", "A: cut 1, bend 2"),
        ("Zakázka;Operace;Stroj;Čas\nA;2;M1;3\nA;1;M2;4", "M1: M1-1; M2: M2-1", "A: M2 4, M1 3"),
        ("Order,Cut,Length,Released\nA,1,30,yes", "Cut: Cut-1", "A: Cut 1"),
        ("Job,Stage,Machine,Time\nA,cut,X,1\nA,bend,X,2", "X: X", "A: X 1, X 2"),
        (
            "Job,Operation,Time\nA,Sawing,1\nA,Bending,2",
            "Sawing: Sawing-1; Bending: Bending-1",
            "A: Sawing 1, Bending 2",
        ),
        ('Job,Stage,Time,Parent\nA,"a ""b"" \\ #",1,SO-1', 'a "b" \\ #: a "b" \\ #-1', 'A: a "b" \\ # 1'),
    ],
)
def test_the_stages_and_machines_that_an_export_names(init, text, stages, expected):
    init(text)
    problem = load(DRAFT)
    found = (f"{stage.name}: {' '.join(machine.name for machine in stage.machines)}" for stage in problem.shop.stages)
    assert ("; ".join(found), routes(problem)) == (stages, expected)


def test_with_routings_dates_and_a_tool(init):
    Path("routings.csv").write_text("Teil;Arbeitsplatz;Stückzeit;Werkzeug\nx;Presse;2;F7", "utf-8")
    output = init("FA-Nr.;Artikel;Menge;Termin\n1;x;5;13.01.2020", "--products", "routings.csv")
    assert re.search(r"column C \('Menge'\) +the quantity", output)
    text, problem = DRAFT.read_text("utf-8"), load(DRAFT)
    assert 'product = ["Artikel", "Teil"]' in text
    assert (routes(problem), problem.shop.start, problem.jobs[0].due) == ("1: Presse 10", datetime(2020, 1, 13), 1440)
    assert list(problem.jobs[0].operations[0].needs) == ["F7"]
    DRAFT.write_text(re.sub(r"^# (?=\[calendar|shifts|times)", "", text, flags=re.MULTILINE), "utf-8")
    assert load(DRAFT).shop.machines[0].calendar


def test_what_is_ambiguous_is_said_and_can_be_settled_in_the_draft(init):
    assert "--date-order" in init("Job,Due date,Saw time\nA,03/04/2020,1")
    DRAFT.write_text(DRAFT.read_text("utf-8").replace("# date_order", "date_order"), "utf-8")
    assert load(DRAFT).jobs[0].due == 1440


def test_nothing_is_overwritten_and_nothing_is_written_without_times(init):
    assert "found no times" in init("Order,Customer\nA,Acme", status=2)
    assert not DRAFT.exists()
    init("Order,Saw time\nA,1")
    assert "would be overwritten" in init("Order,Saw time\nA,1", status=2)


def test_a_guess_is_printed_and_marked_in_the_draft(init):
    assert "no stage was made of 'Sewing'" in init("Job,Cutting (min),Sewing\nA,1,2")
    assert "# FILL IN: no stage was made of 'Sewing'" in DRAFT.read_text("utf-8")
    DRAFT.write_text(DRAFT.read_text("utf-8") + '[[stages]]\nname = "Sewing"', "utf-8")
    assert routes(load(DRAFT)) == "A: Cutting 1, Sewing 2"
