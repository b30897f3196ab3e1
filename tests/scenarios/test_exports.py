"""What the columns of an export mean."""

from functools import partial

import pytest
from exports import TWO_STAGES, read_export, routes, said

from shopwright import InputError, Need
from shopwright.scenarios.orders import jobs

START = "start = 2027-01-04T00:00:00"
POOLS = 'resources = [{ name = "operators", capacity = 2 }, { name = "mould 7" }]'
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
    [("Total time", None, 2), ("Time", "per-unit", 20), ("Cycle time", None, 20), ("Cycle time", "per-order", 2)],
)
def test_the_quantity_multiplies_times_per_piece_and_never_a_setup_or_a_lag(read, header, times, minutes):
    problem = read(f"Job,Stage,Qty,Setup,{header},Lag\nA,saw,10,5,2,7", times=times)
    assert routes(problem) == f"A: saw 5+{minutes} ~7"


@pytest.mark.parametrize("quantity", ["", "many", "5k"])
def test_a_quantity_that_multiplies_must_be_a_number(read, quantity):
    with pytest.raises(InputError, match=r"row 2, column C \('Qty'\)"):
        read(f"Job,Stage,Qty,Cycle time\nA,saw,{quantity},2")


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
        'top,"old, kit",,,1,\nleg,,top,,2,\nold,,top,done,3,\nkit,bolt,,,0,0\nbolt,-,,,4,'
    )
    assert {job.id: set(job.after) for job in problem.jobs} == {"top": {"leg", "bolt"}, "leg": set(), "bolt": set()}


def test_headers_with_other_meanings_change_no_long_table(read):
    problem = read("Job,Pos,Line,Stage,Time,Predecessor\n1,10,1,saw,1,\n1,10,1,drill,2,\n2,10,2,saw,3,")
    assert routes(problem) == "1: saw 1, drill 2; 2: saw 3"
    problem = read("Job,Step,Stage,Time,Predecessor\n1,1,saw,1,\n1,2,drill,2,1\n2,1,saw,3,\n2,2,drill,4,1")
    assert [job.after for job in problem.jobs] == [(), ()]


def test_a_row_per_job_can_name_its_machines(read):
    problem = read("Order,Machine,Saw time,Drill time\nA,s2,1,2\nB,,3,4\nC,[S1 S2],5,")
    assert routes(problem) == "A: S2 1, drill 2; B: saw 3, drill 4; C: saw 5"
    with pytest.raises(InputError, match=r"row 2.*no operation that 'S1' can do"):
        read("Order,Machine,Saw time,Drill time\nD,S1,,6")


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


def test_the_row_of_an_operator_is_refused_until_that_is_a_pool(read):
    text = "Job,Step,Resource,Kind,Time\nA,10,saw,Machine,30\nA,10,operators,Labour,30"
    with pytest.raises(InputError, match=r"Kind.*only one would run.*pool"):
        read(text, shop=TWO_STAGES + '[[stages]]\nname = "operators"')
    (operation,) = read(text, head=POOLS).jobs[0].operations
    assert (operation.times, operation.needs) == ({"saw": 30}, {"operators": Need("both")})


def test_steps_without_a_time(read):
    problem = read(
        "Job,Step,Stage,Setup,Time,Lag\nA,1,yard,,0,9\nA,2,saw,,20,1\nA,3,yard,,,120\nA,4,drill,6,0,\nB,1,saw,,0,"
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
        (START, "Due", "60000", 60000),
        (START, "Days until due", "3", 4320),
        (START, "Due", "27-01-05", 2880),
        (START, "Due", "05.01.27", 2880),
        (START, "Due", "25/01/27", 22 * 1440),
        (START, "Due", "2027-01-04T08:00:00-05:00", 480),
    ],
)
def test_due_dates_as_programs_write_them(read, head, header, cell, due):
    assert read(f"Job,Stage,Time,{header}\nA,saw,1,{cell}", head=head).jobs[0].due == due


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
    with pytest.raises(InputError, match=r"row 2.*'bracket\.' is nearly 'bracket'"):
        read(orders, ROUTINGS.replace("bracket,10", "bracket.,10"))
    with pytest.raises(InputError, match="'12' is nearly '0012'"):
        read("Order,Item\nA,0012", "Item,Stage,Time\n0012,saw,1\n12,drill,2")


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
        "A,1,saw,1,,1,,,open\nB,1,saw,5,0,4,100,A,done\nB,2,drill,6,,,,,open"
    )
    assert routes(problem) == "A: saw 1; B: drill 24"
    assert (problem.jobs[1].due, problem.jobs[1].after) == (100, ("A",))


@pytest.mark.parametrize("unit", ["Einheit", "Unit.1"])
def test_each_time_has_the_unit_at_its_right(read, unit):
    text = f"Auftrag;Arbeitsplatz;Menge;Einheit;Rüstzeit;Einheit;Stückzeit;{unit}\nA;saw;10;ST;1;H;30;S"
    assert routes(read(text)) == "A: saw 60+5"


@pytest.mark.parametrize(
    ("header", "minutes"),
    [("Time (h/t)", 1200), ("Per-unit time", 20), ("Rate (bottles/h)", 300), ("Run (1/100 h/pc)", 12)],
)
def test_times_per_other_goods(read, header, minutes):
    assert routes(read(f"Job,Stage,Qty,{header}\nA,saw,10,2")) == f"A: saw {minutes}"


