"""The best time for a switch, by grids that close in on it. Each grid is one batch of runs."""

import math
from collections.abc import Callable

import numpy as np

from sirph.arrays import Array

Score = Callable[[Array], Array]
PairCost = Callable[[Array, Array], Array]
Range = tuple[float, float]
_POINTS = 16
_ROWS = 8
_MOST_ROUNDS = 14


def best_time(score: Score, grid: Array, resolution: float, near: Range | None = None) -> float:
    """The time of least score within the span of `grid`. `near` is a range to try first."""
    if near:
        close = tidy(np.linspace(max(near[0], grid[0]), min(near[1], grid[-1]), _POINTS), resolution).clip(
            grid[0], grid[-1]
        )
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


def best_pair(cost: PairCost, first: Range, second: Range, resolution: float) -> tuple[float, float, float]:
    """The two numbers of least cost, and that cost. It falls as the second rises, until it turns infinite."""
    found, (low, high) = [], first
    for _ in range(2):
        firsts = tidy(np.linspace(low, high, _ROWS), resolution).clip(*first)
        seconds, costs = _latest(cost, firsts, second, resolution)
        k = int(np.argmin(costs))
        found.append((float(costs[k]), float(firsts[k]), float(seconds[k])))
        low, high = firsts[max(k - 1, 0)], firsts[min(k + 1, _ROWS - 1)]
    least, one, other = min(found)
    return one, other, least


def _latest(cost: PairCost, firsts: Array, bounds: Range, resolution: float) -> tuple[Array, Array]:
    low, high, costs = (np.full(len(firsts), value) for value in (*bounds, np.inf))
    for _ in range(_MOST_ROUNDS):
        grid = tidy(np.linspace(low, high, 6, axis=1)[:, 1:-1], resolution / 4).clip(low[:, None], high[:, None])
        found = np.column_stack([costs, cost(firsts.repeat(4), grid.ravel()).reshape(grid.shape)])
        last, each = (np.isfinite(found) * np.arange(5)).max(axis=1), np.arange(len(firsts))
        seconds = np.column_stack([low, grid, high])
        low, high, costs = seconds[each, last], seconds[each, last + 1], found[each, last]
        if np.all(high - low <= resolution):
            break
    return low, costs


def tidy(times: Array, resolution: float) -> Array:
    """With no more digits than matter."""
    return times.round(-math.floor(math.log10(resolution)))


def _least(scores: Array) -> int:
    """The latest among equals. A failed run is the worst."""
    return len(scores) - 1 - int(np.argmin(np.where(np.isnan(scores), np.inf, scores)[::-1]))
