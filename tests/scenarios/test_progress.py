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
        ("Job,Step,Start,End,Qty left\nA,10,5,9,2", "'Qty left'"),
        ("Job,Step,Start,End,Status\nA,10,5,9,paused", "'paused', but an end means done"),
        ("Job,Step,Start,End,Status\nA,10,5,,done", "no end"),
        ("Job,Step,Start\nA,10,07:15", "time of day"),
        ("Job,Step,Start,Completed\nA,10,2027-01-04 06:00,3", "plain numbers"),
    ],
)
def test_a_row_in_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
