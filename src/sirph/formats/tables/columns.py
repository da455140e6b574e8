"""A table of parameter sets: one name a column, one set a row."""

import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.expr import Expr, number
from sirph.errors import Place, SirphError, did_you_mean, warn
from sirph.formats.files import read_bytes
from sirph.formats.tables.block import is_counting, without_totals
from sirph.formats.tables.expressions import as_expression, is_settable, worked_out
from sirph.formats.tables.grid import MAX_BYTES, Grid, Row, check_size, is_units, shown
from sirph.formats.tables.header import Table, find_table, under
from sirph.formats.tables.numbers import NumberReader, is_missing, is_number
from sirph.formats.tables.source import read_grid
from sirph.formats.tables.text import split_text
from sirph.model.model import Model

Columns = dict[str, NDArray[np.float64]]
_PLAIN_BYTES = b"0123456789+-.eE,;\t \r\n"
_NAMING = re.compile(r"(scenario|name|label|id|set|run|case|arm|strategy)s?(.?(name|id|no))?", re.IGNORECASE)
_HEAD = re.compile(rb"(?:[^\n]*\n){200}")


class Sets(NamedTuple):
    """`labels` are the cells of the first column of words, if there is one."""

    labels: list[str] | None
    columns: Columns


def read_columns(path: Path, model: Model | None = None) -> Columns:
    """Every column of numbers, by its name. With a model, its names may also have truths and expressions under them."""
    return read_sets(path, model).columns


def read_sets(path: Path, model: Model | None = None) -> Sets:
    plain = _plain_file(path, model)
    return Sets(None, plain) if plain else _from_grid(read_grid(path), model)


def _plain_file(path: Path, model: Model | None) -> Columns | None:
    """The quick way with a long table of plain numbers, if its first rows come out as they do the careful way."""
    data = read_bytes(path, MAX_BYTES)
    head, body = _HEAD.match(data), data.partition(b"\n")[2]
    if head is None or body.translate(None, _PLAIN_BYTES):
        return None
    try:
        grid = split_text(head[0].decode("utf-8-sig").replace("\r\n", "\n"), str(path))
        expected, names = _from_grid(grid, model).columns, grid.rows[0].cells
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


def _from_grid(grid: Grid, model: Model | None) -> Sets:
    table = _with_whole_decimals(find_table(grid, wide=False))
    table = _under_names(table, model) if model else table
    if table.header is None:
        raise SirphError("the table has no header", grid.place(), "Name the parameters in its first row.")
    known = [index for index, name in enumerate(table.names) if model and name and is_settable(name, model)]
    rows = _without_legend(table, known, model)
    for row in rows:
        grid.check_fits(row, len(table.names))
    words = [k for k in range(len(table.names)) if k not in known and _names_rows(table, rows, k, model)]
    rows = without_totals(grid, rows, words[0], by_name=False) if words else rows
    numbers = NumberReader(grid.separator, lambda: (cell for row in rows for cell in row.cells))
    columns, written = {}, {}
    for index, name in enumerate(map(str, table.names)):
        cells = [row.cell(index) for row in rows]
        if name and index not in words:
            table.find(name)  # refuses a name that is there twice
            found = {cell: as_expression(cell, model) for cell in set(cells)} if model and index in known else {}
            written[name] = {k: value for k, cell in enumerate(cells) if (value := found.get(cell))}
            columns[name] = _complete(name, ["0" if found.get(cell) else cell for cell in cells], rows, numbers, grid)
        elif not name and any(map(is_number, cells)) and index > 0 and not is_counting(cells):
            raise SirphError(f"column {index + 1} has numbers but no name", table.place)
    if not columns:
        raise SirphError("the table has no column of numbers", grid.place())
    if model:
        _work_out(columns, written, [grid.place(row.line) for row in rows] if any(written.values()) else [], model)
    return Sets([str(row.cell(words[0])) for row in rows] if words else None, columns)


