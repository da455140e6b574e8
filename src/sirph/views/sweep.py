"""A sweep as lines, as heat maps with the contour R0 = 1, or as bands of quantiles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sirph import lazy
from sirph.arrays import Array
from sirph.views.style import COLOUR_MAP, COLOURS, GUIDE, legend, new_figure, typeset

MOST_DRAWN = 2**18
_MOST_LINES = 6
_MOST_PANELS = 4
_BINS = 24
_MOST_BARS = 24


def figure(result: "lazy.xarray.Dataset") -> "lazy.figure.Figure":
    columns = {str(name): np.atleast_1d(values.to_numpy()) for name, values in result.variables.items()}
    return picture(result.attrs["model"], result.attrs, needed(columns, result.attrs))


def needed(columns: Mapping[str, Array], about: Mapping[str, str]) -> dict[str, Array]:
    """The parameters, and the results that are drawn."""
    sums = {name: name.split(" + ") for name in about["headline"].split("\n")}
    found: dict[str, Any] = {name: columns[name] for name in about["varied"].split("\n")}
    if "scenario" in columns and "scenario" not in found:
        found["scenario"] = columns["scenario"]
    for name, parts in sums.items():
        if {*parts} <= columns.keys():
            found[name] = sum(columns[part] for part in parts)
    return found


def picture(title: str, about: Mapping[str, str], columns: Mapping[str, Array]) -> "lazy.figure.Figure":
    names = about["varied"].split("\n")
    if "scenario" in columns and "scenario" not in names:
        columns = dict(columns)
        if len(labels := columns.pop("scenario")) <= _MOST_BARS:
            return _bars(title, labels, {_short(name): column for name, column in columns.items() if name not in names})
    usable = np.all([np.isfinite(columns[name]) for name in names], axis=0)
    results = {_short(name): column[usable] for name, column in columns.items() if name not in names}
    levels = {name: np.unique(columns[name][usable]) for name in names}
    sets = {name: columns[name][usable] for name in [name for name in names if len(levels[name]) > 1] or names[:1]}
    sizes = [len(levels[name]) for name in sets]
    if len(sets) == 1 or (len(sets) == 2 and min(sizes) <= _MOST_LINES):
        return _lines(title, dict(sorted(sets.items(), key=lambda item: -len(levels[item[0]]))), results)
    if len(sets) == 2 and sizes[0] * sizes[1] <= usable.sum():
        return _heat_maps(title, sets, results)
    return _bands(title, sets, results)


def _short(name: str) -> str:
    return name if len(name) <= 40 else "endemic infected"


def _is_logarithmic(values: Array) -> bool:
    """Whether the values are spread more evenly on that scale."""
    if not len(values) or values.min() <= 0 or values.max() < 5 * values.min():
        return False
    middle, low, high = np.median(np.unique(values)), values.min(), values.max()
    return bool(abs(np.log(middle / low) / np.log(high / low) - 0.5) < abs((middle - low) / (high - low) - 0.5))


def _along(axes: Any, name: str, values: Array, output: str) -> None:
    axes.set(xlabel=typeset(name), xscale="log" if _is_logarithmic(values) else "linear")
    if output == "R0":
        axes.axhline(1, color=GUIDE, linestyle=":", linewidth=1)


def _lines(title: str, sets: Mapping[str, Array], results: Mapping[str, Array]) -> "lazy.figure.Figure":
    (name, x), *others = sets.items()
    curves = [(f"{other} = {level:.4g}", own == level) for other, own in others for level in np.unique(own)]
    drawing, panels = new_figure(title, columns=max(1, len(results)))
    for axes, (output, y) in zip(panels, results.items(), strict=False):
        for label, chosen in curves or [("", np.ones(len(x), bool))]:
            order = np.argsort(x[chosen])
            axes.plot(x[chosen][order], y[chosen][order], marker="." * (len(order) < 30), label=typeset(label) or None)
        _along(axes, name, x, output)
        axes.set_ylabel(typeset(output))
    legend(panels[-1])
    return drawing


def _bars(title: str, labels: Any, results: Mapping[str, Array]) -> "lazy.figure.Figure":
    drawing, panels = new_figure(title, columns=max(1, len(results)), sharey=True)
    for axes, (output, values) in zip(panels, results.items(), strict=False):
        axes.barh(range(len(labels)), values, color=COLOURS[0])
        axes.set(xlabel=typeset(output), axisbelow=True, ylim=(len(labels) - 0.5, -0.5))
        axes.grid(visible=False, axis="y")
        if output == "R0":
            axes.axvline(1, color=GUIDE, linestyle=":", linewidth=1)
    panels[0].set_yticks(range(len(labels)), [typeset(label[:40]) for label in labels])
    return drawing


def _heat_maps(title: str, sets: Mapping[str, Array], results: Mapping[str, Array]) -> "lazy.figure.Figure":
    (x, column), (y, row) = (np.unique(values, return_inverse=True) for values in sets.values())
    across, up = sets
    maps = {output: np.full((len(y), len(x)), np.nan) for output in results}
    for output, values in results.items():
        maps[output][row, column] = values
    drawing, panels = new_figure(title, columns=max(1, len(results)))
    for axes, (output, values) in zip(panels, maps.items(), strict=False):
        mesh = axes.pcolormesh(_edges(x), _edges(y), values, cmap=COLOUR_MAP, rasterized=True)
        drawing.colorbar(mesh)
        axes.set_title(typeset(output), loc="left")
        if "R0" in maps and (maps["R0"] < 1).any() and (maps["R0"] > 1).any():
            axes.contour(x, y, maps["R0"], levels=[1], colors="white", linewidths=1.5)
            axes.set_title(typeset("white line: R0 = 1"), loc="right", fontsize="small")
        scales = ["log" if _is_logarithmic(own) else "linear" for own in (x, y)]
        axes.set(xlabel=typeset(across), ylabel=typeset(up), xscale=scales[0], yscale=scales[1])
        axes.grid(visible=False)
    return drawing


def _edges(centres: Array) -> Array:
    between = np.sqrt(centres[1:] * centres[:-1]) if _is_logarithmic(centres) else (centres[1:] + centres[:-1]) / 2
    return np.concatenate([centres[:1], between, centres[-1:]])


def _bands(title: str, sets: Mapping[str, Array], results: Mapping[str, Array]) -> "lazy.figure.Figure":
    """Against each of the parameters that move the last result most."""
    bands = {output: {name: _quantiles(x, y) for name, x in sets.items()} for output, y in results.items()}
    main = next(reversed(bands.values()), {})
    names = sorted(sets, key=lambda n: -np.ptp(main[n][3]) if main and main[n].size else 0)[:_MOST_PANELS]
    if len(names) < len(sets):
        title += f": the {len(names)} of {len(sets)} parameters that move it most"
    drawing, panels = new_figure(title, rows=max(1, len(results)), columns=len(names), sharey="row")
    drawing.set_figwidth(3 + 2.6 * len(names))
    for row, (output, own) in enumerate(bands.items()):
        for axes, name in zip(panels[row * len(names) :], names, strict=False):
            x, *found = own[name]
            axes.plot(x, found[2], color=COLOURS[0], label="median")
            axes.fill_between(x, found[1], found[3], color=COLOURS[0], alpha=0.35, linewidth=0, label="middle 50%")
            axes.fill_between(x, found[0], found[4], color=COLOURS[0], alpha=0.15, linewidth=0, label="middle 90%")
            _along(axes, name, sets[name], output)
        panels[row * len(names)].set_ylabel(typeset(output))
    legend(panels[len(names) - 1])
    return drawing


def _quantiles(x: Array, y: Array) -> Array:
    """The middle of each bin of x, then five quantiles of y in it."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    levels, bins = np.unique(x, return_inverse=True)
    if len(levels) > _BINS:
        bins = bins * min(_BINS, max(2, len(x) // 20)) // len(levels)
    parts = (bins == k for k in np.unique(bins))
    return np.reshape([[np.median(x[p]), *np.quantile(y[p], [0.05, 0.25, 0.5, 0.75, 0.95])] for p in parts], (-1, 6)).T
