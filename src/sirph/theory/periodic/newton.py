"""Newton's method for the fixed points of the map over a period.

Derivatives are central differences between the lanes of one batch. The integrator is exact to rounding, so they have
some ten digits; and unlike the variational equations they see the jumps at switches and at events.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.structure.flat import Mask
from sirph.structure.network import Positions
from sirph.theory.periodic.period_map import PeriodMap
from sirph.theory.tolerances import CONVERGED, LONGEST_LOG_STEP

_NUDGE = 1e-5
_MOST_STEPS = 25
_CONSERVED = 1e-8


class Chart:
    """Coordinates for the `free` positions: logarithms where `logs` is true, and else in units of a typical state.

    The fullest member of each of the `totals` is left out, and follows from the others.
    """

    def __init__(self, free: Positions, logs: Mask, totals: Sequence[Positions], typical: Array) -> None:
        self._totals = [(members, members[np.argmax(typical[members])]) for members in totals]
        self.free = np.setdiff1d(free, [fullest for _, fullest in self._totals])
        self._logs, size = logs[self.free], abs(typical[free]).max(initial=0.0) or 1.0
        self._units = np.maximum(abs(typical[self.free]), 1e-3 * size)

    def points(self, states: Array) -> Array:
        own = states[..., self.free]
        return np.where(self._logs, np.log(np.where(self._logs, own, 1.0)), own / self._units)

    def states(self, points: Array, base: Array) -> Array:
        """`base` gives the totals, and the other positions."""
        found = np.array(np.broadcast_to(base, (*points.shape[:-1], base.shape[-1])))
        found[..., self.free] = np.where(self._logs, np.exp(np.where(self._logs, points, 0.0)), points * self._units)
        for members, fullest in self._totals:
            found[..., fullest] += base[..., members].sum(axis=-1) - found[..., members].sum(axis=-1)
        return found

    def shortened(self, steps: Any) -> Array:
        """So that no logarithm moves far."""
        longest = abs(steps * self._logs).max(axis=-1, keepdims=True, initial=1e-300)
        return steps * np.minimum(1, LONGEST_LOG_STEP / longest)


def nudged(points: Array) -> Array:
    """Each point, and its neighbours on either side in each coordinate: over (…, neighbour, coordinate)."""
    unit = _NUDGE * np.eye(points.shape[-1])
    return points[..., None, :] + np.vstack([np.zeros(points.shape[-1]), unit, -unit])


def with_slopes(images: Array) -> tuple[Array, Array]:
    """From a function's values at `nudged` points: its value, and its Jacobian over (…, value, coordinate)."""
    ahead, behind = np.split(images[..., 1:, :], 2, axis=-2)
    return images[..., 0, :], (ahead - behind).swapaxes(-1, -2) / (2 * _NUDGE)


def fixed_points(
    flow: PeriodMap, chart: Chart, states: Array, batch: Batch, periods: Array, turns: int = 1
) -> tuple[Array, Array]:
    """The fixed point near each state, and the Jacobian of the map there, over (run, …). NaN where none is found."""
    points, size = chart.points(states), len(chart.free)
    found, jacobians = np.full(states.shape, np.nan), np.full((len(states), size, size), np.nan)
    left, before = np.flatnonzero(np.isfinite(points).all(axis=1)), np.full(len(states), np.inf)
    for _ in range(_MOST_STEPS):
        if not len(left):
            break
        near, each = chart.states(nudged(points[left]), states[left, None]), left.repeat(2 * size + 1)
        own = {name: column[each] for name, column in batch.items()}
        ends = flow.ends(near.reshape(len(each), -1), own, periods[each], turns)
        image, jacobian = with_slopes(chart.points(ends).reshape(len(left), -1, size))
        usable = np.isfinite(jacobian).all(axis=(1, 2)) & np.isfinite(image).all(axis=1)
        left, image, neutral = left[usable], image[usable], _neutral_part(jacobian[usable])
        jacobian = jacobian[usable] - neutral
        gaps = image - points[left]
        steps = np.linalg.solve(np.eye(size) - jacobian, gaps[..., None])[..., 0]
        points[left] += chart.shortened(steps)
        lengths = abs(steps).max(axis=1)
        # What was taken as kept may only be too slow to show in the slopes.
        done = is_converged(lengths, before[left]) & (abs(neutral @ gaps[..., None]).max(axis=(1, 2)) < 1e-12)
        found[left[done]], jacobians[left[done]] = chart.states(points[left[done]], states[left[done]]), jacobian[done]
        before[left], left = lengths, left[~done]
    return found, jacobians


def is_converged(length: Any, before: Any) -> Any:
    """By Newton's last two steps. A stiff run is less exact, and there they stop shrinking sooner."""
    return (length < CONVERGED) | ((length < 1e-6) & (length > before / 2))


def _neutral_part(jacobians: Array) -> Array:
    """A further sum that the map keeps has the multiplier 1. With this taken off, Newton's steps keep it too."""
    directions, sizes, _ = np.linalg.svd(jacobians - np.eye(jacobians.shape[-1]))
    kept = directions * (sizes < _CONSERVED)[:, None, :]
    return kept @ kept.swapaxes(1, 2)