def _work_out(columns: Columns, written: dict[str, dict[int, Expr]], places: list[Place], model: Model) -> None:
    for name, cells in written.items():
        for k, value in cells.items():
            row = {other: written[other].get(k) or number(own[k]) for other, own in columns.items() if value.names}
            try:
                columns[name][k] = worked_out(value, row, model)
            except SirphError as error:
                cause = error.cause if error.mend else f"the value of {shown(name)} {error.cause}"
                raise SirphError(cause, places[k], error.mend or "Give a number.") from None


def _under_names(found: Table, model: Model) -> Table:
    """The table under a row of the model's names, where the first set is written in words, or R has named the rows."""
    grid, top = found.grid, found.grid.rows[:200]
    is_astray = not any(name and is_settable(name, model) for name in found.names)
    for index, header in enumerate(top[:-1]):
        if any(map(is_number, header.cells)):
            break
        known = [k for k, name in enumerate(header.cells) if name and is_settable(name, model)]
        if known and top[index + 1].width > header.width and len((table := under(grid, header)).names) > header.width:
            return table
        if known and is_astray and header.width >= top[index + 1].width and found.header in top[index + 1 : index + 3]:
            return under(grid, header)
        cells = [(header.cells[k], row.cell(k)) for k in known for row in top[index + 1 : index + 4] if row.cell(k)]
        is_worded = any(as_expression(top[index + 1].cell(k), model) for k in known)
        if is_worded and all(name != cell and (is_number(cell) or as_expression(cell, model)) for name, cell in cells):
            return under(grid, header)
    return found


def _with_whole_decimals(table: Table) -> Table:
    """Under a single name, 0,25 is one number."""
    top, *rest = table.grid.rows
    if table.header or table.grid.separator != "," or len(top.cells) > 1 or is_number(top.cells[0]):
        return table
    rows = [Row(row.line, [",".join(row.cells)]) for row in rest]
    if not all(is_number(row.cells[0]) for row in rows) or not top.cells[0].removesuffix("(0)").isidentifier():
        return table
    return Table(table.grid, top, top.cells, rows)


def _without_legend(table: Table, known: list[int], model: Model | None) -> list[Row]:
    """A legend has no numbers, or among words that spaces split, does not begin with one."""

    def is_legend(row: Row) -> bool:
        if model and known and all(as_expression(row.cell(k), model) and row.cell(k) != table.names[k] for k in known):
            return False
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


def _names_rows(table: Table, rows: list[Row], column: int, model: Model | None) -> bool:
    """Words, as `low` or `50% masks`. A column such as 5%, 10% is meant as numbers, and is not passed over."""
    name, cells = table.names[column], dict.fromkeys(row.cell(column) for row in rows)
    if model and _NAMING.fullmatch(name):
        return True
    numeric = [cell for cell in cells if re.match(r"[-+−.,<>~=$€£]*\d", cell)]
    if all(map(is_missing, cells)) or (numeric and not model) or any(map(is_number, numeric)):
        return False
    if model and all(as_expression(cell, model) for cell in cells):
        cause = f"the column {shown(name)} is passed over, since the model has no such name."
        warn(f"{cause} {did_you_mean(name, model.defined)}".strip(), table.place)
        return True
    return len(numeric) < len(cells) or any(re.search(r"[^\W\d_]{2}", cell) for cell in numeric)


def _complete(name: str, cells: list[str], rows: list[Row], numbers: NumberReader, grid: Grid) -> NDArray[np.float64]:
    def locate(index: int) -> tuple[str, Place]:
        return f"the value of {shown(name)}", grid.place(rows[index].line)

    values = numbers.read(cells, locate)
    for index in np.flatnonzero(np.isnan(values))[:1]:
        what, place = locate(int(index))
        raise SirphError(f"{what} is missing", place, "Every row needs a number in every column.")
    return values
