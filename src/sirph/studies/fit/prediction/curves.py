"""The fitted curves with their bands and peaks, and Rt, over the reports and on into a forecast."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.studies.fit.data.observations import Data, Observation
from sirph.studies.fit.estimates import DateEstimate, Estimate, FittedPeak, FittedRt
from sirph.studies.fit.optimum.smoothing import Mixture
from sirph.studies.fit.prediction.forecasts import Forecast, forecast, sampled_reports
from sirph.studies.fit.prediction.reproduction import effective_band
from sirph.studies.fit.uncertainty.bands import Bands
from sirph.studies.fit.uncertainty.draws import quick_draws
from sirph.studies.fit.uncertainty.region import Region

_SMOOTH_POINTS, _MOST_CELLS = 200, 20_000_000
_LEVELS = np.array([[0.025], [0.975]])


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """`band` is the 95% band of the fitted curve, and `scatter` that of single reports; both over (end, time).

    `observed` is NaN in the forecast. `is_row` is false at the times between rows, which only complete the line.
    `underlying` is the curve and its band without weekdays, late reports and changes in other columns, if any.
    """

    observation: Observation
    times: Array
    widths: Array
    is_row: Any
    observed: Array
    fitted: Array
    band: Array
    scatter: Array
    underlying: Array | None
    peak: FittedPeak | None


@dataclass(frozen=True, eq=False)
class FittedCurves:
    """Worked out only when they are asked for. `sampled` are the draws, if they have been made already."""

    region: Region
    data: Data
    horizon: float
    mixture: Mixture | None
    seed: int
    sampled: Array | None

    @cached_property
    def draws(self) -> Array:
        return quick_draws(self.region, self.mixture, self.seed).points if self.sampled is None else self.sampled

    @cached_property
    def _bands(self) -> Bands:
        return Bands(self.region, self.draws if self.mixture else None)

    @cached_property
    def _ahead(self) -> list[Observation]:
        return [each.ahead(self.data.times[-1] + self.horizon) for each in self.data.observations]

    def forecasts(self) -> list[Forecast]:
        last = float(self.data.times[-1])
        rows = [each.rows(each.times > last) for each in self._ahead]
        return forecast(self.region.objective, self.draws, rows, last, self.seed)

    @cached_property
    def series(self) -> list[FittedCurve]:
        objective, best = self.region.objective, self.region.best
        longer = [_longer(*pair) for pair in zip(self.data.observations, self._ahead, strict=True)]
        predictor = objective.predictor.of(longer)
        with np.errstate(all="ignore"):
            points = self._bands.points(lambda: [jacobian[0] for _, jacobian in predictor.linearised(best[None])])
            most = max(_MOST_CELLS // sum(len(each.times) for each in longer), 100)
            points = (
                points[np.unique(np.linspace(0, len(points) - 1, most).astype(int))] if len(points) > most else points
            )
            reports = sampled_reports(objective, self.draws, longer, self.seed) if self.mixture else None
            return [
                self._curve(k, longer[k], points, means, reports and reports[k][1])
                for k, means in enumerate(predictor.means(points))
            ]

    @cached_property
    def reproduction(self) -> list[FittedRt]:
        last, axis = self.data.times[-1], self.data.axis
        times = np.unique(np.concatenate([self.data.times, *(each.times for each in self._ahead)]))
        found = effective_band(self.region, self._bands, times, last).tolist()
        return [FittedRt(t, axis.date(t), value, low, high, bool(t > last)) for t, value, low, high in found]

    def table(self) -> dict[str, Any]:
        parts, axis = [], self.data.axis
        Rt = {each.t: (each.value, each.lower, each.upper) for each in self.reproduction}
        for curve in self.series:
            part = {"series": np.full(len(curve.times), curve.observation.column, dtype=object), "t": curve.times}
            part |= {"date": axis.calendar.date_of(curve.times)} if axis.is_dated else {}
            part |= {"observed": curve.observed, "fitted": curve.fitted, "lower": curve.band[0], "upper": curve.band[1]}
            part |= {"report_lower": curve.scatter[0], "report_upper": curve.scatter[1]}
            if any(each.underlying is not None for each in self.series):
                plain = (curve.fitted, *curve.band) if curve.underlying is None else curve.underlying
                part |= dict(zip(("underlying", "underlying_lower", "underlying_upper"), plain, strict=True))
            if Rt:
                values = np.array([Rt.get(time, (np.nan,) * 3) for time in curve.times.tolist()])
                part |= dict(zip(("Rt", "Rt_lower", "Rt_upper"), values.T, strict=True))
            parts.append({name: column[curve.is_row] for name, column in part.items()})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _curve(self, k: int, rows: Observation, points: Array, means: Array, reports: Any) -> FittedCurve:
        objective, times, fitted, band = self.region.objective, rows.times, means[0], self._bands.ends(means)
        observation, own = objective.observations[k], self.region.best[objective.own[k]]
        reported, observed = np.searchsorted(times, observation.times), np.full(len(times), np.nan)
        observed[reported] = observation.values
        if reports is None:
            low, high = objective.likelihoods[k].quantiles(_LEVELS, fitted, own, fitted[reported], rows.trials)
            # The scatter and the doubt about the curve are independent, so their widths add as squares.
            scatter = fitted + np.array(
                [-np.hypot(fitted - low, fitted - band[0]), np.hypot(high - fitted, band[1] - fitted)]
            )
        else:
            scatter = np.quantile(reports, _LEVELS[:, 0], axis=0)
        if observation.likelihood != "normal":
            scatter = scatter.clip(0, np.inf if rows.trials is None else 1)
        plain, widths = _underlying(rows), rows.widths
        if plain is not rows:
            [means] = objective.predictor.of([plain]).means(points)
        is_row = np.isin(times, [*observation.times, *self._ahead[k].times])
        peak = self._peak(plain, points, means / widths)
        underlying = None if plain is rows else np.vstack([means[0], self._bands.ends(means)])
        return FittedCurve(observation, times, widths, is_row, observed, fitted, band, scatter, underlying, peak)

    def _peak(self, rows: Observation, points: Array, means: Array) -> FittedPeak | None:
        """A level's is looked for again on a finer grid. Its time is open where the curve may go on rising."""
        if self.mixture:  # where a smooth rate wanders after the reports, any peak is possible
            rows, means = rows.rows(is_past := rows.times <= self.data.times[-1]), means[:, is_past]
        times, highest = rows.times, np.nan_to_num(means, nan=-np.inf).argmax(axis=1)
        if not means[0, highest[0]] > np.fmax(means[0, 0], means[0, -1]) + 1e-6 * abs(means[0, highest[0]]):
            return None
        first, last = self._bands.ends(highest[:, None].astype(float))[:, 0]
        is_open = first < 1, last > len(times) - 2
        if rows.since is None:
            around = [(max(int(first) - 1, 0), int(last) + 2), (highest[0] - 1, highest[0] + 1)]
            finer = [np.linspace(times[a], times[min(b, len(times) - 1)], _SMOOTH_POINTS) for a, b in around]
            times = np.unique(np.concatenate([times, *finer]))
            [means] = self.region.objective.predictor.of([rows.at(times, None)]).means(points)
            highest = np.nan_to_num(means, nan=-np.inf).argmax(axis=1)
        found = np.column_stack([np.fmax.reduce(means, axis=1), times[highest]])
        (height, time), ends = found[0].tolist(), self._bands.ends(found).tolist()
        (low, early), (high, late) = ends
        when = Estimate(time, None if is_open[0] else early, None if is_open[1] else late)
        axis = self.data.axis
        tall = Estimate(height, low, None if any(is_open) else high)
        return FittedPeak(tall, when, DateEstimate.of(when, axis.date) if axis.is_dated else None)


def _longer(observation: Observation, ahead: Observation) -> Observation:
    """With the forecast, and with times between the rows: intervals where counts are missing, or many for a level."""
    times, step = np.concatenate([observation.times, ahead.times]), observation.step
    if observation.since is None or ahead.since is None:
        between = np.linspace(0, times[-1], 0 if observation.weekdays else _SMOOTH_POINTS)
        return observation.at(np.union1d(times, between), None)
    since = np.concatenate([observation.since, ahead.since])
    holes = [
        np.linspace(a, b, round((b - a) / step) + 1) for a, b in zip(times, since[1:], strict=False) if b - a > step / 2
    ]
    times, since = (
        np.concatenate([times, *(hole[1:] for hole in holes)]),
        np.concatenate([since, *(hole[:-1] for hole in holes)]),
    )
    return observation.at(np.sort(times), np.sort(since))


def _underlying(rows: Observation) -> Observation:
    if not (rows.weekdays or rows.incomplete or rows.others):
        return rows
    usual = {name: (np.zeros(1), np.median(values, keepdims=True)) for name, (_, values) in rows.others.items()}
    return replace(rows, weekdays=None, incomplete=None, others=usual)
