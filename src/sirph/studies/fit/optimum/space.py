"""The coordinates of the search: θ = scale·sinh(x). That is a log for large θ, and yet 0 is within reach."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from sirph.arrays import Array
from sirph.studies.fit.data.weekdays import LOG_LIMITS

_STEP = 1e-5
KNOT_LIMITS = (-12.0, 7.0)


@dataclass(frozen=True)
class Bound:
    """Set by the user, by the sign, by the values at which the model is valid, or by how far the search goes."""

    value: float
    kind: Literal["given", "sign", "model", "search"]


@dataclass(frozen=True)
class SearchRange:
    """Starts are drawn within the factor `spread` of the `guess`, and evenly over `span` where there is one."""

    name: str
    guess: float
    low: Bound
    high: Bound
    scale: float
    spread: float
    span: tuple[float, float] | None = None

    def limit(self, side: int) -> Bound:
        return self.high if side > 0 else self.low


class Space:
    """Points are over (run, coordinate).

    First come the `count` estimates and the `knots` of a smooth rate, which are the model's `inputs`. Then come the
    weekdays' factors, the last that are `acting` on the means, and then the likelihoods' own coordinates.
    """

    def __init__(
        self, ranges: Sequence[SearchRange], own: Sequence[Sequence[float]], knots: Sequence[str], factors: int
    ) -> None:
        self.ranges, self.count, self.knots = list(ranges), len(ranges), list(knots)
        self.names = [each.name for each in ranges]
        self.inputs = self.names + self.knots
        self.acting = len(self.inputs) + factors
        self.scales = np.array([each.scale for each in ranges])
        limits = [[each.limit(side) for each in ranges] for side in (-1, 1)]
        ends = np.array([[limit.value for limit in row] for row in limits])
        others = [*[KNOT_LIMITS] * len(knots), *[LOG_LIMITS] * factors, *(each[::2] for each in own)]
        self._own_guesses = [each[1] for each in own]
        self.lower, self.upper = np.hstack([self.coordinates(ends), np.reshape(others, (-1, 2)).T])
        # The model has values past the search's own limits, so differences need not be one-sided there.
        self._ends = np.where(
            [[limit.kind == "search" for limit in row] for row in limits], [[-np.inf], [np.inf]], ends
        )

    def stops(self, points: Array) -> Array:
        """-1 or 1 where a coordinate is on a lower or upper limit that only the search has set, and else 0."""
        found = np.zeros(points.shape)
        sides = (points >= self.upper).astype(float) - (points <= self.lower)
        for run, k in zip(*np.nonzero(sides[:, : self.count]), strict=True):
            found[run, k] = sides[run, k] * (self.ranges[k].limit(sides[run, k]).kind == "search")
        return found

    @cached_property
    def guess(self) -> Array:
        point = np.zeros(len(self.lower))
        point[: self.count] = self.coordinates(np.array([each.guess for each in self.ranges]))
        point[self.acting :] = self._own_guesses
        return point.clip(self.lower, self.upper)

    def coordinates(self, values: Array) -> Array:
        return np.arcsinh(values / self.scales)

    def values(self, points: Array) -> Array:
        return np.minimum(np.maximum(self.scales * np.sinh(points[..., : self.count]), self._ends[0]), self._ends[1])

    def stretch(self, points: Array) -> Array:
        """dθ/dx, for the inputs."""
        stretch = np.ones((len(points), len(self.inputs)))
        stretch[:, : self.count] = self.scales * np.cosh(points[:, : self.count])
        return stretch

    def estimates(self, points: Array) -> dict[str, Array]:
        return dict(zip(self.names, np.ascontiguousarray(self.values(points).T), strict=True))

    def batch(self, points: Array) -> dict[str, Array]:
        return self.estimates(points) | {name: points[:, k].copy() for k, name in enumerate(self.knots, self.count)}

    def factors(self, points: Array) -> Array:
        return points[:, len(self.inputs) : self.acting]

    def side(self, point: Array, k: int) -> int:
        """-1 or 1 if the coordinate is on its lower or upper limit, and else 0."""
        return int(point[k] >= self.upper[k]) - int(point[k] <= self.lower[k])

    def neighbours(self, points: Array, columns: Sequence[int]) -> tuple[Array, Array]:
        """For central differences: points over (side, column, run, coordinate), and the widths over (column, run)."""
        steps = _STEP * np.eye(points.shape[1])[list(columns), None]
        around = points + np.stack([-steps, steps])
        around[..., : self.count] = around[..., : self.count].clip(*self.coordinates(self._ends))
        return around, (around[1] - around[0]).sum(axis=-1)
