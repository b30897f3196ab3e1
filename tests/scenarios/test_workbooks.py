"""A workbook is read as it is shown, in each of the three formats."""

import contextlib
import random
import struct
import zipfile
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import pytest
from exports import routes, said

from shopwright import InputError, Shop, Stage, load
from shopwright.scenarios.workbooks.marks import Unknown
from shopwright.scenarios.workbooks.number_formats import as_shown
from shopwright.scenarios.workbooks.opening import read_workbook

SHOP = Shop([Stage("saw"), Stage("drill")])
HEADER = ["Order", "Saw time", "Drill time"]
ERROR, FORMULA = "#N/A", "=B2*2"


class Shown(NamedTuple):
    value: float
    code: str
    text: str


class Hours(NamedTuple):
    value: float


class Day(NamedTuple):
    value: datetime
    code: str
    text: str


def write_xlsx(path, sheets, hidden, merged, from_1904):
    import xlsxwriter

    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for corners in merged:
                sheet.merge_range(*corners, "")
            for row, cells in enumerate(rows):
                sheet.set_row(row, options={"hidden": row in hidden})
                for column, cell in enumerate(cells):
                    if isinstance(cell, Shown | Hours | Day):
                        value, code = (cell.value / 24, "h:mm") if isinstance(cell, Hours) else cell[:2]
                        sheet.write(row, column, value, book.add_format({"num_format": code}))
                    elif cell == ERROR:
                        sheet.write_formula(row, column, "=NA()", None, ERROR)
                    else:
                        sheet.write(row, column, cell)


def write_xls(path, sheets, hidden, merged, from_1904):
    import xlwt

    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for top, left, bottom, right in merged:
            sheet.merge(top, bottom, left, right)
        for row, cells in enumerate(rows):
            sheet.row(row).hidden = row in hidden
            for column, cell in enumerate(cells):
                if isinstance(cell, Shown | Hours | Day):
                    value, code = (cell.value / 24, "h:mm") if isinstance(cell, Hours) else cell[:2]
                    sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
                elif cell == ERROR:
                    sheet.row(row).set_cell_error(column, 0x2A)
                else:
                    sheet.write(row, column, xlwt.Formula(cell[1:]) if cell == FORMULA else cell)
    book.save(str(path))


def write_ods(path, sheets, hidden, merged, from_1904):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow
    from odf.text import P

    def content(cell):
        if isinstance(cell, Hours):
            hours, seconds = divmod(abs(cell.value) * 3600, 3600)
            return {"valuetype": "time", "timevalue": f"{'-' * (cell.value < 0)}PT{hours:.0f}H00M{seconds}S"}, "1:00"
        if isinstance(cell, Day):
            return {"valuetype": "date", "datevalue": cell.value.isoformat()}, cell.text
        if cell in (ERROR, FORMULA):
            return (
                ({"formula": "of:=NA()", "valuetype": "float", "value": 0}, ERROR)
                if cell == ERROR
                else ({"formula": "of:=[.B2]*2"}, "")
            )
        if isinstance(cell, str | None):
            return {"valuetype": "string"} if cell else {}, cell
        value, *_, text = cell if isinstance(cell, Shown) else (cell, str(cell))
        return {"valuetype": "float", "value": value}, text

    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := Table(name=name))
        for row, cells in enumerate(rows):
            sheet.addElement(line := TableRow(visibility="collapse" if row in hidden else "visible"))
            for column, (attributes, text) in enumerate(map(content, cells)):
                for top, left, bottom, right in merged:
                    if (top, left) == (row, column):
                        attributes |= {"numberrowsspanned": bottom - top + 1, "numbercolumnsspanned": right - left + 1}
                line.addElement(cell := TableCell(**attributes))
                if text:
                    cell.addElement(P(text=text))
    book.save(str(path))


@pytest.fixture(params=[write_xlsx, write_xls, write_ods], ids=["xlsx", "xls", "ods"])
def write(request, tmp_path):
    def write(*rows, sheets=None, hidden=(), merged=(), from_1904=False):
        path = tmp_path / f"orders.{request.param.__name__.removeprefix('write_')}"
        request.param(path, sheets or {"Orders": [HEADER, *rows]}, hidden, merged, from_1904)
        return path

    return write


@pytest.fixture
def read(write):
    def read(*rows, products_sheet=None, **book):
        return load(write(*rows, **book), shop=SHOP, products_sheet=products_sheet)

    return read


def first_sheet(path):
    return read_workbook(path.read_bytes(), path.name, None)[0]


