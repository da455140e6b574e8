"""Means and quantiles of any number of runs in bounded memory."""

import numpy as np

from sirph.arrays import Array

LEVELS = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
STATISTICS = ("mean", "sd", *LEVELS)
MAX_CELLS = 500_000

_HELD_VALUES = 2**24
_FEWEST_HELD = 64
_MARKS_PER_LEVEL = 96
_REACH = 4.5


class Summary:
    """A quantile is the least value that at least that share of the runs does not exceed.

    Runs are held until the memory is full, and that far the quantiles are exact. Beyond, the first runs supply marks
    around each quantile, and later runs are only counted against them. A quantile on a mark is still exact; one
    between two marks is interpolated, with an error well below that of chance. How the runs are cut into blocks
    changes nothing.
    """

    def __init__(self, cells: int, runs: int) -> None:
        self._held = np.empty((cells, min(runs, max(_FEWEST_HELD, _HELD_VALUES // cells))))
        self._filled = self._count = 0
        self._marks: _Marks | None = None
        self._mean, self._squares = np.zeros(cells), np.zeros(cells)

    def add(self, block: Array) -> None:
        """A block over (column, run, time)."""
        while block.shape[1]:
            if self._filled == self._held.shape[1]:
                self._fold()
            count = min(block.shape[1], self._held.shape[1] - self._filled)
            by_column = self._held.reshape(len(block), block.shape[2], -1)
            by_column[:, :, self._filled : self._filled + count] = block[:, :count].transpose(0, 2, 1)
            block, self._filled = block[:, count:], self._filled + count

    def result(self) -> dict[str, Array]:
        """Each statistic over the cells, which are the columns' times end to end. Ask once, after the last block."""
        if self._marks is None:
            ordered = self._take_moments()
            quantiles = {name: ordered[:, _rank(level, self._count) - 1].copy() for name, level in LEVELS.items()}
        else:
            self._fold()
            quantiles = {name: self._marks.value(_rank(level, self._count)) for name, level in LEVELS.items()}
        return {"mean": self._mean, "sd": np.sqrt(self._squares / max(1, self._count - 1)), **quantiles}

    def _fold(self) -> None:
        ordered = self._take_moments()
        self._marks = self._marks or _Marks(ordered)
        self._marks.count(ordered)
        self._filled = 0

    def _take_moments(self) -> Array:
        """Merge the held runs into the mean and the squares about it (Chan, Golub and LeVeque), and sort them."""
        held, before, new = self._held[:, : self._filled], self._count, self._filled
        self._count += new
        step = max(1, 2**16 // new)
        for first in range(0, len(held), step):
            rows = slice(first, first + step)
            held[rows].sort()
            mean = held[rows].mean(axis=1)
            shift = mean - self._mean[rows]
            self._squares[rows] += np.square(held[rows] - mean[:, None]).sum(axis=1) + shift**2 * (
                before * new / self._count
            )
            self._mean[rows] += shift * (new / self._count)
        return held


def _rank(level: float, count: int) -> int:
    return max(1, int(np.ceil(level * count - 1e-9)))


class _Marks:
    """For each cell, rising values with the number of runs below each, and not above it. The ends are the extremes."""

    def __init__(self, ordered: Array) -> None:
        count, levels = ordered.shape[1], np.array([*LEVELS.values()])[:, None]
        around = levels + np.sqrt(levels * (1 - levels) / count) * np.linspace(-_REACH, _REACH, _MARKS_PER_LEVEL)
        ranks = np.unique((around * count).clip(0, count - 1).astype(int))
        self._values = np.ascontiguousarray(ordered[:, [0, *ranks, -1]])
        self._below, self._up_to = (np.zeros(self._values.shape, np.int32) for _ in range(2))

    def count(self, ordered: Array) -> None:
        values, below, up_to = self._values, self._below, self._up_to
        lower, higher = ordered[:, 0] < values[:, 0], ordered[:, -1] > values[:, -1]
        values[lower, 0], up_to[lower, 0] = ordered[lower, 0], 0
        values[higher, -1], below[higher, -1] = ordered[higher, -1], up_to[higher, -1]
        for cell, row in enumerate(ordered):
            below[cell] += row.searchsorted(values[cell], "left")
            up_to[cell] += row.searchsorted(values[cell], "right")

    def value(self, rank: int) -> Array:
        cells = np.arange(len(self._values))
        after = np.argmax(self._up_to >= rank, axis=1)
        low, high = self._values[cells, after - 1], self._values[cells, after]
        passed, reached = self._up_to[cells, after - 1], self._below[cells, after]
        between = low + (high - low) * (rank - passed) / np.maximum(reached - passed + 1, 1)
        whole = (low == np.round(low)) & (high == np.round(high)) & (high - low > 1)
        between = np.where(whole, np.round(between).clip(low + 1, high - 1), between)
        return np.where(reached < rank, high, between)
