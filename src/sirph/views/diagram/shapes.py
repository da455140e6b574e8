"""The parts of a diagram, each in its place. Lengths are in points."""

from dataclasses import dataclass

import numpy as np

from sirph.arrays import Array
from sirph.views.diagram.labels import Label

_STEPS = np.linspace(0, 1, 160)[:, None]
_BERNSTEIN = np.hstack([(1 - _STEPS) ** 3, 3 * _STEPS * (1 - _STEPS) ** 2, 3 * _STEPS**2 * (1 - _STEPS), _STEPS**3])


@dataclass(frozen=True, eq=False)
class Box:
    """One with no role is a bare label."""

    role: str
    label: Label
    centre: Array
    size: Array


@dataclass(frozen=True, eq=False)
class Stroke:
    """Cubic Bézier curves end to end, perhaps with an arrowhead from one point to another."""

    curve: Array
    head: Array | None
    is_dashed: bool
    label: Label | None
    label_centre: Array | None

    @property
    def points(self) -> Array:
        return np.vstack([points_of(self.curve[k : k + 4]) for k in range(0, len(self.curve) - 1, 3)])

    @property
    def label_box(self) -> Box | None:
        if self.label is None or self.label_centre is None:
            return None
        return Box("", self.label, self.label_centre, np.array([self.label.width, self.label.height]))


@dataclass(frozen=True)
class Placement:
    boxes: list[Box]
    lines: list[Stroke]
    junctions: list[Array]

    @property
    def corners(self) -> Array:
        """The lower left and the upper right of all that is drawn."""
        boxes = [*self.boxes, *filter(None, (line.label_box for line in self.lines))]
        corners = [box.centre + side * box.size for box in boxes for side in (-0.5, 0.5)]
        points = np.vstack([*corners, *(line.points for line in self.lines)] or [np.zeros(2)])
        return np.array([points.min(axis=0), points.max(axis=0)])


def points_of(curve: Array) -> Array:
    return _BERNSTEIN @ curve
