"""Tables by declaration: formulas, joins, a list of machines, and further orders that are read as a plan's own."""

from functools import partial

import pytest
from exports import read_export, routes

from shopwright import InputError, load, load_jobs, load_result, save_result, show, simulate
from shopwright.scenarios.tables import joins

START = "start = 2027-01-04T06:00:00"


@pytest.fixture
def read(tmp_path):
    return partial(read_export, tmp_path)


@pytest.mark.parametrize(
    ("headers", "cells", "line", "expected"),
    [
        ("Cycle time,a,b", "2,7,3", 'quantity = { formula = "[a] - [b]" }', "saw 8"),
        ("Cycle time,a,b", "2,7,", 'quantity = { formula = "[A] - [B]" }', "saw 14"),
        ("Cycle time,a,b", "2,7,3", 'quantity = { formula = "ceil([a] / [b])" }', "saw 6"),
        ("Time,Dry (h),Carry [s]", "2,1,90", 'lag = { formula = "[Dry (h)] + [Carry [s]]" }', "saw 2 ~61.5"),
        ("Time,Dry (h),Carry (s)", "2,,", 'lag = { formula = "[Dry] + [Carry]" }', "saw 2"),
        ("Qty,a (s/pc),b (h/100 pcs)", "10,30,1", 'time = { formula = "[a] + [b]" }', "saw 11"),
        ("Qty,a (min/pc),b (h)", "10,3,1", 'time = { formula = "[Qty] * [a] + [b]" }', "saw 90"),
        ("Qty,Speed (pcs/h)", "10,40", 'time = { formula = "[Qty] / [Speed (pcs/h)]" }', "saw 15"),
        ("Metres,Feed", "10,4", 'time = { formula = "[Metres] / [Feed]", unit = "h" }', "saw 150"),
        ("In,Out", "08:15,09:45", 'time = { formula = "[Out] - [In]" }', "saw 90"),
    ],
)
def test_a_formula(read, headers, cells, line, expected):
    assert routes(read(f"Job,Stage,{headers}\nA,saw,{cells}", columns=line)) == f"A: {expected}"


def test_a_formula_with_the_quantity_is_not_multiplied_again(read):
    line = 'time = { formula = "[Qty] * [a]" }'
    assert routes(read("Job,Stage,Qty,a\nA,saw,10,3", columns=line, times="per-unit")) == "A: saw 30"


def test_formulas_for_a_due_date_and_a_weight(read):
    lines = 'due = { formula = "[Ship date] - [Transit (d)]" }\nweight = { formula = "4 - [Priority]" }'
    (job,) = read(
        "Job,Stage,Time,Ship date,Transit (d),Priority\nA,saw,1,2027-01-07,2,1", head=START, columns=lines
    ).jobs
    assert (job.due, job.weight) == (42 * 60, 3)


@pytest.mark.parametrize(
    ("cells", "formula", "message"),
    [
        ("6,", "[a] / [b]", r"row 2.*under 'b' is empty"),
        (",", "[a] + [b]", "is empty"),
        (",1", "4 - [a]", "is empty"),
        ("6,0", "[a] / [b]", "divides by 0"),
        ("6,x", "[a] + [b]", "under 'b', 'x' is not a number"),
        ("1,2", "[a] - [b]", "negative"),
        ("2027-01-04 08:00,", "[a] - [b]", "is empty"),
        ("1,2", "[a] + [c]", r"has \[c\], but there is no such column"),
        ("1,2", "a + b", "square brackets"),
        ("1,2", "__import__('os')", "unknown function"),
    ],
)
def test_a_formula_without_a_value(read, cells, formula, message):
    with pytest.raises(InputError, match=message):
        read(f"Job,Stage,a,b\nA,saw,{cells}", columns=f'time = {{ formula = "{formula}" }}')


RECIPES = "Recipe,Machine,Time (min),Cost\nR1,drill,30,918\nR2,S1,40,918\nr2,S2,20,918\nR3,S1,7,918\n"
JOINS = 'joins = [{ file = "recipes.csv", on = "Recipe" }, { file = "clients.csv", on = "Account" }]'


