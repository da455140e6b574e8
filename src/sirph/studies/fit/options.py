"""What a fit is asked for, checked as far as that needs neither the model nor the table."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from sirph.algebra.typography import plain
from sirph.errors import SirphError, listing
from sirph.model.calendar import Calendar
from sirph.solving.options import check_count, checked_seed
from sirph.studies.fit.distributions import read_prior
from sirph.theory.estimation.priors import Prior

STARTS, MAX_STARTS = 32, 10_000
_DATE = re.compile(r"\b[0-9]{4}-[0-9]{2}-[0-9]{2}\b")
_OUTER_COMMA = re.compile(r",(?![^\[]*\])")

Bounds = tuple[float | None, float | None]


@dataclass(frozen=True, kw_only=True, eq=False)
class FitOptions:
    """The arguments of `fit`. `table` holds those that go to the table's reader; `calendar` is the model's."""

    observe: Mapping[str, str]
    estimate: Any = ()
    likelihood: Any = None
    prior: Any = None
    smooth: str | None = None
    weekday: Any = False
    delay: Any = None
    incomplete: Any = None
    cumulative: Any = False
    starts: int = STARTS
    seed: int = 0
    forecast: float | None = None
    backtest: Any = None
    posterior: bool = False
    calendar: Calendar = field(default_factory=Calendar)
    table: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        observe, forecast = self.observe, self.forecast
        if not (observe and isinstance(observe, Mapping) and _is_text([*observe, *observe.values()])):
            raise SirphError("observe must map columns to expressions", mend='As in observe={"cases": "new(I)"}.')
        check_count("starts", 0 if self.starts is None else self.starts, MAX_STARTS)
        object.__setattr__(self, "seed", checked_seed(self.seed))
        if forecast is not None and not (isinstance(forecast, Real) and 0 <= float(forecast) < math.inf):
            raise SirphError(f"forecast is {repr(forecast)[:60]}", mend="Give a length of time, 0 or more.")
        if not isinstance(self.posterior, bool | np.bool_):
            raise SirphError(f"posterior is {repr(self.posterior)[:60]}", mend="Give True or False.")
        if not isinstance(self.smooth, str | None):
            raise SirphError(f"smooth is {repr(self.smooth)[:60]}", mend='Name one parameter, as in smooth="beta".')
        if self.smooth is not None and self.posterior:
            mend = "Leave out --posterior: with --smooth, the bands and --draws are from an approximate posterior."
            raise SirphError("the sampler cannot follow the many values of a smooth rate", mend=mend)
        if not (self.bounds or self.priors or self.smooth):
            raise SirphError("nothing is named to be estimated", mend="Name parameters, as in --estimate beta,gamma.")

    @cached_property
    def bounds(self) -> dict[str, Bounds]:
        """By each name in `estimate`."""
        estimate = () if self.estimate is None else self.estimate
        if isinstance(estimate, Mapping):
            pairs = list(estimate.items())
        else:
            texts = list(estimate) if isinstance(estimate, Iterable) and not isinstance(estimate, str) else [estimate]
            parts = [part for text in texts for part in _OUTER_COMMA.split(text)] if _is_text(texts) else []
            pairs = [_written(part) for part in parts if part.strip()] if _is_text(texts) else [(None, None)]
        if not _is_text(name for name, _ in pairs):
            mend = 'As in estimate=["beta", "gamma"], or estimate={"beta": (0, 2), "gamma": None}.'
            raise SirphError("estimate must list names", mend=mend)
        found: dict[str, Bounds] = {}
        for name, bounds in pairs:
            if (name := plain(name).strip()) in found:
                raise SirphError(f"{name} is to be estimated twice", mend="Keep one.")
            found[name] = _bounds(name, bounds, self._undated)
        return found

    @cached_property
    def priors(self) -> dict[str, Prior]:
        if self.prior is not None and not (isinstance(self.prior, Mapping) and _is_text(self.prior)):
            mend = 'As in prior={"gamma": "normal(mean=0.2, sd=0.01)"}.'
            raise SirphError("prior must map names to distributions", mend=mend)
        return {plain(name).strip(): read_prior(name, self._undated(text)) for name, text in (self.prior or {}).items()}

    def _undated(self, given: Any) -> Any:
        """With the model's times in place of dates."""
        if isinstance(given, date | np.datetime64):
            return self.calendar.read(given, "a bound")
        if not isinstance(given, str):
            return given
        return _DATE.sub(lambda found: repr(self.calendar.read(found[0], "a bound or a prior")), given)

    def by_column(self, option: str, usual: Iterable[str]) -> dict[str, Any]:
        """An option's value for each column. It maps columns, or lists them, or holds for the `usual` ones."""
        value = getattr(self, option)
        is_switch = option in ("weekday", "cumulative")
        if value is None or (is_switch and not isinstance(value, Collection) and not value):
            return {}
        if is_switch and isinstance(value, Collection) and not isinstance(value, Mapping):
            value = dict.fromkeys([value] if isinstance(value, str) else value, True)
        found = dict(value) if isinstance(value, Mapping) else dict.fromkeys(usual, value)
        for column in (column for column in found if column not in self.observe):
            raise SirphError(f"--{option} is given for {column}, but the observed columns are {listing(self.observe)}")
        return {column: own for column, own in found.items() if own is not False}


def _is_text(values: Iterable[Any]) -> bool:
    return all(isinstance(value, str) for value in values)


def _written(text: str) -> tuple[Any, Any]:
    """`NAME` or `NAME=LO:HI`, where either bound may be left out."""
    name, sign, bounds = text.rpartition("=")
    if not sign or "]" in bounds:
        return text, None
    return name, [part.strip() or None for part in plain(bounds).split(":")]


def _bounds(name: str, given: Any, undated: Callable[[Any], Any]) -> Bounds:
    mend = f"Write {name}=LO:HI with LO below HI; either may be left out. --set {name}=VALUE gives a first guess."
    try:
        low, high = (None if end is None else float(undated(end)) for end in ((None, None) if given is None else given))
    except (TypeError, ValueError, OverflowError):
        raise SirphError(f"the bounds of {name} are not two numbers", mend=mend) from None
    if isinstance(given, str) or not (-math.inf if low is None else low) < (math.inf if high is None else high):
        raise SirphError(f"the bounds of {name} leave no room", mend=mend)
    return low, high
