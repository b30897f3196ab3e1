"""A table that can be read in more than one way is refused, and the advice in the refusal works."""

import re
from functools import partial

import pytest
from exports import TWO_STAGES, advised, read_export, routes

from shopwright import InputError, solve

START = "start = 2027-01-04T06:00:00"
SHIFTS = START + '\ncalendar = { shifts = [{ days = "mon-fri", from = "06:00", to = "13:30" }] }'
POOLS = 'resources = [{ name = "Ann" }, { name = "Bob" }]'
FAMILY_SETUPS = TWO_STAGES + "setup = { minor = 0, major = 30 }"
LONG = "Job,Stage,Time,"


@pytest.fixture
def read(tmp_path):
    return partial(read_export, tmp_path)


def refusal(read, text, *routings, **scenario):
    with pytest.raises(InputError) as raised:
        read(text, *routings, **scenario)
    return str(raised.value)


def followed(read, text, *routings, **scenario):
    """The problem, once the first line that the refusal gives is in [columns]."""
    return read(text, *routings, columns=advised(refusal(read, text, *routings, **scenario)), **scenario)


@pytest.mark.parametrize(
    ("text", "head", "expected"),
    [
        ("Zakázka,Saw time,Drill time\nA,1,2", "", "A: saw 1, drill 2"),
        ("Job,t_saw,t_dirll\nA,1,2", "", "A: saw 1, drill 2"),
        ("Job,Stage,Start,End\nA,saw,2027-01-04 22:00,2027-01-05 01:00", "", "A: saw 180"),
        ("Job,t_saw,t_drill,Setup\nA,1,2,3", "", "A: saw 3+1, drill 2"),
        (LONG + "Inspection time\nA,saw,10,4", "", "A: saw 14"),
        (LONG + "Setup,Teardown\nA,saw,10,4,3\nB,saw,1,,", "", "A: saw 7+10; B: saw 1"),
        (LONG + "Wait,Transport time (s)\nA,saw,10,4,90", 'time_unit = "s"', "A: saw 10 ~94"),
        ("Job,Stage,Time (h),Setup\nA,saw,1,2", "", "A: saw 120+60"),
        ("Machine hours by order\nJob,Stage,Time\nA,saw,2", "", "A: saw 120"),
        ("Job,Stage,Time (TMU)\nA,saw,2", "", "A: saw 2"),
        ("Job,Stage,Time (d)\nA,saw,2", SHIFTS, "A: saw 900"),
        ("Job,Stage,Qty,Cycle time\nA,saw,4,1:30", "", "A: saw 6"),
        (LONG + "Jednotka\nA,saw,2,h", "", "A: saw 120"),
        ("Job,Qty,t_saw,Drill min/pc\nA,5,1,2", "", "A: saw 5, drill 10"),
        ("Job,Stage,Cycle time,Qty for us\nA,saw,2,10", "", "A: saw 20"),
        ("Job,Stage,Cycle time,Qty,Order size\nA,saw,2,10,12", "", "A: saw 20"),
        ("Job,Stage,Cycle time,Menge,Gutmenge\nA,saw,2,10,3\nB,saw,1,5,6\nC,saw,1,5,", "", "A: saw 14; C: saw 5"),
        ("Job,Stage,Cycle time,Qty,Pieces per shot\nA,saw,2,9,4", "", "A: saw 6"),
        (LONG + "Status\nA,saw,1,blocked\nB,saw,1,", "", "B: saw 1"),
        (LONG + "Status\nA,saw,1,hotovo\nB,saw,1,open", "", "B: saw 1"),
        (LONG + "Stav\nA,saw,2,open\nB,saw,2,closed", "", "A: saw 2"),
        (LONG + "On hold\nA,saw,2,no\nB,saw,2,yes", "", "A: saw 2"),
        ("Job,Op,Stage,Time,Status\nA,1,saw,1,open\nB,1,saw,5,cancelled\nB,2,drill,6,", "", "A: saw 1"),
        ("Job,Op,Stage,Time,Lag,Status\nA,1,saw,1,60,done\nA,2,drill,6,,open", "", "A: drill 6"),
        (LONG + "Krok\nA,saw,1,20\nA,drill,2,10", "", "A: drill 2, saw 1"),
        ("Job,Saw,Drill,Stroj\nA,2,,S2", "", "A: S2 2"),
        (LONG + "Time unit,Drying time\nA,saw,2,h,1", "", "A: saw 180"),
        (LONG + "Remaining time\nA,saw,60,15", "", "A: saw 15"),
        ("Job,Stage,Cycle time,Qty,Left to make\nA,saw,2,100,20", "", "A: saw 40"),
        ("Job,Op,Stage,Time,Act. finish\nA,1,saw,6,2026-12-18 10:00\nA,2,drill,3,", START, "A: drill 3"),
        (LONG + "Deletion flag\nA,saw,1,X\nB,saw,2,", "", "B: saw 2"),
    ],
)
def test_the_advice_gives_the_right_route(read, text, head, expected):
    assert routes(followed(read, text, head=head)) == expected


