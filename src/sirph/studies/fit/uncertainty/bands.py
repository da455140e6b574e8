"""The 95% band of anything that depends on the estimates."""

from collections.abc import Callable

import numpy as np

from sirph.arrays import Array
from sirph.studies.fit.uncertainty.region import Region

_PROBED_TIMES = 24


class Bands:
    """A band is the range over points that the data allow; or, given `draws`, from their quantiles."""

    def __init__(self, region: Region, draws: Array | None) -> None:
        self._region, self._draws = region, draws

    def points(self, jacobians: Callable[[], list[Array]]) -> Array:
        """For curves with these slopes over (coordinate, time). The best point is first."""
        if self._draws is not None:
            return np.vstack([self._region.best, self._draws])
        return np.vstack([self._region.points, *map(self._extremes, jacobians())])

    def ends(self, values: Array) -> Array:
        """From values over (point, time), the band over (end, time)."""
        if self._draws is not None:
            return np.quantile(np.where(np.isnan(values), values[0], values), [0.025, 0.975], axis=0)
        return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])

    def _extremes(self, jacobian: Array) -> Array:
        """Allowed points that push the curve far up or down, each at one of many times."""
        region, space, count = self._region, self._region.space, len(jacobian)
        slopes = jacobian[:, np.unique(np.linspace(0, jacobian.shape[1] - 1, _PROBED_TIMES + 1).astype(int))].T
        ways = slopes @ region.covariance[:count]
        ways = np.nan_to_num(ways * np.sqrt(2 * region.margin / (ways[:, :count] * slopes).sum(axis=1))[:, None])
        ways, inner, outer = np.vstack([ways, -ways]), np.zeros(2 * len(ways)), np.full(2 * len(ways), 2.0)
        for _ in range(8):
            middle = (inner + outer) / 2
            costs = region.objective.costs((region.best + middle[:, None] * ways).clip(space.lower, space.upper))
            is_inside = costs <= region.cost + region.margin
            inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
        return (region.best + inner[:, None] * ways).clip(space.lower, space.upper)
