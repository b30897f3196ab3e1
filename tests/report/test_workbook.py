"""The workbook, as another library reads it."""

import csv
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest
from small_results import AWKWARD_NAMES, full_result, named_result, plain_result, plant_result, setter_result

from shopwright import simulate
from shopwright.model import InputError, Job, Operation, Problem, Resource, Shop, Stage
from shopwright.report import book as books
from shopwright.report import workbook, write_workbook
from shopwright.report.book import sheet_name


def written(result, folder):
    write_workbook(result, folder / "schedule.xlsx")
    return openpyxl.load_workbook(folder / "schedule.xlsx")


def test_the_sheets_hold_summary_jobs_and_work_lists(tmp_path):
    book = written(plain_result(), tmp_path)
    assert book.sheetnames == ["Summary", "Jobs", "Schedule", "saw", "booth"]
    summary = {row[0]: row[1:] for row in book["Summary"].values}
    assert summary["Makespan (min)"][0] == 100
    assert summary["saw"] == (0.8, 66, 14, 20, "cut", "bottleneck")
    assert list(book["Jobs"].values)[3] == ("C", "pine", 1, 0, 80, 40, 100, 20, 100, 40, 10, 50)
    assert list(book["saw"].values)[4:] == [
        (2, "B", 1, "oak", "minor", 20, 22, 40, 50, None, None),
        (3, "C", 1, "pine", "major", 40, 50, 80, 80, "late", None),
    ]


def test_a_pool_has_a_work_list(tmp_path):
    book = written(plant_result(), tmp_path)
    header, *rows = list(book["setter"].values)[2:]
    assert header[4:10] == ("Quantity", "Machine", "For", "From (min)", "To (min)", "Amount")
    assert [(row[1], *row[4:9]) for row in rows] == [
        ("A", 1, "press-1", "setup", 0, 10),
        ("B", 1, "press-2", "setup", 10, 20),
        ("C", 8, "press-1", "setup", 30, 40),
    ]
    assert [row[-2] for row in rows if "stays" in (row[-2] or "")] == []
    assert [row[-2] for row in list(book["press-2"].values)[3:]] == ["stays until 40"]
    assert [row[-2] for row in list(book["oven"].values)[3:]] == [None, None, "pinned"]


def test_very_many_pools_share_one_work_list(tmp_path):
    dies = [Resource(f"die-{number}") for number in range(201)]
    jobs = [Job(f"for {die.name}", [Operation({"press": 2}, needs={die.name: "processing"})]) for die in dies]
    book = written(simulate(Problem(Shop([Stage("press")], resources=dies), jobs), "FIFO"), tmp_path)
    assert book.sheetnames == ["Summary", "Jobs", "Schedule", "press-1", "Pools"]
    header, *rows = list(book["Pools"].values)[2:]
    assert header[:3] == ("Pool", "No.", "Job")
    assert [row[:3] for row in rows] == [(die.name, 1, f"for {die.name}") for die in dies]


def test_the_summary_has_the_notes_and_a_pool_as_the_bottleneck(tmp_path):
    book = written(replace(setter_result(), notes=["=Colour is ignored."]), tmp_path)
    summary = {row[0]: row[1:] for row in book["Summary"].values}
    assert "=Colour is ignored." in summary
    assert summary["setter"][:3] == (30 / 32, 1, "bottleneck")
    assert "bottleneck" not in summary["mill-1"]


def test_the_sheet_schedule_equals_the_csv_file(tmp_path):
    result = full_result()
    result.schedule.to_csv(tmp_path / "schedule.csv")
    rows = [list(map(str, row)) for row in written(result, tmp_path)["Schedule"].values]
    assert rows == list(csv.reader((tmp_path / "schedule.csv").read_text().splitlines()))


def test_a_work_list_has_real_dates_and_is_set_up_for_printing(tmp_path):
    sheet = written(full_result(), tmp_path)["saw"]
    assert sheet["H6"].value == datetime(2027, 1, 4, 7, 20)
    assert (sheet.page_setup.orientation, sheet.print_title_rows) == ("landscape", "$1:$3")
    assert sheet.sheet_properties.pageSetUpPr.fitToPage


def test_names_stay_text(tmp_path):
    names = [*AWKWARD_NAMES, "{=1+1}", "mailto:someone", " padded "]
    book = written(named_result(names), tmp_path)
    assert [row[0] for row in book["Schedule"].values][1:] == names
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


@pytest.mark.parametrize("result", [full_result(), named_result(["a", *AWKWARD_NAMES, " b ", "\x07", "_x0041_", "z"])])
def test_long_tables_read_the_same_as_short_ones(tmp_path, monkeypatch, result):
    def read(folder):
        cells = [cell for sheet in written(result, folder) for row in sheet for cell in row]
        return [(cell.number_format, cell.data_type, text_of(cell)) for cell in cells]

    def text_of(cell):
        """openpyxl undoes `_x005F_` only in the shared strings of a short workbook, and no other escape in either."""
        return str(cell.value).replace("_x005F_", "_")

    short = read(tmp_path / "short")
    monkeypatch.setattr(workbook, "_MOST_IN_MEMORY", 0)
    assert read(tmp_path / "long") == short


def test_a_list_that_is_too_long_for_a_sheet_goes_on_in_another(tmp_path, monkeypatch):
    monkeypatch.setattr(books, "_TABLE_ROWS", 2)
    book = written(plain_result(), tmp_path)
    assert [row[:2] for name in ("saw", "saw (2)") for row in list(book[name].values)[3:]] == [
        (1, "A"),
        (2, "B"),
        (3, "C"),
    ]
    assert [row[0] for row in book["Jobs (2)"].values] == ["Job", "C"]


def test_a_schedule_that_lacks_a_job_is_refused(tmp_path):
    result = plain_result()
    edited = replace(result, schedule=replace(result.schedule, operations=result.schedule.operations[:4]))
    with pytest.raises(InputError, match="disagree about 'C'"):
        write_workbook(edited, tmp_path / "schedule.xlsx")


def test_sheet_names_are_allowed_and_unique():
    taken = {"jobs"}
    names = [sheet_name(wish, taken) for wish in ["JOBS", "a/b", "a:b", "'q'", "''", "x" * 40, "x" * 41]]
    assert names == ["JOBS (2)", "a_b", "a_b (2)", "q", "Machine", "x" * 31, "x" * 27 + " (2)"]
