"""From a file of any kind to its grids."""

import re
from pathlib import Path

from sirph.errors import Place, SirphError, listing
from sirph.formats.files import decode, read_bytes
from sirph.formats.tables.grid import MAX_BYTES, Grid, shown
from sirph.formats.tables.text import split_text

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(r'\s*(<[!?]|<html|<table|\[?\s*\{\s*")', re.IGNORECASE)


def read_grids(path: Path, sheet: str | None = None) -> list[Grid]:
    """One grid for text, and one for each sheet that holds anything. The content tells the kind, not the name."""
    data, name = read_bytes(path, MAX_BYTES), str(path)
    if data.startswith(_WORKBOOK_MARKS):
        from sirph.formats.tables.workbook import read_sheets

        grids = read_sheets(data, name, sheet)
    elif sheet is not None:
        raise SirphError("this is a text file, which has no sheets", Place(name), "Leave out --sheet.")
    else:
        text = decode(data, name)
        if _MARKUP.match(text):
            raise SirphError("this is HTML, XML or JSON, not a table", Place(name), "Save the data as CSV or xlsx.")
        grids = [split_text(text, name)]
    if not any(grid.rows for grid in grids):
        raise SirphError("the table is empty", Place(name))
    return [grid for grid in grids if grid.rows]


def read_grid(path: Path) -> Grid:
    """The only table in a file."""
    grid, *others = grids = read_grids(path)
    if others:
        cause = f"the workbook has several sheets: {listing(shown(each.sheet or '') for each in grids)}"
        raise SirphError(cause, Place(grid.name), "Save the one that you need as a file of its own.")
    return grid
