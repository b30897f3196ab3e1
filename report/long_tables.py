"""The middle rows of long tables, put straight into a finished workbook.

XlsxWriter spends about ten microseconds on a cell, which makes it the slowest step of a run with tens of thousands of
operations. So it writes only the first and the last row of a long table, which settles the sheet's extent and
styles, and the rows between are added here as the plain cells of ECMA-376.
"""

import html
import io
import re
import zipfile
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cache
from string import ascii_uppercase
from typing import NamedTuple

from .wording import shortened

CELL_LENGTH = 32_767
_DAY, _DAY_ZERO = timedelta(days=1), datetime(1899, 12, 30)
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Gap(NamedTuple):
    """Rows of up to 26 columns that are still missing from a sheet, from `line` on. Both numbers count from 0."""

    sheet: int
    line: int
    rows: Sequence[Sequence[object]]


def fill_gaps(workbook: bytes, gaps: Sequence[Gap], text_style: int, date_style: int) -> bytes:
    """The workbook with the missing rows, of which a sheet may have one stretch. Styles are given by their index."""
    parts = {f"xl/worksheets/sheet{gap.sheet + 1}.xml": gap for gap in gaps}
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            if gap := parts.get(name):
                at = content.index(f'<row r="{gap.line + len(gap.rows) + 1}"'.encode())
                content = content[:at] + _rows_xml(gap, text_style, date_style).encode() + content[at:]
            target.writestr(name, content)
    return buffer.getvalue()


def _rows_xml(gap: Gap, text_style: int, date_style: int) -> str:
    @cache
    def after_address(value: object) -> str:
        if isinstance(value, int | float):
            return f"><v>{value:.16g}</v></c>"
        if isinstance(value, datetime) and value.year > 1900:
            return f' s="{date_style}"><v>{(value - _DAY_ZERO) / _DAY:.16g}</v></c>'
        if not isinstance(value, str | datetime):  # a number of NumPy's
            return f"><v>{value}</v></c>"
        text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", shortened(str(value), CELL_LENGTH))
        return f' s="{text_style}" t="inlineStr"><is><t xml:space="preserve">{html.escape(text)}</t></is></c>'

    lines = []
    for number, row in enumerate(gap.rows, gap.line + 1):
        pairs = zip(ascii_uppercase, row, strict=False)
        cells = [f'<c r="{column}{number}"{after_address(value)}' for column, value in pairs if value is not None]
        lines.append(f'<row r="{number}">{"".join(cells)}</row>')
    return "".join(lines)
