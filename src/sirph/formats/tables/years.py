"""A year that was mistyped, as often happens at New Year. Sorting would hide it."""

import numpy as np

from sirph.errors import SirphError
from sirph.formats.tables.clock import Clock
from sirph.formats.tables.grid import shown
from sirph.formats.tables.header import Table
from sirph.formats.tables.timeline import Window, commonest_step, within
from sirph.formats.tables.tracks import Track

_YEAR = 365


def check_years(table: Table, track: Track, clock: Clock, window: Window, *, allows_gaps: bool) -> None:
    """Refuse a step that would be a usual one, but for a year. With `allows_gaps`, a whole year may be absent."""
    if not clock.unit:
        return
    times = clock.of(track.times)
    firsts = np.sort(np.unique(times, return_index=True)[1])
    times, reach = times[firsts], max(7, 1.5 * commonest_step(times)) + 1
    if len(times) < 4 or reach > _YEAR / 2:
        return
    steps = np.diff(times)
    steps *= np.sign(np.median(steps))
    jumps = [(k, k + 1) for k in np.flatnonzero(abs(steps + _YEAR - reach / 2) <= reach / 2 + 1)]
    if jumps or not allows_gaps:
        jumps = sorted(jumps + [(k, k + 1) for k in np.flatnonzero(abs(steps - _YEAR - reach / 2) <= reach / 2)])
    if np.mean((steps > 0) & (steps <= reach)) < 0.6:
        jumps = []  # the rows are in no order of time
    if not allows_gaps and np.diff(np.sort(times)).max() > _YEAR / 2 and 0 <= _YEAR - np.ptp(times) <= reach:
        jumps.append((np.argmax(times), np.argmin(times)))
    for before, after in jumps:
        if within(times[[before, after]], window).any():
            one, other = (shown(track.times[firsts[k]]) for k in (before, after))
            place = table.place if table.time_columns else table.grid.place(track.rows[firsts[after]].line)
            mend = "Mend the year. If both are right, sort the rows by time, and say with --gaps what the gap means."
            raise SirphError(f"{other} would follow {one} but for its year, which seems mistyped", place, mend)
