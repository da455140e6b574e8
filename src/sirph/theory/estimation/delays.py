"""Reporting delays: which share of the events in one interval is reported in another, or by a closing time."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtr, ndtri

from sirph.arrays import Array

TAIL = 1e-7
"""The share of the longest delays that is left out."""


@dataclass(frozen=True)
class Delay:
    """`shape` is that of a gamma or a Weibull distribution, or the sd of a lognormal's log."""

    family: Literal["fixed", "gamma", "lognormal", "weibull"]
    mean: float
    shape: float = 1.0

    @classmethod
    def with_moments(cls, family: Any, mean: float, sd: float) -> "Delay":
        dispersion = (sd / mean) ** 2
        if family != "weibull":
            return cls(family, mean, 1 / dispersion if family == "gamma" else math.sqrt(math.log1p(dispersion)))
        from scipy.optimize import brentq

        power = brentq(lambda p: math.lgamma(1 + 2 * p) - 2 * math.lgamma(1 + p) - math.log1p(dispersion), 1e-6, 50)
        return cls(family, mean, 1 / power)

    def quantile(self, level: float) -> float:
        k = self.shape
        if self.family == "gamma":
            return float(self.mean * gammaincinv(k, level) / k)
        if self.family == "lognormal":
            return self.mean * math.exp(k * ndtri(level) - k * k / 2)
        if self.family == "weibull":
            return self.mean * (-math.log1p(-level)) ** (1 / k) / math.gamma(1 + 1 / k)
        return self.mean

    def excess(self, times: Array) -> Array:
        """The mean of max(time - delay, 0): the integral of the distribution function."""
        x, k = np.maximum(times, 0.0) / (self.mean or 1.0), self.shape
        with np.errstate(all="ignore"):
            if self.family == "gamma":
                return self.mean * (x * gammainc(k, k * x) - gammainc(k + 1, k * x))
            if self.family == "lognormal":
                return self.mean * (x * ndtr(np.log(x) / k + k / 2) - ndtr(np.log(x) / k - k / 2))
            if self.family == "weibull":
                z = (x * math.gamma(1 + 1 / k)) ** k
                return self.mean * (-x * np.expm1(-z) - gammainc(1 + 1 / k, z))
        return np.maximum(times - self.mean, 0.0)

    def reported_by(self, time: Any, first: Array, last: Array) -> Array:
        """The share of events, spread evenly from `first` to `last`, that has been reported by a time."""
        return ((self.excess(time - first) - self.excess(time - last)) / (last - first)).clip(0, 1)


NO_DELAY = Delay("fixed", 0.0)


def arrivals(delay: Delay, step: float, cells: int, since: Array, times: Array) -> Any:
    """A sparse matrix over (interval, cell): the share of each cell's events that is reported in the interval.

    The cells are `step` long from time 0. The error is of second order in the step.
    """
    from scipy.sparse import csr_array

    first = np.floor((since - delay.quantile(1 - TAIL)) / step).clip(0, cells).astype(int)
    counts = np.ceil(times / step).clip(0, cells).astype(int) - first
    ends = np.concatenate([[0], counts.cumsum()])
    rows = np.repeat(np.arange(len(times)), counts)
    columns = np.arange(ends[-1]) - ends[rows] + first[rows]
    cell = step * columns, step * (columns + 1)
    shares = delay.reported_by(times[rows], *cell) - delay.reported_by(since[rows], *cell)
    return csr_array((np.maximum(shares, 0.0), columns, ends), shape=(len(times), cells))
