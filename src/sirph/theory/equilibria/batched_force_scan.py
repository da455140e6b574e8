"""Points close to each endemic state, from a scan over the number infected.

With the infected held at a level, the other states settle, and sustain some number of infected in turn. The endemic
states are where the two agree. With one force of infection that finds them all, as `force_scan` does for one set.
"""

from collections.abc import Iterator

import numpy as np

from sirph.arrays import Array
from sirph.structure.flat import Mask
from sirph.structure.network import Positions
from sirph.theory.equilibria.batched_newton import BatchedBalance, Cases

_HIGHEST, _LOWEST = np.log(10), np.log(1e-9)
_HALVINGS = 14


class BatchedScan:
    """Levels are logarithms of the number infected, and gains of the number sustained over that."""

    def __init__(self, balance: BatchedBalance, infected: Mask) -> None:
        self._balance, self._infected = balance, infected

    def _held(self, cases: Cases, points: Array, levels: Array) -> tuple[Array, Array]:
        """The settled points, and the gains."""
        factor = np.exp(levels) / points[:, self._infected].sum(axis=1)
        settled = self._balance.relaxed(cases, np.where(self._infected, points * factor[:, None], points))
        return settled, np.log(settled[:, self._infected].sum(axis=1)) - levels - 1e-14

    def starts(self, cases: Cases, points: Array, steps: int) -> Iterator[tuple[Positions, Array]]:
        """Some cases, each with a point near its highest state not yet given. `points` set the size of things."""
        levels = np.log(points.sum(axis=1)) + np.linspace(_HIGHEST, _LOWEST, steps)[:, None]
        states, gains = np.empty((steps, *points.shape)), np.empty(levels.shape)
        points = self._held(cases, points, levels[0])[0]
        for k in range(steps):
            points, gains[k] = self._held(cases, points, levels[k])
            states[k] = points
        self._climb(cases, states, levels, gains)
        crossings = (gains[:-1] > 0) != (gains[1:] > 0)
        while len(some := np.flatnonzero(crossings.any(axis=0))):
            k = crossings[:, some].argmax(axis=0)
            crossings[k, some] = False
            ends = levels[k, some], levels[k + 1, some]
            yield some, self._crossing(cases[some], states[k, some], *ends, gains[k, some] > 0)

    def _climb(self, cases: Cases, states: Array, levels: Array, gains: Array) -> None:
        """Move the best step to the summit beside it, where that may hide two close states."""
        best = np.nan_to_num(gains, nan=-np.inf).argmax(axis=0)
        top = gains[best, np.arange(len(best))]
        some = np.flatnonzero((best > 0) & (best < len(gains) - 1) & (top <= 0) & (top > -0.2))
        k, cases = best[some], cases[some]
        reach = levels[k, some] - levels[k + 1, some]
        for _ in range(_HALVINGS if len(some) else 0):
            reach = reach / 2
            for level in (levels[k, some] + reach, levels[k, some] - reach):
                state, gain = self._held(cases, states[k, some], level)
                state, gain = self._held(cases, state, level)
                at = k[up := gain > gains[k, some]], some[up]
                states[at], levels[at], gains[at] = state[up], level[up], gain[up]

    def _crossing(self, cases: Cases, points: Array, high: Array, low: Array, grows_at_high: Mask) -> Array:
        for _ in range(_HALVINGS):
            middle = (high + low) / 2
            points, gains = self._held(cases, points, middle)
            is_above = (gains > 0) == grows_at_high
            high, low = np.where(is_above, middle, high), np.where(is_above, low, middle)
        return points
