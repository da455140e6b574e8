"""One column of a table as an observation: the rows that can be used, and their checks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.formats.tables.series import Series
from sirph.studies.fit.data.observations import (
    NEARLY_ALL,
    NEXT_TO_NONE,
    Observation,
    TimeAxis,
)
from sirph.theory.estimation.delays import Delay


@dataclass(frozen=True)
class ObservedColumn:
    """What the options say of one column. `tested` and the `others` are further columns."""

    column: str
    expression: str
    is_count: bool
    likelihood: str | None
    tested: str | None
    others: list[str]
    delay: Delay | None
    incomplete: Delay | None
    earlier: str


def observation_of(
    wanted: ObservedColumn, series: Series, sources: dict[str, str], axis: TimeAxis, notes: list[str]
) -> Observation:
    column, times = wanted.column, series.times
    further = {name: series.values[source] for name, source in sources.items()}
    kept = _usable(wanted, series, further, axis, notes)
    values, kind, trials = series.values[column][kept], wanted.likelihood, None
    is_whole = bool((values == np.round(values)).all())
    kind = kind or ("negbin" if is_whole else "normal")
    if kind != "normal":
        _check_counts(series, column, kept, kind, is_whole)
        if not is_whole:
            notes.append(f"{column} is not in whole numbers. The {kind} intervals hold only if it counts people.")
    if abs(values).max() > 1e100:
        raise SirphError(
            f"{column} is too large to fit", series.place(column, int(np.argmax(kept.cumsum() > abs(values).argmax())))
        )
    if wanted.tested:
        trials = further[wanted.tested][kept]
        values = values / trials
    since = np.maximum(series.since[column][kept], 0.0) if wanted.is_count else None
    others = {name: (times[~np.isnan(own := further[name])], own[~np.isnan(own)]) for name in wanted.others}
    return Observation(
        column, wanted.expression, kind, times[kept], since, values, trials, others,
        delay=wanted.delay, incomplete=wanted.incomplete, closed=series.closed,
    )  # fmt: skip


def _usable(wanted: ObservedColumn, series: Series, further: dict[str, Array], axis: TimeAxis, notes: list[str]) -> Any:
    """The rows with a report, with a value in each further column, and with an interval that the model covers."""
    column, times = wanted.column, series.times
    values, since = series.values[column], series.since[column]
    kept = ~np.isnan(values)

    def leave_out(rows: Any, why: str, mend: str = "") -> None:
        if count := np.count_nonzero(rows := rows & kept):
            kept[rows] = False
            if not kept.any():
                raise SirphError(f"no report of {column} can be used, {why}", mend=mend)
            are = f"{count:,} reports of {column} are" if count > 1 else f"One report of {column} is"
            notes.append(f"{are} left out, {why}. {mend}".strip())

    for name, own in further.items():
        leave_out(np.isnan(own), f"for lack of {name}")
    if wanted.tested:
        for index in np.flatnonzero(values > (tested := further[wanted.tested]))[:1]:
            cause = f"{column} at {series.labels[index]} is {values[index]:g}, out of only {tested[index]:g}"
            mend = f"{wanted.tested} must count all who were tested, the positives among them."
            raise SirphError(cause, series.place(column, int(index)), mend)
        kept &= tested > 0
    if not kept.any():
        raise SirphError(f"{column} has no report" + f" with any {wanted.tested}" * bool(wanted.tested))
    earlier = f"{wanted.earlier} helps."
    if wanted.delay:
        is_early = wanted.delay.reported_by(0.0, -times, -np.minimum(since, times - 1e-9)) < NEARLY_ALL
        leave_out(is_early, "since the delay reaches back to before the model begins", earlier)
    elif wanted.is_count and (early := kept & (since < -1e-9 * times[-1])).any():
        kept &= ~early
        if not kept.any():
            raise SirphError(f"{column} has no count whose interval lies after time 0", mend=earlier)
        notes.append(
            f"The first count of {column} is left out, since its interval begins before the model does. "
            f"{wanted.earlier} brings it in."
        )
    if wanted.incomplete:
        shares = wanted.incomplete.reported_by(series.closed, np.minimum(since, times - 1e-9), times)
        leave_out(shares < NEXT_TO_NONE, "since by --incomplete next to nothing has come in yet")
        short = np.count_nonzero(shares[kept] < NEARLY_ALL)
        notes.append(
            f"The table is taken as it stood on {axis.text(series.closed)}, which leaves {short} of the rows of "
            f"{column} under {NEARLY_ALL:.0%} complete. If it is of a later day, give that as --to."
        )
    return kept


def _check_counts(series: Series, column: str, kept: Any, kind: str, is_whole: bool) -> None:
    values = series.values[column]
    for index in np.flatnonzero(kept & (values < 0))[:1]:
        cause = f"{column} at {series.labels[index]} is {values[index]:g}, but a count cannot be negative"
        mend = "Leave such rows out with --falling skip, or give --likelihood normal."
        raise SirphError(cause, series.place(column, int(index)), mend)
    if not is_whole and values[kept].max() <= 1:
        cause = f"{column} holds fractions, but the {kind} likelihood is for counts"
        raise SirphError(cause, mend="Give the numbers of people, or --likelihood normal.")
