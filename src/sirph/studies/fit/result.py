"""The result of `fit`. Public fields are the JSON's keys."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sirph.display import Shown
from sirph.lazy import pandas
from sirph.model.model import Model
from sirph.studies.fit.curves import FittedCurve, FittedCurves


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval. An end is None where the data set no limit."""

    value: float | None = None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class FittedPeriod:
    from_: float = field(metadata={"json": "from"})
    R0: Estimate


@dataclass(frozen=True)
class Scatter:
    """How one column scatters about the model: by `sd`, or with the variance mean + mean²/`dispersion`."""

    expression: str
    likelihood: str
    reports: int
    sd: float | None = None
    dispersion: float | None = None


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


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Shown):
    """`model` has the estimates as its values. `data` says how the table was read, and `start` is the date of t = 0."""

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
    posterior: Posterior | None
    notes: list[str]
    model: Model = field(metadata={"json": None})
    _curves: FittedCurves

    _view = "fit"

    @cached_property
    def _drawn(self) -> list[FittedCurve]:
        return self._curves.all()

    @property
    def curves(self) -> "pandas.DataFrame":
        """A row for each report and each step of the forecast, with the fit and its two bands."""
        return pandas.DataFrame(self._table())

    def _table(self) -> dict[str, Any]:
        parts = [curve.columns() for curve in self._drawn]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
