"""Group labels, vectors and matrices: what `file()` reads in a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.formats.tables.block import find_block, is_counting
from sirph.formats.tables.grid import Grid, Row, folded, shown
from sirph.formats.tables.labels import LONGEST_LABEL, YEAR, read_labels
from sirph.formats.tables.numbers import NumberReader, is_missing, is_number
from sirph.formats.tables.source import read_grid

__all__ = ["read_array", "read_labels"]


class KnownLabels:
    """The model's groups, found by their labels however a table spells them."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        keys = [self._key(name) for name in names]
        self._exact = {name: index for index, name in enumerate(names)}
        self._alike = {key: index for index, key in enumerate(keys)} if len(set(keys)) == len(keys) else {}

    @staticmethod
    def _key(label: str) -> str:
        return folded(label).replace(" ", "")

    def index(self, label: str) -> int | None:
        return self._exact.get(label, self._alike.get(self._key(label)))

    def has(self, label: str) -> bool:
        return self.index(label) is not None

    def are(self, labels: Sequence[str]) -> bool:
        return len(labels) == len(self.names) and {self.index(label) for label in labels} == set(range(len(labels)))

    def order(self, labels: Sequence[str], places: Sequence[Place]) -> list[int]:
        """For each group, the position of its label."""
        positions: dict[int, int] = {}
        for position, (label, place) in enumerate(zip(labels, places, strict=True)):
            index = self.index(label)
            if index is None:
                mend = f"{did_you_mean(label[:LONGEST_LABEL], self.names)} The groups are {listing(self.names)}."
                cause = (
                    f"the label {shown(label)} is no group (the table has {len(labels)}, the model {len(self.names)})"
                )
                raise SirphError(cause, place, mend.strip())
            if positions.setdefault(index, position) != position:
                raise SirphError(f"the label {shown(label)} is given twice", place)
        if absent := [name for index, name in enumerate(self.names) if index not in positions]:
            cause = f"the table has {len(labels)} of the {len(self.names)} groups: it lacks {listing(absent)}"
            raise SirphError(cause, Place(places[0].file))
        return [positions[index] for index in range(len(self.names))]


@dataclass(frozen=True)
class _Layout:
    """The numbers fill `rows` from the column `skip` (1 after a column of labels) to `width`."""

    header: Row | None
    rows: list[Row]
    skip: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.width - self.skip

    @property
    def column_labels(self) -> list[str]:
        cells = self.header.cells[: self.header.width] if self.header else []
        return cells[1:] if self.skip and cells and (len(cells) > self.shape[1] or not cells[0]) else cells


def read_array(path: Path, groups: Sequence[str]) -> NDArray[np.float64]:
    return array_of(read_grid(path), groups)


def bare_numbers(grid: Grid) -> NDArray[np.float64] | None:
    """The table, if it holds nothing but numbers."""
    if not grid.rows or not all(is_number(cell) for row in grid.rows for cell in row.cells[: row.width]):
        return None
    return _values(grid, _Layout(None, grid.rows, 0, max(row.width for row in grid.rows)))


def array_of(grid: Grid, groups: Sequence[str]) -> NDArray[np.float64]:
    """A vector or a square matrix in the order of `groups`. If one side of a matrix has labels, they order both."""
    known = KnownLabels(groups)
    layout = _find_layout(grid, known)
    size, (height, width) = len(groups), layout.shape
    is_named_vector = height == 1 and width > 1 and not known.has(layout.rows[0].cells[0])
    down = None if is_named_vector else _row_order(grid, layout, known)
    across = _column_order(grid, layout, known) if width > 1 else None
    if layout.shape not in ((size, size), (size, 1), (1, size)):
        cause = f"the table is {height} by {width}, but the model has {size} groups"
        raise SirphError(cause, grid.place(), f"A vector has {size} numbers, and a matrix is {size} by {size}.")
    values = _values(grid, layout)
    unchanged = list(range(size))
    if 1 in layout.shape:
        return values.ravel()[down or across or unchanged]
    return values[np.ix_(down or across or unchanged, across or down or unchanged)]


def _find_layout(grid: Grid, groups: KnownLabels) -> _Layout:
    above, rows = find_block(grid, groups.has)
    if not rows:
        raise SirphError("this is not a table of numbers", grid.place(), "file() reads a vector or a matrix.")
    size, width = len(groups.names), max(row.width for row in rows)
    header = above if above and above.width > 1 else None
    comment = grid.comment_above(rows[0])
    if header is None and comment and groups.are(comment.cells[-size:]):
        header = comment
    _check_unambiguous(grid, header, rows, groups)
    if len(rows) > 1 and _is_header(rows, groups):
        header, rows = rows[0], rows[1:]
    if header and any(map(groups.has, header.cells[1:])) and grid.separator != " ":
        width = max(width, header.width)  # a column may be empty under its label
    return _Layout(header, rows, int(width > 1 and _has_row_labels(header, rows, width, groups)), width)


