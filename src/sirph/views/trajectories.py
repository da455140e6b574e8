"""Curves over time."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from sirph import lazy
from sirph.arrays import Array
from sirph.model.calendar import Calendar
from sirph.views.dates import time_axis
from sirph.views.heat_maps import draw_heat_map, rows_by_group
from sirph.views.style import GUIDE, legend, new_figure, typeset

_MOST_CURVES = 12


def figure(result: "lazy.xarray.Dataset") -> "lazy.figure.Figure":
    columns = {
        label: column for name, values in result.data_vars.items() for label, column in _by_group(str(name), values)
    }
    about = result.attrs
    return curves(
        about["model"], result["t"].to_numpy(), columns, about["compartments"].split(), Calendar.stated(about)
    )


def _by_group(name: str, values: "lazy.xarray.DataArray") -> Iterator[tuple[str, Array]]:
    axes = [dimension for dimension in values.dims if dimension not in ("run", "t")]
    entries = values.transpose(*axes, ...).to_numpy()
    labels = product(*(values[axis].to_numpy() for axis in axes))
    for own, column in zip(labels, entries.reshape(-1, *entries.shape[len(axes) :]), strict=True):
        yield (f"{name}[{','.join(own)}]" if own else name), column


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
    maps = {name: rows for name, rows in rows_by_group(others).items() if len(rows) > _MOST_CURVES}
    if maps:
        parts["output"] = {name: column for name, column in others.items() if name.rpartition("[")[0] not in maps}
        parts = {label: shown for label, shown in parts.items() if shown}
    elif len(own) > _MOST_CURVES:
        maps = _most_telling(rows_by_group(own))
    drawing, panels = new_figure(title, rows=len(parts) + len(maps), sharex=True)
    for axes, (name, rows) in zip(panels[len(parts) :], maps.items(), strict=True):
        draw_heat_map(axes, times, rows, f"{name}, by group")
    for axes, (label, shown) in zip(panels, parts.items(), strict=False):
        for name, column in shown.items():
            draw_curve(axes, times, column, name)
        axes.set(ylabel=typeset(label), xlim=(times[0], times[-1]) if times[-1] > times[0] else None)
        legend(axes)
    if ratios:
        panels[len(parts) - 1].axhline(1, color=GUIDE, linestyle=":")
        panels[len(parts) - 1].set_ylim(bottom=0)
    time_axis(panels[-1], calendar or Calendar())
    return drawing


def _most_telling(found: Mapping[str, dict[str, Array]]) -> dict[str, dict[str, Array]]:
    """The largest compartment that rises and falls, as the infected do."""

    def bump(name: str) -> float:
        whole = np.sum(list(found[name].values()), axis=0)
        return float(np.nan_to_num(whole.max() - max(whole[0], whole[-1])))

    return {name: found[name] for name in sorted(found, key=bump)[-1:] if len(found[name]) > 3 and bump(name) > 0}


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