@pytest.fixture
def joined(tmp_path, read):
    def joined(orders, recipes=RECIPES, clients="Account,Job weight\nK1,5\nK2,1\n"):
        (tmp_path / "recipes.csv").write_text(recipes)
        (tmp_path / "clients.csv").write_text(clients)
        return read("Order,Account,Step,Recipe,Status\n" + orders, head=JOINS)

    return joined


def test_joins_add_columns_and_repeat_a_row_for_its_machines(joined):
    problem = joined("A,K1,10,R1,\nA,K1,20,R2,\nB,gone,10,gone,closed")
    assert (routes(problem), problem.jobs[0].weight) == ("A: drill 30, S1 40|S2 20", 5)


@pytest.mark.parametrize(
    ("orders", "tables", "message"),
    [
        ("A,K1,10,R4,", {}, r"orders.csv, row 2.*recipes.csv has no row for 'R4'"),
        ("A,,10,R1,", {}, "the empty cell leads to no row"),
        ("A,K1,10,R1,", {"clients": "Account,Job weight\nK1,5\nK1,1"}, "several rows for 'K1', 2, 3"),
        ("A,K1,10,R1,", {"recipes": RECIPES.replace("30", "soon")}, r"recipes.csv, row 2, column C.*'soon'"),
        ("A,K1,10,R2,", {"recipes": RECIPES.replace("r2", "R-2")}, "'R-2' is nearly 'R2'"),
        ("A,K1,10,R1,", {"clients": "Client no,Job weight\nK1,5"}, "clients.csv has no column 'Account'"),
    ],
)
def test_a_join_that_fails(joined, orders, tables, message):
    with pytest.raises(InputError, match=message):
        joined(orders, **tables)


def test_the_limit_on_rows_holds_for_what_a_join_makes(joined, monkeypatch):
    monkeypatch.setattr(joins.Table, "keep", None)  # so none is made first
    orders = "".join(f"{number},K1,10,R1,\n" for number in range(501))
    with pytest.raises(InputError, match="rows is 501,000, beyond the limit"):
        joined(orders, "Recipe,Machine,Time\n" + "R1,S1,1\n" * 1000)


def through_a_folder(problem, folder):
    save_result(simulate(problem), folder / "plan")
    for table in folder.glob("*.csv"):
        table.unlink()
    return load_result(folder / "plan").problem


def test_further_orders_are_read_with_the_plan_s_columns_routings_and_habits(tmp_path, read):
    orders = "Zakázka;Item;Qty;Due;After\nA;hub;2;01/25/2027;"
    routings = "Routings\nItem,Stage,Run,Wage\n,,h,\nhub,saw,1,4711\nrim,drill,0.5,4711"
    plan = through_a_folder(read(orders, routings, head=START, columns='id = "Zakázka"', times="per-unit"), tmp_path)
    (tmp_path / "rush.csv").write_text("Zakázka,Item,Qty,Due,After\nR,rim,3,01/05/2027,A", "utf-8")
    (job,) = load_jobs(tmp_path / "rush.csv", plan)
    assert (job.operations[0].times, job.due, job.after) == ({"drill": 90}, 42 * 60, ("A",))
    stored = "".join(path.read_text("utf-8") for path in (tmp_path / "plan").glob("*.json"))
    assert "4711" not in stored
    assert tmp_path.name not in stored


@pytest.mark.parametrize("heading", ["Times in hours\nJob,Family,Stage,Time", "Job,Family,Stage,Time\n,,,h"])
def test_further_orders_have_the_unit_and_the_families_of_the_plan_s_own(tmp_path, read, heading):
    plan = through_a_folder(read(heading + "\nA,Red,saw,1"), tmp_path)
    (tmp_path / "rush.csv").write_text("Job,Family,Stage,Time\nR,red,saw,2")
    (job,) = load_jobs(tmp_path / "rush.csv", plan)
    assert (job.operations[0].times, job.family) == ({"saw": 120}, "Red")