@pytest.mark.parametrize(
    ("text", "scenario", "field", "expected"),
    [
        (LONG + "Hotovo\nA,saw,1,2027-01-04", {"head": START}, "due", 1080),
        (LONG + "Due dtae\nA,saw,1,50", {}, "due", 50),
        (LONG + "Need by,Ship by\nA,saw,1,5,9", {}, "due", 5),
        (LONG + "Due\nA,saw,1,46391", {}, "due", 46391),
        (LONG + "Due date,Due time\nA,saw,1,2027-01-05,07:00", {"head": START}, "due", 1500),
        (LONG + "Steel arrives\nA,saw,1,2027-01-05", {"head": START}, "release", 1080),
        (LONG + "Weight\nB,saw,1,2\nA,saw,1,250", {}, "weight", 250),
        (LONG + "Colour\nB,drill,1,red\nA,drill,1,red", {"shop": FAMILY_SETUPS}, "family", "red"),
        (LONG + "Item\nB,drill,1,hub\nA,drill,1,hub", {"shop": FAMILY_SETUPS}, "family", "hub"),
        (LONG + "Po zakázce\nB,saw,1,\nA,saw,1,B", {}, "after", ("B",)),
    ],
)
def test_the_advice_gives_the_right_order(read, text, scenario, field, expected):
    assert getattr(followed(read, text, **scenario).job("A"), field) == expected


@pytest.mark.parametrize(
    ("text", "head", "message"),
    [
        (LONG + "Termin\nA,saw,1,KW 3", START, "'KW 3' is not a number or a date"),
        (LONG + "Ship by\nA,saw,1,30.02.2027", START, "30.02.2027"),
        (LONG + "Due\nA,saw,1,25/01/2027\nB,saw,1,26/01/2027\nC,saw,1,01/25/2027", START, "row 4.*order dmy"),
        (LONG + "Due\nA,saw,1,46391\nB,saw,1,46392\nC,saw,1,0", START, "row 4.*no date"),
        (LONG + "Due\nA,saw,1,20270301", "", "`start`"),
        (LONG + "Due\nA,saw,1,14:00", START, "time of day"),
        (LONG + "Due\nA,saw,1,2027-01-05T08:00+01:00\nB,saw,1,2027-01-05T08:00-05:00", START, "time zone"),
        (LONG + "Qty\nA,saw,1,4", "", "--times per-unit or --times per-order"),
        ("Job,Stage,Time (min/pc)\nA,saw,1", "", "no column 'quantity'"),
        ('Job,Stage,Time\nA,saw,"1,500"', "", "--decimal"),
        ("Job,Stage,Time (min),Unit\nA,saw,2,h", "", "says 'h' in row 2"),
        (LONG + "Unit\nA,saw,2,h\nB,saw,3,", "", "row 3.*names no unit"),
        (LONG + "Max wait\nA,saw,2,30", "", "max_lag"),
        ("Job,Saw,Drill,Polish\nA,1,2,3", "", "'Polish'.*no such stage"),
        ("Job,Saw,Drill\nA,1,2\nB,,", "", "'B' has no time"),
        ("Job,Saw,Drill\nA,1,2\nB,2,3\nKopā,3,5", "", "row 4 holds the sums"),
        ("Job,Saw,Drill\nA,1,2\nB,2", "", "row 3.*breaks off"),
        ("Job,Saw,Drill\nA,1,\nB,2\nC,3,4\n", "", "row 3.*fewer cells"),
        (LONG + "Status\nA,saw,1,closed", "", "every order is done"),
        (LONG + "After\nA-1,saw,1,\nB-1,saw,1,A-01", "", "Did you mean 'A-1'"),
        (LONG + "Parent\nframe,saw,1,bkie\nbike,saw,1,", "", "Did you mean 'bike'"),
        ("Job,Op,Stage,Time,After\nB,1,saw,1,\nA,1,saw,1,\nA,2,drill,1,B", "", "row 4.*only a later step"),
        ("Job,Op,Stage,Time,After\nA,1,saw,1,2\nA,2,drill,1,", "", "does not name the step before"),
        ("Job,Op,Stage,Time\nA-7,1,saw,1\nA7,2,drill,1", "", "'A7' is nearly 'A-7'"),
        ("Job,Op,Task,Stage,Time\nA,1,Cut,saw,1\nA,1,Bore,drill,1\nA,2,Trim,saw,1", "", "only one would run"),
        ("Job,Machine,Time\nA,S1,1\nA,S2,2", "", "machines of one stage"),
        ("Job,Stage,Time\nA,saw,1\nA,saw,1", "", "rows 2 and 3 are the same"),
        ("Job,Machine,Time\nA,S1 + S2,1", "", "two machines at once"),
        ("Work order,Production order,Stage,Time\nW1,P1,saw,1\nW2,P1,drill,1", "", "both give 'id'"),
        (LONG + "Operator\nA,saw,1,Ann or Bob", POOLS, "is a choice"),
        (LONG + "Tool\nA,saw,1,Ann/Bob", POOLS, "is a choice"),
        (LONG + 'Qualified operators\nA,saw,1,"Ann, Bob"', POOLS, "is a choice"),
        (LONG + "Mould\nA,saw,1,M7\nB,saw,1,M7", "", "tools that several steps share"),
        ("Job,Op,Resource,Time\nA,1,saw,60\nA,1,Ann,10", POOLS, "'Ann' has another time"),
        ("Job,Saw time,Drill time,Finishing time\nA,1,2,3", "", "'Finishing time'.*no such stage"),
        (LONG + "Due\nA,saw,1,20270104\nB,saw,1,20270231", START, "row 3.*no date"),
        (LONG + "Due\nA,saw,1,270104\nB,saw,1,270105", START, "270104 may be 2027-01-04"),
        (LONG + "% complete\nA,saw,30,50", "", "part of the work is done"),
        ("Job,Version,Op,Stage,Time\nA,1,10,saw,1\nA,2,20,drill,1", "", "several routes"),
        ("Job,Op,Next op,Stage,Time\nA,10,30,saw,1\nA,20,,drill,2\nA,30,20,saw,3", "", "does not name the next step"),
        ("Job,Saw,Drill\nYhteensä,5,3\nA1,2,1\nA2,3,2", "", "row 2 holds the sums"),
        ("Job,Saw,Drill\nA1,2,1\nA2,3,2\nTotal,5,3\nCapacity,480,480", "", "row 5.*below their total"),
    ],
)
def test_a_refusal_names_its_cause(read, text, head, message):
    assert re.search(message, refusal(read, text, head=head))


