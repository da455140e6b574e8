"""Dates on the time axis of a plot. The curves stay in the model's own time."""

from typing import Any

import numpy as np

from sirph.model.calendar import Calendar


def time_axis(axes: Any, calendar: Calendar, label: str = "time") -> None:
    """Label the x axis once its curves are drawn: by dates if the model has a start, else by its unit if it has one."""
    if calendar.start is None or np.isnat(calendar.date_of(axes.get_xlim())).any():
        axes.set_xlabel(f"{label} ({calendar.unit}s)" if calendar.stated_unit else label)
        return
    from matplotlib import dates

    origin = dates.date2num(calendar.start)
    low, high = (origin + calendar.days * time for time in axes.get_xlim())
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    ticks = locator.tick_values(dates.num2date(low), dates.num2date(high))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    formatter = dates.ConciseDateFormatter(locator)
    axes.set_xticks((ticks - origin) / calendar.days, formatter.format_ticks(ticks))
    axes.set_xlabel(f"date, from {calendar.text(max(0, axes.get_xlim()[0]))}")