def edited(path, *replacements):
    """Replace texts in the names and the XML of the parts of a workbook."""
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    for old, new in replacements:
        assert old in parts or any(old.encode() in xml for xml in parts.values())
        parts = {new if name == old else name: xml for name, xml in parts.items()}
        if new not in parts:
            parts = {name: xml.replace(old.encode(), new.encode()) for name, xml in parts.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, xml in parts.items():
            book.writestr(name, xml)
    return path


def saved(writer, path, *rows):
    writer(path, {"Orders": rows}, (), (), False)
    return path


@pytest.mark.parametrize("from_1904", [False, True])
def test_durations_over_a_day(read, from_1904):
    assert routes(read(["A", Hours(26.5), Hours(1)], from_1904=from_1904)) == "A: saw 1590, drill 60"


def test_number_formats_merged_cells_and_hidden_rows(read):
    first = [Shown(71, "0000", "0071"), Shown(1.5, '0.0 "h"', "1.5 h"), 30]
    problem = read(first, ["B", 2, None], merged=[(1, 2, 2, 2)], hidden=[2])
    assert routes(problem) == "0071: saw 90, drill 30; B: saw 2, drill 30"
    assert said(problem, "hidden", "row 3")


@pytest.mark.parametrize(("cell", "message"), [(ERROR, "#N/A"), (FORMULA, "formula .* has no value")])
def test_an_unknown_value_is_no_skipped_stage(read, cell, message):
    with pytest.raises(InputError, match=f"row 2, column C.*{message}"):
        read(["A", 1, cell])


def test_orders_and_routings_on_two_sheets_are_found_unasked(read):
    sheets = {
        "Read me": [["Exported on Monday"]],
        "Routings": [["Item", "Step", "Work center", "Cycle time"], ["x", 1, "saw", 2], ["x", 2, "drill", 3]],
        "Orders": [["Order", "Item", "Qty"], ["A", "x", 10]],
    }
    assert routes(read(sheets=sheets)) == "A: saw 20, drill 30"
    sheets["Old"] = sheets["Routings"][:2]
    with pytest.raises(InputError, match="--products-sheet"):
        read(sheets=sheets)
    assert routes(read(sheets=sheets, products_sheet="Old")) == "A: saw 20"


def test_xlsb_is_refused_by_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "orders.xlsb", "w") as book:
        book.writestr("xl/workbook.bin", b"")
    with pytest.raises(InputError, match=r"an xlsb workbook.*save it as xlsx"):
        load(tmp_path / "orders.xlsb", shop=SHOP)


@pytest.mark.parametrize(
    "orders", [[["Item", "Qty"], ["A", 5]], [["Order", "Item", "Qty", "Total hours"], ["A", "A", 5, 9]]]
)
def test_the_routings_are_found_for_demands_and_beside_a_total(read, orders):
    sheets = {"Orders": orders, "Routings": [["Item", "Work center", "Cycle time"], ["A", "saw", 2]]}
    assert routes(read(sheets=sheets)) == "A: saw 10"


@pytest.mark.parametrize("code", ["0.0 [$h]", '# ?/? "h"'])
def test_a_unit_as_a_currency_or_behind_a_fraction(tmp_path, code):
    write_xlsx(tmp_path / "orders.xlsx", {"Orders": [HEADER, ["A", Shown(1.5, code, ""), 1]]}, (), (), False)
    assert routes(load(tmp_path / "orders.xlsx", shop=SHOP)) == "A: saw 90, drill 1"


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_date_has_a_time_of_day_only_if_it_shows_one(write, from_1904):
    midnight = Day(datetime(2027, 3, 9), "dd.mm.yyyy hh:mm", "09.03.2027 00:00")
    whole_day = Day(datetime(2027, 3, 9, 14), "d-mmm-yy", "9-Mar-27")
    cells = first_sheet(write(["A", midnight, whole_day], from_1904=from_1904)).cells
    assert cells[2] == ["A", datetime(2027, 3, 9), date(2027, 3, 9)]


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_negative_duration_stays_negative(write, from_1904):
    cells = first_sheet(write(["A", Hours(-2.5), Hours(2.5)], from_1904=from_1904)).cells
    assert cells[2] == ["A", timedelta(hours=-2.5), time(2, 30)]


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (0.25, "[h]:mm", timedelta(hours=6)),
        (1.5 / 86_400, "mm:ss.0", time(0, 0, 1, 500_000)),
        (1.25, "d hh:mm", timedelta(hours=30)),
        (46391.25, "h:mm AM/PM", datetime(2027, 1, 4, 6)),
        (46391, "yyyy-mm-ddThh:mm", datetime(2027, 1, 4)),
        (46391, '[$-407]d. mmmm yyyy "shipped";@', date(2027, 1, 4)),
        (46391, "m月d日", date(2027, 1, 4)),
        (20270104, "yyyy-mm-dd", 20270104),
        (3, "Standard", 3),
        (3, "[Red]#,##0.00_);(0.00)", 3),
        (3, "0.00E+00", 3),
        (3, '0 "days"', (3, "3 days", "days")),
    ],
)
def test_what_a_format_makes_of_a_number(value, code, shown):
    assert as_shown(value, code) == shown