@pytest.mark.parametrize(
    "header",
    ["Plant", "Material cost", "Available stock", "Length (m)", "Rate (EUR/h)", "Payment terms (days)", "Delivery no"],
)
def test_a_column_that_cannot_change_the_plan_raises_no_doubt(read, header):
    assert routes(read(f"{LONG}{header}\nA,saw,30,1000")) == "A: saw 30"


def test_the_last_day_of_the_calendar_is_no_due_date(read):
    problem = read(LONG + "Due\nA,saw,1,2027-01-05\nB,saw,1,9999-12-31", head=START)
    assert [job.due for job in problem.jobs] == [2520, None]


def test_numbers_of_weeks_are_not_taken_for_minutes(read):
    text = LONG + "Due week\nA,saw,1,2"
    line = advised(refusal(read, text, columns='due = "Due week"'))
    assert read(text, columns=line).job("A").due == 2 * 7 * 1440


def test_an_order_that_looks_like_a_sum_is_read_as_the_advice_says(read):
    assert "with an id like the others" in refusal(read, "Job,Saw,Drill\nA1,1,1\nA2,2,2\nRush,3,3")
    assert len(read("Job,Saw,Drill\nA3,3,3\nA1,1,1\nA2,2,2").jobs) == 3


def test_all_doubts_of_both_tables_come_at_once_and_one_line_ignores_their_columns(read):
    orders = "Order,Item,Qty,Qty shipped,Due\nA,x,5,1,soon"
    routings = "Item,Stage,Cycle time,Cooling time\nx,saw,2,30"
    message = refusal(read, orders, routings, columns='ignore = ["Price"]')
    assert all(word in message for word in ("'Qty shipped'", "'soon'", "'Cooling time'"))
    line = re.search(r"`(ignore = .*)`", message)[1]
    assert "Price" in line
    assert routes(read(orders.replace("soon", "9"), routings, columns=line)) == "A: saw 10"


def test_a_fixed_time_and_one_per_piece_take_two_lines(read):
    text = "Job,Stage,Qty,Run (min/pc),Fixed time\nA,saw,5,2,7"
    lines = re.findall(r"`(time.*?)`", refusal(read, text))
    assert routes(read(text, columns="\n".join(lines))) == "A: saw 17"


def test_advice_names_no_column_only_because_it_holds_numbers(read):
    assert "ITS HEADER" in advised(refusal(read, "Job,Stage,Tarif\nA,saw,4"))


def test_a_named_column_must_be_there(read):
    assert "'Agreed' is named for 'due'" in refusal(read, "Job,Stage,Time\nA,saw,1", columns='due = "Agreed"')


def test_a_lag_after_a_done_step_can_run_in_full(read):
    text = "Job,Op,Stage,Time,Lag,Status\nA,1,saw,1,60,done\nA,2,drill,6,,open"
    assert read(text, columns='lag = { after_done = "full" }').jobs[0].operations[0].release == 60


@pytest.mark.parametrize(("low", "high"), [("3", "1"), ("normal", "urgent")])
def test_priorities_are_refused_only_where_weights_count(read, low, high):
    text = f"Job,Stage,Time,Due,Priority\nA,drill,10,10,{low}\nB,drill,12,12,{high}"
    assert solve(read(text), generations=1).metrics.total_tardiness == 10
    with pytest.raises(InputError, match="Priority") as raised:
        solve(read(text), objective="weighted-tardiness", generations=1)
    weighted = solve(read(text, columns=advised(raised.value)), objective="weighted-tardiness", generations=1)
    assert weighted.schedule.completions == {"A": 22, "B": 12}
