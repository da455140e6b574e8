"""Curves over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sirph import lazy
from sirph.arrays import Array
from sirph.model.calendar import Calendar
from sirph.views.dates import time_axis
from sirph.views.style import GUIDE, legend, new_figure, typeset

_MOST_CURVES = 12


def figure(result: "lazy.xarray.Dataset") -> "lazy.figure.Figure":
    columns = {str(name): values.to_numpy() for name, values in result.data_vars.items()}
    about = result.attrs
    return curves(
        about["model"], result["t"].to_numpy(), columns, about["compartments"].split(), Calendar.stated(about)
    )


def curves(
    title: str,
    times: Array,
    columns: Mapping[str, Array],
    compartments: Sequence[str],
    calendar: Calendar | None = None,
) -> "lazy.figure.Figure":
    """Compartments, then other outputs, then Rt. Columns over (run, t) show the median and the middle 90%."""
    own = {name: column for name, column in columns.items() if name.partition("[")[0] in compartments}
    ratios = {name: column for name, column in columns.items() if name == "Rt" and name not in own}
    others = {name: column for name, column in columns.items() if name not in own and name not in ratios}
    parts = {"amount": groups_added(own), "output": others, "Rt": ratios}
    parts = {label: shown for label, shown in parts.items() if shown}
    drawing, panels = new_figure(title, rows=len(parts), sharex=True)
    for axes, (label, shown) in zip(panels, parts.items(), strict=True):
        for name, column in shown.items():
            draw_curve(axes, times, column, name)
        axes.set(ylabel=label, xlim=(times[0], times[-1]) if times[-1] > times[0] else None)
        legend(axes)
    if ratios:
        panels[-1].axhline(1, color=GUIDE, linestyle=":")
        panels[-1].set_ylim(bottom=0)
    time_axis(panels[-1], calendar or Calendar())
    return drawing


def groups_added(columns: Mapping[str, Array]) -> dict[str, Array]:
    """Each compartment's sum over its groups, where the groups are too many to draw."""
    if len(columns) <= _MOST_CURVES:
        return dict(columns)
    sums: dict[str, Any] = {}
    for name, column in columns.items():
        whole = f"{name.partition('[')[0]}, all groups" if "[" in name else name
        sums[whole] = sums.get(whole, 0) + column
    return sums


def draw_curve(axes: Any, times: Array, column: Array, name: str) -> None:
    if column.ndim == 1:
        axes.plot(times, column, label=typeset(name))
        return
    good = column[np.isfinite(column).all(axis=1)]
    if len(good):
        low, middle, high = np.quantile(good, [0.05, 0.5, 0.95], axis=0)
        [line] = axes.plot(times, middle, label=typeset(f"{name}: median, 90%"))
        axes.fill_between(times, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
