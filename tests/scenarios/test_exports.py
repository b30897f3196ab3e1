"""What the columns of an export mean, what is said of those that are not used, and that the advice works."""

from functools import partial

import pytest
from exports import TWO_STAGES, advised, read_export, routes, said

from shopwright import InputError, Need
from shopwright.scenarios.orders import jobs

START = "start = 2027-01-04T00:00:00"
POOLS = 'resources = [{ name = "operators", capacity = 2 }, { name = "mould 7" }]'
FAMILY_SETUPS = TWO_STAGES + "setup = { minor = 0, major = 30 }"
ROUTINGS = (
    "Product,Step,Work center,Setup,Time per unit\nbracket,10,saw,5,2\nbracket,20,drill,0,1\nplate,10,drill,3,4\n"
)
ROUTED = "A: saw 5+20, drill 10; B: drill 3+20"


@pytest.fixture
def read(tmp_path):
    return partial(read_export, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "Order,Op,Work center,Qty,Setup (min),Run time (min/pc)\nA,10,saw,10,5,2\nA,20,drill,10,,1\nB,10,drill,5,3,4",
        "Fertigungsauftrag;Vorgang;Arbeitsplatz;Menge;Rüstzeit;Stückzeit (s)\n"
        "A;0020;drill;10;0;60\nA;0010;saw;10;5;120\nB;0010;drill;5;3;240",
        "N° OF;Opération;Poste de charge;Quantité;Temps de réglage;Temps unitaire\n"
        "A;Sciage;saw;10;5;2,0\nA;Perçage;drill;10;;1\nB;Perçage;drill;5;3;4",
        "Orden;Operación;Centro de trabajo;Cantidad;Preparación (min);Tiempo por pieza\n"
        "A;OP20;drill;10;0;1\nA;OP10;saw;10;5;2\nB;OP10;drill;5;3;4",
        "WO,Seq,WC,Qty,Setup,Rate (pcs/h)\nA,1,saw,10 pcs,5,30\nA,2,drill,10 pcs,0,60\nB,1,drill,5 pcs,3,15",
        "Job,Step,Stage,Qty,Setup,Time,Unit\nA,1,saw,10,5,2,min/pc\nA,2,drill,,0,600,s\nB,1,drill,5,3,20,min",
        "Job,Step,Stage,Qty,Base qty,Setup,Time\nA,1,saw,10,100,5,200\nA,2,drill,10,1,0,1\nB,1,drill,5,10,3,40",
        "Job,Step,Stage,Qty,Setup,Run\n,,,pcs,s,min/10 pcs\nA,1,saw,10,300,20\n,2,drill,10,0,10\nB,1,drill,5,180,40",
        "Order,Quantity,Saw setup,Saw (min/pc),Drill setup,Drill cycle time\nA,10,5,2,,1\nB,5,,n/a,3,4",
        "ID,Order,Step,Stage,Setup,Time\n1,A,1,saw,5,20\n2,A,2,drill,,10\n3,B,1,drill,3,20",
        "Order;Oper./Act.;Work center;Setup;Machine\nA;10;saw;5;20,0\nA;20;drill;0;10,0\nB;10;drill;3;20,0",
        "Job,Task,Machine options,Setup,Práce (min/pc),Qty\nA,2,drill,0,1,10\nA,1,saw,5,2,10\nB,1,drill,3,4,5",
        "Order,Operation,Setup,Time\nA,saw,5,20\nA,drill,,10\nB,drill,3,20",
        "Open orders,,,Page 1\nJob,Stage,Setup,Time\nA,saw,5,20\nA,drill,,10\nSubtotal A,,5,30\n"
        "Open orders,,,Page 2\nJob,Stage,Setup,Time\n---,---,---,---\nB,drill,3,20\nTotal,,8,50",
    ],
)
def test_one_export_in_many_spellings(read, text):
    assert routes(read(text)) == ROUTED


@pytest.mark.parametrize(
    ("header", "times", "minutes"),
    [("Time", None, 2), ("Time", "per-unit", 20), ("Cycle time", None, 20), ("Cycle time", "per-order", 2)],
)
def test_the_quantity_multiplies_times_per_piece_and_never_a_setup_or_a_lag(read, header, times, minutes):
    problem = read(f"Job,Stage,Qty,Setup,{header},Lag\nA,saw,10,5,2,7", times=times)
    assert routes(problem) == f"A: saw 5+{minutes} ~7"
    assert any("--times per-unit" in note for note in problem.notes) == (header == "Time" and not times)


