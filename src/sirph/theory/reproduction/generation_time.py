"""The time from a case's infection to those that it causes: the density α e^(-Vτ) b / R0."""

import math

import numpy as np

from sirph.arrays import Array
from sirph.theory.reproduction.next_generation import NextGeneration


def moments(generation: NextGeneration) -> tuple[float, float]:
    """The mean and the standard deviation."""
    entry, first = generation.typical[0], generation.solve(generation.worth)
    mean = entry @ first / generation.radius
    square = 2 * entry @ generation.solve(first) / generation.radius
    return float(mean), math.sqrt(max(0.0, float(square - mean**2)))


def as_phases(generation: NextGeneration) -> tuple[Array, Array]:
    """(α, A) of the same law: the chain of classes, seen from the cases that it will cause."""
    used = generation.worth > 0
    worth, entry = generation.worth[used], generation.typical[0][used]
    return entry * worth / (entry @ worth), -generation.written_out()[1][np.ix_(used, used)] * worth / worth[:, None]
