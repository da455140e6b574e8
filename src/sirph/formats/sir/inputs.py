"""The tables that a model's text names: values by group, observed durations, and inputs over time."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sirph.algebra.axes import Cells, axes_of
from sirph.algebra.expr import TIME, Expr, constant, make
from sirph.algebra.knots import MAX_KNOTS, Knots
from sirph.arrays import Array
from sirph.errors import Place, SirphError, did_you_mean, listing, warn
from sirph.model.calendar import Calendar

if TYPE_CHECKING:
    from sirph.formats.tables.series import Series

Resolve = Callable[[str], Path]
"""From the text in `file("…")` to a path; it may refuse."""

_OPTIONS = ("time", "where", "sheet", "dates", "decimal", "missing")
_FLAG = re.compile(rf"""--({"|".join(_OPTIONS)})\b(?: (?!among\b)"?((?<=")[^"]*(?=")|[^\s"]*[^\s".,])"?)?""")
_LONGER = 1.5  # an interval this many times the usual one is a gap


@contextmanager
def from_table(place: Place) -> Iterator[None]:
    """A fault in a table is told at the line of the model that names it."""
    try:
        yield
    except SirphError as error:
        cause = f"{error.place}: {error.cause}" if error.place else error.cause
        mend = _FLAG.sub(lambda flag: f'{flag[1]}="{flag[2] or "…"}"', error.mend)
        raise SirphError(cause, place, mend) from None


@dataclass(frozen=True)
class TableFiles:
    resolve: Resolve
    groups: tuple[str, ...]
    calendar: Calendar

    def by_group(self, path: str, statement: str) -> Expr:
        from sirph.formats.sir.by_group import table_by_group

        if not self.groups:
            mend = 'Add: groups: young, old. For values over time, write series("…", "column").'
            raise SirphError("a table gives values by group, but the model has none", mend=mend)
        return table_by_group(self.resolve(path), self.groups, statement)

    def durations(self, path: str) -> Expr:
        from sirph.formats.tables.columns import read_columns

        if len(columns := read_columns(self.resolve(path))) != 1:
            raise SirphError(f"{path} has {len(columns)} columns", mend="Give one column of durations, with a header.")
        return constant(*columns.values())

    def over_time(self, op: str, path: str, columns: Sequence[str], options: Mapping[str, str], statement: str) -> Expr:
        """One column, or one for each group: those named, or else those that the groups' labels head."""
        from sirph.formats.tables.series import read_series

        labels = self._axis_of(statement, op) if isinstance(self.groups, Cells) and not columns else ()
        names = list(columns or labels or self.groups)
        if len(names) not in (1, len(labels or self.groups) or 1) and not (columns and isinstance(self.groups, Cells)):
            each = f", or one for each of the {len(self.groups)} groups" * bool(self.groups)
            raise SirphError(f"{op} needs one column{each}", mend=f'Write {op}("{path}", "column").')
        for option in options.keys() - set(_OPTIONS):
            mend = f"{did_you_mean(option, _OPTIONS)} The options are {listing(_OPTIONS)}."
            raise SirphError(f"{op} has no option {option}", mend=mend.strip())
        given = {**options, "where": _conditions(options.get("where", "")), "missing": options.get("missing", ())}
        table = read_series(self.resolve(path), names, start=-math.inf, **given)  # type: ignore[arg-type]
        times = self._times(op, table, path)
        lookups = [make(op, TIME, data=_knots(op, table, name, times, path)) for name in names]
        return lookups[0] if len(lookups) == 1 else make("vector", *lookups)

    def _axis_of(self, statement: str, op: str) -> tuple[str, ...]:
        """The labels of the one axis that the statement names."""
        axes, said = axes_of(self.groups), re.match(r"\w+ *\[ *(\w+) *\]", statement)
        for axis in axes:
            if len(axes) == 1 or (said and said[1] == axis.name):
                return axis.labels
        mend = f'Write m[{axes[-1].name}] = {op}("…"), with a column for each of its groups, or name one column.'
        raise SirphError(f"{op} needs the axis that its columns lie along", mend=mend)

    def _times(self, op: str, table: "Series", path: str) -> Array:
        """The row of a week, a month or a year holds from its first day, and a line passes through its middle."""
        if len(table.times) > MAX_KNOTS:
            cause = f"the table has {len(table.times):,} rows, and the limit is {MAX_KNOTS:,}"
            raise SirphError(cause, mend="Keep the rows that the run needs, or take means over longer times.")
        heading, calendar = table.time_name.casefold().removesuffix("s"), self.calendar
        if table.dates is not None:
            dates, day = table.dates.astype("M8[s]"), np.timedelta64(1, "D")
            if table.unit == "day":
                return calendar.time_of(dates)
            first = calendar.time_of(dates - 6 * day if table.unit == "week" else dates.astype("M8[M]"))
            return first if op == "steps" else (first + calendar.time_of(dates + day)) / 2
        if heading == "year" and calendar.start is not None and 1000 <= table.times[0] <= table.times[-1] < 3000:
            parts, years = np.modf(table.times)
            first, last = (calendar.time_of((years - 1970 + k).astype(int).astype("M8[Y]")) for k in (0, 1))
            return first + (last - first) * (parts if parts.any() or op == "steps" else 0.5)
        if calendar.statements and heading in ("hour", "day", "week", "month", "year") and heading != calendar.unit:
            cause = f"the table counts {heading}s, and the model {calendar.unit}s"
            raise SirphError(cause, Place(path), f"Give the table dates, or times in {calendar.unit}s in a column t.")
        return table.times


def _conditions(text: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in text.split(";") if part.strip()]
    if not all(sign for _, sign, _ in pairs):
        raise SirphError(
            "where needs a column and its value", mend='Write where="region=North", with ; between several.'
        )
    return {column.strip(): value.strip() for column, _, value in pairs}


def _knots(op: str, table: "Series", name: str, times: Array, path: str) -> Knots:
    rows = np.flatnonzero(~np.isnan(table.values[name]))
    if len(rows) < 2:
        raise SirphError(f"the column {name} has fewer than two values", mend="For a constant, write the number.")
    intervals = np.diff(times[rows])
    usual = np.median(np.diff(times))
    is_regular = np.mean(np.abs(np.diff(times) / usual - 1) < 0.2) > 0.75  # a list of the days of change has no gaps
    gaps = np.flatnonzero((np.diff(rows) > 1) | (is_regular & (intervals > _LONGER * usual)))
    if len(gaps):
        spans = listing((f"between {table.labels[rows[k]]} and {table.labels[rows[k + 1]]}" for k in gaps), 4)
        filling = "a straight line crosses each gap" if op == "series" else "the value before each gap holds"
        warn(f"{name} has no value {spans}; {filling}", Place(path))
    return Knots(times[rows], table.values[name][rows], f'"{path}", "{name}"')
