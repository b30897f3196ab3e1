"""A workbook in memory with tables in one style, in which users' text stays text."""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from ..model.files import as_text
from .wording import shortened

_TABLE_ROWS = 1_048_576 - 3  # a sheet's rows, less those of the headings
_NAME_LENGTH = 31
_CELL_LENGTH = 32_767
_A4 = 9


class Share(float):
    """A number that is shown as a percentage."""


def sheet_name(wish: str, taken: set[str]) -> str:
    """The nearest name that Excel allows and that is not in `taken`, to which it is added."""
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", wish)
    name, number = "", 0
    while not name or name.casefold() in taken:
        number += 1
        suffix = f" ({number})" if number > 1 else ""
        # Excel counts a name's length in UTF-16 units.
        cut = stem.encode("utf-16-le")[: 2 * (_NAME_LENGTH - len(suffix))].decode("utf-16-le", "ignore")
        name = (cut.strip("' ") or "Machine") + suffix
    taken.add(name.casefold())
    return name


def sheetfuls(rows: Sequence[Sequence[object]]) -> Iterator[Sequence[Sequence[object]]]:
    """The rows of a table in parts, of which each fits a sheet below its headings. There is at least one."""
    for first in range(0, max(len(rows), 1), _TABLE_ROWS):
        yield rows[first : first + _TABLE_ROWS]


class Book:
    """Text is never taken for a formula, a link or a number.

    With a `scratch` folder, each finished row goes to a file there and takes no memory. Rows are written in order.
    """

    def __init__(self, scratch: str | None = None) -> None:
        import xlsxwriter

        self.buffer = io.BytesIO()
        options = {"constant_memory": True, "tmpdir": scratch} if scratch else {"in_memory": True}
        self.book = xlsxwriter.Workbook(self.buffer, options)
        self.names = {"history"}  # Excel keeps this one for itself
        style = self.book.add_format
        self.title = style({"bold": True, "font_size": 14})
        heading = {"bold": True, "font_color": "white", "bg_color": "#1f3a5f", "text_wrap": True, "valign": "top"}
        self.left_heading = style(heading | {"align": "left", "indent": 1})
        self.right_heading = style(heading | {"align": "right"})
        self.plain = style({"num_format": "@", "align": "left", "indent": 1})
        self.paragraph = style({"num_format": "@", "align": "left", "indent": 1, "text_wrap": True, "valign": "top"})
        self.date = style({"num_format": "ddd yyyy-mm-dd hh:mm"})
        self.share = style({"num_format": "0.0%"})
        self.late = style({"font_color": "#b91c1c"})

    def sheet(self, wish: str) -> Any:
        sheet = self.book.add_worksheet(sheet_name(wish, self.names))
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def table_sheet(self, name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> Any:
        sheet = self.sheet(name)
        self.table(sheet, 0, header, rows)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(header) - 1)
        return sheet

    def table(self, sheet: Any, top: int, header: Sequence[str], rows: Sequence[Sequence[object]]) -> int:
        """Write a table whose header is in line `top`, and return the line after it."""
        ends = [*rows[:200], *rows[200:][-200:]]
        for column, heading in enumerate(header):
            sample = [row[column] for row in ends if row[column] is not None]
            is_text = not sample or isinstance(sample[0], str)
            self.text(sheet, top, column, heading, self.left_heading if is_text else self.right_heading)
            sheet.set_column(column, column, _width([heading, *sample]))
        for line, row in enumerate(rows, top + 1):
            for column, value in enumerate(row):
                if value is None:
                    continue
                if isinstance(value, str):
                    self.text(sheet, line, column, value, self.plain)
                elif not isinstance(value, datetime):
                    sheet.write_number(line, column, value, self.share if isinstance(value, Share) else None)
                elif value.year > 1900:
                    sheet.write_datetime(line, column, value, self.date)
                else:  # before Excel's calendar
                    self.text(sheet, line, column, str(value), self.plain)
        return top + 1 + len(rows)

    def text(self, sheet: Any, line: int, column: int, text: str, style: Any) -> None:
        text = as_text(text)
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass this on as its own XML
            sheet.write_rich_string(line, column, text[0], text[1], text[2:], *([style] if style else []))
        elif text:
            sheet.write_string(line, column, shortened(text, _CELL_LENGTH), style)

    def close(self) -> bytes:
        self.book.close()
        return self.buffer.getvalue()


def _width(values: Iterable[object]) -> int:
    return min(
        48, 4 + max(min(len(str(value)), 11) if isinstance(value, float) else len(str(value)) for value in values)
    )
