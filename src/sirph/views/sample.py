"""Sampled runs as a table, and drawn around the curves of the equations."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sirph import lazy
from sirph.arrays import Array
from sirph.lazy import xarray
from sirph.model.calendar import Calendar
from sirph.views.dates import time_axis
from sirph.views.style import COLOURS, new_figure, typeset
from sirph.views.trajectories import groups_added

_LEVELS = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}
_MOST_PATHS = 20
_MOST_PANELS = 24
_MOST_VALUES = 10**7


def run_rows(clock: Mapping[str, Any], names: list[str], runs: range, block: Array) -> dict[str, Any]:
    """A row for each run and time, from the columns of time and a block over (column, run, time)."""
    axes = {"run": np.repeat(runs, block.shape[2])} | {name: np.tile(times, len(runs)) for name, times in clock.items()}
    return axes | dict(zip(names, block.reshape(len(names), -1), strict=True))


def figure(result: "xarray.Dataset") -> "lazy.figure.Figure":
    times, title, calendar = result["t"].to_numpy(), result.attrs["model"], Calendar.stated(result.attrs)
    equations = result.encoding.get("equations", lambda times: {})(times)
    columns = {str(name): values.to_numpy() for name, values in result.data_vars.items()}
    if "run" in result.coords:
        return _runs(
            title, times, calendar, groups_added({name: np.atleast_2d(c) for name, c in columns.items()}), equations
        )
    means = {name.removesuffix("_mean"): column for name, column in columns.items() if name.endswith("_mean")}
    shown = groups_added(means)

    def draw(axes: Any, name: str) -> None:
        # Quantiles do not add up over groups.
        if all(f"{name}_{kind}" in columns for kind in _LEVELS):
            _draw_bands(axes, times, [columns[f"{name}_{kind}"] for kind in _LEVELS])
        _draw_mean(axes, times, shown[name])

    return _panels(f"{title}: {result.attrs['runs']:,} runs", times, calendar, list(shown), draw, equations)


class Sketch:
    """Keeps as many of the first runs as a picture needs, while all of them stream by."""

    def __init__(self, names: list[str]) -> None:
        self._names, self._parts, self._room = names, list[dict[str, Array]](), _MOST_VALUES

    def add(self, block: Array) -> None:
        """A block over (column, run, time)."""
        if self._room > 0:
            part = groups_added(dict(zip(self._names, block, strict=True)))
            runs = -(-self._room // (len(part) * block.shape[2]))
            self._parts.append({name: column[:runs].copy() for name, column in part.items()})
            self._room -= len(part) * block[0].size

    def figure(
        self, title: str, times: Array, calendar: Calendar, equations: Mapping[str, Array]
    ) -> "lazy.figure.Figure":
        columns = {name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}
        return _runs(title, times, calendar, columns, equations)


def _runs(
    title: str, times: Array, calendar: Calendar, columns: Mapping[str, Array], equations: Mapping[str, Array]
) -> "lazy.figure.Figure":
    count = len(next(iter(columns.values())))

    def draw(axes: Any, name: str) -> None:
        if count <= _MOST_PATHS:
            paths = axes.plot(times, columns[name].T, "-", color=COLOURS[0], linewidth=1, alpha=max(0.4, 1 / count))
            paths[0].set_label("runs" if count > 1 else "run")
        else:
            _draw_bands(axes, times, np.quantile(columns[name], list(_LEVELS.values()), axis=0, method="inverted_cdf"))
            _draw_mean(axes, times, columns[name].mean(axis=0))

    return _panels(f"{title}: {count:,} run{'s' * (count > 1)}", times, calendar, list(columns), draw, equations)


def _draw_bands(axes: Any, times: Array, quantiles: Any) -> None:
    for k, (label, alpha) in enumerate((("middle 90%", 0.15), ("middle 50%", 0.3))):
        axes.fill_between(
            times, quantiles[k], quantiles[-1 - k], color=COLOURS[0], alpha=alpha, linewidth=0, label=label
        )
    axes.plot(times, quantiles[2], "-", color=COLOURS[0], label="median")


def _draw_mean(axes: Any, times: Array, mean: Array) -> None:
    axes.plot(times, mean, "-", color=COLOURS[1], linewidth=1, label="mean")


def _panels(
    title: str,
    times: Array,
    calendar: Calendar,
    names: list[str],
    draw: Callable[[Any, str], None],
    equations: Mapping[str, Array],
) -> "lazy.figure.Figure":
    names, curves = names[:_MOST_PANELS], {**groups_added(equations), **equations}
    across = 1 if len(names) == 1 else 2 if len(names) in (2, 4) else 3
    drawing, panels = new_figure(title, rows=-(-len(names) // across), columns=across)
    for axes, name in zip(panels, names, strict=False):
        draw(axes, name)
        if name in curves:
            axes.plot(times, curves[name], "--", color="black", linewidth=1.2, label="equations")
        axes.set(title=typeset(name), xlim=(times[0], times[-1]) if times[-1] > times[0] else None)
        time_axis(axes, calendar)
        axes.yaxis.set_major_formatter("{x:,.12g}")
    for unused in panels[len(names) :]:
        unused.remove()
    drawing.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return drawing
