"""Zeros of functions of one number. Written out, since loading SciPy would double the time of a cold start."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sirph.arrays import Array

Measure = Callable[[float], tuple[Array, Array]]
"""The values of some functions, and for each the size below which its sign is rounding."""

_MOST_STEPS = 200
_MOST_HALVINGS = 24


def root(function: Callable[[float], float], low: float, high: float, width: float = 0.0) -> float | None:
    """Where the sign changes between two points, by the Illinois method; None if the function has no value there."""
    at_low, at_high = function(low), function(high)
    spans = [np.inf] * 3
    for _ in range(_MOST_STEPS):
        if np.isnan(at_low + at_high):
            return None
        if not at_low or not at_high or abs(high - low) <= width + 1e-15 * abs(high):
            break
        spans.append(abs(high - low))
        middle = high - at_high * (high - low) / (at_high - at_low)
        if abs(middle - high) <= width + 2e-16 * abs(high):
            middle = high + np.sign(low - high) * (width + 4e-16 * abs(high))
        if spans[-1] > spans[-4] / 2 or not min(low, high) < middle < max(low, high):
            middle = (low + high) / 2
        at_middle = function(middle)
        low, at_low = (high, at_high) if (at_middle < 0) != (at_high < 0) else (low, at_low / 2)
        high, at_high = middle, at_middle
    return float(high if at_low else low)


def brackets(measure: Measure, grid: Iterable[float]) -> list[tuple[int, float, float]]:
    """Each function's position with each interval in which it changes sign.

    Wherever a function turns back near 0 the grid is halved again and again, which parts close pairs of zeros.
    """
    places = np.unique(list(grid))
    places = np.union1d(places, [places[0] + 1e-3 * np.diff(places[:2]), places[-1] - 1e-3 * np.diff(places[-2:])])
    for _ in range(_MOST_HALVINGS):
        values, noise = (np.array(part) for part in zip(*map(measure, places.tolist()), strict=True))
        doubtful = _dips(values, noise)
        if not len(doubtful):
            break
        measured = places
        places = np.union1d(places, [(places[doubtful] + places[doubtful + side]) / 2 for side in (-1, 1)])
    else:
        places = measured
    return [
        (k, float(places[a]), float(places[b]))
        for k in range(values.shape[1])
        for a, b in pairwise(np.flatnonzero(abs(values[:, k]) > noise[:, k]))
        if (values[a, k] < 0) != (values[b, k] < 0)
    ]


def _dips(values: Array, noise: Array) -> NDArray[np.intp]:
    """The inner places at which some function is nearer to 0 than on either side, and might reach it."""
    before, here, after = (part * np.sign(values[1:-1]) for part in (values[:-2], values[1:-1], values[2:]))
    is_least = (here > noise[1:-1]) & (before > here) & (after >= here)
    return np.flatnonzero((is_least & (here < 1000 * (np.maximum(before, after) - here))).any(axis=1)) + 1
