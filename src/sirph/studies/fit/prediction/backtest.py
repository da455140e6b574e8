"""A backtest: the same fit to the reports up to earlier times, with its forecasts scored against what followed."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError, listing
from sirph.model.model import Model
from sirph.studies.fit.data.observations import NEARLY_ALL, NEXT_TO_NONE, Data, Observation
from sirph.studies.fit.optimum.estimation import Estimation
from sirph.studies.fit.optimum.search import polish
from sirph.studies.fit.options import FitOptions
from sirph.studies.fit.prediction.forecasts import Forecast, forecast
from sirph.studies.fit.uncertainty.draws import quick_draws
from sirph.studies.fit.uncertainty.region import Region
from sirph.theory.estimation.scores import covers, flat_forecast, weighted_interval_score

MAX_ORIGINS = 200
_COMPLETE = 0.99
_HAIR = 1e-9


@dataclass(frozen=True)
class Skill:
    """The mean weighted interval score, and the shares of reports within the central 50% and 95% intervals."""

    WIS: float
    coverage_50: float
    coverage_95: float


@dataclass(frozen=True)
class Score:
    """Over so many forecast `reports`. `relative_WIS` is the model's over the baseline's: below 1 it does better."""

    reports: int
    model: Skill
    baseline: Skill
    relative_WIS: float | None


@dataclass(frozen=True)
class Backtest:
    """`origins` are the times of the last reports used, each forecast `horizon` ahead. Scores are by column.

    `by_horizon` is then by the number of intervals ahead, and `by_origin` by each origin's date, or else its time.
    """

    origins: list[float]
    horizon: float
    scores: dict[str, Score]
    by_horizon: dict[str, dict[int, Score]]
    by_origin: dict[str, dict[str, Score]]
    _forecasts: list[Forecast] = field(repr=False, compare=False)


def backtest_origins(data: Data, asked: Any, horizon: float) -> list[float]:
    """A number of them are a forecast's length apart, or nearer if the first would have under a third of the data."""
    if asked is None:
        return []
    times, is_count = _complete(data).times, isinstance(asked, Integral) and not isinstance(asked, bool)
    asked = asked if is_count or (isinstance(asked, Iterable) and not isinstance(asked, str)) else [asked]
    if not 1 <= (count := int(asked) if is_count else len(asked := list(asked))) <= MAX_ORIGINS:
        raise SirphError(f"--backtest asks for {count:,} fits", mend=f"Ask for 1 to {MAX_ORIGINS}.")
    if horizon < data.step * (1 - _HAIR):
        raise SirphError("the backtest has nothing to score", mend="Give a --forecast of at least one interval.")
    if is_count:
        latest, earliest = times[-1] - horizon, times[0] + (times[-1] - times[0]) / 3
        wanted = latest - min(horizon, (latest - earliest) / max(count - 1, 1)) * np.arange(count)
        if latest < earliest or len(found := _last_by(times, wanted)) < count:
            cause = f"the reports leave no room for {count} forecast{'s' * (count > 1)} of length {horizon:g}"
            raise SirphError(cause, mend="Ask for fewer with --backtest, or for shorter ones with --forecast.")
        return found
    wanted = np.array([_time(data, each) for each in asked])
    for time in wanted[~((times[0] <= wanted) & (wanted < times[-1]))]:
        span = f"from {data.axis.text(times[0])} to before {data.axis.text(times[-1])}"
        raise SirphError(f"--backtest {data.axis.text(time)} has no reports on both sides", mend=f"Give times {span}.")
    return _last_by(times, wanted)


def _time(data: Data, given: Any) -> float:
    """A number is in the table's own terms."""
    if isinstance(given, bool | np.bool_):
        raise SirphError(f"backtest is {given}", mend="Give a number of fits, or a list of times.")
    return data.axis.calendar.read(given, "--backtest") - data.axis.offset


def _last_by(times: Array, wanted: Array) -> list[float]:
    return np.unique(times[np.searchsorted(times, wanted + _HAIR * times[-1], side="right") - 1]).tolist()


def _complete(data: Data) -> Data:
    found = [each.rows(each.completeness >= _COMPLETE) for each in data.observations]
    if not all(len(each.times) for each in found):
        raise SirphError("no report is complete yet, so no forecast can be scored", mend="Leave out --backtest.")
    return replace(data, observations=found)


