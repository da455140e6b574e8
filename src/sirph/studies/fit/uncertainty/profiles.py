"""Profile-likelihood intervals, for an estimate or for any function of the estimates.

A stiff spring ties the function to a mark, and the cost is minimised over all coordinates. Wherever that ends is a
point of the function's profile. The mark moves until the cost has risen by the margin. All ends go as one batch.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from sirph.arrays import Array
from sirph.studies.fit.optimum.space import Space
from sirph.studies.fit.uncertainty.region import Region
from sirph.theory.estimation.trust_region import Function, Local, finite, minimise, resting_gradient

_STIFFNESS = 100.0
_LEAST_SCALE, _MOST_SCALE, _LONGEST_MOVE = 1e-9, 0.3, 2.0
_CLOSE, _ENDLESS = 5e-3, 0.2
_MOST_MARKS, _ROUNDS, _MOST_PASSES = 60, 60, 3


@dataclass(frozen=True)
class Gauge:
    """Some functions of a point, in units in which 1 is a large change, such as logs.

    `read` takes points and the number of a function for each, and gives values and gradients. `table` gives all
    values, over (function, point). A profile that passes one of its two `fences` is open.
    """

    read: Callable[[Array, Any], tuple[Array, Array]]
    table: Callable[[Array], Array]
    fences: Array


class IntervalEnd(NamedTuple):
    """`open`: at a fence. `endless`: it would go on if the search's limits on other coordinates did.

    `rough`: the search did not settle, and the end may lie beyond.
    """

    value: float
    point: Array
    kind: Literal["closed", "open", "endless", "rough"]


def coordinate_gauge(space: Space) -> Gauge:
    axes = np.eye(len(space.lower))
    return Gauge(
        lambda points, which: (points[np.arange(len(points)), which], axes[which]),
        lambda points: points.T[: space.count],
        np.column_stack([space.lower, space.upper])[: space.count],
    )


def differenced_gauge(space: Space, function: Callable[[Array, Any], Array], fences: Array) -> Gauge:
    """For a function that takes points and the number of what is wanted of each."""

    def read(points: Array, which: Any) -> tuple[Array, Array]:
        around, widths = space.neighbours(points, range(space.count))
        every = np.vstack([points, around.reshape(-1, points.shape[1])])
        values = function(every, np.tile(which, 2 * space.count + 1))
        below, above = values[len(points) :].reshape(2, *widths.shape)
        gradients = np.zeros(points.shape)
        gradients[:, : space.count] = ((above - below) / widths).T
        return values[: len(points)], gradients

    def table(points: Array) -> Array:
        which = np.repeat(np.arange(len(fences)), len(points))
        return function(np.tile(points, (len(fences), 1)), which).reshape(len(fences), -1)

    return Gauge(read, table, fences)


def profile(
    region: Region, gauge: Gauge, earlier: Sequence[tuple[IntervalEnd, IntervalEnd]] = ()
) -> list[tuple[IntervalEnd, IntervalEnd]]:
    """The lower and upper end for each function. An end, even an `earlier` one, goes on if a point lies beyond."""
    count = len(gauge.fences)
    ends = {(which, side): pair[side > 0] for which, pair in enumerate(earlier) for side in (-1, 1)}
    with np.errstate(all="ignore"):
        _, gradients = gauge.read(np.tile(region.best, (count, 1)), np.arange(count))
        errors = np.nan_to_num(np.sqrt(((gradients @ region.covariance) * gradients).sum(axis=1)), nan=1.0)
        for passes_left in range(_MOST_PASSES, -1, -1):
            known, searches = gauge.table(region.points), []
            for which, side in ((which, side) for which in range(count) for side in (-1, 1)):
                search = _Profile(
                    region, which, side, known[which], errors[which], gauge.fences[which, (side + 1) // 2]
                )
                if not (end := ends.get((which, side))) or search.passes(end):
                    ends[which, side] = search.end = IntervalEnd(side * search.farthest, search.start, "rough")
                    searches.append(search)
            if not searches or not passes_left:
                break
            going = [search for search in searches if not search.is_past_fence()]
            for _ in range(_MOST_MARKS):
                going = going and _advance(region, gauge, going)
            ends |= {(search.which, search.side): search.end for search in searches}
    return [(ends[which, -1], ends[which, 1]) for which in range(count)]


def _advance(region: Region, gauge: Gauge, searches: list["_Profile"]) -> list["_Profile"]:
    """Minimise at each search's mark. Gives those that go on."""
    which, marks = np.array([s.which for s in searches]), np.array([s.side * s.mark for s in searches])
    springs = _STIFFNESS / np.array([search.scale for search in searches]) ** 2

    def tied(points: Array, runs: Any) -> Local:
        (cost, gradient, curvature), (values, slopes) = region.objective.local(points), gauge.read(points, which[runs])
        gaps, pulls = values - marks[runs], springs[runs, None] * slopes
        cost += springs[runs] * gaps**2 / 2
        return finite(Local(cost, gradient + pulls * gaps[:, None], curvature + pulls[..., None] * slopes[:, None]))

    starts, space = np.array([search.start for search in searches]), region.space
    found = minimise(tied, starts, space.lower, space.upper, tolerance=1e-4, rounds=_ROUNDS)
    values = gauge.read(found.points, which)[0]
    costs = np.where(found.cost < np.inf, found.cost - springs * (values - marks) ** 2 / 2, np.inf)
    region.add(found.points, costs)
    heights = np.sqrt(2 * np.maximum(costs - region.cost, 0.0))
    forces = np.maximum(springs * abs(values - marks), np.sqrt(springs / _STIFFNESS))
    leeway = _strain(space, tied, found.points) / forces  # how far a value would follow if those limits gave way by 1
    results = zip(searches, found.points, values.tolist(), heights.tolist(), leeway, found.gain < 0.02, strict=True)
    return [search for search, *result in results if search.goes_on(*result)]


