"""A table of parameter sets: one name a column, one set a row."""

import io
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError
from sirph.formats.files import read_bytes
from sirph.formats.tables.block import is_counting
from sirph.formats.tables.grid import MAX_BYTES, Grid, Row, check_size, is_units, shown
from sirph.formats.tables.header import Table, find_table
from sirph.formats.tables.numbers import NumberReader, is_missing, is_number
from sirph.formats.tables.source import read_grid
from sirph.formats.tables.text import split_text

Columns = dict[str, NDArray[np.float64]]
_PLAIN_BYTES = b"0123456789+-.eE,;\t \r\n"
_HEAD = re.compile(rb"(?:[^\n]*\n){200}")


def read_columns(path: Path) -> Columns:
    """Every column of numbers, by its name. Columns of text, such as names of scenarios, are passed over."""
    return _plain_file(path) or _from_grid(read_grid(path))


def _plain_file(path: Path) -> Columns | None:
    """The quick way with a long table of plain numbers, if its first rows come out as they do the careful way."""
    data = read_bytes(path, MAX_BYTES)
    head, body = _HEAD.match(data), data.partition(b"\n")[2]
    if head is None or body.translate(None, _PLAIN_BYTES):
        return None
    try:
        grid = split_text(head[0].decode("utf-8-sig").replace("\r\n", "\n"), str(path))
        expected, names = _from_grid(grid), grid.rows[0].cells
        if grid.separator in (";", "\t") and not any(re.match(r"0\.|\d*\.\d{4}", cell) for cell in grid.rows[1].cells):
            return None  # a later 1.234 could be in doubt
        values = np.loadtxt(io.BytesIO(body), delimiter=grid.separator.strip(" ") or None, ndmin=2, comments=None)
        columns = {name: np.array(column) for name, column in zip(names, values.T, strict=True) if name}
    except (SirphError, ValueError):
        return None
    check_size(values.size, str(path))
    agree = columns.keys() == expected.keys() and all(
        np.array_equal(columns[name][: len(start)], start) for name, start in expected.items()
    )
    return columns if agree and np.isfinite(values).all() else None


def _from_grid(grid: Grid) -> Columns:
    table = _with_whole_decimals(find_table(grid, wide=False))
    if table.header is None:
        raise SirphError("the table has no header", grid.place(), "Name the parameters in its first row.")
    rows = _without_legend(table)
    for row in rows:
        grid.check_fits(row, len(table.names))
    numbers = NumberReader(grid.separator, lambda: (cell for row in rows for cell in row.cells))
    columns = {}
    for index, name in enumerate(table.names):
        cells = [row.cell(index) for row in rows]
        if name and not _is_text(cells):
            table.find(name)  # refuses a name that is there twice
            columns[str(name)] = _complete(name, cells, rows, numbers, grid)
        elif not name and any(map(is_number, cells)) and index > 0 and not is_counting(cells):
            raise SirphError(f"column {index + 1} has numbers but no name", table.place)
    if not columns:
        raise SirphError("the table has no column of numbers", grid.place())
    return columns


def _with_whole_decimals(table: Table) -> Table:
    """Under a single name, 0,25 is one number."""
    top, *rest = table.grid.rows
    if table.header or table.grid.separator != "," or len(top.cells) > 1 or is_number(top.cells[0]):
        return table
    rows = [Row(row.line, [",".join(row.cells)]) for row in rest]
    if not all(is_number(row.cells[0]) for row in rows) or not top.cells[0].removesuffix("(0)").isidentifier():
        return table
    return Table(table.grid, top, top.cells, rows)


def _without_legend(table: Table) -> list[Row]:
    """A legend has no numbers, or among words that spaces split, does not begin with one."""

    def is_legend(row: Row) -> bool:
        if table.grid.separator == " " and row.width != len(table.names) and not is_number(row.cells[0]):
            return True
        return not any(is_number(cell) or re.match(r"[-+.]?\d\S*$", cell) for cell in row.cells) and not all(
            map(is_missing, row.cells)
        )

    rows = list(table.rows)
    while rows and is_legend(rows[-1]):
        rows.pop()
    if rows and is_units(rows[0]):
        del rows[0]
    if not rows:
        raise SirphError("there are no rows of numbers under the header", table.place)
    return rows


def _is_text(cells: list[str]) -> bool:
    """Words only. A column such as 5%, 10% or 1/7 is meant as numbers, and must not be passed over in silence."""
    return not any(re.match(r"[-+−.,<>~=$€£]*\d", cell) for cell in cells) and not all(map(is_missing, cells))


def _complete(name: str, cells: list[str], rows: list[Row], numbers: NumberReader, grid: Grid) -> NDArray[np.float64]:
    def locate(index: int) -> tuple[str, Place]:
        return f"the value of {shown(name)}", grid.place(rows[index].line)

    values = numbers.read(cells, locate)
    for index in np.flatnonzero(np.isnan(values))[:1]:
        what, place = locate(int(index))
        raise SirphError(f"{what} is missing", place, "Every row needs a number in every column.")
    return values
