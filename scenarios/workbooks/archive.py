"""The zip file of XML parts that an xlsx or ods workbook is."""

import io
from typing import IO, Any
from zipfile import ZipFile

from ...model import InputError
from ...model.limits import MAX_CELLS, MAX_UNPACKED_BYTES

_MAX_ELEMENTS = 2 * MAX_CELLS  # a cell, and its value

# openpyxl does not know the namespaces of Strict Open XML.
_USUAL_NAMESPACES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/": b"http://schemas.openxmlformats.org/spreadsheetml/2006/",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}


class Archive(ZipFile):
    """Refuses what would not fit into memory. As in a spreadsheet, the case of a part's name does not count."""

    def __init__(self, content: bytes, place: str) -> None:
        super().__init__(io.BytesIO(content))
        self._place = place
        self._parts = {part.filename.lower(): part for part in self.infolist()}
        size = sum(part.file_size for part in self.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(f"{place} unpacks to {size:,} bytes, beyond the limit of {MAX_UNPACKED_BYTES:,}")

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def open(self, name: Any, *args: Any, **kwargs: Any) -> IO[bytes]:
        entry = self._parts[name.lower()]
        with super().open(entry) as part:
            xml = part.read(entry.file_size)
        if xml.count(b"<") - xml.count(b"</") > _MAX_ELEMENTS or b"<!ENTITY" in xml:
            raise InputError(f"{self._place} is damaged, or has more cells than the limit of {MAX_CELLS:,}")
        for strict, usual in _USUAL_NAMESPACES.items():
            xml = xml.replace(strict, usual)
        return io.BytesIO(xml)
