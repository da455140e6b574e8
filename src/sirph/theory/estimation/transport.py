"""Proposals for a sampler that follow a curved ridge: a triangular transport map.

Along the principal axes of some draws, each coordinate is regressed on those that are wider, with the products of the
few widest. What is left over is nearly round, and is proposed afresh from Student's t. The Jacobian is constant.
"""

from typing import Any

import numpy as np

from sirph.arrays import Array

_CURVING, _FREEDOM = 4, 8


class Transport:
    def __init__(self, draws: Array) -> None:
        self._centre, size = draws.mean(axis=0), draws.shape[1]
        _, widths, axes = np.linalg.svd((draws - self._centre) / np.sqrt(len(draws)), full_matrices=False)
        self._axes, self._widths = axes, np.maximum(widths, 1e-12 * widths[0] + 1e-300)
        self._pairs = np.tril_indices(min(size, _CURVING))
        along = self._along(draws)
        terms = self._terms(along)
        # Each coordinate may depend on the constant, and on the terms that hold only earlier ones.
        needs = np.concatenate([[-1], np.arange(size), self._pairs[0]])
        self._weights = np.zeros((len(needs), size))
        for k in range(size):
            self._weights[needs < k, k] = np.linalg.lstsq(terms[:, needs < k], along[:, k])[0]
        self._left = np.maximum((along - terms @ self._weights).std(axis=0), 1e-6)

    def propose(self, points: Array, random: Any) -> tuple[Array, Array]:
        """New points that forget the given ones, and the log of Hastings's ratio for each."""
        along, size = self._along(points), points.shape[1]
        old = (along - self._terms(along) @ self._weights) / self._left
        fresh = random.normal(size=points.shape) / np.sqrt(random.chisquare(_FREEDOM, (len(points), 1)) / _FREEDOM)
        along = fresh * self._left
        for k in range(size):
            along[:, k] += self._terms(along) @ self._weights[:, k]
        here, there = (np.log1p(np.square(each).sum(axis=1) / _FREEDOM) for each in (old, fresh))
        return self._centre + (along * self._widths) @ self._axes, (there - here) * (_FREEDOM + size) / 2

    def _along(self, points: Array) -> Array:
        return (points - self._centre) @ self._axes.T / self._widths

    def _terms(self, along: Array) -> Array:
        return np.hstack([np.ones((len(along), 1)), along, along[:, self._pairs[0]] * along[:, self._pairs[1]]])
