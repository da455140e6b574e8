"""Where very many uninfected groups settle, if their flows are linear, as births, deaths, ageing and travel are."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.structure.network import Network
from sirph.structure.operators import structured_jacobian

_STEP = 1e7
"""In the longest stay."""
_MOST_STEPS = 40


def linear_limit(network: Network, start: Array, states: list[str]) -> Array | None:
    """By long steps of the implicit Euler method, which keep every conserved sum. None unless they come to rest."""
    layout, slopes = network.layout, [network.system.slopes[name] for name in states]
    free = layout.positions(states)
    try:
        first, second = (
            structured_jacobian(slopes, states, layout.width, network.values | layout.named(point), factored=False).T
            for point in network.samples(free, 2).T
        )
    except SirphError:
        return None
    own = first.diagonal()
    drains_others = np.count_nonzero(first.data < 0) > np.count_nonzero(own < 0)
    if drains_others or not own.any() or not abs(first - second).max() <= 1e-12 * abs(own).max():
        return None
    matrix = sparse.csc_array(sparse.eye_array(len(free)) * abs(own[own != 0]).min() / _STEP - first)
    solve = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}).solve
    if not (solve(np.ones(len(free))) > 0).all():  # so nothing grows within a step
        return None
    point = np.zeros(layout.size)
    point[free] = start[free]
    for _ in range(_MOST_STEPS):
        point[free] += (step := solve(network.balance(point[:, None])[0][free, 0]))
        if abs(step).max() <= 1e-8 * point.max() > 1e-17 * start.max():
            return np.where(point > 1e-13 * point.max(), point, 0.0)
    return None
