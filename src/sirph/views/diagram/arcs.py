"""Short arcs through what room is left: for the dashed lines, and for arrows that Graphviz sends a long way round."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from sirph.arrays import Array
from sirph.views.diagram.labels import Label
from sirph.views.diagram.shapes import Box, Placement, Stroke, points_of

_CELL, _BORDER, _HEAD = 3, 150, 7.5
# What a point of length costs beyond its own 1, where it runs over each kind of thing.
_OVER_BOX, _OVER_LABEL, _OVER_LINE, _OVER_DASHES = 200.0, 40.0, 4.0, 1.5
_BENDS = (0, *(side * bend for bend in (20, 34, 48, 62, 78, 96, 120, 150) for side in (1, -1)))
_REACHES = ((0.3, 0.3), (0.12, 0.12), (0.05, 0.45), (0.45, 0.05))
_DETOUR, _SHORTEST_CHECKED = 1.25, 120

End = Box | Array
"""A class, or the dot on an arrow."""


class Router:
    """Keeps a map of what it costs to cross each place."""

    def __init__(self, placed: Placement) -> None:
        low, high = placed.corners
        self._origin = low - _BORDER
        self._costs = np.zeros(((high - low + 2 * _BORDER) // _CELL + 1).astype(int))
        for box in placed.boxes:
            # Every line begins and ends beside a box, so it is cheap to be near one and dear to be in one.
            self._under(box, 4)[...] += _OVER_LINE
            self._under(box, -2)[...] += _OVER_BOX if box.role else _OVER_LABEL
        for line in placed.lines:
            self._mark(line, 1)

    def shortened(self, line: Stroke, source: Box, target: Box) -> Stroke:
        """An arc in place of a detour, if there is room for one and its label."""
        length = _steps(line.points).sum()
        if source is target or length < max(_SHORTEST_CHECKED, _DETOUR * np.hypot(*(source.centre - target.centre))):
            return line
        self._mark(line, -1)
        best = min([line, *_arcs(source, target, line.label)], key=self._cost)
        self._mark(best, 1)
        return best

    def dashed(self, driver: Box, junction: Array) -> Stroke:
        best = min(_arcs(driver, junction, None), key=self._cost)
        self._mark(best, 1)
        return best

    def _cost(self, line: Stroke) -> float:
        points, box = line.points, line.label_box
        along = (1 + self._costs[self._cells(points[1:])]) @ _steps(points)
        return float(along + 4 * _CELL * self._under(box, 1).sum() if box else along)

    def _mark(self, line: Stroke, sign: int) -> None:
        covered = np.zeros(self._costs.shape, bool)
        for shift in product((-_CELL, 0, _CELL), repeat=2):
            covered[self._cells(line.points + shift)] = True
        self._costs[covered] += sign * (_OVER_DASHES if line.is_dashed else _OVER_LINE)
        if box := line.label_box:
            self._under(box, 1)[...] += sign * _OVER_LABEL

    def _cells(self, points: Array) -> tuple[NDArray[np.int_], ...]:
        return tuple(np.clip((points - self._origin) // _CELL, 0, np.array(self._costs.shape) - 1).astype(int).T)

    def _under(self, box: Box, margin: float) -> Array:
        across, up = self._cells(box.centre + np.outer([-1, 1], box.size / 2 + margin))
        return self._costs[across[0] : across[1] + 1, up[0] : up[1] + 1]


def _arcs(source: Box, target: End, label: Label | None) -> Iterator[Stroke]:
    start, end = source.centre, target.centre if isinstance(target, Box) else target
    chord = end - start
    across = chord[::-1] * [-1, 1] / np.hypot(*chord)
    for bend, (first, last) in product(_BENDS, _REACHES):
        inner = start + first * chord + bend * across, end - last * chord + bend * across
        tail, tip = _edge(source, inner[0]), _edge(target, inner[1])
        base = tip + _HEAD * (inner[1] - end) / np.hypot(*(inner[1] - end))
        curve = np.array([tail, *inner, base])
        if min((inner[0] - tail) @ (inner[0] - start), (inner[1] - base) @ (inner[1] - end)) <= 0 and bend:
            continue  # it would double back
        if not bend:
            curve = np.linspace(tail, base, 4)
        head, is_dashed = np.array([base, tip]), not isinstance(target, Box)
        if label is None:
            yield Stroke(curve, head, is_dashed, None, None)
            continue
        points, aside = points_of(curve), across * (abs(across) @ [label.width / 2 + 8, label.height / 2 + 6])
        yield Stroke(curve, head, is_dashed, label, points[len(points) // 2] + aside * (np.sign(bend) or 1))


def _edge(end: End, towards: Array) -> Array:
    """Where a line from the middle of a box or a dot leaves it."""
    centre, size = (end.centre, end.size + 2) if isinstance(end, Box) else (end, np.full(2, 5.0))
    return centre + (towards - centre) / (abs(towards - centre) / (size / 2)).max()


def _steps(points: Array) -> Array:
    return np.hypot(*np.diff(points, axis=0).T)
