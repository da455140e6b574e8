"""The coefficients of the Radau IIA method (Hairer and Wanner 1996, Solving ODEs II, sections IV.5 and IV.8).

A step is the polynomial that starts at the state and meets the equations at `NODES`, in units of the step's length.
Its end has order 2*STAGES - 1. It is known by its increments Z at the nodes, so the equations are SLOPES @ Z = h*F.
The eigenvalues of SLOPES come in conjugate pairs, so Newton's method needs one complex system for each pair.
"""

import numpy as np
from numpy.polynomial import Legendre

from sirph.arrays import Array

STAGES = 8
PAIRS = STAGES // 2


def _nodes() -> Array:
    radau = Legendre.basis(STAGES, domain=[0, 1]) - Legendre.basis(STAGES - 1, domain=[0, 1])
    inner = np.sort(radau.roots().real)[:-1]
    return np.append(inner - radau(inner) / radau.deriv()(inner), 1)


NODES = _nodes()
KNOTS = np.append(0, NODES)


def interpolation(points: Array) -> tuple[Array, Array]:
    """The matrices that give the polynomial's increments and its slopes at these points, from Z."""
    values, slopes = np.empty((2, len(points), STAGES))
    for k, node in enumerate(NODES):
        others = np.delete(KNOTS, k + 1)
        factors = (points[:, None] - others) / (node - others)
        values[:, k] = factors.prod(axis=1)
        slopes[:, k] = sum(np.delete(factors, j, 1).prod(axis=1) / (node - x) for j, x in enumerate(others))
    return values, slopes


def _diagonalised(matrix: Array) -> tuple[Array, Array, Array]:
    """One eigenvalue of each pair, and real matrices to and from each one's real and imaginary part."""
    values, vectors = np.linalg.eig(matrix)
    chosen = sorted(np.flatnonzero(values.imag > 0), key=lambda k: values[k].imag)
    back = np.column_stack([part for k in chosen for part in (vectors[:, k].real, -vectors[:, k].imag)])
    return values[chosen], np.linalg.inv(back), back


SLOPES = interpolation(NODES)[1]
SHIFTS, TO_PAIRS, FROM_PAIRS = _diagonalised(SLOPES)

CHECKS = (KNOTS[1:-1:2] + KNOTS[2::2]) / 2
"""Between the nodes, where the polynomial strays most. Its defect there tells the error of a step."""
CHECK_VALUES, CHECK_SLOPES = interpolation(CHECKS)
