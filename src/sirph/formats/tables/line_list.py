"""A line list, which has a row for each case, counted by day or by week."""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sirph.errors import SirphError, listing
from sirph.formats.tables.clock import DATE_NAME, Clock, is_time, not_a_time, read_clock
from sirph.formats.tables.coded import Coded, Column, factorised
from sirph.formats.tables.dates import WEEKS, without_clock
from sirph.formats.tables.frames import as_cell
from sirph.formats.tables.grid import KEY, Row, folded, is_total, shown, spellings
from sirph.formats.tables.keys import no_rows, read_key
from sirph.formats.tables.numbers import NumberReader, is_missing, is_number
from sirph.formats.tables.sums import MAX_TIMES
from sirph.formats.tables.time_column import TimeColumn, dated_columns, find_time_column, names_a_time
from sirph.formats.tables.timeline import Ordered, Vector, Window, as_text, within

Mask = NDArray[np.bool_]
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*")
_LONELY = 180  # days


class LineList:
    """The rows that `where` keeps, each at its day as written. Those with no time are left out, and counted."""

    def __init__(
        self, coded: Coded, time: str | None, where: Mapping[str, str], missing: Collection[str], dates: str | None
    ) -> None:
        self._coded, self._head, self._system = coded, coded.head, dates if dates in WEEKS else None
        if not len(coded.lines):
            raise SirphError("there are no rows under the header", self._head.place)
        self.time = self._time_column(time)
        filters = {self._head.column(name, "--where"): value for name, value in where.items()}
        kept = self._kept(np.ones(len(coded.lines), bool), filters)
        cells, self._codes = self._days()
        self._kept_rows = self._timed(kept, cells, missing)
        self.untimed = int(np.count_nonzero(kept) - np.count_nonzero(self._kept_rows))
        self._lines = np.zeros(len(cells), np.intp)  # the first line with each cell, or 0
        self._lines[self._codes[self._kept_rows][::-1]] = coded.lines[self._kept_rows][::-1] + 1
        used = sorted(np.flatnonzero(self._lines), key=self._lines.__getitem__)
        places = {cells[k]: self._head.grid.place(int(self._lines[k]) - 1) for k in used}
        is_weekly = re.search(r"w|^\d{4}\W?\d\d?$", cells[used[0]], re.IGNORECASE)
        order, numbers = None if self._system and not is_weekly else dates, NumberReader(self._head.grid.separator)
        # Whatever its heading, a case on day 44,000 has a spreadsheet's date.
        self.clock = read_clock(f"{self.time.name} date", places, lambda: set(cells), numbers, order)
        rounded = np.floor if self.clock.unit else np.ceil
        self._times = rounded([self.clock.values.get(cell, math.nan) for cell in cells])
        self._times[self._lines == 0] = math.nan
        self.last = float(np.nanmax(self._times))

    def _time_column(self, asked: str | None) -> TimeColumn:
        head = self._head
        dated = dated_columns(head, head.rows, range(len(head.names)))
        if asked is None and len(dated) > 1:
            cause = f"a case could be counted at its {listing(head.names[column][:60] for column in dated)}"
            raise SirphError(cause.replace(" and ", " or "), head.place, "Choose one with --time.")
        if asked is None and not dated and len(head.names) > 1:
            time = find_time_column(head, head.rows, None, [])
            if not (names_a_time(time.name) or DATE_NAME.search(folded(time.name)) or len(time.columns) > 1):
                raise SirphError("no column is clearly the time", head.place, "Name it with --time.")
            return time
        return find_time_column(head, head.rows, asked or str(dated[0] + 1 if dated else 1), [])

    def _kept(self, kept: Mask, filters: Mapping[int, str], *, may_be_none: bool = False) -> Mask:
        for column, value in filters.items():
            cells, codes = self._coded.column(column, None)
            is_wanted = np.isin(np.arange(len(cells)), spellings(value, cells))
            if not (narrower := kept & is_wanted[codes]).any() and not (may_be_none and is_wanted.any()):
                raise no_rows(self._head, column, value, [cells[k] for k in np.unique(codes[kept])])
            kept = narrower
        return kept

    def _days(self) -> Column:
        if len(self.time.columns) > 1:
            parts = [self._coded.column(column, None) for column in self.time.columns]
            found, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
            joint = replace(self.time, columns=tuple(range(len(parts))))
            cells = [
                joint.cell(Row(0, [part.cells[k] for part, k in zip(parts, each, strict=True)])) for each in found.T
            ]
        else:
            sample = [cell for row in self._head.rows if not is_missing(cell := self.time.cell(row))]
            is_stamped = bool(sample) and all(map(_STAMP.fullmatch, sample))
            cells, codes = self._coded.column(self.time.columns[0], 10 if is_stamped else None)
        days = factorised(map(without_clock, cells))
        return Column(days.cells, days.codes[codes.ravel()])

    def _timed(self, kept: Mask, cells: list[str], missing: Collection[str]) -> Mask:
        is_blank = np.array([is_missing(cell) or cell in missing or is_total(cell) for cell in cells])
        timed = kept & (np.array([is_time(cell) for cell in cells]) & ~is_blank)[self._codes]
        for row in np.flatnonzero(kept & ~timed & ~is_blank[self._codes]):
            cell = cells[self._codes[row]]
            is_note = timed.any() and not timed[row:].any() and not cell[:1].isdigit()
            if not is_note and cell != self.time.name:
                error = not_a_time(cell, self._head.grid.place(int(self._coded.lines[row])))
                raise SirphError(error.cause, error.place, f"{error.mend} --missing TEXT leaves such rows out.")
        if not timed.any():
            raise SirphError(f"no row has a time in {self.time.name}", self._head.place, "Name another with --time.")
        return timed

    def counted(self, keys: Sequence[str], period: str, window: Window) -> tuple[dict[str, Ordered], Clock]:
        """The counts, from the first row to the last or over the whole window, and the clock that they are on."""
        clock, end_of, step = self._periods(period)
        self._check_strays(window)
        ends = end_of(self._times)
        first = min(np.nanmin(ends), end_of(np.ceil([window[0]]))[0] if math.isfinite(window[0]) else math.inf)
        last = max(np.nanmax(ends), window[1] if math.isfinite(window[1]) else -math.inf)
        if (last - first) / step > MAX_TIMES:
            raise SirphError(f"the times span more than {MAX_TIMES:,} {period}s", self._head.place, "Check --time.")
        times = first + step * np.arange((last - first) // step + 1)
        slots = (np.nan_to_num(ends, nan=first) - first).astype(np.intp) // step
        lines = np.full(len(times), self._coded.lines[0])
        lines[slots[self._lines > 0]] = self._lines[self._lines > 0] - 1
        labels, is_read, found = [as_text(time, clock) for time in times], within(times, window), {}
        for key in keys:
            rows = self._kept(self._kept_rows, self._filters(key), may_be_none=True)
            counts = np.bincount(slots, np.bincount(self._codes[rows], minlength=len(slots)), len(times))
            empty = np.count_nonzero(counts[is_read] == 0)
            remark = f"{counts[is_read].sum():,.0f} in all" + f", and 0 in {empty} of the {period}s" * bool(empty)
            found[key] = Ordered(times, labels, list(map(as_cell, counts)), lines.tolist(), (remark,))
        return found, clock

    def _periods(self, period: str) -> tuple[Clock, Callable[[Vector], Vector], int]:
        """Day 7 is a Sunday, and also ends the first week of plain numbers."""
        clock = self.clock
        if clock.unit not in ("", "day", period):
            mend = "Give --count week." if clock.unit == "week" else "Count a column of days, or give the counts."
            raise SirphError(f"{self.time.name} holds {clock.unit}s, not {period}s", self._head.place, mend)
        if period == "day" or clock.unit == "week":
            return clock, lambda times: times, 1 if period == "day" else 7
        if not clock.unit and "week" in folded(self.time.name):
            return clock, lambda times: times, 1
        shift = self._system == "mmwr"
        weekly = Clock({}, "week", self._system or "iso") if clock.unit else clock
        return weekly, lambda times: times + (-times - shift) % 7, 7

    def _filters(self, key: str) -> dict[int, str]:
        head, name = self._head, found[1] if (found := KEY.fullmatch(key)) else key
        own = head.find(name)
        if own is not None and any(is_number(row.cell(own)) for row in head.rows):
            cause = f"--count counts rows, but {shown(name)} is a column of numbers"
            raise SirphError(cause, head.place, "To add it up, give --sum --gaps zero in place of --count.")
        if folded(name) != "count":
            advice = "With --count the series is called count, and count[LABEL] is that of the rows with a label."
            raise head.no_column(name, "--count", advice)
        # Names and dates differ from row to row; labels repeat.
        sizes = {
            k: len({row.cell(k) for row in head.rows}) for k in range(len(head.names)) if k not in self.time.columns
        }
        columns = [k for k, size in sizes.items() if size < max(100, 0.8 * len(head.rows))]
        return read_key(key, head, lambda column: self._coded.column(column, None).cells, columns)[1]

    def _check_strays(self, window: Window) -> None:
        """A few cases far from all the others have a wrong year, or a date that stands for none, as 1900-01-01."""
        inside = np.flatnonzero(within(self._times, window))
        inside = inside[np.argsort(self._times[inside])]
        times, gaps = self._times[inside], np.diff(self._times[inside])
        if not self.clock.unit or not len(gaps) or gaps.max() < max(_LONELY, np.ptp(times) / 2):
            return
        k, counts = int(np.argmax(gaps)), np.bincount(self._codes[self._kept_rows], minlength=len(self._times))[inside]
        is_early = counts[: k + 1].sum() < counts[k + 1 :].sum()
        if not math.isfinite(window[not is_early]):
            stray, near = (k, k + 1) if is_early else (k + 1, k)
            option, far, close = (
                "--from" if is_early else "--to",
                *(as_text(times[j], self.clock) for j in (stray, near)),
            )
            cause = f"{far} lies {gaps[k]:.0f} days from the other cases, so its year may be mistyped"
            end = as_text(times[0 if is_early else -1], self.clock)
            mend = f"Mend it, or leave it out with {option} {close}. To keep it, give {option} {end}."
            raise SirphError(cause, self._head.grid.place(int(self._lines[inside[stray]]) - 1), mend)
