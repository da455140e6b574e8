"""The sheets of a workbook as grids."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.formats.tables.frames import as_cell
from sirph.formats.tables.grid import MAX_BYTES, Grid, Row, check_size, matches, shown

_FILLED_CELL = re.compile(rb'c [^<>]*?r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')


def read_sheets(data: bytes, name: str, sheet: str | None) -> list[Grid]:
    """The named sheet, or every one."""
    with _refusing_damage(name):
        if data.startswith(b"PK"):
            _check_unpacked_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        chosen = titles if sheet is None else [_title(sheet, titles, name)]
        return [_grid(book, title, name) for title in chosen]


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, RuntimeError):
        cause = "this is no workbook, or it is damaged or locked by a password"
        raise SirphError(cause, Place(name), "Unpack an archive first; save a table again as xlsx or CSV.") from None


def _check_unpacked_size(data: bytes, name: str) -> None:
    """A sheet is loaded as one rectangle, so a single far cell could fill the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise SirphError(f"the workbook unpacks to more than the limit of {MAX_BYTES // 10**6} MB", Place(name))
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and (cells := _FILLED_CELL.findall(archive.read(member))):
                width = max(map(_column_number, {letters for letters, _ in cells}))
                check_size(width * max(int(row) for _, row in cells), name)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _title(sheet: str, titles: list[str], name: str) -> str:
    if found := matches(sheet, titles):
        return titles[found[0]]
    if sheet in [str(number + 1) for number in range(len(titles))]:
        return titles[int(sheet) - 1]
    mend = f"{did_you_mean(sheet, titles)} --sheet takes a number from 1, or one of {listing(map(shown, titles))}."
    raise SirphError(f"there is no sheet {shown(sheet)}", Place(name), mend.strip())


def _grid(book: CalamineWorkbook, title: str, name: str) -> Grid:
    sheet = book.get_sheet_by_name(title)
    check_size(sheet.height * sheet.width, name)
    first = sheet.start[0] + 1 if sheet.start else 1
    rows = (Row(line, list(map(as_cell, values))) for line, values in enumerate(sheet.to_python(), first))
    return Grid(name, [row for row in rows if any(row.cells)], sheet=title)