@pytest.mark.parametrize("quantity", ["", "many", "5k"])
def test_a_quantity_that_multiplies_must_be_a_number(read, quantity):
    with pytest.raises(InputError, match=r"row 2, column C \('Qty'\)"):
        read(f"Job,Stage,Qty,Cycle time\nA,saw,{quantity},2")
    assert routes(read(f"Job,Stage,Qty,Time\nA,saw,{quantity},2")) == "A: saw 2"


def test_done_orders_and_done_steps_are_left_out_whatever_else_they_hold(read):
    problem = read(
        "Job,Step,Stage,Time,Status\nA,1,S1,5,Erledigt\nA,1,S2,6,\nA,2,drill,7,not done\n"
        "B,1,gone,?,90 - Closed\nC,1,saw,1,REL CNF\nC,2,saw,2,REL"
    )
    assert routes(problem) == "A: drill 7; C: saw 2"
    assert "order 'B'" in said(problem, "left out", "row 2, 3, 6")
    whole = "Job,Stage,Time,Order status,Done\nA,saw,1,annulé,no\nA,drill,2,,no\nB,saw,3,,x\nB,drill,4,,"
    assert routes(read(whole)) == "B: drill 4"


def test_orders_wait_for_their_predecessors_and_parts_but_not_for_what_is_done(read):
    problem = read(
        "Order,Predecessors,Parent,Status,Saw time,Drill time\n"
        'top,"old, kit",SO-1,,1,\nleg,,top,,2,\nold,,top,done,3,\nkit,bolt,,,0,0\nbolt,-,,,4,'
    )
    assert {job.id: set(job.after) for job in problem.jobs} == {"top": {"leg", "bolt"}, "leg": set(), "bolt": set()}
    assert "SO-1" in said(problem, "Parent", "ignored")


@pytest.mark.parametrize(
    ("kind", "header", "first", "second"),
    [
        ("unit", "Unit", "pcs", "kg"),
        ("parent", "Parent", "SO-1", "SO-2"),
        ("after", "After", "B", "A"),
        ("machine", "Resource", "Ann", "Bob"),
        ("due", "Termin", "KW 3", "KW 4"),
        ("quantity", "Menge", "viel", "wenig"),
        ("status", "Status", "done", "closed"),
    ],
)
def test_a_column_whose_values_do_not_fit_is_ignored_unless_it_is_named(read, kind, header, first, second):
    text = f"Order,Saw time,Drill time,{header}\nA,1,2,{first}\nB,3,4,{second}"
    problem = read(text)
    assert routes(problem) == "A: saw 1, drill 2; B: saw 3, drill 4"
    assert said(problem, header, "ignored")
    with pytest.raises(InputError, match=header):
        read(text, columns=f'{kind} = "{header}"')


def test_headers_with_other_meanings_change_no_long_table(read):
    problem = read("Job,Pos,Line,Stage,Time,Predecessor\n1,10,1,saw,1,\n1,10,1,drill,2,\n2,10,2,saw,3,")
    assert routes(problem) == "1: saw 1, drill 2; 2: saw 3"
    problem = read("Job,Step,Stage,Time,Predecessor\n1,1,saw,1,\n1,2,drill,2,1\n2,1,saw,3,\n2,2,drill,4,1")
    assert [job.after for job in problem.jobs] == [(), ()]


def test_a_row_per_job_can_name_its_machines(read):
    problem = read("Order,Machine,Saw time,Drill time\nA,s2,1,2\nB,,3,4\nC,[S1 S2],5,\nD,S1,,6")
    assert routes(problem) == "A: S2 1, drill 2; B: saw 3, drill 4; C: saw 5; D: drill 6"
    assert said(problem, "row 5", "no operation that 'S1' can do")


@pytest.mark.parametrize("cell", ["[S1 S2]", "\"['S1', 'S2']\"", "S1/S2", "s1; s2", "(S1|S2)"])
def test_lists_of_machines(read, cell):
    assert routes(read(f"Job,Step,Machine,Time\nA,1,{cell},4")) == "A: S1 4|S2 4"


def test_an_operations_own_family_and_needs(read):
    text = "Job,Stage,Time,Family,Tool,Operators\nA,saw,1,red,mould 7 (setup),2\nA,drill,2,blue,,\n"
    text += "B,saw,3,red,,\nB,drill,4,,,"
    first, second = read(text, head=POOLS).jobs
    assert [operation.family for operation in first.operations] == ["red", "blue"]
    assert (second.family, second.operations[0].family) == ("red", None)
    assert first.operations[0].needs == {"mould 7": Need("setup"), "operators": Need("both", 2)}


