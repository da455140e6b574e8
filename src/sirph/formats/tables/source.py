"""From a file of any kind to its grids and its table."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from sirph.errors import Place, SirphError, listing
from sirph.formats.files import decode, read_bytes
from sirph.formats.tables.frames import frame_grid
from sirph.formats.tables.grid import MAX_BYTES, Grid, shown
from sirph.formats.tables.header import Table, find_table, is_among
from sirph.formats.tables.text import split_text

if TYPE_CHECKING:
    from pandas import DataFrame

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(r'\s*(<[!?]|<html|<table|\[?\s*\{\s*")', re.IGNORECASE)


def is_plain_text(data: bytes) -> bool:
    return not data.startswith(_WORKBOOK_MARKS) and not _MARKUP.match(data[:200].decode("latin-1"))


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


def open_table(
    source: "str | os.PathLike[str] | DataFrame",
    sheet: str | None,
    names: list[str],
    filters: list[str],
    *,
    wide: bool = True,
) -> Table:
    if isinstance(source, str | os.PathLike):
        grids = read_grids(Path(source), sheet)
    elif sheet is None:
        grids = [frame_grid(source)]
    else:
        raise SirphError("a DataFrame has no sheets", mend="Leave out sheet.")
    tables = [find_table(grid, names + filters, wide=wide) for grid in grids]
    holding = tables if len(tables) == 1 else [table for table in tables if _holds(table, names, filters)]
    if len(holding) != 1:
        cause = f"{'several sheets have' if holding else 'no sheet has'} {listing(map(shown, names + filters))}"
        sheets = listing(shown(table.grid.sheet or "", 31) for table in holding or tables)
        raise SirphError(cause, Place(grids[0].name), f"Choose with --sheet among {sheets}.")
    return holding[0]


def _holds(table: Table, names: list[str], filters: list[str]) -> bool:
    labels = [cell for row in table.rows for cell in row.cells[: table.time_columns[0]]] if table.time_columns else []
    wanted = filters if table.time_columns and filters else names + filters
    return all(is_among(name, table.names + labels) for name in wanted)
