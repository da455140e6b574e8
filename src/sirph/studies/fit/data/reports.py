"""From a table to observations: which columns the options ask for, and reading them."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from importlib.resources import as_file, files
from typing import Any

import numpy as np

from sirph.algebra.parse import parse_expression
from sirph.algebra.text import to_text
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.formats.tables.header import NoSuchColumn
from sirph.formats.tables.series import Series, read_series
from sirph.model.model import Model
from sirph.model.settings import dialect_of
from sirph.studies.fit.data.calendars import earlier_start, on_model_time
from sirph.studies.fit.data.observations import (
    MAX_REPORTS,
    OF_AMOUNTS,
    OF_SHARES,
    Data,
    Observation,
    TimeAxis,
)
from sirph.studies.fit.data.reporting import counts_entries
from sirph.studies.fit.data.rows import ObservedColumn, observation_of
from sirph.studies.fit.data.weekdays import Weekdays, find_weekdays
from sirph.studies.fit.distributions import read_delay
from sirph.studies.fit.optimum.unknowns import foreign_names
from sirph.studies.fit.options import FitOptions

_GROUP = re.compile(r"\[.*\]$")


def read_data(model: Model, source: Any, options: FitOptions) -> Data:
    wanted = _wanted(model, options)
    series, sources = _series(model, source, wanted, options)
    (series, axis), notes = on_model_time(series, model), list[str]()
    found = [observation_of(each, series, sources[each.column], axis, notes) for each in wanted]
    data = Data(found, axis, series.how, notes).with_series(_with_weekdays(found, axis, options))
    if data.count > MAX_REPORTS:
        cause = f"there are {data.count:,} reports, and the limit is {MAX_REPORTS:,}"
        raise SirphError(cause, mend="Keep fewer with --from and --to.")
    if not data.times[-1] > 0:
        raise SirphError("every report is at time 0", mend="Give later reports, or an earlier --start.")
    if (
        options.table.get("count")
        and not any(each.delay or each.incomplete for each in wanted)
        and series.closed <= data.times[-1]
    ):
        notes.append("The last counts are taken as complete. If cases are still coming in for them, give --incomplete.")
    if options.table.get("sum") and (added := {name for each in wanted for name in each.others}):
        notes.append(f"--sum adds up {listing(sorted(added))} too, which is right for a count but not for a share.")
    return data


def _wanted(model: Model, options: FitOptions) -> list[ObservedColumn]:
    texts = {column: _spelt_out(model, text) for column, text in options.observe.items()}
    names = {column: parse_expression(text, "the expression").names for column, text in texts.items()}
    counted = [column for column in names if counts_entries(names[column])]
    kinds, estimated = options.by_column("likelihood", names), {*options.bounds, *options.priors}
    late = {option: options.by_column(option, counted or names) for option in ("delay", "incomplete")}
    found = []
    for column, text in texts.items():
        delays = [read_delay(own[column], f"--{flag}") if column in own else None for flag, own in late.items()]
        kind, tested = _likelihood(kinds[column]) if column in kinds else (None, None)
        if any(delays) and column not in counted:
            mend = f"Observe a count, as in {column}=new(I), or give the model a compartment for the wait."
            raise SirphError(f"a reporting delay applies to new(…), but {text} is a level", mend=mend)
        if delays[1] and tested:
            cause = f"--incomplete applies to counts, but {column} is a share of {tested}"
            raise SirphError(cause, mend="Leave it out: fewer tests already make the last rows count for less.")
        others = sorted(foreign_names(model, names[column]) - estimated)
        found.append(
            ObservedColumn(
                column, text, column in counted, kind, tested, others, delays[0], delays[1], earlier_start(model)
            )
        )
    return found


def _spelt_out(model: Model, text: str) -> str:
    """As written, unless it has a date or the number e, which only the model can read."""
    written = parse_expression(text, "the expression", dialect_of(model))
    with suppress(SirphError):
        if parse_expression(text, "the expression") is written:
            return text
    return to_text(written)


def _likelihood(written: Any) -> tuple[str, str | None]:
    kind, _, tested = (part.strip() for part in str(written).partition(":"))
    if kind in OF_SHARES and not tested:
        mend = f"Name the column that holds them, as in --likelihood positive={kind}:tested."
        raise SirphError(f"the {kind} likelihood needs the numbers tested", mend=mend)
    if kind not in (OF_SHARES if tested else OF_AMOUNTS):
        mend = f"The choices are {listing(OF_AMOUNTS)}; for a share, binomial:COLUMN and betabinomial:COLUMN."
        raise SirphError(f"there is no likelihood {str(written)[:60]}", mend=mend)
    return kind, tested or None


def _series(
    model: Model, source: Any, wanted: list[ObservedColumn], options: FitOptions
) -> tuple[Series, dict[str, dict[str, str]]]:
    """The table, and for each observed column what its further columns are called there: by its group, if they can."""
    sources = {}
    for each in wanted:
        group = "".join(_GROUP.findall(each.column))
        names = [*each.others, *filter(None, [each.tested])]
        sources[each.column] = {
            name: name if _GROUP.search(name) or name + group == each.column else name + group for name in names
        }
    table = options.table | {"default_start": model.calendar.statements.get("start")}
    while True:
        columns = [*options.observe, *(column for own in sources.values() for column in own.values())]
        try:
            return _read(source, columns, cumulative=_totals(wanted, sources, options), **table), sources
        except NoSuchColumn as refusal:
            lacking = [(own, name) for own in sources.values() for name in own if refusal.name in (name, own[name])]
            if not lacking or refusal.name in options.observe:
                raise
            own, name = lacking[0]
            if own[name] == name and any(name in each.others for each in wanted):
                raise _unknown(model, name, refusal) from None
            if own[name] == name:
                raise
            own[name] = name
        except SirphError as refusal:
            if "before the model's start" not in refusal.cause or model.calendar.start is None:
                raise
            mend = refusal.mend.replace("an earlier --start", "the model an earlier start:")
            raise SirphError(refusal.cause, refusal.place, mend) from None


def _unknown(model: Model, name: str, refusal: SirphError) -> SirphError:
    guess = did_you_mean(name, [*model.defined, *model.compartments])
    mend = f"{guess} A new name needs a place in --estimate. {refusal.mend}".strip()
    return SirphError(f"{model.name} has no name {name}, and the table no such column", Place("the expression"), mend)


def _read(source: Any, columns: list[str], **options: Any) -> Series:
    """A file wins over the catalog's table of that name."""
    if isinstance(source, str) and source.isidentifier() and not os.path.isfile(source):
        table = files("sirph").joinpath("catalog", f"{source.casefold()[:60]}.csv")
        if table.is_file():
            with as_file(table) as path:
                series = read_series(path, columns, **options)
            return replace(series, how=series.how.replace(str(path), source, 1))
    return read_series(source, columns, **options)


def _totals(wanted: list[ObservedColumn], sources: dict[str, dict[str, str]], options: FitOptions) -> list[str]:
    """The columns to turn into rises: counts of new(X), and positives with their tests."""
    rising = [each.column for each in wanted if each.is_count or each.tested]
    named = options.by_column("cumulative", rising or options.observe)
    for column in (column for column in named if column not in rising):
        cause = f"--cumulative turns {column} into its rises, but {options.observe[column]} is a level"
        raise SirphError(cause, mend=f"Observe the rises, as in {column}=new(I), or leave out --cumulative.")
    return [*named, *(sources[each.column][each.tested] for each in wanted if each.tested and each.column in named)]


def _with_weekdays(found: list[Observation], axis: TimeAxis, options: FitOptions) -> list[Observation]:
    chosen = options.by_column("weekday", [each.column for each in found if each.since is not None] or options.observe)
    start, monday = axis.calendar.start, np.datetime64("2001-01-01")
    week = Weekdays(axis.offset if start is None else (start - monday) / np.timedelta64(1, "D"), axis.calendar.days)
    return [
        replace(each, weekdays=find_weekdays(week, each.column, each.times, each.since, each.values))
        if each.column in chosen
        else each
        for each in found
    ]
