"""Surveillance data as people have it, on the model's time."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError, listing
from sirph.formats.tables.clock import Clock, read_clock
from sirph.formats.tables.coded import read_coded
from sirph.formats.tables.dates import ORDERS, WEEKS
from sirph.formats.tables.frames import as_cell
from sirph.formats.tables.grid import Grid, shown
from sirph.formats.tables.header import Table
from sirph.formats.tables.how import how_read, line_list_remarks
from sirph.formats.tables.line_list import LineList
from sirph.formats.tables.numbers import NumberReader
from sirph.formats.tables.reports import Reports, Rules, read_reports
from sirph.formats.tables.source import open_table
from sirph.formats.tables.sums import every_time, summed, with_zeros
from sirph.formats.tables.timeline import (
    Ordered,
    Vector,
    When,
    Window,
    as_dates,
    as_text,
    in_order,
    read_option,
)
from sirph.formats.tables.totals import POLICIES
from sirph.formats.tables.tracks import Selection, select
from sirph.formats.tables.years import check_years

if TYPE_CHECKING:
    from pandas import DataFrame

_DECIMALS = {"point": ".", "comma": ","}
_CHOICES = {
    "--dates": [*ORDERS, *WEEKS],
    "--decimal": list(_DECIMALS),
    "--falling": list(POLICIES),
    "--gaps": ["covered", "missing", "zero"],
    "--count": ["day", "week"],
}


@dataclass(frozen=True, eq=False)
class Series:
    """Reports at rising `times`, none before 0. Every array has one entry for each time.

    `values[column]` is NaN where a report is missing; a running total has become the counts between totals.
    A count covers the interval from `since[column]` to its time, which begins before 0 if the first report is
    less than an interval after the start. `origin` is the date of time 0, and `labels` are the times as written.
    `unit` is what each date names: a day, a week or a month.
    Where the times are numbers it is empty, and `offset` is the number at time 0. `closed` is the time of the table's
    last row, even if that is left out, or the end of the window if that is later.
    """

    times: Vector
    values: Mapping[str, Vector]
    since: Mapping[str, Vector]
    dates: NDArray[np.datetime64] | None
    origin: np.datetime64 | None
    labels: tuple[str, ...]
    lines: Mapping[str, NDArray[np.int64]]
    how: str
    time_name: str
    unit: str
    offset: float
    closed: float
    _source: Grid

    def place(self, column: str, index: int) -> Place:
        """Where a value stands, for a message."""
        return self._source.place(int(self.lines[column][index]))


def read_series(
    source: "str | os.PathLike[str] | DataFrame",
    columns: Sequence[str],
    *,
    time: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    first: When | None = None,
    last: When | None = None,
    start: When | None = None,
    cumulative: bool | Collection[str] = False,
    falling: str | None = None,
    gaps: str | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    missing: Collection[str] = (),
    count: str | None = None,
    sum: bool = False,
    default_start: When | None = None,
) -> Series:
    """Read `columns` over time. The options are the flags of the same names; `first` is --from and `last` is --to.

    Numbers are times as written, and dates count days from one reporting interval before the first row, unless
    `start` gives time 0; `default_start` does so for dates alone, and a `start` of minus infinity lets numbers be
    negative. `cumulative` is true for every column, or names those that are running totals.
    """
    _check_choices({"--dates": dates, "--decimal": decimal, "--falling": falling, "--gaps": gaps, "--count": count})
    names, marks = list(dict.fromkeys(_as_names(columns))), _as_names(missing)
    totals, sheet = _totals(names, cumulative), None if sheet is None else str(sheet)
    filters = {name: as_cell(value) for name, value in (where or {}).items()}
    if count:
        _check_alone({"--sum": sum, "--cumulative": bool(totals), f"--gaps {gaps}": gaps not in (None, "zero")})
        coded = read_coded(source, sheet, [*filters, *([time] if time else [])])
        cases, table, numbers = LineList(coded, time, filters, marks, dates), coded.head, NumberReader("")
        window, time_name, closed = _window(first, last, cases.clock), cases.time.name, cases.last
        ordered, clock = cases.counted(names, count, window)
        remarks = line_list_remarks(cases, count, ordered[names[0]].times, window)
    else:
        table = open_table(source, sheet, names, list(filters))
        chosen = select(table, names, time, filters, summed=sum, filled=gaps == "zero")
        numbers = _number_reader(table, chosen, decimal, marks)
        clock = _clock(table, chosen, numbers, dates)
        window, time_name, remarks, ordered = _window(first, last, clock), chosen.time_name, chosen.remarks, {}
    start = default_start if start is None and clock.unit else start
    _check_weeks(table, clock, [first, last, start])
    rules = {name: Rules(window, name in totals, falling, gaps) for name in names}
    if not count:
        ordered = _ordered(table, chosen, clock, numbers, rules, sum)
        closed = max(each.times[-1] for each in ordered.values())
    reports = {name: read_reports(name, ordered[name], table.grid, clock, numbers, rules[name]) for name in names}
    origin = _origin(table, list(reports.values()), clock, start)
    if last is not None:
        closed = max(closed, math.floor(window[1]) if clock.unit else window[1])
    how = how_read(table, time_name, remarks, filters, numbers, clock, reports, origin)
    return _merged(table.grid, reports, clock, origin, how, time_name, closed)


def _check_alone(options: dict[str, bool]) -> None:
    for option in filter(options.get, options):
        raise SirphError(f"--count counts the rows of a line list, so {option} does not apply", mend="Leave one out.")


def _window(first: When | None, last: When | None, clock: Clock) -> Window:
    return (
        -math.inf if first is None else read_option(first, "--from", clock),
        math.inf if last is None else read_option(last, "--to", clock),
    )


def _check_weeks(table: Table, clock: Clock, options: list[When | None]) -> None:
    if clock.is_assumed and any(when not in (None, -math.inf) and "w" not in as_cell(when).lower() for when in options):
        cause = "these could be ISO or MMWR weeks, which end on different days"
        raise SirphError(cause, table.place, "Give --dates iso or --dates mmwr.")


def _ordered(
    table: Table, chosen: Selection, clock: Clock, numbers: NumberReader, rules: dict[str, Rules], is_summed: bool
) -> dict[str, Ordered]:
    found = {}
    for name, track in chosen.tracks.items():
        own = rules[name]
        found[name] = (
            summed(name, table, track, clock, numbers, own) if is_summed else in_order(table, track, clock, own.window)
        )
        check_years(table, track, clock, own.window, allows_gaps=own.gaps is not None)
    if own.gaps != "zero":
        return found
    every = every_time(np.unique(np.concatenate([each.times for each in found.values()])), clock, table.place)
    return {name: with_zeros(each, every, clock, rules[name].cumulative) for name, each in found.items()}


def _as_names(names: Collection[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(as_cell, names))


def _check_choices(given: dict[str, str | None]) -> None:
    for option, value in given.items():
        if value is not None and value not in _CHOICES[option]:
            raise SirphError(
                f"{option} cannot be {shown(str(value))}", mend=f"The choices are {listing(_CHOICES[option])}."
            )


def _totals(names: list[str], cumulative: bool | Collection[str]) -> list[str]:
    if not names:
        raise SirphError("no column is named to be read")
    totals = (names if cumulative else []) if isinstance(cumulative, bool) else _as_names(cumulative)
    if unread := [name for name in totals if name not in names]:
        raise SirphError(f"--cumulative names {listing(unread)}, but the columns read are {listing(names)}")
    return totals


def _number_reader(table: Table, chosen: Selection, decimal: str | None, missing: list[str]) -> NumberReader:
    return NumberReader(
        table.grid.separator,
        chosen.all_values,
        _DECIMALS.get(decimal or ""),
        frozenset(missing),
        doubt_mend="Give --decimal comma or --decimal point.",
        text_mend="If it stands for a missing report, say so with --missing TEXT.",
    )


def _clock(table: Table, chosen: Selection, numbers: NumberReader, dates: str | None) -> Clock:
    lines: dict[str, int] = {}
    for track in chosen.tracks.values():
        for cell, row in zip(track.times, track.rows, strict=True):
            lines.setdefault(cell, row.line)
    places = {cell: table.place if table.time_columns else table.grid.place(line) for cell, line in lines.items()}
    return read_clock(chosen.time_name, places, chosen.all_times, replace(numbers, missing=(), text_mend=""), dates)


def _origin(table: Table, reports: list[Reports], clock: Clock, start: When | None) -> float:
    earliest = min(reports, key=lambda each: each.times[0])
    default = min(each.opening for each in reports) if clock.unit else 0.0
    if isinstance(start, float) and start == -math.inf:
        return default
    origin = default if start is None else read_option(start, "--start", clock)
    if earliest.times[0] < origin:
        cause = f"the time {shown(earliest.labels[0])} is before the model's start, {as_text(origin, clock)}"
        mend = f"Give an earlier --start, or leave out the earlier rows with --from {as_text(origin, clock)}."
        raise SirphError(cause, table.grid.place(int(earliest.lines[0])), mend)
    return origin


def _merged(
    grid: Grid, reports: dict[str, Reports], clock: Clock, origin: float, how: str, time_name: str, closed: float
) -> Series:
    labels = {time: label for each in reports.values() for time, label in zip(each.times, each.labels, strict=True)}
    times = np.array(sorted(labels))

    def spread(own: Reports, entries: NDArray, absent: NDArray) -> NDArray:
        absent[np.searchsorted(times, own.times)] = entries
        return _frozen(absent)

    def model_time(values: Vector) -> Vector:
        # Day numbers are large, so a time of day is exact only to the second.
        return np.round((values - origin) * 86400) / 86400 if clock.unit else values - origin

    return Series(
        times=_frozen(model_time(times)),
        values={name: spread(own, own.values, np.full(len(times), np.nan)) for name, own in reports.items()},
        since={name: spread(own, model_time(own.since), model_time(times)) for name, own in reports.items()},
        dates=_frozen(as_dates(times)) if clock.unit else None,
        origin=as_dates(np.array([origin]))[0] if clock.unit else None,
        labels=tuple(str(labels[time]) for time in times),
        lines={name: spread(own, own.lines, np.full(len(times), own.lines[0])) for name, own in reports.items()},
        how=how,
        time_name=time_name,
        unit=clock.unit,
        offset=0.0 if clock.unit else origin,
        closed=float(model_time(np.array([closed]))[0]),
        _source=replace(grid, rows=[], comments=()),
    )


def _frozen(array: NDArray) -> NDArray:
    array.flags.writeable = False
    return array