def run_backtest(
    model: Model,
    data: Data,
    options: FitOptions,
    origins: list[float],
    horizon: float,
    progress: Callable[[float], None],
) -> tuple[Backtest | None, list[str]]:
    """Each fit begins from the model's own values, so that nothing of the later reports gets in."""
    if not origins:
        return None, []
    data, pairs, notes = _complete(data), list[tuple[Forecast, Array]](), list[str]()
    for k, origin in enumerate(origins):
        progress((k + 1) / (len(origins) + 1))
        try:
            pairs += _from(origin, model, data, options, horizon, notes)
        except SirphError as refusal:
            notes.append(f"The backtest from {data.axis.text(origin)} is left out, since {refusal.cause}.")
    if not pairs:
        return None, notes or ["The backtest has no reports to score."]
    if others := sorted({name for each in data.observations for name in each.others}):
        notes.append(f"The backtest knew the later values of {listing(others)}, which a real forecast would not.")
    if any(each.incomplete for each in data.observations):
        notes.append("The backtest drops cases at random, to leave each fit's last rows as short as they were then.")
    by_column = {
        each.column: [pair for pair in pairs if pair[0].rows.column == each.column] for each in data.observations
    }
    by_column = {column: own for column, own in by_column.items() if own}
    return Backtest(
        origins=sorted({each.origin for each, _ in pairs}),
        horizon=horizon,
        scores={column: _score(own) for column, own in by_column.items()},
        by_horizon={
            column: {
                int(ahead): _score(own, ahead) for ahead in np.unique(np.hstack([each.horizons for each, _ in own]))
            }
            for column, own in by_column.items()
        },
        by_origin={
            column: {
                data.axis.date(pair[0].origin) or f"{pair[0].origin + data.axis.offset:g}": _score([pair])
                for pair in own
            }
            for column, own in by_column.items()
        },
        _forecasts=[each for each, _ in pairs],
    ), notes


def _from(
    origin: float, model: Model, data: Data, options: FitOptions, horizon: float, notes: list[str]
) -> list[tuple[Forecast, Array]]:
    """For each series its forecast, and the quantiles of the baseline's."""
    past = [_as_it_stood(each, origin, options.seed) for each in data.observations]
    past = [each for each in past if len(each.times) > (each.likelihood not in ("poisson", "binomial"))]
    if not past:
        raise SirphError("there are too few reports by then")
    before, end = {each.column: each for each in past}, (origin + horizon) * (1 + _HAIR)
    later = [
        each.rows((origin < each.times) & (each.times <= end)) for each in data.observations if each.column in before
    ]
    estimation = Estimation(model, data.with_series(past), options, horizon)
    raced, objective = estimation.search(), estimation.objective
    region = Region(objective, *polish(objective, raced.points[np.argmin(raced.cost)]))
    curvature = objective.local(region.best[None]).curvature[0].diagonal()
    if idle := [name for name, own in zip(objective.space.names, curvature, strict=False) if own == 0]:
        notes.append(f"Up to {data.axis.text(origin)} the reports say nothing of {listing(idle)}. A prior would help.")
    found = forecast(
        objective, quick_draws(region, estimation.mixture, options.seed).points, later, origin, options.seed
    )
    return [(each, _baseline(before[each.rows.column], each, options.seed)) for each in found]


def _as_it_stood(observation: Observation, origin: float, seed: int) -> Observation:
    past = observation.rows(observation.times <= origin)
    if not past.incomplete:
        return past
    then = replace(past, closed=origin)
    shares, whole = np.minimum(then.completeness / past.completeness, 1), np.floor(past.values.clip(0, 1e15))
    values = np.random.default_rng(seed).binomial(whole.astype(np.int64), shares) + (past.values - whole) * shares
    return replace(then, values=values).rows(shares >= NEXT_TO_NONE)


def _baseline(past: Observation, forecast: Forecast, seed: int) -> Array:
    """From the complete counts, per usual interval. The quantiles keep to what the reports can be."""
    past = past.rows(past.completeness >= min(NEARLY_ALL, past.completeness.max()))
    rows, steps = forecast.rows, np.maximum(np.round((forecast.rows.times - past.times[-1]) / past.step), 1).astype(int)
    found = flat_forecast(past.values / past.widths, int(steps.max()), np.random.default_rng(seed))[:, steps - 1]
    return (found * rows.widths).clip(0 if past.values.min() >= 0 else -np.inf, np.inf if past.trials is None else 1)


def _score(pairs: Sequence[tuple[Forecast, Array]], ahead: int | None = None) -> Score:
    kept = np.concatenate([(each.horizons == ahead) | (ahead is None) for each, _ in pairs])
    observed = np.concatenate([each.rows.values for each, _ in pairs])[kept]
    model, baseline = (
        Skill(
            float(weighted_interval_score(own, observed).mean()),
            *(float(covers(own, observed, share).mean()) for share in (0.5, 0.95)),
        )
        for own in (
            np.hstack([each.quantiles for each, _ in pairs])[:, kept],
            np.hstack([b for _, b in pairs])[:, kept],
        )
    )
    return Score(len(observed), model, baseline, model.WIS / baseline.WIS if baseline.WIS else None)
