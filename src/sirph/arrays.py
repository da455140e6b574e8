"""The type of arrays of numbers."""

import mmap

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LEAST_MAPPED = 1_000_000


def mostly_zeros(rows: int, columns: int) -> Array:
    """Zeros that take memory only where they are written to. NumPy's large pages would take it for all."""
    if rows * columns < _LEAST_MAPPED:
        return np.zeros((rows, columns))
    return np.frombuffer(mmap.mmap(-1, 8 * rows * columns, access=mmap.ACCESS_COPY)).reshape(rows, columns)
