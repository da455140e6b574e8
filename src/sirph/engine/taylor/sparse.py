"""A sparse matrix over the groups, as the terms that add up to each block of its product with a vector.

A term is a vector of coefficients times a vector of entries. The entries lie side by side (a run), as they do along a
diagonal, or are gathered one by one. Equal coefficients are stored once, so a factor along one axis stays in the cache.
"""

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.along import AxisMatrix
from sirph.engine.jit import address, aligned_zeros

_RUNS_PER_GATHER = 3
"""This many runs take as long as one gathered term."""


class SparseTerms:
    """`addresses` are those of `bounds`, `terms`, `coefficients` and `gathered`.

    Block b has the runs from `bounds[2b]`, and the gathered terms from `bounds[2b + 1]`. A term is the position of its
    coefficients, and then that of its first entry or of its row in `gathered`.
    """

    def __init__(self, matrix: AxisMatrix, turned: bool, lanes: int) -> None:
        rows, columns, values = matrix.entries()
        rows, columns = (columns, rows) if turned else (rows, columns)
        self.is_defined = not np.isnan(values).any()
        blocks = -(-matrix.cells // lanes)
        order = np.argsort(rows, kind="stable")
        last, spare = order[rows[order] == matrix.cells - 1], np.arange(matrix.cells, blocks * lanes)
        rows = np.concatenate([rows[order], np.repeat(spare, len(last))])  # spare lanes repeat the last group
        order = np.concatenate([order, np.tile(last, len(spare))])
        columns, values, (block, lane) = columns[order], values[order], np.divmod(rows, lanes)

        width = matrix.cells + lanes
        diagonals, diagonal = np.unique(block * width + columns - lane + lanes, return_inverse=True)
        runs = np.bincount(diagonals // width, minlength=blocks)
        counts = np.bincount(rows, minlength=blocks * lanes)
        gathers = counts.reshape(blocks, lanes).max(axis=1)
        by_runs = runs <= _RUNS_PER_GATHER * gathers
        bounds = np.cumsum([0, *np.column_stack([runs * by_runs, gathers * ~by_runs]).ravel()])
        in_block = np.where(
            by_runs[block], diagonal - _firsts(runs)[block], np.arange(len(rows)) - _firsts(counts)[rows]
        )
        term = bounds[2 * block] + in_block

        coefficients, entries = np.zeros((bounds[-1], lanes)), np.zeros((bounds[-1], lanes), np.int32)
        coefficients[term, lane], entries[term, lane] = values, columns
        is_gathered = np.repeat(~by_runs, np.diff(bounds[::2]))
        places = np.cumsum(is_gathered) - 1
        places[term[by_runs[block]]] = (columns - lane)[by_runs[block]]
        _, kept, which = np.unique(coefficients.view(f"V{8 * lanes}").ravel(), return_index=True, return_inverse=True)
        self._coefficients = aligned_zeros(len(kept) + 1, lanes)
        self._coefficients[:-1] = coefficients[kept]
        self._tables = bounds.astype(np.int64), np.column_stack([which, places]).astype(np.int32), entries[is_gathered]
        first, terms, gathered = (table.ctypes.data for table in self._tables)
        self.addresses = first, terms, address(self._coefficients), gathered


def _firsts(counts: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.cumsum(counts) - counts
