"""Prior distributions of one estimate, each by its mean and sd."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sirph.arrays import Array


@dataclass(frozen=True)
class Prior:
    family: Literal["normal", "lognormal", "gamma", "beta", "uniform"]
    mean: float
    sd: float
    support: tuple[float | None, float | None] = (None, None)

    @property
    def shapes(self) -> tuple[float, ...]:
        """The powers of a gamma or a beta distribution. Below 1, the density is infinite at an end."""
        if self.family == "beta":
            size = self.mean * (1 - self.mean) / self.sd**2 - 1
            return size * self.mean, size * (1 - self.mean)
        return ((self.mean / self.sd) ** 2,) * (self.family == "gamma")

    def terms(self, x: Array) -> tuple[Array, Array, Array]:
        """The negative log density up to a constant, its slope, and a curvature that is never negative."""
        if self.family == "normal":
            return ((x - self.mean) / self.sd) ** 2 / 2, (x - self.mean) / self.sd**2, np.full(len(x), self.sd**-2)
        if self.family == "lognormal":
            variance = math.log1p((self.sd / self.mean) ** 2)
            miss = np.log(x / self.mean) + 1.5 * variance
            return miss**2 / (2 * variance), miss / (variance * x), 1 / (variance * x * x)
        if self.family == "gamma":
            rate = self.mean / self.sd**2
            cost, slope, curvature = _power(self.shapes[0], x, self.mean)
            return cost + rate * (x - self.mean), slope + rate, curvature
        if self.family == "beta":
            low, high = _power(self.shapes[0], x, self.mean), _power(self.shapes[1], 1 - x, 1 - self.mean)
            return low[0] + high[0], low[1] - high[1], low[2] + high[2]
        return 0 * x, 0 * x, 0 * x


def _power(shape: float, x: Array, usual: float) -> tuple[Array, Array, Array]:
    """The terms of the factor x^(shape - 1)."""
    if abs(shape - 1) < 1e-9:
        return 0 * x, 0 * x, 0 * x
    return (1 - shape) * np.log(x / usual), (1 - shape) / x, (shape - 1) / (x * x)
