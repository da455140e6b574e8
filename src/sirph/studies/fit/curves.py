"""The fitted curves and their bands, over the reports and on into a forecast."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.studies.fit.observations import MAX_REPORTS, Observation
from sirph.studies.fit.predictor import Predictor
from sirph.studies.fit.region import Region
from sirph.theory.estimation.likelihoods import LEAST_MEAN, Likelihood, NegativeBinomial, Normal

_FORECAST_SHARE = 0.25
_SMOOTH_POINTS, _PROBED_TIMES, _POINTS_AT_ONCE = 200, 24, 32


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """`band` is the 95% band of the fitted curve, and `scatter` that of single reports; both over (end, time).

    `observed` is NaN in the forecast. `is_row` is false at the times between rows, which only smooth a level's line.
    """

    observation: Observation
    times: Array
    dates: Any
    is_row: Any
    observed: Array
    fitted: Array
    band: Array
    scatter: Array

    def columns(self) -> dict[str, Any]:
        found = {"series": np.full(len(self.times), self.observation.column, dtype=object), "t": self.times}
        found |= {} if self.dates is None else {"date": self.dates}
        found |= {"observed": self.observed, "fitted": self.fitted, "lower": self.band[0], "upper": self.band[1]}
        found |= {"report_lower": self.scatter[0], "report_upper": self.scatter[1]}
        return {name: column[self.is_row] for name, column in found.items()}


def forecast_times(observation: Observation, last: float, forecast: float | None) -> Array:
    """One usual reporting interval apart, until `forecast` past the last report of any series."""
    times, since = observation.times, observation.since
    steps = np.diff(times) if since is None else times - since
    step = float(np.median(steps)) if len(steps) else last / 10
    span = last - times[-1] + (_FORECAST_SHARE * last if forecast is None else forecast)
    if span / step > MAX_REPORTS and forecast is not None:
        raise SirphError(f"the forecast would have more than {MAX_REPORTS:,} rows", mend="Give a shorter --forecast.")
    return times[-1] + step * np.arange(1, min(int(span / step + 1e-9), MAX_REPORTS) + 1)


@dataclass(frozen=True, eq=False)
class FittedCurves:
    """Worked out only when they are asked for."""

    region: Region
    ahead: list[Array]
    origin: np.datetime64 | None

    def all(self) -> list[FittedCurve]:
        objective, best = self.region.objective, self.region.best
        longer = [_longer(*pair) for pair in zip(objective.observations, self.ahead, strict=True)]
        predictor = Predictor(objective.predictor.scenario, longer, objective.space)
        predictor.use_differences(frozenset(objective.space.names[k] for k in objective.predictor.differenced))
        with np.errstate(all="ignore"):
            centres = predictor.linearised(best[None])
            points = np.vstack([self.region.points, *(self._extremes(jacobian[0]) for _, jacobian in centres)])
            bands = [np.vstack([means, means]) for means, _ in centres]
            for first in range(0, len(points), _POINTS_AT_ONCE):
                for band, means in zip(bands, predictor.means(points[first : first + _POINTS_AT_ONCE]), strict=True):
                    band[:] = np.fmin.reduce([band[0], *means]), np.fmax.reduce([band[1], *means])
            return [self._curve(k, longer[k].times, centres[k][0][0], band) for k, band in enumerate(bands)]

    def _extremes(self, jacobian: Array) -> Array:
        """Allowed points that push the curve far up or down, each at one of many times."""
        region, space = self.region, self.region.space
        slopes = jacobian[:, np.linspace(0, jacobian.shape[1] - 1, _PROBED_TIMES).astype(int)].T
        ways = slopes @ region.covariance[: space.count]
        ways = np.nan_to_num(ways * np.sqrt(2 * region.margin / (ways[:, : space.count] * slopes).sum(axis=1))[:, None])
        ways, inner, outer = np.vstack([ways, -ways]), np.zeros(2 * len(ways)), np.full(2 * len(ways), 2.0)
        for _ in range(8):
            middle = (inner + outer) / 2
            costs = region.objective.costs((region.best + middle[:, None] * ways).clip(space.lower, space.upper))
            is_inside = costs <= region.cost + region.margin
            inner, outer = np.where(is_inside, middle, inner), np.where(is_inside, outer, middle)
        return (region.best + inner[:, None] * ways).clip(space.lower, space.upper)

    def _curve(self, k: int, times: Array, fitted: Array, band: Array) -> FittedCurve:
        objective = self.region.objective
        observation, own = objective.observations[k], self.region.best[objective.own[k]]
        reported, observed = np.searchsorted(times, observation.times), np.full(len(times), np.nan)
        observed[reported] = observation.values
        low, high = _quantiles(objective.likelihoods[k], fitted, fitted[reported], own)
        # The scatter and the doubt about the curve are independent, so their widths add as squares.
        scatter = np.array(
            [fitted - np.hypot(fitted - low, fitted - band[0]), fitted + np.hypot(high - fitted, band[1] - fitted)]
        )
        if observation.likelihood != "normal":
            scatter = np.maximum(scatter, 0.0)
        dates = None if self.origin is None else self.origin + np.round(times * 86400).astype("timedelta64[s]")
        is_row = np.isin(times, [*observation.times, *self.ahead[k]])
        return FittedCurve(observation, times, dates, is_row, observed, fitted, band, scatter)


def _longer(observation: Observation, ahead: Array) -> Observation:
    times = np.concatenate([observation.times, ahead])
    if observation.since is not None:
        return replace(observation, times=times, since=np.concatenate([observation.since, times[-len(ahead) - 1 : -1]]))
    return replace(observation, times=np.union1d(times, np.linspace(0, times[-1], _SMOOTH_POINTS)))


def _quantiles(likelihood: Likelihood, means: Array, at_reports: Array, own: Array) -> Array:
    from scipy import stats

    levels, safe = np.array([[0.025], [0.975]]), np.maximum(means, LEAST_MEAN)
    if isinstance(likelihood, Normal):
        return stats.norm.ppf(levels, means, np.sqrt(likelihood.variance(at_reports, own)))
    if isinstance(likelihood, NegativeBinomial):
        k = likelihood.size(own)
        return stats.nbinom.ppf(levels, k, np.minimum(k / (k + safe), 1 - 1e-16))
    return stats.poisson.ppf(levels, safe)
