"""Gets the cells out of an xlsx, xls or ods workbook as it shows them, within the limits on size."""

from typing import Any, NamedTuple
from zipfile import BadZipFile

from ...model import InputError
from ...model.limits import MAX_CELLS
from .archive import Archive
from .grid import Address, Grid, StoredSheet

_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")  # the name of its stream, in a file that looks like an xls
_ODS_MANIFEST = "META-INF/manifest.xml"


class Worksheet(NamedTuple):
    """`cells` holds the rows by their numbers, from column A. It is empty if another sheet was `chosen` by name.

    `hidden_rows` count from 1. `spread` has the first cell, in each of its rows, of a number merged over columns.
    """

    name: str
    visible: bool
    chosen: bool
    cells: dict[int, list[Any]]
    hidden_rows: frozenset[int]
    spread: list[Address]


def read_workbook(content: bytes, place: str, wanted: str | None) -> list[Worksheet]:
    """Return every worksheet, with the cells of the `wanted` one, or of all if there is none of that name."""
    try:
        return _worksheets(_stored_sheets(content, place), place, wanted)
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{place} is beyond the limit of this computer's memory; save its table as CSV") from None
    except BadZipFile:
        raise InputError(f"{place} is damaged or cut short; save or copy the workbook again") from None
    except Exception as error:  # a damaged file can make the libraries raise anything
        if "encrypted" in str(error):  # as xlrd says of an xls
            raise _locked(place) from None
        cause = (str(error) or type(error).__name__)[:200]
        raise InputError(f"{place} cannot be opened as a workbook ({cause!r}); save it again as xlsx or CSV") from None


def _stored_sheets(content: bytes, place: str) -> list[StoredSheet]:
    if not content.startswith(b"PK"):
        from . import xls

        if _ENCRYPTED_XLSX in content:
            raise _locked(place)
        return xls.sheets(content)
    archive = Archive(content, place)
    if "xl/workbook.bin" in archive:
        raise InputError(f"{place} is an xlsb workbook, in which errors and formats cannot be seen; save it as xlsx")
    if _ODS_MANIFEST in archive and b"encryption-data" in archive.read(_ODS_MANIFEST):
        raise _locked(place)
    if "content.xml" in archive:
        from . import ods

        return ods.sheets(archive)
    from . import xlsx

    return xlsx.sheets(content, archive)


def _worksheets(stored: list[StoredSheet], place: str, wanted: str | None) -> list[Worksheet]:
    chosen = [sheet for sheet in stored if wanted and sheet.name.casefold().split() == wanted.casefold().split()]
    room = MAX_CELLS
    worksheets = []
    for sheet in stored:
        grid = Grid(f"{place}, sheet {sheet.name!r}", room)
        if sheet in chosen or not chosen:
            sheet.fill(grid)
        room -= grid.size
        spread = grid.unmerge()
        hidden_rows = frozenset(row + 1 for row in grid.hidden_rows)
        worksheets.append(Worksheet(sheet.name, sheet.visible, sheet in chosen, grid.cells(), hidden_rows, spread))
    return worksheets


def _locked(place: str) -> InputError:
    return InputError(f"{place} is protected by a password; save a copy without one")