def _has_row_labels(header: Row | None, rows: list[Row], width: int, groups: KnownLabels) -> bool:
    size, firsts = len(groups.names), [row.cells[0] for row in rows]
    words = sum(not is_number(cell) and not is_missing(cell) for cell in firsts)
    if words == len(firsts) or (words and any(map(groups.has, firsts))) or (header and not header.cells[0]):
        return True
    if width not in (2, size + 1) or (len(rows) == 1 and size > 1):
        return False
    return width != size or (header is not None and not any(map(groups.has, header.cells)) and groups.are(firsts))


def _is_header(rows: list[Row], groups: KnownLabels) -> bool:
    """Whether the first row of numbers is a row of labels."""
    size, cells = len(groups.names), rows[0].cells[: rows[0].width]
    if not cells[0] and rows[1].cells[0]:
        return len(rows) != size or rows[0].width != size
    if len(rows) == size + 1 and len(cells) == 2 and not is_number(cells[0]) and not groups.has(cells[0]):
        return bool(YEAR.fullmatch(cells[1]))
    if not groups.are(cells[-size:]):
        return len(rows) - 1 == len(cells) == size > 2 and cells[0] == "0" and is_counting(cells)
    return len(rows) == size + 1 or (len(rows) == 2 and size > 2) or not all(map(is_number, cells))


def _check_unambiguous(grid: Grid, header: Row | None, rows: list[Row], groups: KnownLabels) -> None:
    if header or len(groups.names) != 2 or [row.width for row in rows] != [2, 2]:
        return
    for labels in (rows[0].cells[:2], [row.cells[0] for row in rows]):
        if groups.are(labels) and all(map(is_number, labels)):
            cause = "this could be a 2 by 2 matrix, or a vector with its labels"
            raise SirphError(cause, grid.place(), "Add a header: group,value for a vector, the labels for a matrix.")


def _row_order(grid: Grid, layout: _Layout, groups: KnownLabels) -> list[int] | None:
    labels = [row.cells[0] for row in layout.rows]
    if not layout.skip or _are_positions(labels, layout, groups):
        return None
    if layout.header is None and all(map(is_number, labels)) and not any(map(groups.has, labels)):
        size = len(groups.names)
        cause = f"the table is {len(labels)} by {layout.width}, but the model has {size} groups"
        raise SirphError(cause, grid.place(), f"A first column of labels would hold {listing(groups.names)}.")
    return groups.order(labels, [grid.place(row.line) for row in layout.rows])


def _column_order(grid: Grid, layout: _Layout, groups: KnownLabels) -> list[int] | None:
    labels = layout.column_labels
    if layout.header is None or _are_positions(labels, layout, groups):
        return None
    if layout.shape[1] != len(groups.names) and not any(map(groups.has, labels)):
        return None  # the size is the fault
    if grid.separator == " " and len(labels) != layout.shape[1] and not any(map(groups.has, labels)):
        return None  # a title, split into its words
    return groups.order(labels, [grid.place(layout.header.line)] * len(labels))


def _are_positions(labels: list[str], layout: _Layout, groups: KnownLabels) -> bool:
    """Whether labels are the 0, 1, 2 or V1, V2, V3 that pandas and R give to a table without any."""
    if any(map(groups.has, labels)):
        return False
    cornered = layout.header is not None and layout.header.cells[0] in ("", "0")
    return (cornered and is_counting(labels)) or is_counting(labels, "V") or is_counting(labels, "X")


def _values(grid: Grid, layout: _Layout) -> NDArray[np.float64]:
    width = layout.shape[1]
    cells: list[str] = []
    for row in layout.rows:
        cells += row.cells[layout.skip : layout.width] + [""] * (layout.width - len(row.cells))

    def locate(index: int) -> tuple[str, Place]:
        row, column = layout.rows[index // width], index % width
        labels = layout.column_labels
        name = shown(labels[column]) if len(labels) == width else str(column + layout.skip + 1)
        owner = f" for {shown(row.cells[0])}" if layout.skip else ""
        return f"the value{owner} in column {name}", grid.place(row.line)

    values = NumberReader(grid.separator).read(cells, locate)
    for index in np.flatnonzero(np.isnan(values))[:1]:
        what, place = locate(int(index))
        raise SirphError(f"{what} is missing", place, "Every cell needs a number; write 0 for none.")
    return values.reshape(layout.shape)
