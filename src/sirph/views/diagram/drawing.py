"""The flow diagram as a figure: classes coloured by role, rates on the arrows, dashed lines for who infects whom."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyBboxPatch, Patch, PathPatch, Polygon
from matplotlib.path import Path

from sirph import lazy
from sirph.arrays import Array
from sirph.model.model import Model
from sirph.studies.diagram import chart
from sirph.views.diagram.labels import Label, Labeller
from sirph.views.diagram.placement import place
from sirph.views.diagram.shapes import Box, Placement, Stroke
from sirph.views.style import COLOURS, GUIDE, blank_figure, own_look

_ROLES = {
    "susceptible": COLOURS[0],
    "infected": COLOURS[1],
    "removed": COLOURS[2],
    "counter": GUIDE,
    "class": COLOURS[0],
}
_INK, _CONTAGION = "#222222", COLOURS[1]
_DASHES = (0, (4, 3))
_MARGIN, _KEY_LINE, _KEY_ENTRY = 8, 17, 76


@own_look()
def diagram(model: Model, *, upright: bool = False) -> "lazy.figure.Figure":
    """`upright` runs it from top to bottom, for a narrow page."""
    placed = place(*chart(model), Labeller(model), upright=upright)
    key = _key(placed)
    columns = min(len(key), 2) if upright else len(key)
    below = _KEY_LINE * np.ceil(len(key) / columns) + _MARGIN if key else 0
    low, high = placed.corners
    size = high - low
    width, height = max(size[0], columns * _KEY_ENTRY) + 2 * _MARGIN, size[1] + 2 * _MARGIN + below
    figure = blank_figure(width / 72, height / 72)
    axes = figure.add_axes((0, 0, 1, 1))
    left, bottom = low[0] + (size[0] - width) / 2, low[1] - _MARGIN - below
    axes.set(xlim=(left, left + width), ylim=(bottom, bottom + height), aspect="equal")
    axes.set_axis_off()
    for line in placed.lines:
        _draw_line(axes, line)
    for box in placed.boxes:
        _draw_box(axes, box)
    for centre in placed.junctions:
        axes.add_artist(Circle(tuple(centre), 2.4, color=_INK, linewidth=0))
    if key:
        figure.legend(handles=key, loc="lower center", ncols=columns, frameon=False, fontsize=8.5, columnspacing=1.2)
    return figure


def _key(placed: Placement) -> list[Any]:
    used = {box.role for box in placed.boxes} - {"class"}
    key: list[Any] = [Patch(label=role, **_colours(role)) for role in _ROLES if role in used]
    if placed.junctions:
        key.append(Line2D([], [], color=_CONTAGION, linestyle=_DASHES, linewidth=1, label="infects"))
    return key


def _colours(role: str) -> dict[str, Any]:
    return {"edgecolor": _ROLES[role], "facecolor": tuple(0.84 + 0.16 * np.array(to_rgb(_ROLES[role])))}


def _draw_box(axes: Any, box: Box) -> None:
    if box.role:
        (x, y), (width, height) = box.centre - box.size / 2, box.size
        shape = "round,pad=0,rounding_size=5"
        axes.add_artist(FancyBboxPatch((x, y), width, height, shape, linewidth=1.3, **_colours(box.role)))
    _write(axes, box.label, box.centre)


def _draw_line(axes: Any, line: Stroke) -> None:
    colour, dashes = (_CONTAGION, _DASHES) if line.is_dashed else (_INK, "-")
    path = Path(line.curve, [Path.MOVETO, *[Path.CURVE4] * (len(line.curve) - 1)])
    axes.add_artist(
        PathPatch(path, fill=False, edgecolor=colour, linestyle=dashes, linewidth=0.9 if line.is_dashed else 1.1)
    )
    if line.head is not None:
        base, tip = line.head
        across = 0.36 * (tip - base)[::-1] * [1, -1]
        axes.add_artist(Polygon([base + across, tip, base - across], color=colour, linewidth=0.3))
    if line.label and line.label_centre is not None:
        _write(axes, line.label, line.label_centre)


def _write(axes: Any, label: Label, centre: Array) -> None:
    step = label.height / len(label.lines)
    for k, (text, is_math) in enumerate(label.lines):
        baseline = centre[1] + label.height / 2 - (k + 0.5) * step - 0.3 * label.size
        axes.text(centre[0], baseline, text, fontproperties=label.font, parse_math=is_math, ha="center", color=_INK)
