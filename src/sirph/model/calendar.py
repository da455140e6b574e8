"""A model's time as dates."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sirph.algebra.dates import read_date
from sirph.errors import SirphError, did_you_mean

Time = float | str | date | np.datetime64
"""A number, or a date."""

_SECONDS = {"hour": 3600, "day": 86_400, "week": 604_800, "year": 31_557_600}
_FIRST, _LAST = np.datetime64("0001-01-01", "s"), np.datetime64("9999-12-31", "s")


@dataclass(frozen=True)
class Calendar:
    """`start` is the date of time 0, if the model gives one. `stated_unit` is empty where it gives no unit."""

    start: np.datetime64 | None = None
    stated_unit: str = ""

    @staticmethod
    def read_start(text: str) -> np.datetime64:
        return np.datetime64(read_date(text), "s")

    @staticmethod
    def read_unit(text: str) -> str:
        if (unit := text.casefold().removesuffix("s")) not in _SECONDS:
            mend = f"{did_you_mean(unit, _SECONDS)} Choose hour, day, week or year."
            raise SirphError(f"{text[:40] or 'this'} is not a unit of time", mend=mend.strip())
        return unit

    @property
    def unit(self) -> str:
        return self.stated_unit or "day"

    @property
    def days(self) -> float:
        """In one unit of time."""
        return _SECONDS[self.unit] / _SECONDS["day"]

    @property
    def statements(self) -> dict[str, str]:
        """What the model's text says, by keyword."""
        stated = {"start": "" if self.start is None else _spelt(np.array([self.start]))[0], "unit": self.stated_unit}
        return {keyword: text for keyword, text in stated.items() if text}

    @staticmethod
    def stated(statements: Mapping[str, str]) -> "Calendar":
        """From `statements`, as a result's attributes or a saved file's annotation keep them."""
        start, unit = statements.get("start"), statements.get("unit")
        return Calendar(Calendar.read_start(start) if start else None, Calendar.read_unit(unit) if unit else "")

    def time_of(self, dates: Any) -> Any:
        """The time of a date, or of each in an array."""
        moments = np.asarray(dates, "datetime64[s]")
        if np.isnat(moments).any():
            raise SirphError("a date is missing", mend="Give a date for each time.")
        if self.start is None:
            first = _spelt(moments.ravel()[:1])[0]
            mend = f"Give the date of time 0 on a line of its own, as in start: {first}"
            raise SirphError(f"{first} is a date, but the model has no start", mend=mend)
        return ((moments - self.start).astype(float) / _SECONDS[self.unit])[()]

    def date_of(self, times: ArrayLike) -> NDArray[np.datetime64]:
        """To the second. NaT stands for a time that has no date with a year of four digits."""
        assert self.start is not None
        with np.errstate(over="ignore"):
            seconds = np.round(np.asarray(times, float) * _SECONDS[self.unit])
        is_dated = (seconds >= (_FIRST - self.start).astype(float)) & (seconds <= (_LAST - self.start).astype(float))
        return np.where(is_dated, self.start + np.where(is_dated, seconds, 0).astype("m8[s]"), np.datetime64("NaT"))

    def labels(self, times: ArrayLike) -> NDArray[np.str_]:
        """A column of dates, with the time of day only where two rows would otherwise share a date."""
        dates = self.date_of(times)
        days = dates.astype("datetime64[D]")
        is_finer = self.unit == "hour" or ((days[1:] == days[:-1]) & (dates[1:] != dates[:-1])).any()
        return np.where(np.isnat(dates), "", _spelt(dates if is_finer else days))

    def columns(self, times: ArrayLike) -> dict[str, NDArray[Any]]:
        """The first columns of a table over time: `t`, and then `date` where there is a start."""
        return {"t": np.asarray(times), **({} if self.start is None else {"date": self.labels(times)})}

    def text(self, time: float) -> str:
        """For a sentence: the date of a time, or else the number."""
        return (self.start is not None and str(self.labels([time])[0])) or f"{time:g}"

    def beside(self, time: float) -> str:
        """To follow a time in a sentence: its date in brackets, or nothing."""
        dated = self.start is not None and self.labels([time])[0]
        return f" ({dated})" if dated else ""

    def moment(self, time: float) -> str:
        """For a sentence: `t = 28`, and the date where there is one."""
        return f"t = {time:g}{self.beside(time)}"

    def exact_date(self, time: float) -> str | None:
        """The date that reads back as just this time, if it begins a day or an hour."""
        if self.start is None or np.isnat(found := self.date_of([time]))[0] or self.time_of(found[0]) != time:
            return None
        return _spelt(found)[0] if found[0] == found.astype("M8[h]" if self.unit == "hour" else "M8[D]")[0] else None

    def read(self, given: Any, option: str) -> float:
        """The time that an option gives, as a number or a date, either of them perhaps as text."""
        try:
            if isinstance(given, date | np.datetime64):
                return float(self.time_of(given))
            if isinstance(given, Real) or (isinstance(given, str) and _is_number(given)):
                return float(given)
            return float(self.time_of(read_date(str(given).strip())))
        except SirphError as error:
            mend = error.mend.partition(" If it is")[0].replace("Write a date", "Give a number, or a date")
            raise SirphError(f"{option}: {error.cause}", mend=mend) from None


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _spelt(dates: NDArray[np.datetime64]) -> Any:
    """As short as loses nothing."""
    known = dates[~np.isnat(dates)]
    unit = next(unit for unit in "Dms" if unit == "s" or (known == known.astype(f"M8[{unit}]")).all())
    return np.datetime_as_string(dates, unit).tolist()  # type: ignore[call-overload]
