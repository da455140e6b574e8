"""A column of times as numbers: as written, or as day numbers under the one convention that fits every date."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError
from sirph.formats.tables.dates import ORDERS, WEEKS, Moment, read_moment
from sirph.formats.tables.grid import folded, shown
from sirph.formats.tables.numbers import NumberReader, is_number

DATE_NAME = re.compile(r"(?<![a-z])(date|datum|data|fecha|timestamp)|(date|datum)(?![a-z])")
WEEK_NAME = re.compile(r"week|woche|semaine|semana|settimana|(?<![a-z])(kw|wk)(?![a-z])")
_COUNTED = re.compile(r"(?:day|d|t|tag|jour|dia|día|giorno|week|wk|w|kw|woche|month)[-_ .]?(\d+)", re.IGNORECASE)
_BARE_WEEK = re.compile(r"(\d{4})[-/_ ]?(\d\d?)")
_WEEK_SYSTEMS = {"mmwr": re.compile(r"mmwr|epi[-_ ]?w|cdc"), "iso": re.compile(r"iso|kw|woche")}
_SPREADSHEET_DAY_0 = date(1899, 12, 30).toordinal()
UNIX_DAY_0 = date(1970, 1, 1).toordinal()


def is_time(cell: str) -> bool:
    return is_number(cell) or bool(_COUNTED.fullmatch(cell) or _BARE_WEEK.fullmatch(cell) or read_moment(cell))


@dataclass(frozen=True)
class Clock:
    """The value of each time cell. `unit` is day, week or month for dates, and empty for plain numbers."""

    values: dict[str, float]
    unit: str = ""
    convention: str = ""
    is_assumed: bool = False

    def of(self, cells: Sequence[str]) -> NDArray[np.float64]:
        return np.array([self.values[cell] for cell in cells])

    @property
    def description(self) -> str:
        if self.unit == "week":
            return f"{WEEKS[self.convention]}{' assumed' * self.is_assumed}, each at its last day"
        if self.unit == "month":
            return "months, each at its last day"
        return ", ".join(filter(None, ["dates", ORDERS.get(self.convention)])) if self.unit else "numbers"


def read_clock(
    name: str, places: dict[str, Place], others: Callable[[], set[str]], numbers: NumberReader, dates: str | None
) -> Clock:
    """Read the cells that are the keys of `places`. The column's `others`, of rows left out, may settle a doubt."""
    weekly = dates in WEEKS or bool(WEEK_NAME.search(folded(name)))

    def moment(cell: str) -> Moment | None:
        bare = _BARE_WEEK.fullmatch(cell) if weekly and len(cell) > 5 else None
        return read_moment(f"{bare[1]}-W{bare[2]}" if bare else cell)

    moments = {cell: found for cell in places if (found := moment(cell))}
    if not moments:
        return _numeric_clock(name, places, numbers)
    unit = next(iter(moments.values())).unit
    for cell, place in places.items():
        if cell not in moments or moments[cell].unit != unit:
            mend = "If these are weeks, give --dates iso or --dates mmwr." if unit == "month" else ""
            raise SirphError(
                f"the time {shown(cell)} names no {unit}, unlike {shown(next(iter(moments)))}", place, mend
            )
    fitting = _fitting_conventions(moments, places, dates or _named_system(name, unit))
    if len(fitting) > 1:
        more = [found.days for found in map(moment, others()) if found and "" not in found.days]
        fitting = [each for each in fitting if all(each in days for days in more)] or fitting
    return _dated_clock(moments, places, fitting)


def _named_system(name: str, unit: str) -> str | None:
    named = [system for system, words in _WEEK_SYSTEMS.items() if words.search(folded(name))]
    return named[0] if unit == "week" and len(named) == 1 else None


def _numeric_clock(name: str, places: dict[str, Place], numbers: NumberReader) -> Clock:
    cells = list(places)
    bare = [found[1] if (found := _COUNTED.fullmatch(cell)) else cell for cell in cells]
    for cell, number in zip(cells, bare, strict=True):
        if not is_number(number):
            raise not_a_time(cell, places[cell])
    _check_countable(name, places)
    values = numbers.read(bare, lambda index: ("the time", places[cells[index]]))
    unit = ""
    if DATE_NAME.search(folded(name)):
        if values.min() > 20_000 and values.max() < 80_000:
            values, unit = values + _SPREADSHEET_DAY_0, "day"
        elif values.min() > 1e8 and values.max() < 4e9:
            values, unit = values / 86400 + UNIX_DAY_0, "day"
    if unit and len(set(np.floor(values))) == len(set(values)):
        values = np.floor(values)
    return Clock(dict(zip(cells, values.tolist(), strict=True)), unit)