def test_a_routing_that_only_a_further_order_could_need_is_doubted_too(read):
    with pytest.raises(InputError, match="Polish time"):
        read("Job,Item\nA,hub", "Item,Saw,Drill,Polish time\nhub,1,1,\nrim,1,1,9")


def test_further_orders_are_joined_as_the_plan_s_own(tmp_path, joined):
    plan = through_a_folder(joined("A,K1,10,R1,"), tmp_path)
    (tmp_path / "rush.csv").write_text("Order,Account,Step,Recipe\nR,K2,10,R3")
    assert routes(load(tmp_path / "rush.csv", shop=tmp_path / "plan")) == "R: S1 7"
    assert "918" not in str(plan.export_format.joins[0].rows)


def test_further_orders_may_lack_a_named_column_but_not_rename_it(tmp_path, read):
    plan = read("Job,Stage,Time,Agreed\nA,saw,1,9", columns='due = "Agreed"')
    (tmp_path / "rush.csv").write_text("Job,Stage,Time\nR,saw,1")
    assert load_jobs(tmp_path / "rush.csv", plan)[0].due is None
    (tmp_path / "rush.csv").write_text("Job,Stage,Time,Sjednáno\nR,saw,1,9", "utf-8")
    with pytest.raises(InputError, match="'Agreed' is named"):
        load_jobs(tmp_path / "rush.csv", plan)


@pytest.fixture
def with_machines(tmp_path, read):
    def with_machines(text):
        (tmp_path / "centres.csv").write_text(text, "utf-8")
        return read("Job,Stage,Time\nA,saw,60", head=START, shop='stages = { file = "centres.csv" }').shop

    return with_machines


@pytest.mark.parametrize(
    "text",
    [
        "Work center,Count,Speed,Shifts\nsaw,2,1.5,mon-fri 06:00-14:00; sat 08:00-10:00\ndrill,1,,",
        "Arbeitsplatz;Maschine;Leistungsgrad;Schichten;Kosten\n"
        'saw;saw-1;150%;"mon-fri 06:00-10:00, 10:00-14:00, sat 08:00-10:00";80\n'
        'saw;saw-2;150 %;"sat 08:00-10:00; mon-fri 06:00-14:00";80\ndrill;drill-1;100%;24/7;60',
        "Stage,Machines,Efficiency (%),Working hours\nsaw,2,150,mon-fri 6:00-14:00 sat 8:00-10:00\ndrill,1,100,",
    ],
)
def test_a_list_of_machines(with_machines, text):
    found = [(each.name, each.speed, each.working_time(0, 7 * 1440) / 60) for each in with_machines(text).machines]
    assert found == [("saw-1", 1.5, 42), ("saw-2", 1.5, 42), ("drill-1", 1, 168)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Stage,Count\nsaw,1.5", "row 2.*whole number"),
        ("Stage,Efficiency\nsaw,85", "85 times as fast"),
        ("Stage,Shifts\nsaw,2", "not a list of shifts"),
        ("Stage,Počet\nsaw,2", "'Počet'.*not used"),
        ("Stage,Capacity (h/day)\nsaw,16", "'Capacity.*not used"),
        ("Count,Speed\n1,2", "no column 'stage'"),
    ],
)
def test_a_bad_list_of_machines(with_machines, text, message):
    with pytest.raises(InputError, match=message):
        with_machines(text)


def test_show_says_what_was_understood(read):
    columns, stages, orders, steps, loads = show(
        read("Order,Qty,Saw (min/pc),Drill (min/pc),Due,Note\n007,20,3,1,100,x")
    ).tables
    assert [row[1] for row in columns.rows[1::4]] == ["the quantity", "not used"]
    assert [row[:2] for row in stages.rows] == [["saw", "2: S1, S2"], ["drill", "1: drill-1"]]
    assert (orders.rows[0][:2], [row[4] for row in steps.rows]) == (["007", 20], [60, 20])
    assert loads.rows == [["saw", 60, 200, "30.0%"], ["drill", 20, 100, "20.0%"]]
