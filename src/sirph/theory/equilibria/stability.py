"""Eigenvalues at an equilibrium, modulo conserved totals and pure sinks."""

from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import Positions
from sirph.theory.equilibria.totals import Total
from sirph.theory.perron import blocks
from sirph.theory.tolerances import NEUTRAL


def reduced(jacobian: Array, free: Positions, totals: list[Total]) -> Array:
    """The Jacobian on `free`, with one member of each total eliminated."""
    matrix, kept = jacobian[np.ix_(free, free)], np.ones(len(free), bool)
    for conserved in totals:
        inside = np.isin(free, conserved.members)
        if inside.any():
            matrix = matrix - np.outer(matrix[:, np.argmax(inside)], inside)
            kept[np.argmax(inside)] = False
    return matrix[np.ix_(kept, kept)]


def eigenvalues(*matrices: Array) -> Any:
    """Of all the matrices, by falling real part. Taken block by block, a chain of equal rates keeps its digits."""
    parts = [np.linalg.eigvals(matrix[np.ix_(block, block)]) for matrix in matrices for block in blocks(matrix)]
    return np.sort(np.concatenate([np.zeros(0, complex), *parts]))[::-1]


def is_stable(spectrum: Any) -> bool | None:
    """None where the leading real part is 0 to rounding, so that eigenvalues do not decide."""
    if not len(spectrum):
        return True
    return None if abs(spectrum[0].real) <= NEUTRAL * abs(spectrum).max() else bool(spectrum[0].real < 0)


def wave_period(spectrum: Any) -> float | None:
    """The period of the slowest-fading wave, if it outlasts a part of its first turn."""
    waves = [value for value in spectrum if value.imag > 0.05 * abs(value)]
    return float(2 * np.pi / waves[0].imag) if waves else None
