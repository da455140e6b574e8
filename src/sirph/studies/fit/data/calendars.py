"""A table's dates on the model's time, by its `start:` and `unit:`, and the signs that the unit is another."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, TIME
from sirph.errors import Place, SirphError
from sirph.formats.tables.series import Series
from sirph.model.calendar import Calendar
from sirph.model.model import Model
from sirph.structure.scenario import prepare
from sirph.studies.fit.data.observations import Data, TimeAxis

_SHORTEST_ILLNESS = 0.2  # days; nothing that is reported daily is over within five hours
_UNITS = ("hour", "day", "week", "year")


def on_model_time(series: Series, model: Model) -> tuple[Series, TimeAxis]:
    """The reader counts dates in days."""
    calendar = model.calendar
    if series.origin is None:
        return series, TimeAxis(
            Calendar(None, calendar.stated_unit) if series.offset else calendar, series.offset, series.time_name
        )
    if calendar.start is not None and series.origin != calendar.start:
        cause = f"--start differs from the model's own, {calendar.statements['start']}"
        raise SirphError(cause, Place(model.name), "Leave out --start, or change the line start: in the model.")
    origin = series.origin.astype("datetime64[s]")
    days, how = calendar.days, series.how.replace("t counts days", f"t counts {calendar.unit}s")
    since = {column: own / days for column, own in series.since.items()}
    series = replace(series, times=series.times / days, since=since, closed=series.closed / days, how=how)
    return series, TimeAxis(replace(calendar, start=origin), name="")


def earlier_start(model: Model) -> str:
    return "An earlier --start" if model.calendar.start is None else "An earlier start: in the model"


def unit_doubts(model: Model, data: Data) -> list[str]:
    """A table says its unit by its dates, or by the name of its column of times."""
    calendar, stay, named = model.calendar, _longest_stay(model), data.axis.name.casefold().removesuffix("s")
    if named in _UNITS and calendar.stated_unit not in ("", named):
        return [f"The table's times are in {named}s by their name, but are taken as the model's {calendar.unit}s."]
    has_dates = not data.axis.name
    if stay and stay < _SHORTEST_ILLNESS and (has_dates or named == "day") and not calendar.stated_unit:
        mend = "add the line unit: year to the model" if has_dates else "give the table's times in years"
        return [f"The model's rates end an infection in {stay:.2g} days. If they are per year, {mend}."]
    if stay and has_dates and calendar.days > 1 and stay > max(2 * data.times[-1], 1):
        return [
            f"The model's rates make an infection last {stay:.3g} {calendar.unit}s, far longer than the reports go. "
            "If they are per day, take the line unit: out of the model."
        ]
    return []


@contextmanager
def suspecting(doubts: list[str]) -> Iterator[None]:
    """A wrong unit may well be why a fit is refused."""
    try:
        yield
    except SirphError as refusal:
        if not doubts:
            raise
        raise SirphError(refusal.cause, refusal.place, " ".join([*doubts, refusal.mend])) from None


def _longest_stay(model: Model) -> float | None:
    """The mean time in the infected compartment that is left most slowly, at the model's own values."""
    try:
        scenario = prepare(model)
        system, infected = scenario.folded, scenario.roles.infected
    except SirphError:
        return None
    values: dict[str, Any] = {**scenario.inputs, TIME.name: 0.0} | {
        x.name: np.ones(x.shape) for x in system.problem.states
    }
    exits: dict[str, Any] = {}
    for transfer in (transfer for transfer in system.transfers if transfer.leaves in infected):
        law = system.stays.get(transfer)
        [rate] = system.inline([ONE / law.mean if law else transfer.rate])
        if not rate.names <= values.keys():
            return None
        exits[str(transfer.leaves)] = exits.get(str(transfer.leaves), 0.0) + np.max(evaluate(rate, values))
    slowest = min(exits.values(), default=0.0)
    return 1 / float(slowest) if slowest > 0 else None
