"""Estimates with intervals, from a model and a table of reports."""

import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from sirph.errors import Place, SirphError, import_extra, listing
from sirph.formats.tables.timeline import When
from sirph.lazy import pandas
from sirph.model.model import Model
from sirph.solving.options import check_count, checked_seed
from sirph.structure.scenario import prepare
from sirph.structure.validity import check_values
from sirph.studies.fit.curves import FittedCurves, forecast_times
from sirph.studies.fit.derived import Derived, derive
from sirph.studies.fit.intervals import WIDEST_FACTOR, Intervals, factor
from sirph.studies.fit.objective import Objective
from sirph.studies.fit.observations import Data, expression_names, read_data
from sirph.studies.fit.posterior import sample_posterior
from sirph.studies.fit.predictor import checked_observables
from sirph.studies.fit.profiles import coordinate_gauge, profile
from sirph.studies.fit.ranges import find_ranges
from sirph.studies.fit.region import Improved, Region
from sirph.studies.fit.residuals import scatters
from sirph.studies.fit.result import Estimate, Fit, FittedPeriod, Posterior
from sirph.studies.fit.search import polish, race, refuse_indifference, starting_points
from sirph.studies.fit.unknowns import Bounds, find_unknowns, recentred
from sirph.theory.estimation.trust_region import Minima

STARTS, MAX_STARTS = 32, 10_000
_STAGES = {"search": 0.0, "intervals": 0.4, "laws": 0.7}
_MOST_RESTARTS, _MOST_RECENTRINGS = 12, 4


