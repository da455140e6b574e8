"""The best time for a switch, by grids that close in on it. Each grid is one batch of runs."""

from collections.abc import Callable

import numpy as np

from sirph.engine.problem import Array

Score = Callable[[Array], Array]
_POINTS = 16
_MOST_ROUNDS = 14


def best_time(score: Score, grid: Array, resolution: float, near: tuple[float, float] | None = None) -> float:
    """The time of least score within the span of `grid`. `near` is a range to try first."""
    if near:
        close = np.linspace(*np.clip(near, grid[0], grid[-1]), _POINTS)
        best = _least(score(close))
        if 0 < best < _POINTS - 1 or close[best] in (grid[0], grid[-1]):
            return _closer(score, close, best, resolution)
    return _closer(score, grid, _least(score(grid)), resolution)


def _closer(score: Score, grid: Array, best: int, resolution: float) -> float:
    for _ in range(_MOST_ROUNDS):
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        if high - low <= 2 * resolution:
            break
        grid = np.unique(np.append(np.linspace(low, high, _POINTS - 1), grid[best]))
        grid = grid[np.append(True, np.diff(grid) > 1e-3 * resolution)]
        best = _least(score(grid))
    return float(grid[best])


def _least(scores: Array) -> int:
    """The latest among equals. A failed run is the worst."""
    return len(scores) - 1 - int(np.argmin(np.where(np.isnan(scores), np.inf, scores)[::-1]))
