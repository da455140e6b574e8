"""What a fit aims at: a law of mean 1, by its distribution function and its Laplace transform."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from sirph.model.distributions.canonical_form import CanonicalForm
from sirph.model.distributions.transform import inversion, laplace

CDF_TOLERANCE = 0.01
GROWTH_TOLERANCE = 0.001
GROWTH_RATES = np.array([0.25, 0.5, 1.0, 2.0])  # in units of 1 / mean

_LEVELS = (1 - np.cos(np.pi * np.arange(1, 160) / 160)) / 2
_EARLIEST = 1e-100


@dataclass(frozen=True, eq=False)
class Target:
    """The distribution function is `levels` at `times`. The law is near one with `weights` on `nodes`.

    `noise` widens the tolerances of a sample, whose every bump is not worth a phase.
    """

    dispersion: float
    times: np.ndarray
    levels: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray
    noise: float = 1.0

    @cached_property
    def growth(self) -> tuple[np.ndarray, np.ndarray]:
        """The transform at `GROWTH_RATES`, and the least change in it that would double a growth rate.

        By the Euler-Lotka equation, a latent period enters as L(r) and an infectious period as (1 - L(r)) / r.
        """
        discounted = np.exp(-np.outer(GROWTH_RATES, self.nodes)) * self.weights
        transform, latent = discounted.sum(axis=1), GROWTH_RATES * (discounted @ self.nodes)
        return transform, np.minimum(latent, 1 - transform - latent).clip(1e-6)

    def quantile(self, level: float) -> float:
        """Roughly, and above 0."""
        return max(float(np.interp(level, self.weights.cumsum() - self.weights / 2, self.nodes)), self.times[0])

    def gaps(self, chain: CanonicalForm) -> tuple[np.ndarray, np.ndarray]:
        """The errors of the distribution function, and the relative errors of growth rates."""
        points, weights = inversion(self.times, self.dispersion)
        cdf = (laplace(chain, points) * weights).real.sum(axis=1)
        transform, unit = self.growth
        return cdf - self.levels, (laplace(chain, GROWTH_RATES) - transform) / unit


def named(law: str, dispersion: float) -> Target:
    # The trapezoid rule over normal scores converges geometrically, whatever the tails.
    scores = np.linspace(-7, 7, 281)
    weights = np.exp(-(scores**2) / 2)
    times, nodes = (_quantiles(law, dispersion, levels) for levels in (_LEVELS, special.ndtr(scores)))
    return Target(dispersion, np.maximum(times, _EARLIEST), _LEVELS, nodes, weights / weights.sum())


def observed(durations: np.ndarray) -> Target:
    """Sorted durations of mean 1. The aim is the middle of each step, so that rounding to days does no harm."""
    values, counts = np.unique(durations, return_counts=True)
    middles = (counts.cumsum() - counts / 2) / len(durations)
    kept = np.unique(np.searchsorted(middles, _LEVELS).clip(int(values[0] == 0), len(values) - 1))
    noise = max(1.0, 0.9 / math.sqrt(len(durations)) / CDF_TOLERANCE)  # Lilliefors' 95% bound
    times = np.maximum(values[kept], _EARLIEST)
    return Target(float(durations.var()), times, middles[kept], values, counts / len(durations), noise)


def _quantiles(law: str, dispersion: float, levels: np.ndarray) -> np.ndarray:
    if law == "gamma":
        return special.gammaincinv(1 / dispersion, levels) * dispersion
    spread = math.log1p(dispersion)
    if law == "lognormal":
        return np.exp(math.sqrt(spread) * special.ndtri(levels) - spread / 2)
    power = optimize.brentq(lambda p: math.lgamma(1 + 2 * p) - 2 * math.lgamma(1 + p) - spread, 1e-3, 50)
    return (-np.log1p(-levels)) ** power / math.gamma(1 + power)
