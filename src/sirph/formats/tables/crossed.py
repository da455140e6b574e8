"""Long and wide tables over several axes, matched by label: `age,place,people`, or `origin,destination,rate`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.axes import Axis, Span, is_matrix
from sirph.arrays import Array
from sirph.errors import Place, SirphError, listing, warn
from sirph.formats.tables.arrays import KnownLabels
from sirph.formats.tables.grid import Grid, Row, folded, is_total, shown
from sirph.formats.tables.numbers import NumberReader, is_number
from sirph.model.bands import nesting

_ORIGIN = re.compile(r"(from|orig\w*|source|src|home)(\W.*|_.*)?")
_GOAL = re.compile(r"(to|dest\w*|target|dst|work)(\W.*|_.*)?")


class _Key(NamedTuple):
    """Labels of one axis: the distinct ones, each one's group, and which of them each row or column has."""

    axis: int
    labels: list[str]
    groups: NDArray[np.intp]
    which: NDArray[np.intp]
    is_narrower: bool


@dataclass(frozen=True)
class CrossedTable:
    """`span` is what the model says of the table's axes, if anything. Only `counts` of people are added into bands."""

    grid: Grid
    axes: Sequence[Axis]
    span: Span = ()
    counts: bool = False

    def read(self) -> tuple[Array, Span] | None:
        """The values and their axes. None where no row has a label."""
        header, rows = self._block()
        keys, columns = self._keys(header, rows)
        if not keys:
            return None
        across = self._key([header.cell(k) for k in columns], "", keys) if header and len(columns) > 1 else None
        if len(columns) != 1 and across is None:
            raise self._unmatched(header, rows, columns)
        for row in rows:
            self.grid.check_fits(row, max(header.width if header else 0, columns[-1] + 1))
        values = self._values(header, rows, columns)
        picks = [np.repeat(key.which, len(columns)) for key in keys]
        if across:
            keys, picks = [*keys, across], [*picks, np.tile(across.which, len(rows))]
        span = tuple(key.axis for key in keys)
        if is_matrix(span) and len(span) > 2:
            raise SirphError("a matrix has two columns of labels, and no others", self.grid.place())
        self._check_each_once(keys, picks, np.repeat([row.line for row in rows], len(columns)), not across)
        self._check_sums(keys)
        found = np.zeros([len(self.axes[k].labels) for k in span])
        np.add.at(found, tuple(key.groups[own] for key, own in zip(keys, picks, strict=True)), values)
        return (found.T if is_matrix(span) and not across and _goal_is_first(header) else found), span

    def _block(self) -> tuple[Row | None, list[Row]]:
        rows = [row for row in self.grid.rows if row.width > 1]
        header = None
        if rows and (not is_number(rows[0].cells[rows[0].width - 1]) or self._heads_labels(rows[0])):
            header, rows = rows[0], rows[1:]
        known = {label for axis in self.axes for label in axis.labels}
        return header, [
            row for row in rows if not any(x not in known and is_total(x) for x in row.cells[: len(self.axes)])
        ]

    def _heads_labels(self, row: Row) -> bool:
        """Whether a row that ends in a number is a header, as `place,0,1,2` is."""
        names = {"", *(folded(axis.name) for axis in self.axes)}
        return folded(row.cells[0]) in names

    def _keys(self, header: Row | None, rows: list[Row]) -> tuple[list[_Key], list[int]]:
        """The columns of labels, and the positions of the others."""
        width = max((row.width for row in rows), default=0)
        heads = [header.cell(k) if header else "" for k in range(width)]
        keys: list[_Key] = []
        others: list[int] = []
        for k, head in enumerate(heads):
            cells = [row.cell(k) for row in rows]
            if is_total(head) and width - len(keys) > 2 and k == width - 1:
                continue
            is_label = any(head in axis.labels for axis in self.axes)
            is_named = any(folded(head) == folded(axis.name) for axis in self.axes)
            may_be_key = is_named or (not others and k < width - 1 and not (is_label and keys))
            if may_be_key and (key := self._key(cells, head, keys)):
                keys.append(key)
            elif not (k == 0 and not head and header and cells[:2] in (["0", "1"], ["1", "2"])):  # row numbers
                others.append(k)
        return keys, others

    def _key(self, cells: list[str], head: str, earlier: list[_Key]) -> _Key | None:
        labels = list(dict.fromkeys(cells))
        position = {label: k for k, label in enumerate(labels)}
        which = np.array([position[cell] for cell in cells], np.intp)
        named = [k for k, axis in enumerate(self.axes) if folded(axis.name) == folded(head)]
        known = {
            k: KnownLabels(self.axes[k].labels) for k in named or dict.fromkeys(self.span) or range(len(self.axes))
        }
        fitting = [k for k in known if all(map(known[k].has, labels))]
        if len(fitting) > 1:
            fitting = self._one_of(fitting, labels, earlier)
        if fitting:
            groups = np.array([known[fitting[0]].index(label) for label in labels], np.intp)
            return _Key(fitting[0], labels, groups, which, False)
        for k in known:
            is_ages = not all(map(is_number, self.axes[k].labels)) and (named or len(labels) > len(self.axes[k].labels))
            if is_ages and (owners := self._nesting(labels, k)) is not None:
                return _Key(k, labels, owners, which, True)
        for k in named or [k for k in known if 2 * sum(map(known[k].has, labels)) >= len(labels) > 1][:1]:
            known[k].order(labels, [self.grid.place()] * len(labels))
        return None

    def _nesting(self, labels: list[str], axis: int) -> NDArray[np.intp] | None:
        try:
            return nesting(labels, self.axes[axis].labels)
        except SirphError as error:
            raise SirphError(error.cause, self.grid.place(), error.mend) from None

    def _one_of(self, fitting: list[int], labels: list[str], earlier: list[_Key]) -> list[int]:
        whole = [k for k in fitting if len(self.axes[k].labels) == len(labels)]
        if len(earlier) < len(self.span) and self.span[len(earlier)] in (whole or fitting):
            return [self.span[len(earlier)]]
        if len(whole) != 1:
            names = [self.axes[k].name for k in fitting]
            cause = f"the labels {listing(labels)} could be those of {' or '.join(names)}"
            raise SirphError(cause, self.grid.place(), "Head each column of labels with the name of its axis.")
        return whole

    def _unmatched(self, header: Row | None, rows: list[Row], columns: list[int]) -> SirphError:
        names = [shown(header.cell(k)) if header else str(k + 1) for k in columns]
        mend = "Beside the columns of labels, keep one of numbers, or one for each group of another axis."
        cause = f"the columns {listing(names)} are not the groups of an axis" if columns else "no column holds values"
        return SirphError(cause, self.grid.place((header or rows[0]).line), mend)

    def _values(self, header: Row | None, rows: list[Row], columns: list[int]) -> Array:
        def locate(index: int) -> tuple[str, Place]:
            row, column = rows[index // len(columns)], columns[index % len(columns)]
            return f"the value in column {shown(header.cell(column)) if header else column + 1}", self.grid.place(
                row.line
            )

        values = NumberReader(self.grid.separator).read([row.cell(k) for row in rows for k in columns], locate)
        for index in np.flatnonzero(np.isnan(values))[:1]:
            what, place = locate(int(index))
            raise SirphError(f"{what} is missing", place, "Every cell needs a number; write 0 for none.")
        return values

    def _check_each_once(self, keys: list[_Key], picks: list[NDArray[np.intp]], lines: Array, is_long: bool) -> None:
        """Only a list of origins and destinations may leave some out."""
        labels = [key.labels if key.is_narrower else list(self.axes[key.axis].labels) for key in keys]
        at = [own if key.is_narrower else key.groups[own] for key, own in zip(keys, picks, strict=True)]
        sizes = [len(own) for own in labels]
        cells = np.ravel_multi_index(at, sizes)

        def spelt(cell: int) -> str:
            return ", ".join(own[k] for own, k in zip(labels, np.unravel_index(cell, sizes), strict=True))

        present, firsts = np.unique(cells, return_index=True)
        for k in np.setdiff1d(np.arange(len(cells)), firsts)[:1]:
            raise SirphError(
                f"{spelt(cells[k])} is given twice", self.grid.place(int(lines[k])), "Keep one, or add them up."
            )
        if len(present) < math.prod(sizes) and not (is_long and is_matrix(tuple(key.axis for key in keys))):
            lacking = int(np.argmin(np.append(present == np.arange(len(present)), False)))
            cause = f"the table has {len(present):,} of the {math.prod(sizes):,} values: it lacks {spelt(lacking)}"
            raise SirphError(cause, self.grid.place(), "Give every group its value; write 0 for none.")

    def _check_sums(self, keys: list[_Key]) -> None:
        for key in (key for key in keys if key.is_narrower):
            bands = self.axes[key.axis].labels
            if is_matrix(tuple(key.axis for key in keys)):
                mend = "Write the model in the matrix's own bands, and merge them: sirph adjust MODEL --bands " + '"…"'
                raise SirphError("this matrix has narrower age bands than the model", self.grid.place(), mend)
            if not self.counts:
                cause = "this table has narrower age bands than the model, and only numbers of people are added up"
                mend = "Give a rate or a share for each of the model's bands. Head a column of people with: people"
                raise SirphError(cause, self.grid.place(), mend)
            warn(f"its {len(key.labels)} ages are added up into the bands {listing(bands)}", self.grid.place())


def _goal_is_first(header: Row | None) -> bool:
    heads = [folded(cell) for cell in header.cells] if header else []
    origins, goals = ([k for k, head in enumerate(heads) if word.fullmatch(head)] for word in (_ORIGIN, _GOAL))
    return bool(origins and goals and goals[0] < origins[0])
