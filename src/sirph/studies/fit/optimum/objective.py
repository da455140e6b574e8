"""The cost of a point: its negative log-likelihood less a constant, and that of its priors."""

from collections.abc import Callable, Iterator, Sequence
from copy import copy

import numpy as np
from scipy.special import ndtri, stdtrit

from sirph.arrays import Array
from sirph.studies.fit.data.observations import Data
from sirph.studies.fit.optimum.predictor import Predictor
from sirph.studies.fit.optimum.ranges import find_ranges
from sirph.studies.fit.optimum.space import Space
from sirph.studies.fit.optimum.unknowns import Unknowns
from sirph.theory.estimation.trust_region import Local, finite

_CELLS_AT_ONCE = 200_000


class Objective:
    """`watcher` is called before each round of a search. `parameters` is how many the reports have to fix.

    A smooth rate adds ½ xᵀ `precision` x. It follows some of the scatter too, which the `weights` of the series and
    the `tilt`, a cost linear in the dispersions' coordinates, make up for.
    """

    watcher: Callable[[], None] | None = None
    precision: Array | None = None
    tilt: Array | None = None

    def __init__(self, unknowns: Unknowns, data: Data) -> None:
        self.observations, self.reports = data.observations, data.count
        self.likelihoods = [each.scatter() for each in self.observations]
        factors = sum(each.weekdays.count for each in self.observations if each.weekdays)
        own = [each.limits for each in self.likelihoods if each.limits]
        self.space = Space(find_ranges(unknowns, data), own, unknowns.walk.knots if unknowns.walk else (), factors)
        self.predictor = Predictor(unknowns.scenario, self.observations, self.space)
        self.priors = {self.space.names.index(name): prior for name, prior in unknowns.priors.items()}
        self.parameters, self.weights = float(self.space.count + factors), [1.0] * len(self.observations)
        ends = self.space.acting + np.cumsum([0, *(bool(each.limits) for each in self.likelihoods)])
        self.own = [slice(ends[k], ends[k + 1]) for k in range(len(self.observations))]

    def with_precision(self, precision: Array | None) -> "Objective":
        changed = copy(self)
        changed.precision, changed.watcher = precision, None
        return changed

    def log_likelihood(self, points: Array) -> Array:
        costs = self._misfits(points, [1.0] * len(self.weights))
        return -costs - sum(each.constant for each in self.likelihoods)

    @property
    def margin(self) -> float:
        """How far the cost rises at the ends of a 95% interval.

        That is half of χ²'s quantile. Where the scatter is estimated too, χ² covers too seldom on short series, so
        it gives way to the F test (Bates and Watts 1988, chapter 6), with the reports of an average series.
        """
        if all(each.likelihood in ("poisson", "binomial") for each in self.observations):
            return float(ndtri(0.975) ** 2 / 2)
        count = self.reports / len(self.observations)
        spare = min(max(self.reports - self.parameters + len(self.priors), 1) / len(self.observations), count)
        return float((count if self.tilt is None else spare) * np.log1p(stdtrit(spare, 0.975) ** 2 / spare) / 2)

    def costs(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            costs = self._misfits(points, self.weights)
            if self.priors or self.precision is not None:
                costs += self._penalties(points)[0]
        return np.where(np.isfinite(costs), costs, np.inf)

    def prior_costs(self, points: Array) -> Array:
        values = self.space.values(points)
        return sum((prior.terms(values[:, k])[0] for k, prior in self.priors.items()), np.zeros(len(points)))

    def local(self, points: Array) -> Local:
        if self.watcher:
            self.watcher()
        with np.errstate(all="ignore"):
            parts = [self._local(part) for part in self._chunks(points, self.space.acting + 1)]
            return finite(parts[0] if len(parts) == 1 else Local(*map(np.concatenate, zip(*parts, strict=True))))

    def log_posterior(self, points: Array) -> Array:
        """In the search's coordinates, where an estimate with no prior is flat; 1/√k of a dispersion is half-normal.

        With Jeffreys's prior, integrating over a normal's variance leaves the same cost as minimising over it.
        """
        density = np.full(len(points), -np.inf)
        inside = ((points >= self.space.lower) & (points <= self.space.upper)).all(axis=1)
        if inside.any():
            points = points[inside]
            found = np.log(self.space.stretch(points)[:, list(self.priors)]).sum(axis=1) - self.costs(points)
            for likelihood, own in zip(self.likelihoods, self.own, strict=True):
                if hasattr(likelihood, "size"):
                    k = likelihood.size(x := points[:, own.start])
                    found += x + np.log(k) / 2 - 1 / (2 * k)
            density[inside] = found
        return density

    def _chunks(self, points: Array, width: int) -> Iterator[Array]:
        size = max(_CELLS_AT_ONCE // (8 * self.reports * width), 1) * 8
        return (points[first : first + size] for first in range(0, len(points), size))

    def _misfits(self, points: Array, weights: Sequence[float]) -> Array:
        found = []
        for part in self._chunks(points, 1):
            series = zip(self.likelihoods, self.predictor.means(part), self.own, weights, strict=True)
            found.append(sum(weight * each.cost(means, part[:, own]) for each, means, own, weight in series))
        return np.concatenate(found)

    def _penalties(self, points: Array) -> tuple[Array, Array, Array]:
        """The cost beside the likelihood's, its gradient, and the priors' part of the curvature's diagonal."""
        cost, gradient, diagonal = np.zeros(len(points)), np.zeros(points.shape), np.zeros(points.shape)
        values, stretch = self.space.values(points), self.space.stretch(points)
        for k, prior in self.priors.items():
            own, slope, curvature = prior.terms(values[:, k])
            cost += own
            gradient[:, k], diagonal[:, k] = slope * stretch[:, k], curvature * stretch[:, k] ** 2
        if self.precision is not None:
            pull = points @ self.precision
            cost, gradient = cost + (pull * points).sum(axis=1) / 2, gradient + pull
        if self.tilt is not None:
            cost, gradient = cost + points @ self.tilt, gradient + self.tilt
        return cost, gradient, diagonal

    def _local(self, points: Array) -> Local:
        (runs, size), acting = points.shape, self.space.acting
        cost, gradient, curvature = np.zeros(runs), np.zeros((runs, size)), np.zeros((runs, size, size))
        if self.priors or self.precision is not None:
            cost, gradient, curvature[:, range(size), range(size)] = self._penalties(points)
            curvature += 0 if self.precision is None else self.precision
        series = zip(self.likelihoods, self.predictor.linearised(points), self.own, self.weights, strict=True)
        for likelihood, (means, jacobian), own, weight in series:
            terms = likelihood.terms(means, points[:, own])
            cost += weight * terms.cost
            gradient[:, :acting] += weight * (jacobian @ terms.slope[..., None])[..., 0]
            curvature[:, :acting, :acting] += weight * (jacobian * terms.weight[:, None]) @ jacobian.transpose(0, 2, 1)
            if terms.own:
                gradient[:, own.start] += terms.own[0]
                curvature[:, own.start, own.start] = terms.own[1]
        return Local(cost, gradient, curvature)
