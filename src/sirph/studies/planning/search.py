"""The best time for a switch, by grids that close in on it. Each grid is one batch of runs."""

import math
from collections.abc import Callable

import numpy as np

from sirph.engine.problem import Array

Score = Callable[[Array], Array]
Range = tuple[float, float]
_POINTS = 16
_MOST_ROUNDS = 14


def best_time(score: Score, grid: Array, resolution: float, near: Range | None = None) -> float:
    """The time of least score within the span of `grid`. `near` is a range to try first."""
    if near:
        close = tidy(np.linspace(*np.clip(near, grid[0], grid[-1]), _POINTS), resolution).clip(grid[0], grid[-1])
        best = _least(score(close))
        if 0 < best < _POINTS - 1 or close[best] in (grid[0], grid[-1]):
            return _closer(score, close, best, resolution)
    return _closer(score, grid, _least(score(grid)), resolution)


def _closer(score: Score, grid: Array, best: int, resolution: float) -> float:
    for _ in range(_MOST_ROUNDS):
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        if high - low <= 2 * resolution:
            break
        inner = tidy(np.linspace(low, high, _POINTS - 1)[1:-1], resolution)
        grid = np.unique([low, grid[best], high, *inner[(inner > low) & (inner < high)]])
        best = _least(score(grid))
    return float(grid[best])


def latest_times(cost: Score, bounds: Range, rows: int, resolution: float) -> tuple[Array, Array]:
    """For several problems at once, a row each: the latest time whose cost is finite, and that cost."""
    low, high, costs = np.full(rows, bounds[0]), np.full(rows, bounds[1]), np.full(rows, np.inf)
    for _ in range(_MOST_ROUNDS):
        grid = tidy(np.linspace(low, high, 6, axis=1)[:, 1:-1], resolution / 4).clip(low[:, None], high[:, None])
        found = np.column_stack([costs, cost(grid)])
        last, each = (np.isfinite(found) * np.arange(5)).max(axis=1), np.arange(rows)
        times = np.column_stack([low, grid, high])
        low, high, costs = times[each, last], times[each, last + 1], found[each, last]
        if np.all(high - low <= resolution):
            break
    return low, costs


def tidy(times: Array, resolution: float) -> Array:
    """With no more digits than matter."""
    return times.round(-math.floor(math.log10(resolution)))


def _least(scores: Array) -> int:
    """The latest among equals. A failed run is the worst."""
    return len(scores) - 1 - int(np.argmin(np.where(np.isnan(scores), np.inf, scores)[::-1]))