def test_the_row_of_an_operator_is_an_alternative_until_that_is_a_pool(read):
    text = "Job,Step,Resource,Kind,Time\nA,10,saw,Machine,30\nA,10,operators,Labour,30"
    assert said(read(text, shop=TWO_STAGES + '[[stages]]\nname = "operators"'), "Kind", "alternatives", "pool")
    (operation,) = read(text, head=POOLS).jobs[0].operations
    assert (operation.times, operation.needs) == ({"saw": 30}, {"operators": Need("both")})


def test_steps_without_a_time(read):
    problem = read(
        "Job,Step,Stage,Setup,Time,Lag\nA,1,yard,,0,9\nA,2,saw,,20,1\nA,3,yard,,,120\nA,4,drill,6,0,\nB,1,saw,,,"
    )
    assert routes(problem) == "A: saw 20 ~121, drill 6"
    assert problem.jobs[0].operations[0].release == 9
    assert said(problem, "no time on any stage", "'B'")
    with pytest.raises(InputError, match=r"row 3.*fill in the time, or 0"):
        read("Job,Stage,Time\nA,saw,1\nA,drill,")


def test_alternatives_with_different_setups_keep_their_machines_for_as_long(read):
    assert routes(read("Job,Step,Machine,Setup,Time\nA,1,S1,5,10\nA,1,S2,8,10")) == "A: S1 5+10|S2 5+13"


@pytest.mark.parametrize(
    ("head", "header", "cell", "due"),
    [
        (START, "Due", "46391", 1440),
        (START, "Due", "46391.5", 720),
        (START, "Due", "20270104", 1440),
        (START, "Due (min)", "46391", 46391),
        (START, "Due", "46900", 46900),
        ("", "Due", "46391", 46391),
    ],
)
def test_numbers_are_days_only_near_the_start_and_without_a_unit(read, head, header, cell, due):
    assert read(f"Job,Stage,Time,{header}\nA,saw,1,{cell}", head=head).jobs[0].due == due


LONG = "Job,Stage,Time,"


@pytest.mark.parametrize(
    ("text", "scenario", "word", "is_followed"),
    [
        (LONG + "Colour\nA,drill,1,red", {"shop": FAMILY_SETUPS}, "family", lambda job: job.family == "red"),
        (LONG + "Prio\nA,saw,1,3", {}, "important", lambda job: job.weight == 3),
        (LONG + "Due\nA,saw,1,46391", {"head": START}, "spreadsheet", lambda job: job.due == 46391),
        (LONG + "Due,Ship by\nA,saw,1,5,9", {}, "instead", lambda job: job.due == 9),
        (LONG + "Status\nB,saw,1,on hold\nA,saw,1,", {}, "on hold", lambda job: job.id == "A"),
        (LONG + "Krok\nA,saw,1,20\nA,drill,2,10", {}, "step", lambda job: "drill" in job.operations[0].times),
        (LONG + "Pos\nA,saw,1,10\nA,drill,2,10", {}, "Pos", lambda job: len(job.operations) == 1),
        (LONG + "Qty,Unit time\nA,saw,1,10,2", {}, "on top", lambda job: job.operations[0].times == {"saw": 21}),
        ("Job,Stage,Cycle time,Kusy\nA,saw,2,10", {}, "one piece", lambda job: job.operations[0].times == {"saw": 20}),
        ("Job,Stage,Time (h),Setup\nA,saw,1,2", {}, "no unit", lambda job: job.operations[0].setup == 120),
        (LONG + "Hotovo\nA,saw,1,2027-01-04", {"head": START}, "due date", lambda job: job.due == 1440),
        (LONG + "Setup labour\nA,saw,1,4", {}, "setup", lambda job: job.operations[0].setup == 4),
        (
            "Job,Qty,t_saw,Drill min/pc\nA,5,1,2",
            {},
            "whole order, and",
            lambda job: job.operations[0].times["saw"] == 5,
        ),
        ("Job,t_saw,t_drill,Setup\nA,1,2,3", {}, "no stage", lambda job: job.operations[0].setup == 3),
    ],
)
def test_the_advice_in_a_note_works(read, text, scenario, word, is_followed):
    problem = read(text, **scenario)
    assert not is_followed(problem.jobs[0])
    assert is_followed(read(text, columns=advised(said(problem, word, "`")), **scenario).jobs[0])


