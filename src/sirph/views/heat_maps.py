"""Heat maps, where the groups are too many for a curve or a bar each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sirph.algebra.axes import Axis, Cells
from sirph.arrays import Array
from sirph.views.style import COLOUR_MAP, literal

_MOST_LABELS = 12


def rows_by_group(columns: Mapping[str, Array]) -> dict[str, dict[str, Array]]:
    """For each value by group, each group's curve. Of several runs, the median."""
    found: dict[str, dict[str, Array]] = {}
    for name, column in columns.items():
        whole, _, group = name.rpartition("[")
        if whole and name.endswith("]"):
            found.setdefault(whole, {})[group[:-1]] = column if column.ndim == 1 else np.nanmedian(column, axis=0)
    return found


def draw_heat_map(axes: Any, times: Array, rows: Mapping[str, Array], name: str) -> None:
    mesh = axes.pcolormesh(times, np.arange(len(rows)), np.array([*rows.values()]), cmap=COLOUR_MAP, rasterized=True)
    axes.set_yticks(*_ticks(list(rows)))
    axes.invert_yaxis()
    _finish(axes, mesh, name)


def draw_cells(axes: Any, crossed: Sequence[Axis], values: Array, label: str) -> None:
    """The last axis runs across, and the others down."""
    down = Cells(crossed[:-1])
    image = axes.imshow(values.reshape(len(down), -1), cmap=COLOUR_MAP, aspect="auto", interpolation="none", vmin=0)
    positions, names = _ticks(crossed[-1].labels)
    axes.set_xticks(positions, names, rotation=60 * (sum(map(len, names)) > 50))
    axes.set_yticks(*_ticks(down))
    axes.set(xlabel=literal(crossed[-1].name), ylabel=literal(", ".join(down.names)))
    _finish(axes, image, label)


def _ticks(labels: Sequence[str]) -> tuple[range, list[str]]:
    step = 1 + (len(labels) - 1) // _MOST_LABELS
    return range(0, len(labels), step), [literal(label) for label in labels[::step]]


def _finish(axes: Any, drawn: Any, label: str) -> None:
    axes.grid(False)
    axes.figure.colorbar(drawn, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=literal(label))
