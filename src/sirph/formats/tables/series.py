"""Surveillance data as people have it, on the model's time."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError, listing
from sirph.formats.tables.clock import Clock, read_clock
from sirph.formats.tables.dates import ORDERS, WEEKS
from sirph.formats.tables.frames import as_cell, frame_grid
from sirph.formats.tables.grid import Grid, matches, shown
from sirph.formats.tables.header import Table, find_table
from sirph.formats.tables.numbers import NumberReader
from sirph.formats.tables.reports import Reports, Rules, read_reports
from sirph.formats.tables.source import read_grids
from sirph.formats.tables.text import SEPARATORS
from sirph.formats.tables.timeline import Vector, When, as_dates, as_text, in_order, read_option
from sirph.formats.tables.totals import POLICIES
from sirph.formats.tables.tracks import Selection, select

if TYPE_CHECKING:
    from pandas import DataFrame

_DECIMALS = {"point": ".", "comma": ","}
_CHOICES = {
    "--dates": [*ORDERS, *WEEKS],
    "--decimal": list(_DECIMALS),
    "--falling": list(POLICIES),
    "--gaps": ["covered", "missing"],
}


@dataclass(frozen=True, eq=False)
class Series:
    """Reports at rising `times`, none before 0. Every array has one entry for each time.

    `values[column]` is NaN where a report is missing; a running total has become the counts between totals.
    A count covers the interval from `since[column]` to its time, which begins before 0 if the first report is
    less than an interval after the start. `origin` is the date of time 0, and `labels` are the times as written.
    """

    times: Vector
    values: Mapping[str, Vector]
    since: Mapping[str, Vector]
    dates: NDArray[np.datetime64] | None
    origin: np.datetime64 | None
    labels: tuple[str, ...]
    lines: Mapping[str, NDArray[np.int64]]
    how: str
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
) -> Series:
    """Read `columns` over time. The options are the flags of the same names; `first` is --from and `last` is --to.

    Numbers are times as written, and dates count days from one reporting interval before the first row, unless
    `start` gives time 0. `cumulative` is true for every column, or names those that are running totals.
    """
    _check_choices({"--dates": dates, "--decimal": decimal, "--falling": falling, "--gaps": gaps})
    names = list(dict.fromkeys(_as_names(columns)))
    totals = _totals(names, cumulative)
    filters = {name: as_cell(value) for name, value in (where or {}).items()}
    table = _open(source, None if sheet is None else str(sheet), names, list(filters))
    chosen = select(table, names, time, filters)
    numbers = _number_reader(table, chosen, decimal, _as_names(missing))
    clock = _clock(table, chosen, numbers, dates)
    if clock.is_assumed and any(when is not None and "w" not in as_cell(when).lower() for when in (first, last, start)):
        cause = "these could be ISO or MMWR weeks, which end on different days"
        raise SirphError(cause, table.place, "Give --dates iso or --dates mmwr.")
    window = (
        -math.inf if first is None else read_option(first, "--from", clock),
        math.inf if last is None else read_option(last, "--to", clock),
    )
    reports = {}
    for name, track in chosen.tracks.items():
        rules = Rules(window, name in totals, falling, gaps)
        ordered = in_order(table, track, clock, chosen.time_columns, window)
        reports[name] = read_reports(name, ordered, table.grid, clock, numbers, rules)
    origin = _origin(table, list(reports.values()), clock, start)
    return _merged(table.grid, reports, clock, origin, _how(table, chosen, filters, numbers, clock, reports, origin))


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


def _open(
    source: "str | os.PathLike[str] | DataFrame", sheet: str | None, names: list[str], filters: list[str]
) -> Table:
    if isinstance(source, str | os.PathLike):
        grids = read_grids(Path(source), sheet)
    elif sheet is None:
        grids = [frame_grid(source)]
    else:
        raise SirphError("a DataFrame has no sheets", mend="Leave out sheet.")
    tables = [find_table(grid, names + filters) for grid in grids]
    holding = tables if len(tables) == 1 else [table for table in tables if _holds(table, names, filters)]
    if len(holding) != 1:
        cause = f"{'several sheets have' if holding else 'no sheet has'} {listing(map(shown, names + filters))}"
        sheets = listing(shown(table.grid.sheet or "", 31) for table in holding or tables)
        raise SirphError(cause, Place(grids[0].name), f"Choose with --sheet among {sheets}.")
    return holding[0]


def _holds(table: Table, names: list[str], filters: list[str]) -> bool:
    labels = [cell for row in table.rows for cell in row.cells[: table.time_columns[0]]] if table.time_columns else []
    wanted = filters if table.time_columns and filters else names + filters
    return all(matches(name, table.names + labels) for name in wanted)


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
    origin = default if start is None else read_option(start, "--start", clock)
    if earliest.times[0] < origin:
        cause = f"the time {shown(earliest.labels[0])} is before the model's start, {as_text(origin, clock)}"
        mend = f"Give an earlier --start, or leave out the earlier rows with --from {as_text(origin, clock)}."
        raise SirphError(cause, table.grid.place(int(earliest.lines[0])), mend)
    return origin


def _merged(grid: Grid, reports: dict[str, Reports], clock: Clock, origin: float, how: str) -> Series:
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
        _source=replace(grid, rows=[], comments=()),
    )


def _frozen(array: NDArray) -> NDArray:
    array.flags.writeable = False
    return array


def _how(
    table: Table,
    chosen: Selection,
    filters: dict[str, str],
    numbers: NumberReader,
    clock: Clock,
    reports: dict[str, Reports],
    origin: float,
) -> str:
    times = np.unique(np.concatenate([each.times for each in reports.values()]))
    form = [
        SEPARATORS.get(table.grid.separator),
        numbers.saw_decimal_comma and "decimal commas",
        "no header" if table.header is None else table.header.line > 1 and f"header on line {table.header.line}",
        *(f"{name}={value}" for name, value in filters.items()),
    ]
    source = "the header" if table.time_columns else chosen.time_name if table.header else f"column {chosen.time_name}"
    parts = [
        ", ".join(part for part in form if part),
        *chosen.remarks,
        f"time from {source} ({clock.description})",
        f"{len(times)} row{'s' * (len(times) > 1)}, {as_text(times[0], clock)} to {as_text(times[-1], clock)}",
        f"t counts {'days ' if clock.unit else ''}from {as_text(origin, clock)}" if origin else "",
        *(f"{name}: {', '.join(each.remarks)}" for name, each in reports.items() if each.remarks),
    ]
    line = f"{table.grid.place()}: {'; '.join(filter(None, parts))}"
    return "".join(sign if sign.isprintable() else " " for sign in line)
