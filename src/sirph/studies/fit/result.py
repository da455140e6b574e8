"""The result of `fit`. Public fields are the JSON's keys."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sirph.arrays import Array
from sirph.display import Shown
from sirph.lazy import pandas, xarray
from sirph.model.model import Model
from sirph.studies.fit.estimates import DateEstimate, Estimate, FittedPeak, FittedRt
from sirph.studies.fit.prediction.backtest import Backtest
from sirph.studies.fit.prediction.curves import FittedCurves
from sirph.studies.fit.prediction.forecasts import quantile_table


@dataclass(frozen=True)
class FittedPeriod:
    from_: float = field(metadata={"json": "from"})
    R0: Estimate
    date: str | None = None


@dataclass(frozen=True)
class Scatter:
    """How one column scatters about the model: by `sd`, or by its `dispersion`. `weekdays` are reporting factors."""

    expression: str
    likelihood: str
    reports: int
    sd: float | None = None
    dispersion: float | None = None
    weekdays: dict[str, float] | None = None


@dataclass(frozen=True)
class Smoothing:
    """`sd` is that of the change in the log of `name` in a unit of time. The curve is worth so many `parameters`."""

    name: str
    sd: Estimate
    parameters: float


@dataclass(frozen=True)
class Mixing:
    autocorrelation_time: float
    effective_draws: float
    R_hat: float


@dataclass(frozen=True)
class Posterior:
    """Medians and central 95% intervals. `draws` can be the `parameters` of `simulate` and `sweep`."""

    estimates: dict[str, Estimate]
    R0: Estimate
    infections: Estimate
    converged: bool
    diagnostics: dict[str, Mixing]
    acceptance: float
    walkers: int
    steps: int
    draws: "pandas.DataFrame" = field(repr=False, compare=False, metadata={"json": None})
    _points: Array = field(repr=False, compare=False)
    _laws: dict[str, Array] = field(repr=False, compare=False)


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Shown):
    """`model` has the estimates as its values. `data` says how the table was read, and `start` is the date of t = 0.

    `dates` are those of the estimates that are times of a change.
    """

    estimates: dict[str, Estimate]
    R0: Estimate
    infections: Estimate
    periods: list[FittedPeriod] | None
    combinations: dict[str, Estimate]
    identifiable: bool
    log_likelihood: float
    AIC: float
    series: dict[str, Scatter]
    data: str
    start: str | None
    dates: dict[str, DateEstimate]
    smoothing: Smoothing | None
    backtest: Backtest | None
    posterior: Posterior | None
    notes: list[str]
    model: Model = field(metadata={"json": None})
    _curves: FittedCurves
    _location: str

    _view = "fit"

    @property
    def curves(self) -> "pandas.DataFrame":
        """A row for each report and each step of the forecast, with the fit, its two bands, and Rt."""
        return pandas.DataFrame(self._curves.table())

    @property
    def Rt(self) -> list[FittedRt]:
        """The effective reproduction number with its 95% band, over the reports and the forecast."""
        return self._curves.reproduction

    @property
    def peaks(self) -> dict[str, FittedPeak | None]:
        """By column, where the fitted curve is highest; None if that is at its first or its last time."""
        return {curve.observation.column: curve.peak for curve in self._curves.series}

    @property
    def draws(self) -> "pandas.DataFrame":
        """Sets of values that the data allow, as `parameters` for `simulate`, `sweep` or `compare` with `model`."""
        return pandas.DataFrame(self._curves.region.space.batch(self._curves.draws))

    @property
    def chains(self) -> "xarray.Dataset":
        """The draws over (chain, draw), as ArviZ takes them. A sampled posterior has a chain for each walker."""
        count, laws = (self.posterior.walkers, self.posterior._laws) if self.posterior else (1, {})
        columns = laws | self._curves.region.space.batch(self._curves.draws)
        chains = {name: (("chain", "draw"), values.reshape(-1, count).T) for name, values in columns.items()}
        steps = {"chain": np.arange(count), "draw": np.arange(len(self._curves.draws) // count)}
        return xarray.Dataset(chains, steps, {"inference_library": "sirph"})

    @cached_property
    def quantiles(self) -> "pandas.DataFrame":
        """The forecast, and those of a backtest, as the table that forecast hubs take."""
        forecasts = [*(self.backtest._forecasts if self.backtest else []), *self._curves.forecasts()]
        return pandas.DataFrame(quantile_table(forecasts, self._curves.data.axis, self._location))
