"""The points that the data allow: those whose cost is within the margin of the least."""

from functools import cached_property

import numpy as np

from sirph.arrays import Array
from sirph.studies.fit.optimum.objective import Objective

_CLEARLY_BETTER = 2e-3


class Improved(Exception):
    """A point was met that is better than the best."""

    def __init__(self, point: Array) -> None:
        self.point = point


class Region:
    """`points` are those known so far, the best first."""

    def __init__(self, objective: Objective, best: Array, cost: float) -> None:
        self.objective, self.space, self.best, self.cost = objective, objective.space, best, cost
        self.margin, self.points = objective.margin, best[None]

    def add(self, points: Array, costs: Array) -> None:
        if costs.min() < self.cost - _CLEARLY_BETTER - 1e-10 * abs(self.cost):
            raise Improved(points[np.argmin(costs)])
        is_best = (costs < self.cost + _CLEARLY_BETTER) & (abs(points - self.best).max(axis=1) < 1e-2)
        self.points = np.vstack([self.points, points[(costs <= self.cost + self.margin) & ~is_best]])

    @cached_property
    def covariance(self) -> Array:
        """From the curvature at the best point. It only guides searches, so a flat direction is merely wide."""
        values, vectors = np.linalg.eigh(self.objective.local(self.best[None]).curvature[0])
        return (vectors / np.maximum(values, 0.1)) @ vectors.T
