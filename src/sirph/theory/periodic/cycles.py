"""A cycle as a fixed point of the map over its period, found by Newton's method in logarithms for the infected."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sirph.algebra.expr import Expr
from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.theory.periodic.forcing import lasting_states
from sirph.theory.periodic.newton import Chart, is_converged, nudged, with_slopes
from sirph.theory.periodic.period_map import PeriodMap

_MOST_STEPS = 20
_MOST_STEPS_OF_A_TURN = 1e5
"""Of the integrator. A guess that needs more has left the cycle, as for a negative state."""
_DEEP = 1e-6
_NEUTRAL = 1e-8
GONE = 1e-280


@dataclass(frozen=True)
class Surroundings:
    """What a parameter's coordinate stands for: its value as a batch, the forcing's period, and the totals' state."""

    batch: dict[str, Array]
    periods: Array
    bases: Array


@dataclass(frozen=True, eq=False)
class CycleEquations:
    """Cycles of so many `turns` of the forcing; or with no turns, limit cycles, whose period is unknown too.

    A point has the chart's coordinates, then for a limit cycle the logarithm of its period, and last the coordinate
    of a parameter, which `surroundings` explains.
    """

    flow: PeriodMap
    chart: Chart
    surroundings: Callable[[Array], Surroundings]
    turns: int

    @property
    def size(self) -> int:
        return len(self.chart.free)

    def point(self, state: Array, period: float, q: float = 0.0) -> Array:
        return np.array([*self.chart.points(state), *([] if self.turns else [np.log(period)]), q])

    def runs(self, points: Array) -> tuple[Array, dict[str, Array], Array, int]:
        """The arguments of `PeriodMap.run` for one cycle from each point."""
        at = self.surroundings(points[:, -1])
        periods = at.periods if self.turns else np.exp(points[:, -2])
        return self.chart.states(points[:, : self.size], at.bases), at.batch, periods, self.turns or 1

    def corrected(self, point: Array, normal: Array | None = None, steps: int = _MOST_STEPS) -> "Orbit | None":
        """The cycle in the plane through the point with that normal; by default, at the point's own parameter."""
        normal, before = np.eye(len(point))[-1] if normal is None else normal, np.inf
        flow = replace(self.flow, most_steps=_MOST_STEPS_OF_A_TURN * (self.turns or 1))
        for count in range(steps):
            near = nudged(point)
            gap, slopes = with_slopes(self.chart.points(flow.ends(*self.runs(near))) - near[:, : self.size])
            # Along the flow every state of a limit cycle is a fixed point, so steps go across it.
            across = [] if self.turns else [np.append(slopes[:, -2], [0.0, 0.0])]
            if not np.isfinite(matrix := np.vstack([slopes, *across, normal])).all() or not np.isfinite(gap).all():
                return None
            step = np.linalg.lstsq(matrix, np.append(-gap, np.zeros(len(across) + 1)), rcond=1e-13)[0]
            length = abs(step).max()
            point = point + step / max(1.0, length)
            if is_converged(length, before) and abs(gap).max() < 1e-5:
                return Orbit(self, point, matrix[:-1], count)
            before = length
        return None


@dataclass(frozen=True, eq=False)
class Orbit:
    """`slopes` is the Jacobian of the equations that the point solves, and `effort` the steps that it took."""

    shooting: CycleEquations
    point: Array
    slopes: Array = field(repr=False)
    effort: int = 0

    @property
    def state(self) -> Array:
        return self.shooting.runs(self.point[None])[0][0]

    @property
    def period(self) -> float:
        _, _, periods, turns = self.shooting.runs(self.point[None])
        return float(periods[0] * turns)

    @cached_property
    def monodromy(self) -> Array:
        """For a limit cycle across the flow, which leaves out the multiplier 1 that each has."""
        size = self.shooting.size
        whole = self.slopes[:size, :size] + np.eye(size)
        if self.shooting.turns:
            return whole
        across = np.linalg.svd(self.slopes[None, :size, -2])[2][1:]
        return across @ whole @ across.T

    @cached_property
    def multipliers(self) -> Any:
        return by_size(np.linalg.eigvals(self.monodromy))

    @property
    def stable(self) -> bool | None:
        return is_stable(self.multipliers)

    def extremes(self, watched: tuple[Expr, ...]) -> tuple[Array, Array]:
        return extremes(self.shooting.flow, self.shooting.runs(self.point[None]), watched)


def extremes(flow: PeriodMap, run: tuple[Any, ...], watched: tuple[Expr, ...]) -> tuple[Array, Array]:
    """The lowest and the highest value of each entry of the expressions, over one run."""
    found = flow.run(*run, peaks=(*(-value for value in watched), *watched))  # type: ignore[misc]
    lowest, highest = np.column_stack(found.peak_values).reshape(2, -1)
    return -lowest, highest


def by_size(multipliers: Any) -> Any:
    return multipliers[np.lexsort((-multipliers.imag, -abs(multipliers)))].astype(complex)


def is_stable(multipliers: Any) -> bool | None:
    """None where the largest is too near 1 to decide."""
    largest = abs(multipliers).max(initial=0.0)
    return None if abs(largest - 1) < _NEUTRAL else bool(largest < 1)


def chart_at(flow: PeriodMap, state: Array, period: float) -> Chart:
    """For the cycles near a state. A strain that is absent stays so."""
    system, layout = flow.scenario.system, Layout(flow.scenario.system)
    logs = np.isin(np.arange(len(state)), layout.of(flow.scenario.roles.infected))
    lasting = layout.positions(lasting_states(system))
    # A nudge in plain units would turn a class in a deep trough negative.
    logs |= (state > GONE) & (state < _DEEP * state[lasting].max(initial=0.0))
    free = lasting[~logs[lasting] | (state[lasting] > GONE)]
    return Chart(free, logs, flow.conserved(free, state, period), state)


def fixed_surroundings(period: float, base: Array) -> Callable[[Array], Surroundings]:
    """For a model with no parameter that varies."""
    return lambda q: Surroundings({}, np.full(len(q), period), base)