@pytest.mark.parametrize(
    ("orders", "routings"),
    [
        ("Zakázka,Saw time,Drill time\nA,1,2", None),
        ("Order,Saw time,Vrtání\nA,1,2", None),
        ("Order,Stage,Čas\nA,saw,1\nA,drill,2", None),
        ("Order No,Job name,Saw time,Drill time\nA,x,1,2", None),
        ("Product,Stage,Time\nA,saw,1\nA,drill,2", None),
        ("Order,Product\nA,x", "Product,Stage,Čas\nx,saw,1\nx,drill,2"),
    ],
)
def test_the_advice_in_an_error_works(read, orders, routings):
    with pytest.raises(InputError) as raised:
        read(orders, routings)
    assert routes(read(orders, routings, columns=advised(raised.value))) == "A: saw 1, drill 2"


def test_every_column_is_used_or_named_and_what_can_change_the_plan_comes_first(read):
    problem = read("Customer,Job,Stage,Time,Qty,Shelf,Item\nAcme,A,saw,1,5,12,x", columns='due = "Ship date"')
    assert all(any(header in note for note in problem.notes) for header in ("Qty", "Shelf", "Item", "Ship date"))
    assert said(problem, "Customer").endswith("ignored the column 'Customer'.")
    assert problem.notes.index(said(problem, "per-unit")) < problem.notes.index(said(problem, "Customer"))
    assert not read("id,due date,t_saw,t_drill\nA,5,1,2").notes


@pytest.mark.parametrize(
    ("orders", "routings"),
    [
        ("Order,Product,Quantity\nA,bracket,10\nB,PLATE,5", ROUTINGS + "unsold,10,kiln,?,?"),
        ("Order,Material,Item,Qty\nA,steel,bracket,10\nB,steel,plate,5", ROUTINGS),
        ("Order,Díl,Qty\nA,bracket,10\nB,plate,5", ROUTINGS),
        (
            "Auftrag;Artikelnummer;Menge;Status\nA;007;10;offen\nB;8;5;offen\nC;9;1;fertig",
            "Artikel;AG;Arbeitsplatz;tr;te\n7;10;saw;5;2\n;20;drill;;1\n8;10;drill;3;4",
        ),
        ("Order,SKU,Qty\nA,x,10\nB,y,5", "SKU,Saw setup,Saw min/pc,Drill setup,Drill min/pc\nx,5,2,,1\ny,,,3,4"),
        (
            "Order,Qty\nA,10\nB,5\nC,1",
            "Order,Op,Stage,Setup,Cycle time,Status\nA,1,saw,5,2,\nA,2,drill,,1,\nB,1,saw,,1,done\nB,2,drill,3,4,\n"
            "C,1,saw,,1,done",
        ),
    ],
)
def test_routings(read, orders, routings):
    assert routes(read(orders, routings)) == ROUTED


def test_no_step_is_lost_to_the_spelling_of_its_product(read):
    orders = "Order,Product,Qty\nA,bracket,10\nB,plate,5"
    assert routes(read(orders, ROUTINGS.replace("bracket,10", "Bracket,10"))) == ROUTED
    assert said(read(orders, ROUTINGS.replace("bracket,10", "bracket.,10")), "'bracket.' is not 'bracket'")


def test_the_lines_of_one_order_are_a_job_each(read):
    problem = read("Order,Product,Qty\n7,bracket,10\n7,plate,5", ROUTINGS)
    assert routes(problem) == ROUTED.replace("A", "7/bracket").replace("B", "7/plate")


def test_orders_and_routings_that_do_not_go_together(read):
    with pytest.raises(InputError, match=r"row 2.*no routing for 'brakcet'.*Did you mean 'bracket'"):
        read("Order,Product,Qty\nA,brakcet,1", ROUTINGS)
    with pytest.raises(InputError, match="--products"):
        read("Order,Product,Qty\nA,bracket,1")
    assert said(read("Order,Saw time,Drill time\nA,1,2", ROUTINGS), "routings were not used")


def test_the_limit_on_operations_holds_for_what_orders_and_routings_multiply_to(read, monkeypatch):
    monkeypatch.setattr(jobs, "Operation", None)  # so none is made first
    orders = "Order,Product\n" + "".join(f"{number},x\n" for number in range(1501))
    with pytest.raises(InputError, match=r"operations is 1,501,000, beyond the limit"):
        read(orders, "Product,Stage,Time\n" + "x,saw,1\n" * 1000)
    with pytest.raises(InputError, match=r"routings.csv has more rows than the limit"):
        read("Order,Product\nA,x", "Product,Stage,Time\n" + "x,saw,1\n" * 500_001)


