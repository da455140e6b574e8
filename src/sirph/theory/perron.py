"""Leading eigenvalues of matrices that are not negative off the diagonal, and solves with M-matrices."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.algebra.graphs import Graph
from sirph.arrays import Array
from sirph.structure.network import Positions

_DENSE = 700
_MOST_STEPS = 500


@dataclass(frozen=True)
class Leading:
    """The eigenvalue, and the irreducible block that has it."""

    value: float
    block: Positions


def solve(matrix: Array, right: Array) -> Array:
    """Large matrices of flows are sparse, and are factored as such."""
    if len(matrix) <= _DENSE:
        return np.asarray(np.linalg.solve(matrix, right), dtype=float)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    try:
        return splu(csc_array((matrix[entries := np.nonzero(matrix != 0)], entries), matrix.shape)).solve(
            np.asarray(right, dtype=float)
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error


def reach(links: Any, starts: Any) -> Any:
    """Which positions the marked ones lead to, themselves included, along the true entries from row to column."""
    reached = new = np.array(starts, dtype=bool)
    while new.any():
        new = links[new].any(axis=0) & ~reached
        reached = reached | new
    return reached


def blocks(matrix: Array) -> list[Positions]:
    """The irreducible blocks."""
    if len(matrix) <= 40:
        graph = Graph((row, column) for row, column in np.argwhere(matrix).tolist())
        return [np.array(loop) for loop in graph.loops(range(len(matrix)))]
    links, left, found = matrix != 0, np.ones(len(matrix), bool), []
    back = np.ascontiguousarray(links.T)
    while left.any():
        first = np.arange(len(matrix)) == np.argmax(left)
        block = reach(links, first) & reach(back, first)
        found.append(np.flatnonzero(block))
        left &= ~block
    return found


def leading(matrix: Array, among: list[Positions] | None = None) -> Leading:
    """The largest real eigenvalue; for a matrix with no negative entry, the spectral radius."""
    found = [Leading(perron(matrix[np.ix_(block, block)])[0], block) for block in among or blocks(matrix)]
    return max(found, key=lambda candidate: candidate.value)


def perron(matrix: Array) -> tuple[float, Array]:
    """The root and the right vector of an irreducible matrix, by Noda's iteration (Numer. Math. 17, 1971).

    It falls from above and keeps the vector positive, so long chains and stiff rates cost it no digits.
    """
    vector = np.ones(len(matrix))
    root, lowest = matrix.sum(axis=1).max(), matrix.sum(axis=1).min()
    noise = 1e-16 * np.abs(matrix.diagonal()).min()
    for _ in range(_MOST_STEPS):
        if root - lowest <= 4e-16 * abs(root) + noise:
            break
        shifted = -matrix
        shifted[np.diag_indices(len(matrix))] += root
        try:
            better = solve(shifted, vector)
        except np.linalg.LinAlgError:
            return float(root), _null_vector(shifted, vector)
        if not np.all((better > 0) & (better < np.inf)):
            # Rounding has taken the shift just past the root, which leaves the direction right.
            return float(root), abs(better) / abs(better).max() if np.isfinite(better).all() else vector
        gaps = vector / better
        vector = better / better.max()
        if root - gaps.min() == root:
            break
        root, lowest = root - gaps.min(), root - gaps.max()
    return float(root), vector


def _null_vector(singular: Array, guess: Array) -> Array:
    """For a shift that is exactly the root. Any principal part of the matrix is regular."""
    rest = np.arange(len(guess)) != np.argmax(guess)
    vector = np.ones(len(guess))
    vector[rest] = solve(singular[np.ix_(rest, rest)], -singular[rest][:, ~rest].ravel())
    return vector
