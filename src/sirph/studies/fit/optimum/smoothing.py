"""How much a smooth rate varies: the sd of its random walk, by the marginal likelihood in Laplace's approximation.

The best points for a range of sds are found as one batch. Draws come from all of them, each by its posterior weight,
so the bands allow for the doubt about the sd. Its prior is exponential, and weak:
over the whole of the data the log changes with an sd of 2 on average.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.studies.fit.optimum.objective import Objective
from sirph.studies.fit.optimum.random_walk import RandomWalk
from sirph.theory.estimation.likelihoods import Normal
from sirph.theory.estimation.trust_region import Local, finite, minimise

# The sd of the log's change over the whole of the data.
_SPREADS = np.geomspace(0.02, 12, 8)
_FIRST_SPREAD, _MEAN_SPREAD = 1.0, 2.0
_FINE, _UNLIKELY, _ROUNDS = 7, 5.0, 60
_FLAT = 0.1


@dataclass(frozen=True, eq=False)
class Mixture:
    """For each of the `sds` its objective, best point and weight. `sd` is their median with a 95% interval."""

    objectives: list[Objective]
    points: Array
    weights: Array
    sd: tuple[float, float, float]


class Smoother:
    def __init__(self, objective: Objective, walk: RandomWalk, span: float) -> None:
        self._objective, self._scale, self._knots = objective, span**-0.5, len(walk.knots)
        size, knots = len(objective.space.lower), slice(objective.space.count, len(objective.space.inputs))
        self._precision = np.zeros((size, size))
        self._precision[knots, knots] = walk.precision
        objective.precision = self._precision / (_FIRST_SPREAD * self._scale) ** 2

    def settle(self, start: Array) -> tuple[Mixture, Array]:
        """The objective is left with the median sd. Gives a point near its best."""
        objective, logs = self._objective, np.log(_SPREADS * self._scale)
        points, evidence = self._fitted(logs, np.tile(start, (len(logs), 1)))
        for _ in range(2):
            best = int(np.argmax(evidence))
            objective.precision = self._precision * math.exp(-2 * logs[best])
            self._allow_for_overfit(points[best])
            likely = np.flatnonzero(evidence >= evidence[best] - _UNLIKELY)
            finer = np.linspace(logs[max(likely[0] - 1, 0)], logs[min(likely[-1] + 1, len(logs) - 1)], _FINE)
            nearest = likely[abs(finer[:, None] - logs[likely]).argmin(axis=1)]
            logs, (points, evidence) = finer, self._fitted(finer, points[nearest])
        weights = np.exp(evidence - evidence.max())
        weights /= weights.sum()
        edges = np.append(logs, 2 * logs[-1] - logs[-2]) - (logs[1] - logs[0]) / 2
        median, low, high = np.interp([0.5, 0.025, 0.975], np.append(0, weights.cumsum()), edges)
        point = points[np.argmin(np.where(weights > 0, abs(logs - median), np.inf))]
        objectives = [objective.with_precision(self._precision * math.exp(-2 * log)) for log in logs]
        objective.precision = self._precision * math.exp(-2 * median)
        objective.parameters = sum(own.sum() for own in self._leverages(point)[0])
        return Mixture(objectives, points, weights, (math.exp(median), math.exp(low), math.exp(high))), point

    def _fitted(self, logs: Array, starts: Array) -> tuple[Array, Array]:
        """For each log sd the best point, and the log of the posterior density."""
        bare, space = self._objective.with_precision(0 * self._precision), self._objective.space
        bare.watcher = self._objective.watcher

        def local(points: Array, runs: Any) -> Local:
            (cost, gradient, curvature), own = bare.local(points), np.exp(-2 * logs[runs, None])
            pull = points @ self._precision * own
            whole = curvature + self._precision * own[..., None]
            return finite(Local(cost + (pull * points).sum(axis=1) / 2, gradient + pull, whole))

        points = minimise(local, starts, space.lower, space.upper, tolerance=1e-2, rounds=_ROUNDS).points
        cost, _, curvature = local(points, np.arange(len(logs)))
        volumes = np.log(np.maximum(np.linalg.eigvalsh(curvature[:, : space.acting, : space.acting]), _FLAT)).sum(1)
        if bare.tilt is not None:  # the determinant now does what the allowance stood for
            with np.errstate(all="ignore"):
                cost = cost - bare.costs(points) - bare.log_likelihood(points) + bare.prior_costs(points)
        prior = logs - np.exp(logs) / (_MEAN_SPREAD * self._scale)
        return points, np.nan_to_num(prior - cost - volumes / 2 - self._knots * logs, nan=-np.inf, neginf=-np.inf)

    def _leverages(self, point: Array) -> tuple[list[Array], list[Array]]:
        """By series, how far each fitted value follows its own report; and those values."""
        objective, acting = self._objective, self._objective.space.acting
        values, vectors = np.linalg.eigh(objective.local(point[None]).curvature[0, :acting, :acting])
        root, found = vectors / np.sqrt(np.maximum(values, _FLAT)), []
        linear = objective.predictor.linearised(point[None])
        for each, (means, jacobian), own, weight in zip(
            objective.likelihoods, linear, objective.own, objective.weights, strict=True
        ):
            weights = weight * each.terms(means, point[None, own]).weight[0]
            found.append(weights * np.square(root.T @ jacobian[0]).sum(axis=0))
        return found, [means[0] for means, _ in linear]

    def _allow_for_overfit(self, point: Array) -> None:
        """A curve that follows the reports makes their scatter look small. This is the correction of REML."""
        objective, (leverages, means) = self._objective, self._leverages(point)
        objective.tilt, objective.weights = np.zeros(len(point)), list(objective.weights)
        for k, (each, own) in enumerate(zip(objective.likelihoods, objective.own, strict=True)):
            if isinstance(each, Normal):
                objective.weights[k] = max(1 - float(leverages[k].mean()), 0.1)
            elif each.limits:
                rise = np.log(each.variance(means[k], point[own] + 1e-4) / each.variance(means[k], point[own])) / 1e-4
                objective.tilt[own] = -leverages[k] @ rise / 2