def test_what_a_done_step_says_about_its_order_still_holds(read):
    problem = read(
        "Order,Step,Stage,Cycle time,Lag,Qty,Due,After,Status\n"
        "A,1,saw,1,,1,,,open\nB,1,saw,5,60,4,100,A,done\nB,2,drill,6,,,,,open"
    )
    assert routes(problem) == "A: saw 1; B: drill 24"
    assert (problem.jobs[1].due, problem.jobs[1].after) == (100, ("A",))
    said(problem, "lag", "row 3")


def test_a_status_in_the_first_row_alone_can_be_made_the_order_s(read):
    text = "Order,Step,Stage,Time,Status\nA,1,saw,1,open\nB,1,saw,5,cancelled\nB,2,drill,6,"
    assert routes(read(text, columns=advised(said(read(text), "whole order")))) == "A: saw 1"


@pytest.mark.parametrize("unit", ["Einheit", "Unit.1"])
def test_each_time_has_the_unit_at_its_right(read, unit):
    text = f"Auftrag;Arbeitsplatz;Menge;Einheit;Rüstzeit;Einheit;Stückzeit;{unit}\nA;saw;10;ST;1;H;30;S"
    assert routes(read(text)) == "A: saw 60+5"


@pytest.mark.parametrize(
    ("header", "minutes"), [("Time (h/t)", 1200), ("Per-unit time", 20), ("Rate (bottles/h)", 300), ("h/pallet", 120)]
)
def test_times_per_other_goods(read, header, minutes):
    assert routes(read(f"Job,Stage,Qty,{header}\nA,saw,10,2")) == f"A: saw {minutes}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Job,Stage,Time (min),Unit\nA,saw,2,h", "rows say h"),
        ("Job,Stage,Time,Unit\nA,saw,2,h\nB,saw,3,", "row 3 names no unit"),
        ("Job,Stage,Time (1/100 h)\nA,saw,2", "without regard to '1/100'"),
        ("Job,Stage,Time,Setup unit\nA,saw,2,h", "no column gives a setup"),
        ("Job,Saw,Drill\nA,1,2\nB,2,3\nYhteensä,3,5", "row 4 is the sum"),
    ],
)
def test_a_doubt_is_said(read, text, words):
    said(read(text), words)


@pytest.mark.parametrize(
    ("text", "word", "expected"),
    [
        ("All times in hours\nJob,Stage,Time\nA,saw,2", "no unit", "A: saw 120"),
        ("Job,Stage,Time,Jednotka\nA,saw,2,h", "Jednotka", "A: saw 120"),
        ("Job,Stage,Time,Stav\nA,saw,2,open\nB,saw,2,closed", "Stav", "A: saw 2"),
        ("Job,Saw,Drill,Stroj\nA,2,,S2", "Stroj", "A: S2 2"),
    ],
)
def test_advice_by_a_column_s_values_or_the_title_works(read, text, word, expected):
    assert routes(read(text, columns=advised(said(read(text), word)))) == expected


def test_advice_on_unknown_columns_of_orders_and_dates(read):
    text = "Job,Saw,Drill,Po zakázce,Start date\nA,2,,,2027-01-05\nB,2,,A,"
    problem = read(text, head=START)
    lines = "\n".join(advised(said(problem, word)) for word in ("Po zakázce", "Start date"))
    assert [(job.release, job.after) for job in read(text, head=START, columns=lines).jobs] == [(1440, ()), (0, ("A",))]


@pytest.mark.parametrize(
    "rows", ["Total,,3,2\n{}", "{}\nΣ,,3,2", "{}\nRazem,,3,2", "{}\nTotal,,3,2\nAverage,,1.5,1", "{}"]
)
def test_totals_are_left_out_but_not_a_customer_of_that_name(read, rows):
    text = "Job,Customer,Saw,Drill\n" + rows.format("A,Acme,1,2\nB,Total,2,")
    assert routes(read(text)) == "A: saw 1, drill 2; B: saw 2"


def test_demands_without_ids_are_called_by_their_products(read):
    problem = read("Item,Qty\nplate,5\nbracket,10\nplate,5", ROUTINGS)
    assert routes(problem) == "plate/row 2: drill 3+20; bracket: saw 5+20, drill 10; plate/row 4: drill 3+20"


def test_a_product_that_lost_its_zeros_is_pointed_out(read):
    said(read("Order,Item\nA,0012", "Item,Stage,Time\n0012,saw,1\n12,drill,2"), "'12' is not '0012'")
