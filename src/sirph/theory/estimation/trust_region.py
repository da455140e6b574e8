"""Many minimisations within bounds, in step, so that each round is one batch of runs.

A trust-region Gauss-Newton method. Near a minimum, secant updates learn the curvature that large residuals add
(Dennis, Gay and Welsch 1981). A step that overshoots a curved valley is pulled back into it before it is judged.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sirph.arrays import Array


class Local(NamedTuple):
    """By run: the cost, its gradient, and its Gauss-Newton curvature. An impossible point costs infinity."""

    cost: Array
    gradient: Array
    curvature: Array


def finite(local: Local) -> Local:
    """With every run that has no finite derivatives made impossible."""
    good = np.isfinite(local.cost + local.gradient.sum(axis=1) + local.curvature.sum(axis=(1, 2)))
    if not good.all():
        local.cost[~good], local.gradient[~good], local.curvature[~good] = np.inf, 0.0, 0.0
    return local


Function = Callable[[Array, Any], Local]
"""Takes points, and the numbers of the runs that they belong to."""

_WIDEST, _NARROWEST = 2.0, 1e-10
_ROUNDING = 1e-11
_CLOSE_ENOUGH = 1e-3
_MOST_PULLS = 2


@dataclass(frozen=True)
class Minima:
    """By run. `gain` is what a further step could still save, as far as the derivatives tell."""

    points: Array
    cost: Array
    gain: Array

    @property
    def converged(self) -> Any:
        return self.gain < _CLOSE_ENOUGH


def minimise(
    function: Function, starts: Array, lower: Array, upper: Array, *, tolerance: float, rounds: int, race: bool = False
) -> Minima:
    """Go on until the gain is below `tolerance`. In a `race`, runs with no hope of coming close to the best stop.

    The bounds hold for all runs, or have a row for each.
    """
    with np.errstate(all="ignore"):
        walk = _Walk(function, starts, lower, upper)
        found = Minima(starts.copy(), walk.cost.copy(), np.full(len(starts), np.inf))
        for left in range(rounds, -1, -1):
            trials, gain = walk.propose()
            done = (gain < tolerance) | (walk.radius < _NARROWEST) | (walk.cost == np.inf) | (left == 0)
            if race and (settled := found.cost[found.converged]).size:
                done |= walk.cost - gain * min(left, 30) > settled.min() + 10
            if done.any():
                runs = walk.runs[done]
                found.points[runs], found.cost[runs] = walk.points[done], walk.cost[done]
                found.gain[runs] = np.where(walk.cost[done] < np.inf, gain[done], np.inf)
                if done.all():
                    break
                walk.keep(~done)
                trials = trials[~done]
            walk.judge(trials, function(trials, walk.runs))
    return found


def resting_gradient(local: Local, held: Any) -> Array:
    """The gradient that is left once the coordinates that are not held have taken their last step."""
    axes = _Axes(local.gradient, local.curvature, held)
    return local.gradient + (local.curvature @ axes.steps(axes.parts(1.0))[..., None])[..., 0]


class _Walk:
    """The runs that are under way. `pulls` counts how often the pending trial, `pulled`, has been pulled back."""

    def __init__(self, function: Function, starts: Array, lower: Array, upper: Array) -> None:
        count = len(starts)
        self.runs, self.points, self.pulled = np.arange(count), starts.copy(), starts.copy()
        self.lower, self.upper = lower + 0 * starts, upper + 0 * starts
        self.cost, self.gradient, self.curvature = function(starts, self.runs)
        self.learnt = np.zeros_like(self.curvature)
        self.radius, self.pulls = np.ones(count), np.zeros(count, int)
        self.promised, self.length = np.zeros(count), np.zeros(count)

    def keep(self, kept: Any) -> None:
        vars(self).update({name: values[kept] for name, values in vars(self).items()})

    def propose(self) -> tuple[Array, Array]:
        points, gradient, curvature = self.points, self.gradient, self.curvature + self.learnt
        low, high = points <= self.lower, points >= self.upper
        held = (low & (gradient >= 0)) | (high & (gradient <= 0))
        axes = _Axes(gradient, curvature, held)
        gain, parts = axes.gain(axes.parts(1.0)), axes.parts(self.radius[:, None])
        steps = axes.steps(parts)
        while (outward := (low & (steps < 0)) | (high & (steps > 0))).any():
            axes = _Axes(gradient, curvature, held := held | outward)
            steps = axes.steps(parts := axes.parts(self.radius[:, None]))
        trials = points + steps
        if ((trials < self.lower) | (trials > self.upper)).any():
            ends = np.where(steps < 0, self.lower, self.upper)
            shares = np.where(steps == 0, np.inf, (ends - points) / steps)
            share = np.minimum(shares.min(axis=1, keepdims=True), 1.0)
            trials = np.where(shares <= share, ends, points + share * steps).clip(self.lower, self.upper)
            parts = parts * share
        self.promised, self.length = axes.gain(parts), abs(parts).max(axis=1)
        return np.where(self.pulls[:, None] > 0, self.pulled, trials), gain

    def judge(self, trials: Array, there: Local) -> None:
        saved, rounding = self.cost - there.cost, _ROUNDING * (1 + abs(self.cost))
        is_tiny = self.promised < rounding
        taken = (saved > 0.1 * np.minimum(self.promised, 1.0)) | (is_tiny & (saved > -rounding))
        pulling = self._pull(trials, there, ~taken)
        grown = np.minimum(np.maximum(self.radius, 2 * self.length), _WIDEST)
        quality = saved / self.promised
        kept = np.where(quality > 0.6, grown, np.where(quality > 0.25, self.radius, self.length / 2))
        # A step that ends on a bound may be short, and yet say nothing against the radius.
        kept = np.where(is_tiny, self.radius / 2, kept)
        self.radius = np.where(taken, kept, np.where(pulling, self.radius, self.length / 4))
        self._learn(trials, there, taken & (saved < 1) & (self.pulls == 0), pulling)
        self.pulls = np.where(pulling, self.pulls + 1, 0)
        self.points[taken], self.cost[taken] = trials[taken], there.cost[taken]
        self.gradient[taken], self.curvature[taken] = there.gradient[taken], there.curvature[taken]

    def _pull(self, trials: Array, there: Local, failed: Any) -> Any:
        """From a failed trial, a step along the stiff axes alone."""
        failed = failed & (self.pulls < _MOST_PULLS) & (there.cost < np.inf)
        if not failed.any():
            return failed
        axes = _Axes(there.gradient, there.curvature, (trials <= self.lower) | (trials >= self.upper))
        parts = axes.parts(np.inf)
        parts[abs(parts) > self.length[:, None] / 2] = 0.0
        self.pulled = (trials + axes.steps(parts)).clip(self.lower, self.upper)
        return failed & (axes.gain(parts) > np.minimum(0.9 * (there.cost - self.cost + 0.1 * self.promised), 3.0))

    def _learn(self, trials: Array, there: Local, near: Any, pulling: Any) -> None:
        self.learnt[~(near | pulling)] = 0.0
        if near.any():
            steps = trials - self.points
            miss = there.gradient - self.gradient - ((there.curvature + self.learnt) @ steps[..., None])[..., 0]
            along = (miss * steps).sum(axis=1)
            near = near & (along**2 > 1e-4 * (miss**2).sum(axis=1) * (steps**2).sum(axis=1))
            self.learnt[near] += (miss[:, :, None] * (miss / along[:, None])[:, None, :])[near]


class _Axes:
    """The quadratic model along its own axes, where a box for a trust region makes each a problem by itself."""

    def __init__(self, gradient: Array, curvature: Array, held: Any) -> None:
        self.free = ~held
        if held.any():
            gradient, curvature = gradient * self.free, curvature * (self.free[:, None] & self.free[..., None])
        values, self.vectors = np.linalg.eigh(curvature)
        self.values = abs(values) + (1e-15 * abs(values[:, -1:]) + 1e-12)
        self.downhill = -(gradient[:, None] @ self.vectors)[:, 0]

    def parts(self, radius: Any) -> Array:
        return np.minimum(np.maximum(self.downhill / self.values, -radius), radius)

    def steps(self, parts: Array) -> Array:
        return (self.vectors @ parts[..., None])[..., 0] * self.free

    def gain(self, parts: Array) -> Array:
        return (parts * (self.downhill - self.values * parts / 2)).sum(axis=1)
