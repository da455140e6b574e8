"""The reports of each observed series, with the expression and the likelihood that go with it."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from importlib.resources import as_file, files
from typing import Any

import numpy as np

from sirph.algebra.parse import parse_expression
from sirph.arrays import Array
from sirph.errors import SirphError, listing
from sirph.formats.tables.series import Series, read_series
from sirph.theory.estimation.likelihoods import LIKELIHOODS

MAX_REPORTS = 100_000


@dataclass(frozen=True, eq=False)
class Observation:
    """One column, without its missing reports. `since` is where each count's interval begins; None for a level."""

    column: str
    expression: str
    likelihood: str
    times: Array
    since: Array | None
    values: Array


@dataclass(frozen=True, eq=False)
class Data:
    """`origin` is the date of time 0, if the table has dates. `how` says how it was read."""

    observations: list[Observation]
    origin: np.datetime64 | None
    how: str
    notes: list[str]

    @property
    def count(self) -> int:
        return sum(len(each.times) for each in self.observations)

    @property
    def times(self) -> Array:
        return np.unique(np.concatenate([each.times for each in self.observations]))


def expression_names(observe: Any) -> dict[str, frozenset[str]]:
    """For each column, the names in its expression."""
    is_text = isinstance(observe, Mapping) and all(isinstance(part, str) for pair in observe.items() for part in pair)
    if not is_text or not observe:
        raise SirphError("observe must map columns to expressions", mend='As in observe={"cases": "new(I)"}.')
    return {column: parse_expression(text, "the expression").names for column, text in observe.items()}


def read_data(
    source: Any, observe: Mapping[str, str], likelihood: Any, cumulative: bool | Collection[str], **options: Any
) -> Data:
    counted = [c for c, names in expression_names(observe).items() if any(n.startswith("new(") for n in names)]
    kinds = _likelihoods(likelihood, list(observe))
    series = _read(source, list(observe), cumulative=_totals(cumulative, counted, observe), **options)
    notes: list[str] = []
    found = [_observation(series, c, text, kinds.get(c), c in counted, notes) for c, text in observe.items()]
    data = Data(found, series.origin, series.how, notes)
    if data.count > MAX_REPORTS:
        cause = f"there are {data.count:,} reports, and the limit is {MAX_REPORTS:,}"
        raise SirphError(cause, mend="Keep fewer with --from and --to.")
    if not data.times[-1] > 0:
        raise SirphError("every report is at time 0", mend="Give later reports, or an earlier --start.")
    return data


def _read(source: Any, columns: list[str], **options: Any) -> Series:
    """A file wins over the catalog's table of that name."""
    if isinstance(source, str) and source.isidentifier() and not os.path.isfile(source):
        table = files("sirph").joinpath("catalog", f"{source.casefold()[:60]}.csv")
        if table.is_file():
            with as_file(table) as path:
                series = read_series(path, columns, **options)
            return replace(series, how=series.how.replace(str(path), source, 1))
    return read_series(source, columns, **options)


def _likelihoods(likelihood: Any, columns: list[str]) -> dict[str, str]:
    if likelihood is None:
        return {}
    kinds = dict(likelihood) if isinstance(likelihood, Mapping) else dict.fromkeys(columns, likelihood)
    for column, kind in kinds.items():
        if column not in columns:
            raise SirphError(f"a likelihood is given for {column}, but the observed columns are {listing(columns)}")
        if not isinstance(kind, str) or kind not in LIKELIHOODS:
            raise SirphError(f"there is no likelihood {kind}", mend=f"The choices are {listing(LIKELIHOODS)}.")
    return kinds


def _totals(cumulative: Any, counted: list[str], observe: Mapping[str, str]) -> list[str]:
    """The columns to turn into rises, which only new(X) can be compared with."""
    if not cumulative:
        return []
    if isinstance(cumulative, Collection):
        named = [cumulative] if isinstance(cumulative, str) else list(cumulative)
    else:
        named = counted or list(observe)
    for column in named:
        if column in observe and column not in counted:
            cause = f"--cumulative turns {column} into its rises, but {observe[column]} is a level"
            raise SirphError(cause, mend=f"Observe the rises, as in {column}=new(I), or leave out --cumulative.")
    return named


def _observation(
    series: Series, column: str, expression: str, kind: str | None, is_count: bool, notes: list[str]
) -> Observation:
    values, since = series.values[column], series.since[column]
    kept = ~np.isnan(values)
    if is_count and (early := kept & (since < -1e-9 * series.times[-1])).any():
        kept &= ~early
        notes.append(
            f"The first count of {column} is left out, since its interval begins before the model does. "
            "An earlier --start brings it in."
        )
    if not kept.any():
        raise SirphError(f"{column} has no count whose interval lies after time 0", mend="Give an earlier --start.")
    is_whole = bool((values[kept] == np.round(values[kept])).all())
    kind = kind or ("negbin" if is_whole else "normal")
    if kind != "normal":
        _check_counts(series, column, kept, kind, is_whole)
        if not is_whole:
            notes.append(f"{column} is not in whole numbers. The {kind} intervals hold only if it counts people.")
    if abs(values[kept]).max() > 1e100:
        raise SirphError(f"{column} is too large to fit", series.place(column, int(np.nanargmax(abs(values)))))
    intervals = np.maximum(since[kept], 0.0) if is_count else None
    return Observation(column, expression, kind, series.times[kept], intervals, values[kept])


def _check_counts(series: Series, column: str, kept: Any, kind: str, is_whole: bool) -> None:
    values = series.values[column]
    for index in np.flatnonzero(kept & (values < 0))[:1]:
        cause = f"{column} at {series.labels[index]} is {values[index]:g}, but a count cannot be negative"
        mend = "Leave such rows out with --falling skip, or give --likelihood normal."
        raise SirphError(cause, series.place(column, int(index)), mend)
    if not is_whole and values[kept].max() <= 1:
        cause = f"{column} holds fractions, but the {kind} likelihood is for counts"
        raise SirphError(cause, mend="Give --likelihood normal.")
