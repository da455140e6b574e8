"""Rows that share a time added up, and absent rows as zeros."""

from datetime import date

import numpy as np

from sirph.errors import Place, SirphError, listing, warn
from sirph.formats.tables.clock import UNIX_DAY_0, Clock
from sirph.formats.tables.frames import as_cell
from sirph.formats.tables.grid import may_be_total, shown
from sirph.formats.tables.header import Table
from sirph.formats.tables.keys import where_option
from sirph.formats.tables.numbers import NumberReader, is_missing, is_number
from sirph.formats.tables.reports import Rules
from sirph.formats.tables.timeline import Ordered, Vector, as_text, within
from sirph.formats.tables.tracks import Track

MAX_TIMES = 1_000_000


def summed(name: str, table: Table, track: Track, clock: Clock, numbers: NumberReader, rules: Rules) -> Ordered:
    """A sum with a missing part is missing, and so is a running total over fewer rows than an earlier one."""
    each = clock.of(track.times)
    times, firsts, slots, sizes = np.unique(each, return_index=True, return_inverse=True, return_counts=True)
    baseline = times[times < rules.window[0]][-1:] if rules.cumulative else times[:0]
    read = np.flatnonzero(within(each, rules.window) | np.isin(each, baseline))

    def locate(index: int) -> tuple[str, Place]:
        return f"{name} at {track.times[read[index]]}", table.grid.place(track.rows[read[index]].line)

    values = numbers.read([track.cells[index] for index in read], locate)
    if table.time_columns and len(set(clock.of(track.times[: len(track.columns)]))) < len(track.columns):
        raise SirphError("two columns have the same time", table.place, "Remove one.")
    over = _added_over(table, track, read, slots[read], np.nan_to_num(values)) if sizes.max() > 1 else []
    sums = np.bincount(slots[read], values, len(times)).astype(float)
    if rules.cumulative:
        sums[sizes < np.maximum.accumulate(sizes)] = np.nan
    span = f"{sizes.min()} to " * int(sizes.min() < sizes.max()) + f"{sizes.max()} row{'s' * int(sizes.max() > 1)}"
    remark = f"each the sum of {span}" + f" (over {listing(over, 4)})" * bool(over)
    remark = remark if sizes.max() > 1 else "no two rows to add up"
    cells = ["" if np.isnan(value) else as_cell(value) for value in sums]
    return Ordered(times, [track.times[k] for k in firsts], cells, [track.rows[k].line for k in firsts], (remark,))


def _added_over(table: Table, track: Track, read: np.ndarray, slots: np.ndarray, values: Vector) -> list[str]:
    """The columns whose labels differ among the rows of one time. A label that is their total would count twice."""
    found = []
    for column in sorted(set(range(len(table.names))) - set(track.columns)):
        labels: dict[str, int] = {}
        codes = np.array([labels.setdefault(track.rows[k].cell(column), len(labels)) for k in read], dtype=np.intp)
        pairs = np.unique(slots * len(labels) + codes)
        if len(pairs) == len(np.unique(slots)) or all(is_number(label) or is_missing(label) for label in labels):
            continue
        found.append(table.names[column] or f"column {column + 1}")
        excess = (2 * np.bincount(codes, values) - values.sum()) / (values.sum() or np.nan)
        for label, code in labels.items():
            is_sum = (
                len(labels) > 2
                and abs(excess[code]) <= 0.01
                and _balances(slots, np.where(codes == code, values, -values))
            )
            if is_sum or may_be_total(label):
                cause = f"the rows with {shown(label)} in {found[-1]} are a total, which --sum would count twice"
                place = table.grid.place(track.rows[read[np.argmax(codes == code)]].line)
                raise SirphError(cause, place, f"Take them alone with {where_option(table, column, label)}.")
        if "" in labels and len(labels) > 2 and -0.02 < excess[labels[""]] < 0.15:
            cause = f"the rows with no {found[-1]} are about the sum of the others, and may be their total"
            warn(f"{cause}. If so, take them alone with {where_option(table, column, '')}", table.grid.place())
    return found


def _balances(slots: np.ndarray, signed: Vector) -> bool:
    sizes = np.bincount(slots, abs(signed))
    return bool(np.count_nonzero(sizes) > 2 and (abs(np.bincount(slots, signed)) <= 0.01 * sizes).all())


def every_time(times: Vector, clock: Clock, place: Place) -> Vector:
    """From the first time to the last, at the longest step that meets them all."""
    if clock.unit == "month":
        first, last = (np.datetime64(date.fromordinal(int(time)), "M") for time in times[[0, -1]])
        return (np.arange(first, last + 1) + 1).astype("datetime64[D]").astype(float) + UNIX_DAY_0 - 1
    ticks = 86400 if clock.unit else 10**6
    is_exact = np.ptp(times) * ticks < 2**53
    offsets = np.round((times - times[0]) * ticks).astype(np.int64) if is_exact else np.array([0, 1, 2**53])
    step = np.gcd.reduce(offsets) or ticks
    if offsets[-1] > min(MAX_TIMES, 1000 * len(times)) * int(step):
        cause = "these times keep to no step, so --gaps zero cannot tell which rows are absent"
        raise SirphError(cause, place, "Write the zeros in the table.")
    every = times[0] + np.arange(0, offsets[-1] + 1, step) / ticks
    every[offsets // step] = times
    return every


def with_zeros(series: Ordered, every: Vector, clock: Clock, cumulative: bool) -> Ordered:
    """At an absent time a count is 0, and a running total stays as it was."""
    if not (absent := len(every) - len(np.unique(series.times))):
        return series
    last = np.searchsorted(series.times, every, side="right") - 1
    labels, cells = [], []
    for time, k in zip(every, last, strict=True):
        is_there = k >= 0 and series.times[k] == time
        labels.append(series.labels[k] if is_there else as_text(time, clock))
        cells.append(series.cells[k] if is_there or (cumulative and k >= 0) else as_cell(0))
    remarks = (*series.remarks, f"{absent} absent row{'s' * (absent > 1)} taken as 0")
    return Ordered(every, labels, cells, [series.lines[k] for k in last.clip(0)], remarks)
