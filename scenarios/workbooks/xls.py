"""Finds the marks of a sheet in an xls workbook, which is a stream of BIFF8 records in a compound file."""

import struct
from collections.abc import Iterator

from .marks import Address, Marks
from .number_formats import adds_meaning

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BEGIN, _END, _SHEET, _FORMAT, _STYLE, _ROW = 0x0809, 0x000A, 0x0085, 0x041E, 0x00E0, 0x0208
_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _BOOLEAN_OR_ERROR, _FORMULA = 0x0203, 0x027E, 0x00BD, 0x0205, 0x0006
_BOOK_BEGINS = b"\x09\x08\x10\x00\x00\x06\x05\x00"
_HIDDEN = 0x20
_EMPTY_TEXT = b"\x17\x00"  # "" among the tokens of a formula


def read_marks(content: bytes, index: int) -> Marks:
    stream, marks = _stream(content), Marks()
    offsets, codes, styles = [], {}, []
    for kind, record in _records(stream, 0):
        if kind == _SHEET:
            offsets.append(int.from_bytes(record[:4], "little"))
        elif kind == _FORMAT:
            codes[record[:2]] = record[5:].decode("utf-16-le" if record[4] & 1 else "latin-1", "replace")
        elif kind == _STYLE:
            styles.append(record[2:4])
    if index >= len(offsets):
        return marks
    formats = {number: code for number, style in enumerate(styles) if adds_meaning(code := codes.get(style, ""))}
    blanks: dict[Address, str] = {}
    is_calculated = False
    for kind, record in _records(stream, offsets[index]):
        if kind not in (_ROW, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _BOOLEAN_OR_ERROR, _FORMULA):
            continue
        row, column = struct.unpack_from("<HH", record)
        if kind == _ROW:
            marks.hidden_rows += [row] if record[12] & _HIDDEN else []
            continue
        for step in range((len(record) - 6) // 6 if kind == _SHORT_NUMBERS else 1):
            if own := formats.get(struct.unpack_from("<H", record, 4 + 6 * step)[0]):
                marks.formats[row, column + step] = own
        result = record[6] if kind == _FORMULA and record[12:14] == b"\xff\xff" else None
        if result == 2 or (kind == _BOOLEAN_OR_ERROR and record[7] == 1):
            marks.unknown[row, column] = _ERRORS.get(record[8 if kind == _FORMULA else 6], "#N/A")
        elif result == 3 and _EMPTY_TEXT not in record[22:]:
            blanks[row, column] = "=..."
        elif kind == _FORMULA:
            is_calculated = True
    if not is_calculated:  # a program that cannot calculate stores empty text for each formula
        marks.unknown |= blanks
    return marks


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here, without those of the charts inside it."""
    depth = 0
    while offset <= len(stream) - 4:
        kind, length = struct.unpack_from("<HH", stream, offset)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[offset + 4 : offset + 4 + length]
        offset += 4 + length


def _stream(content: bytes) -> bytes:
    """The workbook's records, gathered along the chain of sectors from the one in which they begin."""
    start = content.find(_BOOK_BEGINS)
    if start < 0:
        return b""
    size = 1 << content[30]

    def numbers(sector: int) -> tuple[int, ...]:
        block = content[(sector + 1) * size : (sector + 2) * size]
        return struct.unpack_from(f"<{len(block) // 4}I", block)

    most = len(content) // size
    tables, (more,) = list(struct.unpack_from("<109I", content, 76)), struct.unpack_from("<I", content, 68)
    while len(tables) < most and (listed := numbers(more)):
        tables, more = [*tables, *listed[:-1]], listed[-1]
    following = [number for table in tables[: most // (size // 4) + 1] for number in numbers(table)]
    sector, blocks = start // size - 1, list[bytes]()
    while sector < len(following) and len(blocks) < most:
        blocks.append(content[(sector + 1) * size : (sector + 2) * size])
        sector = following[sector]
    return b"".join(blocks)[start % size :]