def _strain(space: Space, function: Function, points: Array) -> Array:
    """By run, how hard the cost pulls against limits that only the search has set."""
    if not (stops := space.stops(points)).any():
        return np.zeros(len(points))
    held = (points <= space.lower) | (points >= space.upper)
    return np.maximum(-stops * resting_gradient(function(points, np.arange(len(points))), held), 0.0).sum(axis=1)


class _Probe(NamedTuple):
    """`height` is the root of twice the rise in cost, which is nearly linear in the mark."""

    mark: float
    value: float
    height: float


class _Profile:
    """For one end. Marks and values are multiplied by `side`, so that outward is always up."""

    end: IntervalEnd

    def __init__(self, region: Region, which: int, side: int, known: Array, error: float, fence: float) -> None:
        self.which, self.side, self.fence, self.goal = which, side, side * fence, math.sqrt(2 * region.margin)
        outermost = int(np.argmax(np.where(np.isnan(known), -np.inf, side * known)))
        self.centre, self.farthest = side * float(known[0]), side * float(known[outermost])
        self.start = self.inner_point = region.points[outermost]
        self.scale = min(max(error, (self.farthest - self.centre) / 2, _LEAST_SCALE), _MOST_SCALE)
        self.mark = max(self.centre + self.goal * self.scale * (1 + 1 / _STIFFNESS), self.farthest)
        self.inner = self.last = _Probe(self.centre, self.centre, 0.0)
        self.outer: _Probe | None = None
        self.retries, self.width = 1, math.inf

    def passes(self, end: IntervalEnd) -> bool:
        is_limited = end.kind in ("closed", "rough")
        return is_limited and self.farthest - self.side * end.value > 0.01 * self.scale + 1e-7

    def is_past_fence(self) -> bool:
        if self.farthest >= self.fence:
            self.end = IntervalEnd(self.side * self.farthest, self.start, "open")
        return self.farthest >= self.fence

    def goes_on(self, point: Array, value: float, height: float, leeway: float, is_settled: bool) -> bool:
        trial, before = _Probe(self.mark, self.side * value, height), self.last
        if height <= self.goal + _CLOSE and trial.value >= self.fence:
            return self._finish(trial.value, point, "open")
        if height <= self.goal + _CLOSE and leeway > _ENDLESS and is_settled:
            return self._finish(trial.value, point, "endless")
        kind = "closed" if is_settled and leeway < 0.2 * self.scale else "rough"
        if abs(height - self.goal) < _CLOSE:
            slope = (trial.value - before.value) / (height - before.height) if height != before.height else 0.0
            mended = trial.value + (self.goal - height) * min(max(slope, 0.0), 10 * (trial.value - self.centre))
            return self._finish(min(mended, self.fence), point, kind)
        if height < self.goal:
            if trial.mark - trial.value > 10 * self.scale:
                return self._finish(trial.value, point, kind)
            self.inner, self.inner_point, self.end = trial, point, IntervalEnd(value, point, "rough")
        else:
            self.outer = trial
        if self.outer and self._is_pinned(self.inner, self.outer):
            return self._finish(self.outer.value, self.inner_point, kind)
        self.last, self.start = trial, point if height < self.goal + 0.5 else self.inner_point
        if self.outer and self.goal / 2 < height < 2 * self.goal:
            trial, before = self._stiffen(self.outer, trial, before)
        rise = trial.height - before.height
        secant = trial.mark + (self.goal - height) * (trial.mark - before.mark) / rise if rise else math.inf
        return self._move_within(self.outer, secant) if self.outer else self._move_out(secant)

    def _finish(self, value: float, point: Array, kind: Any) -> bool:
        self.end = IntervalEnd(self.side * value, point, kind)
        return False

    def _stiffen(self, outer: _Probe, trial: _Probe, before: _Probe) -> tuple[_Probe, _Probe]:
        """A spring that is soft for a steep profile would jump over parts of it. The marks move in to match."""
        factor = trial.height * self.scale / (_STIFFNESS * max(trial.mark - trial.value, 1e-300))
        if factor > 0.2 or self.scale * factor < _LEAST_SCALE:
            return trial, before
        self.inner, self.outer, self.last, before = (
            each._replace(mark=each.value + (each.mark - each.value) * factor**2) if each.height < math.inf else each
            for each in (self.inner, outer, trial, before)
        )
        self.scale, self.mark, self.width = self.scale * factor, self.last.mark, math.inf
        return self.last, before

    def _is_pinned(self, inner: _Probe, outer: _Probe) -> bool:
        """Whether the end is known well enough, though a steep profile keeps the height off its goal."""
        is_narrow = abs(outer.value - inner.value) < _CLOSE * min(inner.value - self.centre, _MOST_SCALE)
        return is_narrow and outer.height - inner.height < 0.5

    def _move_out(self, secant: float) -> bool:
        longest = self.mark + min(3 * (self.mark - self.centre), _LONGEST_MOVE)
        self.mark = secant if self.mark < secant < longest else longest
        if (wider := min((self.inner.value - self.centre) / 2, _MOST_SCALE)) > 2 * self.scale:
            self.scale = wider
        return True

    def _move_within(self, outer: _Probe, secant: float) -> bool:
        width, before = outer.mark - self.inner.mark, self.width
        if width < 1e-4 * self.scale:
            # The profile jumps here, or a long move ended in another valley. From so near, it cannot do that again.
            self.outer, self.mark, self.width, self.retries = None, outer.mark, math.inf, self.retries - 1
            return self.retries >= 0
        is_sound = self.inner.mark < secant < outer.mark and (
            width < 0.6 * before or abs(secant - self.mark) < width / 4
        )
        self.mark, self.width = secant if is_sound else self.inner.mark + width / 2, width
        return True
