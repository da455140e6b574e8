"""Reports in order of time, the interval that each covers, and the times that the user gives as options."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from sirph.errors import SirphError
from sirph.formats.tables.clock import UNIX_DAY_0, Clock
from sirph.formats.tables.dates import read_moment
from sirph.formats.tables.frames import as_cell
from sirph.formats.tables.grid import shown
from sirph.formats.tables.header import Table
from sirph.formats.tables.tracks import Track, telling_apart

Vector = NDArray[np.float64]
When = str | float | date | np.datetime64
Window = tuple[float, float]
_LONGER = 1.5  # an interval this many times the usual one is a gap


@dataclass(frozen=True)
class Ordered:
    """One series at rising times on the table's clock, with each time and value as written, and its line."""

    times: Vector
    labels: list[str]
    cells: list[str]
    lines: list[int]
    remarks: tuple[str, ...] = ()


def in_order(table: Table, track: Track, clock: Clock, window: Window) -> Ordered:
    """The track sorted by time. Times that repeat within the window, or numbers that start again, are refused."""
    times = clock.of(track.times)
    order = np.argsort(times, kind="stable")
    ordered = times[order]
    for index in np.flatnonzero((np.diff(ordered) == 0) & within(ordered[1:], window))[:1]:
        rows = [track.rows[k] for k in order[ordered == ordered[index]]]
        time = shown(track.times[order[index]])
        if rows[0] is rows[1]:
            raise SirphError(f"two columns have the time {time}", table.place, "Remove one.")
        cause = f"the time {time} is also on {'row' if table.grid.is_frame else 'line'} {rows[0].line}"
        raise SirphError(cause, table.grid.place(rows[1].line), telling_apart(table, rows, track.columns))
    drops = np.flatnonzero(np.diff(times) < 0)
    if not clock.unit and len(drops) == 1 and len(times) > 2 and times[-1] < times[0]:
        cause = f"the time starts again, from {times[drops[0]]:g} to {times[drops[0] + 1]:g}"
        mend = "Count on without a break, or add a column for the year and give --time YEAR,WEEK."
        raise SirphError(cause, table.grid.place(track.rows[drops[0] + 1].line), mend)
    lines = [track.rows[k].line for k in order]
    return Ordered(ordered, [track.times[k] for k in order], [track.cells[k] for k in order], lines)


def within(times: Vector, window: Window) -> NDArray[np.bool_]:
    return (times >= window[0]) & (times <= window[1])


def intervals(times: Vector, unit: str, window: slice) -> tuple[Vector, Vector, NDArray[np.bool_]]:
    """The time of the row before, the time one usual interval before, and whether rows are absent between them."""
    if unit == "month":
        usual = times - [date.fromordinal(int(time)).day for time in times]
    else:
        usual = times - (7 if unit == "week" else commonest_step(times[window]) or commonest_step(times) or 1)
    previous = np.concatenate([usual[:1], times[:-1]])
    return previous, usual, times - previous > _LONGER * (times - usual)


def commonest_step(times: Vector) -> float:
    steps = np.diff(np.unique(times))
    if not steps.size:
        return 0.0
    _, firsts, counts = np.unique(np.round(np.log(steps), 4), return_index=True, return_counts=True)
    return float(steps[firsts[np.argmax(counts)]])


def read_option(when: When, option: str, clock: Clock) -> float:
    """The time that --from, --to or --start names, on the table's clock."""
    text = as_cell(when)
    if not clock.unit:
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        mend = "Give a number, or name a column of dates with --time."
        raise SirphError(f"the table's times are numbers, but {option} is {shown(text)}", mend=mend)
    moment = read_moment(text)
    days = moment.days if moment else {}
    readings = {days[clock.convention]} if clock.convention in days else set(days.values())
    if moment is None or len(readings) != 1:
        cause = f"the table's times are dates, but {option} {shown(text)} is not clearly one"
        raise SirphError(cause, mend="Write it like 2020-03-25.")
    day = readings.pop()
    if option == "--from" and moment.unit != "day":
        return day + 1 - (7 if moment.unit == "week" else date.fromordinal(day).day)
    if option == "--to" and not moment.clock:
        return day + 1 - 1e-6  # the whole of that day
    return day + moment.clock


def as_dates(days: Vector) -> NDArray[np.datetime64]:
    return np.round((days - UNIX_DAY_0) * 86400).astype("int64").astype("datetime64[s]")


def as_text(time: float, clock: Clock) -> str:
    return str(as_dates(np.array([time]))[0]).removesuffix("T00:00:00") if clock.unit else f"{time:g}"
