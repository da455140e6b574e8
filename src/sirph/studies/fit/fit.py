"""Estimates with intervals, from a model and a table of reports."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sirph.errors import Place, SirphError, import_extra, listing
from sirph.formats.tables.timeline import When
from sirph.lazy import pandas
from sirph.model.model import Model
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values
from sirph.studies.fit.data.calendars import suspecting, unit_doubts
from sirph.studies.fit.data.observations import Data
from sirph.studies.fit.data.reports import read_data
from sirph.studies.fit.estimates import DateEstimate, Estimate
from sirph.studies.fit.notes import draw_notes, method_notes, posterior_notes
from sirph.studies.fit.optimum.estimation import Estimation
from sirph.studies.fit.optimum.search import polish
from sirph.studies.fit.options import STARTS, Bounds, FitOptions
from sirph.studies.fit.prediction.backtest import backtest_origins, run_backtest
from sirph.studies.fit.prediction.curves import FittedCurves
from sirph.studies.fit.prediction.forecasts import forecast_horizon
from sirph.studies.fit.residuals import scatters
from sirph.studies.fit.result import Fit, FittedPeriod, Smoothing
from sirph.studies.fit.uncertainty.derived import Derived, derive
from sirph.studies.fit.uncertainty.draws import quick_draws
from sirph.studies.fit.uncertainty.intervals import WIDEST_FACTOR, Intervals, factor
from sirph.studies.fit.uncertainty.posterior import sample_posterior
from sirph.studies.fit.uncertainty.profiles import coordinate_gauge, profile
from sirph.studies.fit.uncertainty.region import Improved, Region
from sirph.theory.estimation.trust_region import Minima

_STAGES = {"search": 0.0, "intervals": 0.4, "laws": 0.7}
_MOST_RESTARTS = 12


def fit(
    model: Model,
    data: "str | os.PathLike[str] | pandas.DataFrame",
    *,
    observe: Mapping[str, str],
    estimate: str | Sequence[str] | Mapping[str, Bounds | None] = (),
    likelihood: str | Mapping[str, str] | None = None,
    prior: Mapping[str, str] | None = None,
    smooth: str | None = None,
    weekday: bool | Collection[str] = False,
    delay: str | float | Mapping[str, str | float] | None = None,
    incomplete: str | float | Mapping[str, str | float] | None = None,
    starts: int = STARTS,
    seed: int = 0,
    forecast: float | None = None,
    backtest: int | Sequence[When] | None = None,
    posterior: bool = False,
    start: When | None = None,
    cumulative: bool | Collection[str] = False,
    count: str | None = None,
    sum: bool = False,
    time: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    from_: When | None = None,
    to: When | None = None,
    falling: str | None = None,
    gaps: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    missing: Collection[str] = (),
) -> Fit:
    """Maximum-likelihood estimates with 95% profile intervals, also for R0 and the final size.

    Args:
        model: The model. Its values are the first guesses.
        data: The reports: a DataFrame, the path of a table, or the name of one in the catalog.
        observe: Maps columns to what they show, such as `{"cases": "rho*new(I)"}`. A name that the
            model lacks is estimated, or is another column.
        estimate: Lists the names to estimate, or maps them to bounds `(low, high)`.
        likelihood: "normal", "poisson" or "negbin", or maps columns to these. Unless given, whole numbers are
            "negbin" and others "normal". "binomial:tested" and "betabinomial:tested" are for positives out of the
            column `tested`.
        prior: Maps names to priors, such as `{"gamma": "normal(mean=0.22, sd=0.01)"}`. They are then estimated.
        smooth: A parameter that varies smoothly with time, by as much as the data show.
        weekday: Whether counts have a reporting factor for each day of the week, or which columns have.
        delay: The time from an event to the date of its row, such as "gamma(mean=5, sd=2)"; or by column.
        incomplete: The time from the date of its row until a case is in the table, which leaves the last rows short.
        starts: From how many points the search begins.
        seed: Fixes those points, and the posterior's draws.
        forecast: How far `curves` run on past the last report.
        backtest: At how many earlier times, or at which, to fit again and score the forecast.
        posterior: Whether to sample the posterior too.
        start: The date of time 0; else the model's, or one reporting interval before the first date.
        cumulative: Whether the columns for `new(X)` are running totals, or which of them are.
        count: "day" or "week", to count a line list into the column `count`.
        sum: Whether to add up the rows that share a time.
        time: The column of times, or "YEAR,WEEK".
        where: Keeps only the rows with these values, as in `{"country": "Italy"}`.
        sheet: A workbook's sheet, by name or number.
        from_: The first time to keep.
        to: The last time to keep.
        falling: What to do where a running total falls: "skip", "lower" or "hold".
        gaps: Whether absent rows are "covered" by the next count, "missing", or "zero".
        dates: The order within a date, "dmy", "mdy" or "ymd"; for weeks, "iso" or "mmwr".
        decimal: The decimal mark, "point" or "comma".
        missing: Further marks of a missing report.
    """
    table: dict[str, Any] = {"start": start, "time": time, "where": where, "sheet": sheet, "first": from_, "last": to}
    table |= {"falling": falling, "gaps": gaps, "dates": dates, "decimal": decimal, "missing": missing}
    if not isinstance(model, Model):
        prepare(model)
    options = FitOptions(
        observe=observe, estimate=estimate, likelihood=likelihood, prior=prior, smooth=smooth, weekday=weekday,
        delay=delay, incomplete=incomplete, cumulative=cumulative, starts=starts, seed=seed, forecast=forecast,
        backtest=backtest, posterior=posterior, calendar=model.calendar, table=table | {"count": count, "sum": sum},
    )  # fmt: skip
    return Fitting(model, read_data(model, data, options), options).result()


@dataclass(frozen=True)
class _Findings:
    region: Region
    intervals: Intervals
    derived: Derived | None
    laws: tuple[Estimate, Estimate, list[FittedPeriod] | None]
    notes: list[str]


class Fitting:
    """Everything is checked here, before any work."""

    def __init__(self, model: Model, data: Data, options: FitOptions) -> None:
        self._emcee = import_extra("emcee", "posterior", "--posterior") if options.posterior else None
        self._model, self.data, self._options = model, data, options
        self.horizon, self._doubts = forecast_horizon(data, options), unit_doubts(model, data)
        self._origins = backtest_origins(data, options.backtest, self.horizon)
        with suspecting(self._doubts):
            self.estimation = Estimation(model, data, options, self.horizon)

    def _watcher(self, stage: str) -> Callable[[], None]:
        """How long a stage takes is not known, so the progress is only that of the stages."""
        return partial(self._progress, _STAGES[stage] * (0.25 if self._emcee else 1 / (1 + len(self._origins))))

    def result(self, progress: Callable[[float], None] = lambda share: None) -> Fit:
        self._progress, options, axis = progress, self._options, self.data.axis
        with suspecting(self._doubts):
            found = self._findings(self.estimation.search(self._watcher("search")))
        region, intervals, (R0, infections, periods) = found.region, found.intervals, found.laws
        objective, mixture = region.objective, self.estimation.mixture
        objective.watcher = None
        series, doubts = scatters(region, axis)
        posterior = (
            sample_posterior(self._emcee, region, found.derived, options.seed, progress) if self._emcee else None
        )
        backtest, late = run_backtest(self._model, self.data, options, self._origins, self.horizon, progress)
        log_likelihood = float(objective.log_likelihood(region.best[None])[0])
        free = objective.parameters + len([s for s in series.values() if s.likelihood not in ("poisson", "binomial")])
        notes = [*self._doubts, *intervals.notes, *doubts, *found.notes, *self.data.notes]
        notes += [*method_notes(self.estimation), *posterior_notes(posterior, intervals.loose, self.estimation), *late]
        sampled = posterior._points if posterior else None
        if mixture:
            sampled, drawn_in = quick_draws(region, mixture, options.seed)
            notes += draw_notes(drawn_in)
        return Fit(
            estimates=intervals.estimates,
            R0=R0,
            infections=infections,
            periods=periods,
            combinations=intervals.combinations,
            identifiable=not intervals.loose and not (R0.lower and factor(R0) > WIDEST_FACTOR),
            log_likelihood=log_likelihood,
            AIC=2 * free - 2 * log_likelihood,
            series=series,
            data=self.data.how,
            start=axis.calendar.statements.get("start"),
            dates=self._dates(intervals.estimates),
            smoothing=self._smoothing(),
            backtest=backtest,
            posterior=posterior,
            notes=list(dict.fromkeys(notes)),
            model=self._fitted(region, intervals.estimates),
            _curves=FittedCurves(region, self.data, self.horizon, mixture, options.seed, sampled),
            _location=", ".join(str(value) for value in (options.table.get("where") or {}).values() if value != ""),
        )

    def _findings(self, raced: Minima) -> _Findings:
        """A profile that meets a better point starts everything again from there."""
        objective, walk = self.estimation.objective, self.estimation.unknowns.walk
        point, known = raced.points[np.argmin(raced.cost)], (raced.points, raced.cost)
        for _ in range(_MOST_RESTARTS):
            region = Region(objective, *polish(objective, point))
            try:
                region.add(*known)
                objective.watcher = self._watcher("intervals")
                ends = profile(region, gauge := coordinate_gauge(region.space))
                objective.watcher = self._watcher("laws")
                derived, notes = derive(region, walk, self.data.axis)
                laws = derived.estimates() if derived else (Estimate(), Estimate(), None)
                return _Findings(region, Intervals(region, profile(region, gauge, ends)), derived, laws, notes)
            except Improved as better:
                point, met = better.point, np.vstack([raced.points, region.points])
                if objective.costs(point[None])[0] < region.cost - 1:
                    point = self.estimation.settled(point)
                known = met, objective.costs(met)
        mend = "Give more --starts, or bounds as in --estimate NAME=LO:HI, or estimate fewer names."
        raise SirphError("the fit does not converge: better points keep turning up", Place(self._model.name), mend)

    def _dates(self, estimates: dict[str, Estimate]) -> dict[str, DateEstimate]:
        axis, changes = self.data.axis, self.estimation.unknowns.scenario.timing.changes
        moments = [moment.name for moment in changes if moment.op == "symbol" and axis.is_dated]
        return {name: DateEstimate.of(each, axis.date) for name, each in estimates.items() if name in moments}

    def _smoothing(self) -> Smoothing | None:
        walk, mixture = self.estimation.unknowns.walk, self.estimation.mixture
        return (
            Smoothing(walk.name, Estimate(*mixture.sd), self.estimation.curve_parameters) if walk and mixture else None
        )

    def _fitted(self, region: Region, estimates: dict[str, Estimate]) -> Model:
        values = {name: float(column[0]) for name, column in region.space.batch(region.best[None]).items()}
        model = self.estimation.unknowns.model.set(values | {name: each.value for name, each in estimates.items()})
        observed = listing(f"{each.column} = {each.expression}" for each in self.data.observations)
        remark = f"Estimated from {observed}: {listing(estimates, len(estimates))}."
        _check_fitted(model, self.data)
        title = model.comment.splitlines()[:1]
        return replace(model, comment="\n".join([*title, " ".join(remark.split())]), calendar=self.data.axis.calendar)


def _check_fitted(model: Model, data: Data) -> None:
    """The search checks rates only where they jump, but one that changes gradually may turn negative in between."""
    scenario = prepare(model)
    try:
        if scenario.timing.gradual:
            check_values(scenario, np.linspace(0, data.times[-1], 500))
    except SirphError as fault:
        mend = "Keep clear of that with bounds, as in --estimate NAME=LO:HI."
        raise SirphError(f"the best fit is no valid model: {fault.cause}", Place(model.name), mend) from None
