"""A workbook in memory with tables in one style, in which users' text stays text."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from ..model.files import as_text
from .long_tables import CELL_LENGTH, Gap, fill_gaps
from .wording import shortened

SHEET_ROWS = 1_048_576
_NAME_LENGTH = 31
_LONG_TABLE = 400  # rows; see long_tables.py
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


class Book:
    """Text is never taken for a formula, a link or a number."""

    def __init__(self) -> None:
        import xlsxwriter

        self.buffer = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.buffer, {"in_memory": True})
        self.names = {"history"}  # Excel keeps this one for itself
        self.gaps: list[Gap] = []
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
        """Write a table whose header is in line `top`, as far as the sheet goes, and return the line after it."""
        length = min(len(rows), SHEET_ROWS - top - 1)
        ends = [*rows[:200], *rows[max(200, length - 200) : length]]
        for column, heading in enumerate(header):
            sample = [row[column] for row in ends if row[column] is not None]
            is_text = not sample or isinstance(sample[0], str)
            self.text(sheet, top, column, heading, self.left_heading if is_text else self.right_heading)
            sheet.set_column(column, column, _width([heading, *sample]))
        if length > _LONG_TABLE and sheet.index > 0:  # the summary's tables hold percentages, and are short enough
            self.gaps.append(Gap(sheet.index, top + 1, rows, length))
            lines = [(top + 1, rows[0]), (top + length, rows[length - 1])]
        else:
            lines = list(enumerate(rows, top + 1))
        for line, row in lines:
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
        return top + 1 + length

    def text(self, sheet: Any, line: int, column: int, text: str, style: Any) -> None:
        text = as_text(text)
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass this on as its own XML
            sheet.write_rich_string(line, column, text[0], text[1], text[2:], *([style] if style else []))
        elif text:
            sheet.write_string(line, column, shortened(text, CELL_LENGTH), style)

    def close(self) -> bytes:
        self.book.close()
        content = self.buffer.getvalue()
        return fill_gaps(content, self.gaps, self.plain.xf_index, self.date.xf_index or 0) if self.gaps else content


def _width(values: Iterable[object]) -> int:
    return min(
        48, 4 + max(min(len(str(value)), 11) if isinstance(value, float) else len(str(value)) for value in values)
    )
