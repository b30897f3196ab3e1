"""A workbook is read as it is shown, in each of the three formats."""

import zipfile
from typing import NamedTuple

import pytest
from exports import routes, said

from shopwright import InputError, Shop, Stage, load

SHOP = Shop([Stage("saw"), Stage("drill")])
HEADER = ["Order", "Saw time", "Drill time"]
ERROR, FORMULA = "#N/A", "=B2*2"


class Shown(NamedTuple):
    value: float
    code: str
    text: str


class Hours(NamedTuple):
    value: float


def write_xlsx(path, sheets, hidden, merged, from_1904):
    import xlsxwriter

    with xlsxwriter.Workbook(path, {"date_1904": from_1904}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column in merged:
                sheet.merge_range(row, column, row + 1, column, "")
            for row, cells in enumerate(rows):
                sheet.set_row(row, options={"hidden": row in hidden})
                for column, cell in enumerate(cells):
                    if isinstance(cell, Shown | Hours):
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
        for row, column in merged:
            sheet.merge(row, row + 1, column, column)
        for row, cells in enumerate(rows):
            sheet.row(row).hidden = row in hidden
            for column, cell in enumerate(cells):
                if isinstance(cell, Shown | Hours):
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
            return {"valuetype": "time", "timevalue": f"PT{int(cell.value)}H{cell.value % 1 * 60:.0f}M00S"}, "1:00"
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
                line.addElement(cell := TableCell(numberrowsspanned=1 + ((row, column) in merged), **attributes))
                if text:
                    cell.addElement(P(text=text))
    book.save(str(path))


@pytest.fixture(params=[write_xlsx, write_xls, write_ods], ids=["xlsx", "xls", "ods"])
def read(request, tmp_path):
    def read(*rows, sheets=None, hidden=(), merged=(), from_1904=False, **options):
        path = tmp_path / f"orders.{request.param.__name__.removeprefix('write_')}"
        request.param(path, sheets or {"Orders": [HEADER, *rows]}, hidden, merged, from_1904)
        return load(path, shop=SHOP, **options)

    return read


@pytest.mark.parametrize("from_1904", [False, True])
def test_durations_over_a_day(read, from_1904):
    assert routes(read(["A", Hours(26.5), Hours(1)], from_1904=from_1904)) == "A: saw 1590, drill 60"


def test_number_formats_merged_cells_and_hidden_rows(read):
    first = [Shown(71, "0000", "0071"), Shown(1.5, '0.0 "h"', "1.5 h"), 30]
    problem = read(first, ["B", 2, None], merged=[(1, 2)], hidden=[2])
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
