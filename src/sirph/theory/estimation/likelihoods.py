"""The likelihoods of levels and counts. Each gives its cost, the negative log-likelihood, for means over (run, report).

`own` is the coordinate of a likelihood's dispersion, where it has one; `limits` are its least value, a first guess,
and its greatest. `sample` draws further reports.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln, ndtri, xlogy

from sirph.arrays import Array

LEAST_MEAN = 1e-12
"""Added to the mean of a count, so that a case where the model has none is unlikely rather than impossible."""
_RESOLUTION = 1e-7
STEP = 1e-4
MOST_DISPERSION = 1e3
_SERIES_FROM = 20.0
_LARGEST_COUNT = 1e15


class Terms(NamedTuple):
    """The cost's slope and Gauss-Newton curvature in each mean, and both in the likelihood's own coordinate."""

    cost: Array
    slope: Array
    weight: Array
    own: tuple[Array, Array] | None = None


class Normal:
    """The variance is the best one for the given means, though never below what the solver can resolve."""

    limits: tuple[float, float, float] | None = None

    def __init__(self, reports: Array) -> None:
        self.reports, self.constant = reports, len(reports) * (1 + math.log(2 * math.pi)) / 2
        self.least_variance = max(_RESOLUTION**2 * float(np.mean(reports**2)), 1e-100)

    def variance(self, means: Array, own: Array) -> Array:
        squares = np.square(means - self.reports).sum(axis=-1, keepdims=True)
        return np.maximum(squares / len(self.reports), self.least_variance)

    def cost(self, means: Array, own: Array) -> Array:
        return self.terms(means, own).cost

    def terms(self, means: Array, own: Array) -> Terms:
        misses, count = means - self.reports, len(self.reports)
        squares = np.einsum("rn,rn->r", misses, misses)
        variance = np.maximum(squares / count, self.least_variance)
        weight = 1 / variance[:, None]
        return Terms((count * (np.log(variance) - 1) + squares / variance) / 2, misses * weight, weight)

    def sample(self, means: Array, own: Array, at_reports: Array, trials: Any, random: Generator) -> Array:
        """The variance is drawn too, from what the misses `at_reports` leave of it."""
        count = len(self.reports)
        variance = self.variance(at_reports, own) * count / random.chisquare(count, (len(means), 1))
        return random.normal(means, np.sqrt(variance))

    def quantiles(self, levels: Array, means: Array, own: Array, at_reports: Array, trials: Any) -> Array:
        return means + ndtri(levels) * np.sqrt(self.variance(at_reports, own))


class Poisson:
    limits: tuple[float, float, float] | None = None

    def __init__(self, reports: Array) -> None:
        self.reports = reports
        self.constant = float((gammaln(reports + 1) + reports - xlogy(reports, reports)).sum())
        self._positive = np.where(reports > 0, reports, 1.0)

    def variance(self, means: Array, own: Array) -> Array:
        return _safe(means)

    def cost(self, means: Array, own: Array) -> Array:
        return self._deviance(_safe(means)).sum(axis=-1)

    def terms(self, means: Array, own: Array) -> Terms:
        safe = _safe(means)
        deviance = self._deviance(safe)
        return Terms(deviance.sum(axis=-1), *self._slopes(means, safe, deviance))

    def sample(self, means: Array, own: Array, at_reports: Array, trials: Any, random: Generator) -> Array:
        return random.poisson(np.minimum(_safe(means), _LARGEST_COUNT)).astype(float)

    def quantiles(self, levels: Array, means: Array, own: Array, at_reports: Array, trials: Any) -> Array:
        from scipy.stats import poisson

        return poisson.ppf(levels, _safe(means))

    def _deviance(self, means: Array) -> Array:
        """Half of it: the cost above that of a perfect fit."""
        return (means - self.reports) - self.reports * np.log(means / self._positive)

    def _slopes(self, means: Array, variance: Array, deviance: Array) -> tuple[Array, Array]:
        """Weights are those of the deviance residuals, which unlike Fisher's stay sound far from the data."""
        slope = np.where(means < 0, 0.0, (means + LEAST_MEAN - self.reports) / variance)
        return slope, np.where(deviance > 1e-4, slope**2 / (2 * deviance), 1 / np.maximum(variance, 1e-4))


class NegativeBinomial(Poisson):
    """The variance is mean + mean²/k. The coordinate is log(1/k + shift), so that Poisson's law is within reach."""

    def __init__(self, reports: Array) -> None:
        super().__init__(reports)
        self.shift = 1 / max(float(reports.mean()), 1.0)
        self.limits = math.log(self.shift) + 2 * STEP, 0.0, math.log(MOST_DISPERSION)

    def size(self, own: Array) -> Array:
        return 1 / (np.exp(own) - self.shift)

    def variance(self, means: Array, own: Array) -> Array:
        return _safe(means) * (1 + _safe(means) / self.size(own))

    def cost(self, means: Array, own: Array) -> Array:
        safe, k = _safe(means), self.size(own)
        return (self._gap(safe, k) - self.reports * np.log(safe / self._positive) + self._spread(k)).sum(axis=-1)

    def terms(self, means: Array, own: Array) -> Terms:
        safe, sizes = _safe(means), self.size(own + np.array([-STEP, 0.0, STEP])[:, None, None])
        gaps, shared = self._gap(safe, sizes), self.reports * np.log(safe / self._positive)
        below, here, above = (gaps + self._spread(sizes)).sum(axis=-1)
        ratio = 1 + safe / sizes[1]
        expected = np.square(np.exp(own) * safe / ratio).sum(axis=-1) / 2
        curvature = np.maximum((below - 2 * here + above) / STEP**2, expected / 4)
        slopes = self._slopes(means, safe * ratio, gaps[1] - shared)
        return Terms(here - shared.sum(axis=-1), *slopes, ((above - below) / (2 * STEP), curvature))

    def sample(self, means: Array, own: Array, at_reports: Array, trials: Any, random: Generator) -> Array:
        k = self.size(own)
        return super().sample(means * random.gamma(k, 1 / k, means.shape), own, at_reports, trials, random)

    def quantiles(self, levels: Array, means: Array, own: Array, at_reports: Array, trials: Any) -> Array:
        from scipy.stats import nbinom

        k = self.size(own)
        return nbinom.ppf(levels, k, np.minimum(k / (k + _safe(means)), 1 - 1e-16))

    def _gap(self, means: Array, k: Array) -> Array:
        return (self.reports + k) * np.log1p((means - self.reports) / (self.reports + k))

    def _spread(self, k: Array) -> Array:
        """What a perfect fit costs more than under Poisson's law, in the form of Loader (2000): nothing cancels."""
        return np.log1p(self.reports / k) / 2 + stirling_error(k) - stirling_error(self.reports + k)


def _safe(means: Array) -> Array:
    return (means + abs(means)) / 2 + LEAST_MEAN  # unlike max, this keeps minus infinity from passing for 0


def stirling_error(x: Array) -> Array:
    inverse = 1 / (x * x)
    error = (1 / 12 - inverse * (1 / 360 - inverse * (1 / 1260 - inverse / 1680))) / x
    small = x[is_small := x < _SERIES_FROM]
    error[is_small] = gammaln(small) - (small - 0.5) * np.log(small) + small - math.log(2 * math.pi) / 2
    return error