def test_every_row_of_a_number_that_is_merged_over_columns_is_listed(write):
    rows = [["A", 5, None], ["B", None, None], ["C", "1,5 h", None], ["Second week", None, None]]
    sheet = first_sheet(write(*rows, merged=[(1, 1, 2, 2), (3, 1, 3, 2), (4, 0, 4, 2)]))
    assert sorted(sheet.spread) == [(1, 1), (2, 1), (3, 1)]
    assert sheet.cells[3] == ["B", 5, ""]


def test_only_the_wanted_sheet_is_read(write):
    content = write(sheets={"Notes": [["x"]], "Open  orders": [[], [None, 7]]}).read_bytes()
    notes, orders = read_workbook(content, "orders", "open orders")
    assert (notes.chosen, notes.cells) == (False, {})
    assert (orders.chosen, orders.cells) == (True, {2: ["", 7]})


def test_a_formula_that_was_calculated_as_0_is_0(tmp_path):
    path = saved(write_xlsx, tmp_path / "a.xlsx", [FORMULA])
    assert first_sheet(path).cells == {1: [Unknown(FORMULA)]}
    assert first_sheet(edited(path, (' fullCalcOnLoad="1"', ""))).cells == {1: [0]}


@pytest.mark.parametrize(
    "replacements",
    [
        [
            ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
            ("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
        ],
        [("xl/sharedStrings.xml", "xl/SharedStrings.xml")],
        [('<fill><patternFill patternType="none"/></fill>', "<fill/>"), ("<sheetView ", '<sheetView odd="1" ')],
        [('<dimension ref="A1:B1"/>', '<dimension ref="A1"/>')],
    ],
    ids=["strict", "case of a part", "odd looks", "wrong dimension"],
)
def test_xlsx_as_other_programs_write_it(tmp_path, replacements):
    path = saved(write_xlsx, tmp_path / "a.xlsx", ["A\rB", 5])
    assert first_sheet(edited(path, *replacements)).cells == {1: ["A\rB", 5]}


def test_repeated_cells_of_an_ods_count_towards_the_limit_unless_they_are_empty(tmp_path):
    path = saved(write_ods, tmp_path / "a.ods", ["A"], [None])
    edited(path, ("<table:table-cell/>", '<table:table-cell table:number-columns-repeated="999999999"/>'))
    assert first_sheet(path).cells == {1: ["A"]}
    edited(path, ("<table:table-row ", '<table:table-row table:number-rows-repeated="2" '))
    assert first_sheet(path).cells == {1: ["A"], 2: ["A"]}
    with pytest.raises(InputError, match="beyond the limit"):
        first_sheet(edited(path, ('rows-repeated="2"', 'rows-repeated="999999999"')))


def test_a_cell_that_is_merged_over_a_whole_sheet_costs_nothing(tmp_path):
    merged = '</sheetData><mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'
    path = edited(saved(write_xlsx, tmp_path / "a.xlsx", ["A"]), ("</sheetData>", merged))
    assert first_sheet(path).cells == {1: ["A"]}


def test_encrypted_workbooks_are_refused_for_their_password(tmp_path):
    xls = saved(write_xls, tmp_path / "a.xls", ["A"]).read_bytes()
    interface, file_pass = struct.pack("<HH", 0xE1, 2), struct.pack("<HH", 0x2F, 2)
    stream, package = (name.encode("utf-16-le").ljust(34, b"\0") for name in ("Workbook", "EncryptedPackage"))
    ods = saved(write_ods, tmp_path / "a.ods", ["A"])
    edited(ods, ("</manifest:manifest>", "<manifest:encryption-data/></manifest:manifest>"))
    for content in (xls.replace(interface, file_pass, 1), xls.replace(stream, package), ods.read_bytes()):
        with pytest.raises(InputError, match="password"):
            read_workbook(content, "orders", None)


def test_a_damaged_workbook_is_read_or_refused(write):
    whole = write(["A", 1, Hours(2)]).read_bytes()
    rng = random.Random(1)
    with pytest.raises(InputError, match=r"orders.*save"):
        read_workbook(whole[:700], "orders", None)
    for _ in range(100):
        content = bytearray(whole)
        content[rng.randrange(len(content))] = rng.randrange(256)
        with contextlib.suppress(InputError):
            read_workbook(bytes(content), "orders", None)
