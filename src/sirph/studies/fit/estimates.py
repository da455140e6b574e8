"""Numbers with their intervals, as the result of `fit` gives them."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval. An end is None where the data set no limit."""

    value: float | None = None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class DateEstimate:
    """An estimated time, as ISO dates."""

    value: str | None
    lower: str | None
    upper: str | None

    @classmethod
    def of(cls, time: Estimate, date: Callable[[float | None], str | None]) -> "DateEstimate":
        return cls(date(time.value), date(time.lower), date(time.upper))


@dataclass(frozen=True)
class FittedPeak:
    """For a count, the end of the interval with the most, and that count over a usual interval."""

    height: Estimate
    time: Estimate
    date: DateEstimate | None


@dataclass(frozen=True)
class FittedRt:
    t: float
    date: str | None
    value: float
    lower: float
    upper: float
    forecast: bool
