"""One series in numbers: each report's value, and the interval that it covers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError
from sirph.formats.tables.clock import Clock
from sirph.formats.tables.grid import Grid
from sirph.formats.tables.numbers import NumberReader, is_number
from sirph.formats.tables.timeline import Ordered, Vector, Window, as_text, intervals
from sirph.formats.tables.totals import increments


@dataclass(frozen=True)
class Rules:
    window: Window
    cumulative: bool
    falling: str | None
    gaps: str | None


@dataclass(frozen=True)
class Reports:
    """On the table's own clock. `opening` is where the first row's interval begins."""

    times: Vector
    since: Vector
    values: Vector
    labels: list[str]
    lines: NDArray[np.int64]
    opening: float
    remarks: list[str]


def read_reports(name: str, track: Ordered, grid: Grid, clock: Clock, numbers: NumberReader, rules: Rules) -> Reports:
    """The reports of a series within the window. The rows before it still say where its first interval begins."""
    times = track.times
    first, end = np.searchsorted(times, rules.window[0]), np.searchsorted(times, rules.window[1], side="right")
    if first >= end:
        cause = f"no row lies between --from and --to: the times run from {as_text(times[0], clock)} to "
        raise SirphError(cause + as_text(times[-1], clock), grid.place())
    read = [*_baseline(track, int(first), rules), *range(first, end)]

    def locate(index: int) -> tuple[str, Place]:
        return f"{name} at {track.labels[read[index]]}", grid.place(track.lines[read[index]])

    values = numbers.read([track.cells[index] for index in read], locate)
    absent = int(np.isnan(values[first - end :]).sum())
    previous, usual, is_gap = intervals(times, clock.unit, slice(first, end))
    previous, usual, is_gap = previous[read], usual[read], is_gap[read]
    if rules.cumulative:
        values, sources, falls = increments(values, rules.falling, locate)
        since = np.where(sources < 0, previous, times[read][sources])
        remarks = _total_remarks(len(read) > int(end - first), falls, rules)
    else:
        since = np.where(is_gap & (rules.gaps == "missing"), usual, previous)
        remarks = _count_remarks(values, int(is_gap.sum()), rules)
        values = np.where((values < 0) & (rules.falling == "skip"), np.nan, values)
    if np.isnan(values).all():
        need = "two running totals" if rules.cumulative else "any value"
        raise SirphError(f"{name} lacks {need} in the rows that are read", grid.place())
    kept = slice(first - end, None)
    opening = float((previous if rules.cumulative else since)[kept][0])
    lines = np.array(track.lines[first:end])
    remarks = [*track.remarks, *[f"{absent} missing"] * (absent > 0), *remarks]
    return Reports(times[first:end], since[kept], values[kept], track.labels[first:end], lines, opening, remarks)


def _baseline(track: Ordered, first: int, rules: Rules) -> list[int]:
    """The row just before the window, if it has a total to count from."""
    return [first - 1] if rules.cumulative and first and is_number(track.cells[first - 1]) else []


def _total_remarks(has_baseline: bool, falls: int, rules: Rules) -> list[str]:
    remarks = ["rises of a running total" + ("" if has_baseline else ", counted from its first value")]
    return remarks + [f"{falls} fall{'s' * (falls > 1)} (--falling {rules.falling})"] * (falls > 0)


def _count_remarks(values: Vector, gaps: int, rules: Rules) -> list[str]:
    remarks = []
    if negative := int((values < 0).sum()):
        remarks.append(f"{negative} negative" + ", left out" * (rules.falling == "skip"))
    if gaps:
        meaning = "taken as missing reports" if rules.gaps == "missing" else "covered by the next (see --gaps)"
        remarks.append(f"{gaps} gap{'s' * (gaps > 1)} in the rows, {meaning}")
    return remarks
