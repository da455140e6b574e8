"""Forecasts of the reports themselves, as quantiles: the doubt about the estimates, and the scatter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.studies.fit.data.observations import MAX_REPORTS, Data, Observation, TimeAxis
from sirph.studies.fit.optimum.objective import Objective
from sirph.studies.fit.options import FitOptions
from sirph.theory.estimation.scores import LEVELS, quantiles_of

_SHARE_OF_DATA = 0.25
_SAMPLES, _MOST_CELLS = 8000, 20_000_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """Of the `rows` of one series, from the reports up to `origin`. `quantiles` are over (level, row)."""

    origin: float
    rows: Observation
    quantiles: Array

    @property
    def horizons(self) -> Any:
        """In usual intervals."""
        return np.maximum(np.round((self.rows.times - self.origin) / self.rows.step), 1).astype(int)


def forecast_horizon(data: Data, options: FitOptions) -> float:
    """A quarter of the data. For a smooth rate or a backtest at most two weeks of days, or four longer intervals."""
    if options.forecast is not None:
        if options.forecast / data.step > MAX_REPORTS:
            cause = f"the forecast would have more than {MAX_REPORTS:,} rows"
            raise SirphError(cause, mend="Give a shorter --forecast.")
        return float(options.forecast)
    usual = _SHARE_OF_DATA * float(data.times[-1])
    if options.smooth is None and options.backtest is None:
        return usual
    is_daily = abs(data.step * data.axis.calendar.days - 1) < 1e-6
    return data.step * max(min(14 if is_daily else 4, int(usual / data.step)), 1)


def sampled_reports(
    objective: Objective, draws: Array, rows: Sequence[Observation], seed: int
) -> list[tuple[Array, Array]]:
    """For the rows of each series: the means over (draw, row), and reports drawn around them over (sample, row)."""
    random, size = np.random.default_rng(seed), objective.reports + sum(len(each.times) for each in rows)
    draws, found = draws[: max(_MOST_CELLS // size, 200)], []
    copies = max(min(_SAMPLES, _MOST_CELLS // size) // len(draws), 1)
    with np.errstate(all="ignore"):
        parts = objective.predictor.of(rows).means(draws), objective.predictor.means(draws)
        for each, likelihood, own, means, fitted in zip(
            rows, objective.likelihoods, objective.own, *parts, strict=True
        ):
            is_run = np.isfinite(means).all(axis=1)
            if is_run.mean() < 0.9:
                cause = f"the model cannot be run to the end of the forecast for {1 - is_run.mean():.0%} of the draws"
                raise SirphError(cause, mend="Give a shorter --forecast, or bounds as in --estimate NAME=LO:HI.")
            given = means[is_run], draws[is_run, own], fitted[is_run], each.trials, random
            found.append((means[is_run], np.vstack([likelihood.sample(*given) for _ in range(copies)])))
    return found


def forecast(
    objective: Objective, draws: Array, rows: Sequence[Observation], origin: float, seed: int
) -> list[Forecast]:
    """A series with no rows has none."""
    filled = [each if len(each.times) else own for each, own in zip(rows, objective.observations, strict=True)]
    samples = (reports for _, reports in sampled_reports(objective, draws, filled, seed))
    return [
        Forecast(origin, each, quantiles_of(own)) for each, own in zip(rows, samples, strict=True) if len(each.times)
    ]


def quantile_table(forecasts: Sequence[Forecast], axis: TimeAxis, location: str) -> dict[str, Any]:
    """The columns of the hubverse's model output. `location` is joined by the group, as in `cases[north]`."""
    if not forecasts:
        raise SirphError("the forecast has no rows", mend="Give a --forecast of at least one reporting interval.")
    kind, parts = "date" if axis.is_dated else "time", []
    is_placed = bool(location) or any(map(_is_grouped, forecasts))
    for each in forecasts:
        count, times = each.quantiles.size, np.append(each.origin, each.rows.times)
        target, _, group = (
            each.rows.column.removesuffix("]").partition("[") if _is_grouped(each) else (each.rows.column, "", "")
        )
        place = ", ".join(filter(None, [location, *(part.rpartition("=")[2].strip() for part in group.split(","))]))
        labels = axis.calendar.labels(times) if axis.is_dated else times + axis.offset
        part = {f"reference_{kind}": np.full(count, labels[0]), "target": np.full(count, target)}
        part |= {"horizon": each.horizons.repeat(len(LEVELS)), f"target_end_{kind}": labels[1:].repeat(len(LEVELS))}
        part |= {"location": np.full(count, place)} if is_placed else {}
        part |= {"output_type": np.full(count, "quantile"), "output_type_id": np.resize(LEVELS, count)}
        parts.append(part | {"value": each.quantiles.T.ravel()})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _is_grouped(forecast: Forecast) -> bool:
    return forecast.rows.column.endswith("]") and "[" in forecast.rows.column[1:]
