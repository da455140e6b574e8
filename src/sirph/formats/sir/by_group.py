"""`file("…")` as a value by group: which reader a table needs, and what its statement says of it."""

import re
from pathlib import Path

import numpy as np

from sirph.algebra.axes import Cells, Span, axes_of
from sirph.algebra.expr import Expr, constant
from sirph.errors import SirphError, listing
from sirph.formats.tables.arrays import array_of, bare_numbers
from sirph.formats.tables.crossed import CrossedTable
from sirph.formats.tables.grid import Grid, folded
from sirph.formats.tables.source import read_grid
from sirph.model.bands import read_bands

_HEAD = re.compile(r"([^\W\d]\w*) *(?:\[(.*?)\])? *(\( *0 *\))? *= *(.*)")
_PEOPLE = re.compile(r"n|pop(ulation)?([\W_].*)?|people|persons|residents|inhabitants|size")


def table_by_group(path: Path, groups: tuple[str, ...], statement: str) -> Expr:
    grid, axes, head = read_grid(path), axes_of(groups), _HEAD.fullmatch(statement)
    cells = groups if isinstance(groups, Cells) else None
    span = (cells.named(head[2]) if cells and head and head[2] else None) or ()
    is_whole = bool(head and re.fullmatch(r"""file *\( *("[^"]*"|'[^']*') *\)""", head[4]))
    table = CrossedTable(grid, axes, span if is_whole else (), _counts_people(grid, head, is_whole))
    only = span[0] if len(set(span)) == 1 and is_whole else 0 if len(axes) == 1 else None
    try:
        found = _by_one_axis(grid, axes[only].labels, only) if only is not None else table.read()
    except SirphError:
        if only is None or not _is_for_crossed(grid, axes[only].labels) or not (found := table.read()):
            raise
    if cells is None:
        assert found
        return constant(found[0])
    values, own = found or _unlabelled(grid, cells, span)
    return cells.over(constant(values), own)


def _by_one_axis(grid: Grid, labels: tuple[str, ...], axis: int) -> tuple[np.ndarray, Span]:
    values = array_of(grid, labels)
    return values, (axis,) * values.ndim


def _is_for_crossed(grid: Grid, labels: tuple[str, ...]) -> bool:
    """Whether the table lists pairs of groups, or has other age bands."""
    rows = [row for row in grid.rows if row.width > 1][1:] or grid.rows
    if all(row.width == 3 for row in rows) and any(row.cells[1] in labels for row in rows):
        return True
    ages = [row.cells[0] for row in rows if not folded(row.cells[0]).startswith("total")]
    return bool(read_bands(labels) and read_bands(ages)) and not set(ages) <= set(labels)


def _counts_people(grid: Grid, head: re.Match[str] | None, is_whole: bool) -> bool:
    """By the name that it is given, by being a start, or by its heading."""
    if head and is_whole and (head[3] or _PEOPLE.fullmatch(folded(head[1]))):
        return True
    return any(_PEOPLE.fullmatch(folded(cell)) for row in grid.rows[:1] for cell in row.cells)


def _unlabelled(grid: Grid, cells: Cells, span: Span) -> tuple[np.ndarray, Span]:
    """One row with labels above it, or bare numbers, which need the statement to name their axes."""
    for k, axis in enumerate(cells.axes):
        if sum(set(axis.labels) <= set(row.cells) for row in grid.rows[:2]) and not span:
            return _by_one_axis(grid, axis.labels, k)
    values = bare_numbers(grid)
    if not span or values is None or values.shape != cells.shape(span):
        mend = (
            f"Give it a column of labels for each of its axes, headed {listing(cells.names).replace(' and ', ' or ')}."
        )
        bare = " For bare numbers, name the axes and keep their order: x[age, place] = file(…)" * (values is not None)
        raise SirphError("the labels of this table are not the groups of any axis", grid.place(), mend + bare)
    return values, span
