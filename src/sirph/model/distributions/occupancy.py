"""Where a Markov chain is at many times at once: a row vector times exp(Q t), with no subtraction."""

import numpy as np

_TERMS = 18  # of the Poisson series, for at most one expected jump


class Occupancy:
    """The probabilities of each phase, and last of having left.

    Time is counted in ticks of the fastest rate. Whole ticks are taken by their binary digits, from squarings of one
    tick's matrix, and the rest by uniformization. So the cost grows only with the logarithm of the stiffness.
    """

    def __init__(self, alpha: np.ndarray, A: np.ndarray, exits: np.ndarray) -> None:
        self.rate = float(-A.diagonal().min())
        jump = np.eye(len(alpha) + 1)
        jump[:-1] += np.column_stack([A, exits]) / self.rate
        term, tick, early = np.eye(len(jump)), np.zeros_like(jump), []
        for k in range(1, _TERMS + 2):
            tick += term
            early.append(alpha @ term[:-1])
            term = term @ jump / k
        self._early = np.array(early)
        self._squarings: tuple[np.ndarray, ...] = (_stochastic(tick),)

    def at(self, times: np.ndarray) -> np.ndarray:
        """A row for each of a list of times, which are 0 or more."""
        with np.errstate(over="ignore"):
            rest, ticks = np.modf(np.minimum(times * self.rate, 1e300))
        state = np.exp(-rest)[:, None] * (np.vander(rest, _TERMS + 1, increasing=True) @ self._early)
        squarings = list(self._squarings)
        level = 0
        while ticks.any():
            if level == len(squarings):
                squarings.append(_stochastic(squarings[-1] @ squarings[-1]))
            if not squarings[level][:-1, :-1].any():  # everyone has left by then
                state[ticks > 0] = squarings[level][-1]
                break
            ticks, digit = np.divmod(ticks, 2)
            state[digit == 1] = state[digit == 1] @ squarings[level]
            level += 1
        self._squarings = tuple(squarings)
        return state


def _stochastic(matrix: np.ndarray) -> np.ndarray:
    """Rows that add up to 1, so that squaring does not double their rounding errors."""
    return matrix / matrix.sum(axis=1, keepdims=True)
