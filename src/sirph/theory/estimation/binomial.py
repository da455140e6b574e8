"""The likelihoods of positives out of those tested. Reports and means are shares; otherwise as in `likelihoods`."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import digamma, gammaln, xlogy

from sirph.arrays import Array
from sirph.theory.estimation.likelihoods import LEAST_MEAN, MOST_DISPERSION, STEP, Terms, stirling_error

_ROUNDING = 1e-9


class Binomial:
    limits: tuple[float, float, float] | None = None

    def __init__(self, reports: Array, trials: Array) -> None:
        self.reports, self.trials = reports, trials
        self.hits, self.misses = reports * trials, (1 - reports) * trials
        self._perfect = xlogy(self.hits, reports) + xlogy(self.misses, 1 - reports)
        ways = gammaln(trials + 1) - gammaln(self.hits + 1) - gammaln(self.misses + 1)
        self.constant = -float((ways + self._perfect).sum())

    def variance(self, means: Array, own: Array) -> Array:
        return _safe(means) * (1 - _safe(means)) / self.trials

    def cost(self, means: Array, own: Array) -> Array:
        return self._deviance(_safe(means)).sum(axis=-1)

    def terms(self, means: Array, own: Array) -> Terms:
        """Weights are those of the deviance residuals, as for Poisson counts."""
        p = _safe(means)
        deviance, slope = self._deviance(p), np.where(means < 0, 0.0, self.misses / (1 - p) - self.hits / p)
        fisher = self.trials / np.maximum(p * (1 - p), 1e-4 / self.trials)
        return Terms(deviance.sum(axis=-1), slope, np.where(deviance > 1e-4, slope**2 / (2 * deviance), fisher))

    def sample(self, means: Array, own: Array, at_reports: Array, trials: Any, random: Generator) -> Array:
        whole = np.ceil(trials).astype(np.int64)
        return random.binomial(whole, means.clip(0, 1)) / whole

    def quantiles(self, levels: Array, means: Array, own: Array, at_reports: Array, trials: Any) -> Array:
        from scipy.stats import binom

        return binom.ppf(levels, np.ceil(trials), _safe(means)) / np.ceil(trials)

    def _deviance(self, p: Array) -> Array:
        return self._perfect - self.hits * np.log(p) - self.misses * np.log1p(-p)


class BetaBinomial(Binomial):
    """Each report's own share is beta(k·p, k·(1 - p)). The coordinate is log(1/k + shift), as for counts."""

    def __init__(self, reports: Array, trials: Array) -> None:
        super().__init__(reports, trials)
        self.shift = 1 / max(float(trials.mean()), 1.0)
        # The first guess is a scatter about as large as the share itself.
        first = math.log(self.shift + min(reports.mean(), 1 - reports.mean()))
        self.limits = math.log(self.shift) + 2 * STEP, first, math.log(MOST_DISPERSION)

    def size(self, own: Array) -> Array:
        return 1 / (np.exp(own) - self.shift)

    def variance(self, means: Array, own: Array) -> Array:
        return super().variance(means, own) * self._inflation(self.size(own), self.trials)

    def cost(self, means: Array, own: Array) -> Array:
        return super().cost(means, own) + self._spread(_safe(means), self.size(own))

    def terms(self, means: Array, own: Array) -> Terms:
        p, sizes = _safe(means), self.size(own + np.array([-STEP, 0.0, STEP])[:, None, None])
        below, here, above = self._spread(p, sizes)
        k, inflation = sizes[1], self._inflation(sizes[1], self.trials)
        a, b = k * p, k * (1 - p)
        slope = k * (digamma(self.misses + b) - digamma(b) - digamma(self.hits + a) + digamma(a))
        # Far below a report with positives, the cost falls as log(p) does, and the quasi-likelihood's weight is slight.
        weight = np.maximum(self.trials / (p * (1 - p) * inflation), slope**2 / 4 / (1 + abs(np.log(p * (1 - p)))))
        expected = np.square(np.exp(own) * (self.trials - 1) * (k / (k + 1)) ** 2 / inflation).sum(axis=-1) / 2
        curvature = np.maximum((below - 2 * here + above) / STEP**2, expected / 4)
        own_terms = (above - below) / (2 * STEP), curvature
        return Terms(super().cost(means, own) + here, np.where(means < 0, 0.0, slope), weight, own_terms)

    def sample(self, means: Array, own: Array, at_reports: Array, trials: Any, random: Generator) -> Array:
        p, k = _safe(means.clip(0, 1)), self.size(own)
        return super().sample(random.beta(k * p, k * (1 - p)), own, at_reports, trials, random)

    def quantiles(self, levels: Array, means: Array, own: Array, at_reports: Array, trials: Any) -> Array:
        """Those of the beta distribution with the same mean and variance; the exact ones need a sum over all trials."""
        from scipy.special import betaincinv

        p, k = _safe(means), np.maximum(trials / self._inflation(self.size(own), trials) - 1, 1e-3)
        return np.round(betaincinv(k * p, k * (1 - p), levels) * trials) / trials

    @staticmethod
    def _inflation(k: Array, trials: Array) -> Array:
        return 1 + (trials - 1) / (k + 1)

    def _spread(self, p: Array, k: Array) -> Array:
        """The cost above the binomial's."""
        parts = _rising(k, self.trials) - _rising(k * p, self.hits) - _rising(k * (1 - p), self.misses)
        return parts.sum(axis=-1)


def _rising(a: Array, count: Array) -> Array:
    """log(Γ(a + count) / (Γ(a)·a^count)), in a form that keeps its digits where a is huge."""
    return (a + count - 0.5) * np.log1p(count / a) - count + stirling_error(a + count) - stirling_error(a)


def _safe(means: Array) -> Array:
    """A share above 1 is impossible, and has no cost."""
    inside = LEAST_MEAN + (1 - 2 * LEAST_MEAN) * means.clip(0, 1)
    return np.where((means > 1 + _ROUNDING) | (means == -np.inf), np.nan, inside)
