"""A matrix that acts along one axis of the cells: I ⊗ M ⊗ I, which is never written out to be applied."""

import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_LEAST_SPARSE = 64
_FULLEST_SPARSE = 0.1
_Entries = tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]
_known_entries: dict[int, _Entries] = {}


class Along(NamedTuple):
    """The data of an `along` node: the counts of cells of the axes before and after its own.

    With `hollow`, the diagonal counts as 0. A vector stands for the matrix that has it in every row.
    """

    before: int
    after: int
    hollow: bool = False


class AxisMatrix:
    """The value of an `along` node. With `batched`, `matrix` and what it multiplies have a last axis over cases."""

    def __init__(self, matrix: Any, along: Along, batched: bool = False) -> None:
        self.matrix, self.along, self.batched = np.asarray(matrix), along, batched
        self.size = len(self.matrix)
        self.cells = along.before * self.size * along.after
        self.is_row = self.matrix.ndim - batched == 1

    def times(self, x: Any, turned: bool = False) -> Any:
        """The matrix, or its transpose, times a value per cell."""
        matrix, cases = self.matrix, np.shape(x)[1:]
        if self.batched and matrix.shape[-1] > 1:
            x = np.broadcast_to(x, (self.cells, matrix.shape[-1]))
            each = [AxisMatrix(matrix[..., k], self.along).times(x[:, k], turned) for k in range(x.shape[1])]
            return np.stack(each, axis=-1)
        matrix = matrix[..., 0] if self.batched else matrix
        x = np.reshape(x, (self.along.before, self.size, -1))
        if self.is_row:
            found = matrix[:, None] * x.sum(axis=1, keepdims=True) if turned else (matrix @ x)[:, None]
            return np.broadcast_to(found, x.shape).reshape(self.cells, *cases)
        columns = x.transpose(1, 0, 2).reshape(self.size, -1)
        factor = self._factor(matrix)
        found = (factor.T if turned else factor) @ columns
        return found.reshape(self.size, self.along.before, -1).transpose(1, 0, 2).reshape(self.cells, *cases)

    def _factor(self, matrix: Any) -> Any:
        if self.size >= _LEAST_SPARSE:
            rows, columns, values = self._own_entries(matrix)
            if len(values) < _FULLEST_SPARSE * self.size**2:
                from scipy.sparse import csr_array

                return csr_array((values, (rows, columns)), shape=matrix.shape)
        return np.where(np.eye(self.size, dtype=bool), 0.0, matrix) if self.along.hollow else matrix

    def _own_entries(self, matrix: Any) -> _Entries:
        if self.is_row:
            rows, columns = (grid.ravel() for grid in np.meshgrid(np.arange(self.size), np.flatnonzero(matrix)))
            return rows, columns, matrix[columns]
        rows, columns, values = nonzero_entries(matrix)
        kept = rows != columns if self.along.hollow else slice(None)
        return rows[kept], columns[kept], values[kept]

    def entries(self) -> _Entries:
        """The rows, columns and values, over the cells, of the entries that are not 0."""
        rows, columns, values = self._own_entries(self.matrix)
        before, after, _ = self.along
        first = (np.arange(before)[:, None] * self.size * after + np.arange(after)).reshape(-1, 1)
        return (first + rows * after).ravel(), (first + columns * after).ravel(), np.tile(values, before * after)

    def own(self) -> Any:
        """The matrix over its own axis, for what is asked of each entry."""
        if not (self.along.hollow and self.matrix.diagonal().any()):
            return self.matrix
        kept = ~np.eye(self.size, dtype=bool)
        return np.where(kept[..., None] if self.batched else kept, self.matrix, 0.0)


def nonzero_entries(matrix: NDArray[np.float64]) -> _Entries:
    """They are remembered for a matrix that cannot change, since finding them takes longer than a product."""
    owner = matrix if matrix.base is None else matrix.base
    is_whole = isinstance(owner, np.ndarray) and (owner.shape, owner.strides) == (matrix.shape, matrix.strides)
    if is_whole and id(owner) in _known_entries:
        return _known_entries[id(owner)]
    rows, columns = np.nonzero(matrix)
    found = rows, columns, matrix[rows, columns]
    if is_whole and not owner.flags.writeable:
        _known_entries[id(owner)] = found
        weakref.finalize(owner, _known_entries.pop, id(owner), None)
    return found
