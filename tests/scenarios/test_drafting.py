"""`init --from` drafts a scenario for an export, and leaves open what it cannot know."""

import re
from datetime import datetime
from pathlib import Path

import pytest
from exports import routes

from shopwright import InputError, load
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
        ("Auftrag;Sägezeit (h);Zeit Bohren (min)\nA;0,5;2", "Säge: Säge-1; Bohren: Bohren-1", "A: Säge 30, Bohren 2"),
        ("Order,Price,Pila,Lis\nA,9,1,2", "Pila: Pila-1; Lis: Lis-1", "A: Pila 1, Lis 2"),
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
        (",Oven 1,Oven 2\nLot 1,4,5", "Oven 1: Oven 1-1; Oven 2: Oven 2-1", "Lot 1: Oven 1 4, Oven 2 5"),
        ("Job,Stage,Qty,Qty done,Cycle time\nA,cut,9,4,2", "cut: cut-1", "A: cut 10"),
        ("Job,Stage,Time,Wait,Move time,Transit time\nA,cut,1,2,3,4", "cut: cut-1", "A: cut 1 ~9"),
        ("Job,Stage,Qty,Run (s/pc),Fixed time (h)\nA,cut,6,20,1", "cut: cut-1", "A: cut 62"),
        ("Job,Cut time,Finishing time\nA,1,2", "Cut: Cut-1; Finishing: Finishing-1", "A: Cut 1, Finishing 2"),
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


def test_nothing_is_overwritten_and_nothing_is_written_without_times(init):
    assert "found no times" in init("Order,Customer\nA,Acme", status=2)
    assert not DRAFT.exists()
    init("Order,Saw time\nA,1")
    assert "would be overwritten" in init("Order,Saw time\nA,1", status=2)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("Job,Due date,Saw time\nA,03/04/2020,1", ["date_order"], "A: Saw 1"),
        ("Job;Saw time\nA;1.250", ["decimal"], "A: Saw 1.25"),
        ("Job,Qty,Saw time\nA,5,2", ["times"], "A: Saw 10"),
        ("Job,Machine,Tarif\nA,M1,7\nA,M2,8", ["time"], "A: M1 7, M2 8"),
        ("Job,Machine,Begin,End\nA,M1,10,25\nA,M2,25,30", ["time"], "A: M1 15, M2 5"),
        ("Zakázka,Price,Pila,Lis\nA,9,1,2", ["id", "stages"], "A: Pila 1, Lis 2"),
        ("Zakázka;Stroj;Čas\nA;M1;3\nA;M2;4", ["id", "stage", "time"], "A: M1 3, M2 4"),
        ("Job,Stage,Machine,Time\nA,cut,1,1\nA,bend,1,2", ["ignore"], "A: cut 1, bend 2"),
        ("Job,Cut,Weld time\nA,1,2", ["ignore"], "A: Weld 2"),
        ("Job,Saw time,Status\nA,1,open\nB,2,on hold", ["status"], "A: Saw 1"),
    ],
)
def test_what_it_cannot_know_is_left_open_and_the_first_candidate_works(init, text, keys, expected):
    init(text)
    draft = DRAFT.read_text("utf-8")
    assert sorted(re.findall(r'^(\w+) = "\?"', draft, re.MULTILINE)) == keys
    with pytest.raises(InputError, match=f'{keys[0]} is still "\\?"'):
        load(DRAFT)
    DRAFT.write_text(re.sub(r'"\?"  # (.*?)( or .*|; or .*)?$', r"\1", draft, flags=re.MULTILINE), "utf-8")
    assert routes(load(DRAFT)) == expected


def test_a_table_without_a_header_is_refused(init):
    assert "has no header" in init("K1,25,40\nK2,30,10", status=2)


def test_a_list_of_machines_gives_the_stages(init):
    Path("centres.csv").write_text("Work center,Count,Shifts\npress,3,mon-fri 06:00-14:00\nspare,1,")
    assert "press-1, press-2, press-3" in init("Order,Work center,Time\nA,press,60", "--machines", "centres.csv")
    assert load(DRAFT).shop.machines[0].working_time(0, 7 * 1440) == 5 * 480