def fit(
    model: Model,
    data: "str | os.PathLike[str] | pandas.DataFrame",
    *,
    observe: Mapping[str, str],
    estimate: str | Sequence[str] | Mapping[str, Bounds | None],
    likelihood: str | Mapping[str, str] | None = None,
    starts: int = STARTS,
    seed: int = 0,
    forecast: float | None = None,
    posterior: bool = False,
    start: When | None = None,
    cumulative: bool | Collection[str] = False,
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
        observe: Maps columns to what they show, such as `{"cases": "rho*new(I)"}`.
        estimate: Lists the names to estimate, or maps them to bounds `(low, high)`.
        likelihood: "normal", "poisson" or "negbin", or maps columns to these. Unless given, whole numbers are
            "negbin" and others "normal".
        starts: From how many points the search begins.
        seed: Fixes those points, and the posterior's draws.
        forecast: How far `curves` run on past the last report.
        posterior: Whether to sample the posterior too.
        start: The date of time 0; else one reporting interval before the first date.
        cumulative: Whether the columns for `new(X)` are running totals, or which of them are.
        time: The column of times, or "YEAR,WEEK".
        where: Keeps only the rows with these values, as in `{"country": "Italy"}`.
        sheet: A workbook's sheet, by name or number.
        from_: The first time to keep.
        to: The last time to keep.
        falling: What to do where a running total falls: "skip", "lower" or "hold".
        gaps: Whether absent rows are "covered" by the next count, or "missing".
        dates: The order within a date, "dmy", "mdy" or "ymd"; for weeks, "iso" or "mmwr".
        decimal: The decimal mark, "point" or "comma".
        missing: Further marks of a missing report.
    """
    table: dict[str, Any] = {"start": start, "time": time, "where": where, "sheet": sheet, "first": from_, "last": to}
    table |= {"falling": falling, "gaps": gaps, "dates": dates, "decimal": decimal, "missing": missing}
    reports = read_data(data, observe, likelihood, cumulative, **table)
    return Fitting(model, reports, estimate, starts, seed, forecast, posterior).result()


@dataclass(frozen=True)
class _Findings:
    region: Region
    intervals: Intervals
    derived: Derived | None
    laws: tuple[Estimate, Estimate, list[FittedPeriod] | None]
    notes: list[str]


class Fitting:
    """Everything is checked here, before any work."""

    def __init__(
        self, model: Model, data: Data, estimate: Any, starts: int, seed: int, forecast: float | None, posterior: bool
    ) -> None:
        _check_options(starts, forecast, posterior)
        if not isinstance(model, Model):
            prepare(model)
        self._emcee = import_extra("emcee", "posterior", "--posterior") if posterior else None
        self.data, self._starts, self._seed = data, starts, checked_seed(seed)
        self._origin = None if data.origin is None else str(data.origin).removesuffix("T00:00:00")
        names = expression_names({each.column: each.expression for each in data.observations})
        self.unknowns = find_unknowns(model, estimate, frozenset().union(*names.values()))
        scenario, times = self.unknowns.scenario, data.times
        checked_observables(scenario, data.observations, list(self.unknowns.bounds))
        check_values(scenario, times)
        _check_enough(data, len(self.unknowns.bounds))
        self._ahead = [forecast_times(each, float(times[-1]), forecast) for each in data.observations]
        self.objective = Objective(scenario, data.observations, find_ranges(self.unknowns, data))

    def _begin(self, stage: str) -> None:
        """How long a stage takes is not known, so the progress is only that of the stages."""
        self.objective.watcher = partial(self._progress, _STAGES[stage] * (0.05 if self._emcee else 1))

    def result(self, progress: Callable[[float], None] = lambda share: None) -> Fit:
        self._progress = progress
        found = self._findings(self._raced())
        self.objective.watcher = None
        region, intervals, (R0, infections, periods) = found.region, found.intervals, found.laws
        series, doubts = scatters(region)
        posterior = sample_posterior(self._emcee, region, found.derived, self._seed, progress) if self._emcee else None
        log_likelihood = self.objective.log_likelihood(region.cost)
        free = region.space.count + sum(each.likelihood != "poisson" for each in series.values())
        model = self._fitted(intervals.estimates)
        notes = [*intervals.notes, *doubts, *found.notes, *self.data.notes, *self.unknowns.notes]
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
            start=self._origin,
            posterior=posterior,
            notes=list(dict.fromkeys([*notes, *self._method_notes(), *_posterior_notes(posterior, intervals.loose)])),
            model=model,
            _curves=FittedCurves(region, self._ahead, self.data.origin),
        )

    def _raced(self) -> Minima:
        for left in range(_MOST_RECENTRINGS, -1, -1):
            starts, space = starting_points(self.objective, self._starts, self._seed), self.objective.space
            refuse_indifference(self.objective, starts)
            self._begin("search")
            raced = race(self.objective, starts)
            best = dict(zip(space.names, space.values(raced.points[np.argmin(raced.cost)]).tolist(), strict=True))
            if not (left and (nearer := recentred(self.unknowns, best))):
                break
            self.unknowns = nearer
            self.objective = Objective(nearer.scenario, self.data.observations, find_ranges(nearer, self.data))
        return raced

    def _findings(self, raced: Minima) -> _Findings:
        """A profile that meets a better point starts everything again from there."""
        point, known = raced.points[np.argmin(raced.cost)], (raced.points, raced.cost)
        for _ in range(_MOST_RESTARTS):
            region = Region(self.objective, *polish(self.objective, point))
            try:
                region.add(*known)
                self._begin("intervals")
                ends = profile(region, gauge := coordinate_gauge(region.space))
                self._begin("laws")
                derived, notes = derive(region)
                laws = derived.estimates() if derived else (Estimate(), Estimate(), None)
                return _Findings(region, Intervals(region, profile(region, gauge, ends)), derived, laws, notes)
            except Improved as better:
                point, met = better.point, np.vstack([raced.points, region.points])
                known = met, self.objective.costs(met)
        mend = "Give more --starts, or bounds as in --estimate NAME=LO:HI, or estimate fewer names."
        raise SirphError(
            "the fit does not converge: better points keep turning up", Place(self.unknowns.model.name), mend
        )

    def _fitted(self, estimates: dict[str, Estimate]) -> Model:
        model = self.unknowns.model.set({name: estimate.value for name, estimate in estimates.items()})
        observed = listing(f"{each.column} = {each.expression}" for each in self.data.observations)
        remark = f"Estimated from {observed}: {listing(estimates, len(estimates))}."
        remark += f" Time 0 is {self._origin}." if self._origin else ""
        _check_fitted(model, self.data)
        title = model.comment.splitlines()[:1]
        return replace(model, comment="\n".join([*title, " ".join(remark.split())]))

    def _method_notes(self) -> list[str]:
        names = [self.objective.space.names[k] for k in self.objective.predictor.differenced]
        laws = [
            f"{law.note[0].upper()}{law.note[1:].rstrip('.')}."
            for law in self.unknowns.scenario.folded.stays.values()
            if law.note
        ]
        why = "since a switch or an event moves, or the rates have no derivative"
        return [f"The gradients in {listing(names)} come from finite differences, {why}."] * bool(names) + laws


def _check_options(starts: Any, forecast: Any, posterior: Any) -> None:
    check_count("starts", 0 if starts is None else starts, MAX_STARTS)
    if forecast is not None and not (isinstance(forecast, Real) and 0 <= float(forecast) < math.inf):
        raise SirphError(f"forecast is {repr(forecast)[:60]}", mend="Give a length of time, 0 or more.")
    if not isinstance(posterior, bool | np.bool_):
        raise SirphError(f"posterior is {repr(posterior)[:60]}", mend="Give True or False.")


def _check_enough(data: Data, count: int) -> None:
    scattered = [each for each in data.observations if each.likelihood != "poisson"]
    if data.count < count + len(scattered):
        cause = f"there are too few reports: {data.count}, for {count + len(scattered)} unknowns"
        raise SirphError(cause + " with the scatter" * bool(scattered), mend="Estimate fewer names, or give more rows.")
    for each in scattered:
        if len(each.times) < 2:
            mend = f"Give more rows, or --likelihood {each.column}=poisson."
            raise SirphError(f"{each.column} has one report, which cannot show its scatter", mend=mend)


def _check_fitted(model: Model, data: Data) -> None:
    """The search checks rates only where they jump, but one that changes gradually may turn negative in between."""
    scenario = prepare(model)
    try:
        if scenario.timing.gradual:
            check_values(scenario, np.linspace(0, data.times[-1], 500))
    except SirphError as fault:
        mend = "Keep clear of that with bounds, as in --estimate NAME=LO:HI."
        raise SirphError(f"the best fit is no valid model: {fault.cause}", Place(model.name), mend) from None


def _posterior_notes(posterior: Posterior | None, loose: list[str]) -> list[str]:
    notes = []
    if posterior and not posterior.converged:
        notes.append(f"The chains had not converged after {posterior.steps:,} steps, so do not rely on the posterior.")
    if posterior and loose:
        notes.append(f"The posterior of {listing(loose)} is shaped by the prior: flat in the log, within the bounds.")
    return notes
