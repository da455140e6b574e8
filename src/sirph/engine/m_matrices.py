"""Many small dense systems at once, one in each lane, by elimination without pivoting: for M-matrices."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.engine.code import Code, Index, Value, module
from sirph.engine.jit import Library, lane_count


class Shifted:
    """Matrices A over (row, column, case). Vectors are over (entry, case)."""

    def __init__(self, matrices: Array) -> None:
        self._size, _, self._count = matrices.shape
        self._lanes = lane_count()
        self._matrices = self._in_lanes(matrices)

    def _in_lanes(self, values: Array) -> Array:
        """Over (group of cases, entry, lane), so that a group's values lie together."""
        rows = values.reshape(-1, self._count)
        if lacking := -self._count % self._lanes:
            rows = np.pad(rows, ((0, 0), (0, lacking)))
        return np.ascontiguousarray(rows.reshape(len(rows), -1, self._lanes).transpose(1, 0, 2), dtype=float)

    def solve(self, shift: Any, right: Any, wanted: Any, *, relief: Any = 0.0, through: Any = 0.0) -> Array:
        """y in (shift I - A + A diag(relief)) y = right + A through. Only the `wanted` cases are sure to be solved."""
        size, given = self._size, np.empty((3 * self._size + 2, self._count))
        given[:size], given[size : 2 * size], given[2 * size : -2] = right, relief, through
        given[-2], given[-1] = shift, wanted
        vectors, scratch = self._in_lanes(given), np.empty((size, size + 1, self._lanes))
        _solver(self._lanes)(self._matrices.ctypes.data, vectors.ctypes.data, scratch.ctypes.data, size, len(vectors))
        return vectors[:, :size].transpose(1, 0, 2).reshape(size, -1)[:, : self._count]


@cache
def _solver(lanes: int) -> Callable[..., Any]:
    code = Code("shifted", lanes, matrices="ptr", vectors="ptr", scratch="ptr", size="i64", groups="i64")
    area, length = code.index("mul", "%size", "%size"), code.index("add", code.index("mul", "%size", 3), 2)
    with code.loop(0, "%groups") as group:
        matrix = code.address("%matrices", code.index("mul", group, area))
        vectors = code.address("%vectors", code.index("mul", group, length))
        wanted = code.load(vectors, code.index("sub", length, 1))
        with code.when(code.any(code.compare("one", wanted, code.number(0)))):
            _set_up(code, matrix, vectors)
            _eliminate(code)
            _substitute(code, vectors)
    return Library(module([code]), optimise=True).function("shifted", "ptr", "ptr", "ptr", "i64", "i64")


def _row(code: Code, k: Index) -> Value:
    """Of the scratch matrix, whose last column is the right side."""
    return code.address("%scratch", code.index("mul", k, code.index("add", "%size", 1)))


def _set_up(code: Code, matrix: Value, vectors: Value) -> None:
    relief, through, shift = (code.address(vectors, code.index("mul", "%size", k)) for k in (1, 2, 3))
    with code.loop(0, "%size") as i:
        source, row = code.address(matrix, code.index("mul", i, "%size")), _row(code, i)
        right = code.variable(code.load(vectors, i))
        with code.loop(0, "%size") as j:
            entry = code.load(source, j)
            code.store(code.fma(entry, code.load(relief, j), code.neg(entry)), row, j)
            code.set(right, code.fma(entry, code.load(through, j), code.get(right)))
        own = code.load(source, i)
        code.store(code.fma(own, code.load(relief, i), code.sub(code.load(shift), own)), row, i)
        code.store(code.get(right), row, "%size")


def _eliminate(code: Code) -> None:
    """Leaves the reciprocal of each pivot in its place."""
    with code.loop(0, "%size") as k:
        pivots, onward = _row(code, k), code.index("add", k, 1)
        code.store(inverse := code.div(code.number(1), code.load(pivots, k)), pivots, k)
        with code.loop(onward, "%size") as i:
            row = _row(code, i)
            factor = code.neg(code.mul(code.load(row, k), inverse))
            with code.loop(onward, code.index("add", "%size", 1)) as j:
                code.store(code.fma(factor, code.load(pivots, j), code.load(row, j)), row, j)


def _substitute(code: Code, answers: Value) -> None:
    with code.loop(code.index("sub", "%size", 1), -1, -1) as i:
        row = _row(code, i)
        rest = code.variable(code.load(row, "%size"))
        with code.loop(code.index("add", i, 1), "%size") as j:
            code.set(rest, code.fma(code.neg(code.load(row, j)), code.load(answers, j), code.get(rest)))
        code.store(code.mul(code.get(rest), code.load(row, i)), answers, i)
