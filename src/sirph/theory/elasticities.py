"""Slopes of the spectral radius and of the final-size relation, and slopes by differences where those have none."""

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import Positions
from sirph.theory.equilibria.batched_newton import solved
from sirph.theory.perron import blocks, perron

_STEP = 2e-3
STEPS = _STEP * np.arange(-4, 5)
_ORDER_8 = np.array([672, -168, 32, -3]) / 840
_ORDER_6 = np.array([45, -9, 1, 0]) / 60


def of_radius(K: Array, moved: Array) -> Array:
    """The relative change for each change of K, from the Perron vectors. Blocks that share the radius must agree."""
    roots = [(perron(K[np.ix_(block, block)]), block) for block in blocks(K)]
    radius, found = max(root for (root, _), _ in roots), []
    leading = [(right, block) for (root, right), block in roots if root >= radius * (1 - 1e-12)]
    lesser = np.setdiff1d(np.arange(len(K)), np.concatenate([block for _, block in leading]))

    def whole(matrix: Array, vector: Array, block: Positions) -> Array:
        """A change may draw a class from outside the block into it, so the vectors reach over those too."""
        every, rest = np.zeros(len(K)), radius * np.eye(len(lesser)) - matrix[np.ix_(lesser, lesser)]
        every[block], every[lesser] = vector, np.linalg.solve(rest, matrix[np.ix_(lesser, block)] @ vector)
        return every

    for own, block in leading:
        left, right = whole(K.T, perron(K[np.ix_(block, block)].T)[1], block), whole(K, own, block)
        found.append(left @ moved @ right / (left @ right * radius))
    return np.where(np.ptp(found, axis=0) <= 1e-10, found[0], np.nan)


def of_share_lost(K: Array, x: Array, pushes: Array) -> Array:
    """The change of 1 - e⁻ˣ, where x = seeded + (1 - e⁻ˣ) K, for each change of the right side at a fixed x."""
    slope = np.eye(len(x)) - K.T - K.T * np.expm1(-x)
    return solved(np.tile(slope, (len(pushes), 1, 1)), pushes) * np.exp(-x)


def by_differences(values: Array) -> Array:
    """From rows of values at the factors exp(`STEPS`), to order 8. NaN if order 6 disagrees, or there is a corner."""
    logs = np.log(values)
    odd, even = logs[:, 5:] - logs[:, 3::-1], logs[:, 5:] + logs[:, 3::-1] - 2 * logs[:, 4:5]
    best = odd @ _ORDER_8 / _STEP
    doubt = np.maximum(abs(best - odd @ _ORDER_6 / _STEP), abs(even @ np.array([56, -28, 8, -1])) / 20 / _STEP)
    return np.where(doubt <= 1e-7 * np.maximum(abs(best), 1), np.where(abs(best) < 1e-9, 0.0, best), np.nan)