def _check_countable(name: str, places: dict[str, Place]) -> None:
    """Refuse parts of dates that would pass for numbers: 202052 is followed by 202101, and 31.03 by 01.04."""
    spellings = [r"(19|20)\d\d[0-5]\d"]
    if DATE_NAME.search(folded(name)):
        spellings.append(r"[0-3]?\d\.(0?[1-9]|1[0-2])\.|[0-3]\d\.(0[1-9]|1[0-2])")
    if WEEK_NAME.search(folded(name)):
        spellings.append(r"(19|20)\d\d\.\d\d?")
    if any(all(re.fullmatch(spelling, cell) for cell in places) for spelling in spellings):
        cell, place = next(iter(places.items()))
        mend = "Write it like 2020-03-25, 2020-03 or 2020-W13. For weeks like 202013, give --dates iso or --dates mmwr."
        raise SirphError(f"the time {shown(cell)} is not clearly a day, a week or a month", place, mend)


def not_a_time(cell: str, place: Place) -> SirphError:
    cause = f"the time {shown(cell)} is neither a number nor a date" if cell else "this row has no time"
    return SirphError(cause, place, "Write it like 12, 2020-03-25 or 2020-W13, or name another column with --time.")


def _fitting_conventions(moments: dict[str, Moment], places: dict[str, Place], asked: str | None) -> list[str]:
    open_cells = [cell for cell, moment in moments.items() if "" not in moment.days]
    if not open_cells:
        return [""]
    names = WEEKS if moments[open_cells[0]].unit == "week" else ORDERS
    if asked and asked not in names:
        raise SirphError(f"--dates {asked} does not apply to {shown(open_cells[0])}", places[open_cells[0]])
    fitting = [asked] if asked else list(names)
    for cell in open_cells:
        left = [convention for convention in fitting if convention in moments[cell].days]
        if not left:
            why = "" if asked else ", as the rows above are"
            cause = f"{shown(cell)} cannot be read as {' or '.join(map(names.__getitem__, fitting))}{why}"
            raise SirphError(cause, places[cell], "Spell all dates alike, and check --dates.")
        fitting = left
    return fitting


def _dated_clock(moments: dict[str, Moment], places: dict[str, Place], fitting: list[str]) -> Clock:
    unit = next(iter(moments.values())).unit
    days = {each: np.array([found.days.get(each) or found.days[""] for found in moments.values()]) for each in fitting}
    if "ymd" in days and len(days) > 1 and np.ptp(days["ymd"]) >= min(np.ptp(days[each]) for each in fitting[:-1]):
        del days["ymd"]  # any 22/01/20 could be 2022, but seldom is
    (convention, chosen), *rivals = days.items()
    for rival, other in rivals:
        shift = chosen - other
        if np.ptp(shift) if unit == "week" else shift.any():
            index = int(np.flatnonzero(shift != (shift[0] if unit == "week" else 0))[0])
            cell = list(moments)[index]
            raise _doubt(cell, places[cell], {convention: chosen[index], rival: other[index]})
    values = chosen + _times_of_day(list(moments.values()), chosen)
    return Clock(dict(zip(moments, values.tolist(), strict=True)), unit, convention, unit == "week" and bool(rivals))


def _doubt(cell: str, place: Place, readings: dict[str, int]) -> SirphError:
    cause = f"{shown(cell)} could be {' or '.join(str(date.fromordinal(day)) for day in readings.values())}"
    options = " or ".join(f"--dates {each} ({(ORDERS | WEEKS)[each]})" for each in readings)
    return SirphError(cause, place, f"Give {options}.")


def _times_of_day(moments: list[Moment], days: NDArray[np.int64]) -> NDArray[np.float64]:
    """Zero for daily reports, whose hour is only that of publication."""
    clocks = np.array([moment.clock - moment.zone + moments[0].zone for moment in moments])
    return clocks if len(set(zip(days, clocks, strict=True))) > len(set(days)) else np.zeros(len(days))
