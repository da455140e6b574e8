"""The cost of a point: its negative log-likelihood, less a constant."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from sirph.arrays import Array
from sirph.structure.scenario import Scenario
from sirph.studies.fit.observations import Observation
from sirph.studies.fit.predictor import Predictor
from sirph.studies.fit.space import SearchRange, Space
from sirph.theory.estimation.likelihoods import LIKELIHOODS
from sirph.theory.estimation.trust_region import Local, finite

_CELLS_AT_ONCE = 200_000


class Objective:
    """`watcher` is called before each round of a search."""

    watcher: Callable[[], None] | None = None

    def __init__(self, scenario: Scenario, observations: Sequence[Observation], ranges: Sequence[SearchRange]) -> None:
        self.observations = observations
        self.likelihoods = [LIKELIHOODS[each.likelihood](each.values) for each in observations]
        self.space = Space(ranges, [each.limits for each in self.likelihoods if each.limits])
        self.predictor = Predictor(scenario, observations, self.space)
        self.reports = sum(len(each.values) for each in observations)
        ends = self.space.count + np.cumsum([0, *(bool(each.limits) for each in self.likelihoods)])
        self.own = [slice(ends[k], ends[k + 1]) for k in range(len(observations))]

    def log_likelihood(self, cost: float) -> float:
        return -cost - sum(each.constant for each in self.likelihoods)

    @property
    def margin(self) -> float:
        """How far the cost rises at the ends of a 95% interval.

        That is half of χ²'s quantile. Where the scatter is estimated too, χ² covers too seldom on short series, so
        it gives way to the F test (Bates and Watts 1988, chapter 6), with the reports of an average series.
        """
        if all(each.likelihood == "poisson" for each in self.observations):
            return float(ndtri(0.975) ** 2 / 2)
        count = self.reports / len(self.observations)
        spare = (self.reports - self.space.count) / len(self.observations)
        return float(count * np.log1p(stdtrit(spare, 0.975) ** 2 / spare) / 2)

    def costs(self, points: Array) -> Array:
        found = []
        with np.errstate(all="ignore"):
            for part in self._chunks(points, 1):
                series = zip(self.likelihoods, self.predictor.means(part), self.own, strict=True)
                found.append(sum(likelihood.cost(means, part[:, own]) for likelihood, means, own in series))
        costs = np.concatenate(found)
        return np.where(np.isfinite(costs), costs, np.inf)

    def local(self, points: Array) -> Local:
        if self.watcher:
            self.watcher()
        with np.errstate(all="ignore"):
            parts = [self._local(part) for part in self._chunks(points, self.space.count + 1)]
            return finite(parts[0] if len(parts) == 1 else Local(*map(np.concatenate, zip(*parts, strict=True))))

    def _chunks(self, points: Array, width: int) -> Iterator[Array]:
        size = max(_CELLS_AT_ONCE // (8 * self.reports * width), 1) * 8
        return (points[first : first + size] for first in range(0, len(points), size))

    def _local(self, points: Array) -> Local:
        (runs, size), count = points.shape, self.space.count
        cost, gradient, curvature = np.zeros(runs), np.zeros((runs, size)), np.zeros((runs, size, size))
        series = zip(self.likelihoods, self.predictor.linearised(points), self.own, strict=True)
        for likelihood, (means, jacobian), own in series:
            terms = likelihood.terms(means, points[:, own])
            cost += terms.cost
            gradient[:, :count] += (jacobian @ terms.slope[..., None])[..., 0]
            curvature[:, :count, :count] += (jacobian * terms.weight[:, None]) @ jacobian.transpose(0, 2, 1)
            if terms.own:
                gradient[:, own.start], curvature[:, own.start, own.start] = terms.own
        return Local(cost, gradient, curvature)
