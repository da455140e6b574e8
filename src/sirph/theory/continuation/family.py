"""A model over the range of one parameter."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirph.algebra.calculus import derivatives
from sirph.algebra.expr import ONE, TIME
from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.structure.network import Network, finite_jacobians
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.totals import essential_states

_NEAR_ZERO = 1e-10


class ParameterFamily:
    """The parameter is followed as q, nearly its logarithm, so that each decade of a wide range gets its steps.

    An end at 0 is only approached: a rate of 0 empties a class or leaves a line of equilibria.
    """

    def __init__(self, scenario: Scenario, name: str, low: float, high: float, time: float = 0.0) -> None:
        self.scenario, self.name, self.low, self.high, self.time = scenario, name, low, high, time
        self.inner = (low or _NEAR_ZERO * high, high or _NEAR_ZERO * low)
        self._unit = 1e-3 * (high - low if low < 0 < high else min(map(abs, self.inner)))
        self.ends = (self.coordinate(self.inner[0]), self.coordinate(self.inner[1]))
        self.layout = Layout(scenario.system)
        self.free = self.layout.positions(essential_states(scenario.system))
        self.infected = self.layout.of(scenario.roles.infected)
        problem = scenario.system.problem
        self.moves_start = any(name in start.names for start in problem.starts)
        self._slopes = problem.slopes
        self._with_change = (*problem.slopes, *derivatives(problem.slopes, {name: ONE}))

    def coordinate(self, value: float) -> float:
        return float(np.arcsinh(value / self._unit))

    def value(self, q: float) -> float:
        if q in self.ends:
            return self.inner[self.ends.index(q)]
        return float(self._unit * np.sinh(q)) if abs(q) > 1e-12 else 0.0

    def stretch(self, q: float) -> float:
        """The parameter's change per unit of q."""
        return float(self._unit * np.cosh(q))

    def holds(self, q: float) -> bool:
        return self.ends[0] <= q <= self.ends[1]

    def is_inside(self, value: float) -> bool:
        """Whether it is clear of both ends."""
        gaps = [abs(value - end) / (abs(end) or self.high - self.low) for end in (self.low, self.high)]
        return min(gaps) > 1e-8

    def spaced(self, count: int) -> list[float]:
        """Values evenly over the range, with some for each decade where it spans several."""
        even = np.linspace(self.low, self.high, count)
        small = np.geomspace(max(self.low, 1e-6 * self.high), self.high, count // 2 + 1) if self.high > 0 else even
        return [float(v) for v in np.union1d(even, small[small < even[1] / 1.5]) if v and self.low <= v <= self.high]

    def at(self, value: float) -> Scenario:
        return replace(self.scenario, inputs=self._inputs(value))

    def network(self, value: float) -> Network:
        return Network(self.scenario.system, self.at(value).values(self.time))

    def _inputs(self, value: float) -> dict[str, Any]:
        return self.scenario.inputs | {self.name: value}

    def linearised(self, state: Array, q: float) -> tuple[Array, Array, Array]:
        """The slopes, their Jacobian, and their derivative by q."""
        values = self._inputs(self.value(q)) | {TIME.name: self.time}
        slopes, change = self.layout.flat(self._with_change, values | self.layout.named(state)).reshape(2, -1)
        jacobian = finite_jacobians(self.layout, self._slopes, state[:, None], values)[0]
        # The derivative of I^p by p is 0 at I = 0, and comes out as 0 times infinity.
        return slopes, jacobian, np.where(np.isnan(change), 0.0, change) * self.stretch(q)