@pytest.mark.parametrize(
    "rows", ["Total,,3,2\n{}", "{}\nΣ,,3,2", "{}\nRazem,,3,2", "{}\nTotal,,3,2\nAverage,,1.5,1", "{}"]
)
def test_totals_are_left_out_but_not_a_customer_of_that_name(read, rows):
    text = "Job,Customer,Saw,Drill\n" + rows.format("A,Acme,1,2\nB,Total,2,")
    assert routes(read(text)) == "A: saw 1, drill 2; B: saw 2"


def test_demands_without_ids_are_called_by_their_products(read):
    problem = read("Item,Qty\nplate,5\nbracket,10\nplate,5", ROUTINGS)
    assert routes(problem) == "plate/row 2: drill 3+20; bracket: saw 5+20, drill 10; plate/row 4: drill 3+20"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Times in hours\nJob,Stage,Setup,Time\nA,saw,0.5,2", "A: saw 30+120"),
        ("Job,Stage,Time\nA,saw,90\n\nAlle Zeiten in Sekunden", "A: saw 1.5"),
        ("Orders of the next 14 days\nJob,Stage,Time\nA,saw,2", "A: saw 2"),
        ("Job,Stage,Time (1/100 h)\nA,saw,250", "A: saw 150"),
        ("Job,Stage,Qty,Cycle time [mm:ss]\nA,saw,4,02:15", "A: saw 9"),
        ("Job,Stage,Qty,Open qty,Qty done,Cycle time\nA,saw,9,4,5,2", "A: saw 8"),
        ("Job,Stage,Batch size,Demand,Cycle time\nA,saw,5,30,2", "A: saw 60"),
        ("Job,Stage,Qty,Cycle time,Total time\nA,saw,5,2,10", "A: saw 10"),
        ("Job,Op,Stage,Time,Completed on\nA,1,saw,5,02.01.2027\nA,2,drill,6,", "A: drill 6"),
        ("Job,Op,Stage,Time,Done\nA,1,saw,5,x\nA,2,drill,6,", "A: drill 6"),
        ("Job,Op,Machine,Alternative machine,Time\nA,1,S1,S2,5\nB,1,S2,,6", "A: S1 5|S2 5; B: S2 6"),
        ("Job,Item,Op,Stage,Time\n7,x,1,saw,5\n7,y,1,saw,6", "7/x: saw 5; 7/y: saw 6"),
        ("Sales order,Work order,Stage,Time\nS,A,saw,5\nS,B,saw,6", "A: saw 5; B: saw 6"),
        ("Job,Saw,Drill\nA,1,2\nB,3\nC,4\n", "A: saw 1, drill 2; B: saw 3; C: saw 4"),
    ],
)
def test_what_has_one_sensible_reading_is_settled(read, text, expected):
    assert routes(read(text)) == expected


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Unit", "pcs", "kg"),
        ("Parent", "SO-1", "SO-2"),
        ("Resource", "Ann", "Bob"),
        ("Operator", "Ann", "Ann"),
        ("Tool", "T1", "T2"),
        ("State", "TX", "OH"),
        ("Status", "in progress", "Released"),
        ("Priority", "1", "3"),
        ("Weight (kg)", "12", "80"),
        ("Gewicht", "1,5", "900"),
        ("Lead time (days)", "5", "10"),
        ("Setup cost", "40", "55"),
        ("Order date", "2027-01-04", "2027-01-05"),
        ("Stop ID", "7", "8"),
        ("Released", "yes", "no"),
        ("Payment", "closed", "open"),
        ("Comment", "done", "S1"),
    ],
)
def test_an_ordinary_column_that_changes_no_plan_is_passed_over(read, header, first, second):
    problem = read(f"Order;Saw time;Drill time;{header}\nA;1;2;{first}\nB;3;4;{second}", head=START)
    assert routes(problem) == "A: saw 1, drill 2; B: saw 3, drill 4"
    assert [job.weight for job in problem.jobs] == [1, 1]


def test_the_lag_after_a_done_step_counts_from_its_end(read):
    text = "Job,Op,Stage,Time,Lag,Actual finish\nA,1,saw,5,300,2027-01-03 22:00\nA,2,drill,6,,"
    assert read(text, head=START).jobs[0].operations[0].release == 180


def test_a_later_step_waits_for_its_own_material(read):
    text = "Job,Op,Stage,Time,Material date\nA,1,saw,5,2027-01-05\nA,2,drill,6,2027-01-07\n"
    text += "B,1,saw,1,\nB,2,drill,1,2027-01-06"
    jobs = read(text, head=START).jobs
    assert [(job.release, [each.release for each in job.operations]) for job in jobs] == [
        (1440, [0, 4320]),
        (0, [0, 2880]),
    ]


def test_a_family_is_one_in_any_case(read):
    assert [job.family for job in read("Job,Stage,Time,Family\nA,saw,1,Teal\nB,saw,1,TEAL").jobs] == ["Teal", "Teal"]


def test_jobs_and_operations_keep_the_export_s_own_names(read):
    orders = "Order,Item,Qty,Customer,Margin,Shelf\nA,plate,5,Acme,0.3,12"
    routings = "Item,Op,Operation text,Stage,Cycle time,Program\nplate,0010,Bore holes,drill,4,007"
    (job,) = read(orders, routings, columns='attributes = ["Shelf", "Program"]').jobs
    assert job.attributes == {"Shelf": 12, "Customer": "Acme", "Item": "plate"}
    assert (job.operations[0].step, job.operations[0].attributes) == (
        "0010",
        {"Program": "007", "Operation text": "Bore holes"},
    )
