"""A model's values from a table in a file: CSV, a workbook, or a paper's table in LaTeX or Markdown."""

import re
from pathlib import Path

from sirph.algebra.expr import Expr
from sirph.algebra.parse import parse_expression
from sirph.errors import Place, SirphError, listing, warn
from sirph.formats.files import decode, read_bytes
from sirph.formats.latex.document import MAX_CHARACTERS, Paper
from sirph.formats.latex.values import Given, Row, name_in, printed_tables, values_in
from sirph.formats.tables.source import read_grid
from sirph.model.model import Model

_PRINTED = (".tex", ".md", ".markdown")
MAX_ROWS = 5000


def read_values(path: Path, model: Model) -> dict[str, Expr]:
    """A row for each name, or the names in the first row and their values in the second."""
    starts = {f"{name}(0)" for name in model.compartments}
    known = {*model.defined, *model.used, *starts} - {*model.compartments, "t"}
    found: dict[str, Given] = {}
    for rows in _tables(path, known):
        for name, given in values_in(rows, known, _array):
            if isinstance(given, Place):
                raise SirphError(f"this row gives {name} no single value", given, "Keep one number in it.")
            if found.setdefault(name, given).value is not given.value:
                mend = f"The first is on line {found[name].place.line}. Keep one."
                raise SirphError(f"{name} is given two values", given.place, mend)
        _point_out_others(rows, known, set(found))
    if not found:
        mend = f"Each row needs a name and its value. The names are {listing(sorted(known), 20)}."
        raise SirphError(f"the table has no value for {model.name}", Place(str(path)), mend)
    if len(units := sorted({given.unit for given in found.values()} - {""})) > 1:
        mend = "Convert them to one unit of time."
        raise SirphError(f"the values are given in {listing(f'{unit}s' for unit in units)}", Place(str(path)), mend)
    return {name: given.value for name, given in found.items()}


def _tables(path: Path, known: set[str]) -> list[list[Row]]:
    if path.suffix.lower() in _PRINTED:
        paper = Paper(decode(read_bytes(path, MAX_CHARACTERS), str(path)), str(path))
        return list(printed_tables(paper, 0, len(paper.text)))
    grid = read_grid(path)
    if len(grid.rows) > MAX_ROWS:
        raise SirphError(f"a table of values has at most {MAX_ROWS:,} rows", grid.place())
    rows = [(grid.place(row.line), [_with_point(cell, grid.separator) for cell in row.cells]) for row in grid.rows]
    if len(rows) == 2 and sum(bool(name_in(cell, known)) for cell in rows[0][1]) > 1:
        rows = [(rows[1][0], [name, cell]) for name, cell in zip(rows[0][1], rows[1][1], strict=False)]
    return [rows]


def _with_point(cell: str, separator: str) -> str:
    """A decimal comma, unless it could as well part thousands."""
    is_decimal = separator != "," and re.fullmatch(r"-?(0,\d+|\d+,(\d\d?|\d{4,}))([eE][-+]?\d+)?", cell)
    return cell.replace(",", ".") if is_decimal else cell


def _array(cell: str) -> Expr | None:
    return parse_expression(cell, "a table of values") if re.fullmatch(r"\[.*,.*\]", cell) else None


def _point_out_others(rows: list[Row], known: set[str], found: set[str]) -> None:
    unused = []
    for place, cells in rows:
        name = next(filter(None, (name_in(cell, known) for cell in cells[:3])), "")
        if name and name not in found:
            warn(f"this row has no number for {name}, so it is left out", place)
        elif not name and any(re.match(r"\W*\d", cell) for cell in cells[1:]):
            unused.append((place, cells[0][:30]))
    if unused:
        warn(f"the model has no {listing(name for _, name in unused)}, so that is left out", unused[0][0])
