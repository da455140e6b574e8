"""Scores of forecasts that are given as quantiles, and a naive forecast to set beside them."""

import numpy as np
from numpy.typing import NDArray

from sirph.arrays import Array

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
"""The 23 that forecast hubs ask for. Quantiles are over (level, forecast)."""
_PATHS = 10_000


def quantiles_of(samples: Array) -> Array:
    """Each is one of the samples, so counts stay whole."""
    return np.quantile(samples, LEVELS, axis=0, method="inverted_cdf")


def weighted_interval_score(quantiles: Array, observed: Array) -> Array:
    """Twice the mean pinball loss. For a point, the absolute error."""
    return 2 * (((observed <= quantiles) - LEVELS[:, None]) * (quantiles - observed)).mean(axis=0)


def central(quantiles: Array, share: float) -> tuple[Array, Array]:
    """The ends of the central interval that holds this share."""
    low, high = (quantiles[np.argmin(abs(LEVELS - level))] for level in (0.5 - share / 2, 0.5 + share / 2))
    return low, high


def covers(quantiles: Array, observed: Array, share: float) -> NDArray[np.bool_]:
    low, high = central(quantiles, share)
    return (low <= observed) & (observed <= high)


def flat_forecast(past: Array, steps: int, random: np.random.Generator) -> Array:
    """The last value, moved at each step by a past change of either sign."""
    changes = np.diff(past) if len(past) > 1 else np.zeros(1)
    moves, found = np.zeros(_PATHS), np.empty((len(LEVELS), steps))
    for step in range(steps):
        moves += random.choice(changes, _PATHS) * random.choice([-1, 1], _PATHS)
        found[:, step] = past[-1] + np.quantile(np.concatenate([moves, -moves]), LEVELS)
    return found
