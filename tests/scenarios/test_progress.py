"""Which operation a row of progress means, and what it says of it."""

import pytest
from exports import read_export

from shopwright import Actual, InputError, load_progress

ORDERS = """Job,Op,Stage,Qty,Cycle time
A,0010,saw,8,1
A,0020,drill,8,1
B,2,saw,8,1
B,3,drill,8,1
B,4,saw,8,1
"""


@pytest.fixture
def read(tmp_path):
    problem = read_export(tmp_path, ORDERS, head="start = 2027-01-04T06:00:00")

    def read(text):
        (tmp_path / "progress.csv").write_text(text, "utf-8")
        return load_progress(tmp_path / "progress.csv", problem)

    return read


@pytest.mark.parametrize(
    ("header", "row", "position"),
    [
        ("Step", "A,20", 2),
        ("Op", "A,0020", 2),
        ("Op", "A,2", 2),
        ("Operation", "A,20", 2),
        ("Work center", "A,drill", 2),
        ("step", "B,2", 1),
        ("operation", "B,2", 2),
        ("Vorgang", "B,4", 3),
    ],
)
def test_a_step_is_the_export_s_own_and_an_operation_a_position(read, header, row, position):
    assert read(f"Job,{header},Start\n{row},5")[0].operation == position


@pytest.mark.parametrize(
    "text",
    [
        "Job,Step,Started,Completed,Qty good\nA,10,2027-01-04 06:00,2027-01-04 07:30,3",
        "Auftrag;Vorgang;Start;Istbeginn;Istende;Auftragsmenge;Gutmenge\nA;10;9;46391,25;46391,3125;8;3",
    ],
)
def test_times_and_pieces_under_usual_headers(read, text):
    assert read(text) == (Actual("A", 1, start=0, end=90, quantity=3),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Job,Op,Start\nB,2,5", "step of job 'B', and the position of another"),
        ("Job,Op,Start\nB,1,5", "no step '1'"),
        ("Job,Step,Start\nA,2,5", "no step '2'"),
        ("Job,Step,Stage,Start\nA,10,drill,5", "does not run on 'drill'"),
        ("Job,Step,Start,Hotovo\nA,10,5,2027-01-04 07:00", "'Hotovo'.*give it the header 'end'"),
        ("Job,Step,Start,End,Qty left\nA,10,5,9,2", "'Qty left'.*add a column 'Qty good'"),
        ("Job,Step,Start,End,Hotovo\nA,10,5,9,2", "'Hotovo'.*give it the header 'Qty good'"),
        ("Job,Step,Start,End,Percent done\nA,10,5,9,25%", "how much of the work is left"),
        ("Job,Step,Start,End,% complete\nA,10,5,,25", "how much of the work is left"),
        ("Job,Step,Start,End,Remaining time\nA,10,5,9,4", "how much of the work is left"),
        ("Job,Step,Start,Duration (min)\nA,10,5,4", "add a column 'end'"),
        ("Job,Step,Start,End,Final confirmation\nA,10,5,9,no", "an end means done"),
        ("Job,Step,Start,End,Done\nA,10,5,9,no", "an end means done"),
        ("Job,Step,Start,End,Reversed\nA,10,5,9,X", "reversed"),
        ("Job,Step,Start,End,Status\nA,10,5,9,paused", "'paused', but an end means done"),
        ("Job,Step,Start,End,Status\nA,10,5,,done", "no end"),
        ("Job,Step,Start\nA,10,07:15", "time of day"),
        ("Job,Step,Start,Completed\nA,10,2027-01-04 06:00,3", "plain numbers"),
    ],
)
def test_a_row_in_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_columns_that_agree_with_an_end_raise_no_doubt(read):
    text = "Job,Step,Start,End,Qty left,Percent done,Final confirmation,Reversed\nA,10,5,9,0,100%,X,\nA,20,,,8,0%,,"
    assert [actual.end for actual in read(text)] == [9, None]
    assert read("Job,Step,Start,End,% complete,Done\nA,10,5,9,100,yes")[0].end == 9
    assert read("Job,Step,Start,End,Confirmed by\nA,10,5,9,4711")[0].end == 9


@pytest.mark.parametrize("header", ["Parts made", "Output", "Qty OK"])
def test_pieces_made_under_other_headers(read, header):
    assert read(f"Job,Step,Start,End,{header}\nA,10,5,9,2")[0].quantity == 2


def test_a_day_and_its_time_may_stand_in_two_columns(read):
    assert read("Job,Step,Start date,Start time\nA,10,2027-01-04,06:30")[0].start == 30


def test_a_planned_start_is_not_what_happened(read):
    assert read("Job,Step,Planned start,End\nA,10,1,9")[0].start is None


def test_the_scenario_s_own_headers_hold_for_a_report(tmp_path):
    orders = ORDERS.replace("Job,Op", "Zakazka,Krok")
    problem = read_export(tmp_path, orders, columns='id = "Zakazka"\nstep = "Krok"')
    (tmp_path / "progress.csv").write_text("Zakazka,Krok,Start\nA,20,5")
    assert load_progress(tmp_path / "progress.csv", problem)[0][:2] == ("A", 2)


def test_the_order_of_dates_that_was_given_for_the_orders_holds(tmp_path):
    problem = read_export(tmp_path, ORDERS, head='start = 2027-01-04T06:00:00\ndate_order = "mdy"')
    (tmp_path / "progress.csv").write_text("Job,Step,Start\nA,10,01/04/2027 06:30")
    assert load_progress(tmp_path / "progress.csv", problem)[0].start == 30
