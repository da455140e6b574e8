"""The branches of cycles over the range of one parameter: from Hopf points, from runs, and from each other."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sirph.algebra.expr import Expr
from sirph.arrays import Array
from sirph.structure.network import Positions
from sirph.structure.observables import headcount
from sirph.theory.continuation.family import ParameterFamily
from sirph.theory.periodic.attractors import is_primitive, likely_turns, without_losers
from sirph.theory.periodic.continuation import SPAN, CycleCurve, attracts, beside, doubled, follow, passes
from sirph.theory.periodic.cycles import GONE, CycleEquations, Orbit, Surroundings, chart_at
from sirph.theory.periodic.forcing import common_periods, forcing_period
from sirph.theory.periodic.period_map import PeriodMap, carried

MOST_TURNS = 8
MOST_CURVES = 24
_NEAR = 0.05


@dataclass(eq=False)
class CycleDiagram:
    """`is_stable_beyond` tells for each period doubling whether the longer cycle is born stable."""

    family: ParameterFamily
    curves: list[CycleCurve] = field(default_factory=list)
    is_stable_beyond: dict[Orbit, bool] = field(default_factory=dict)

    @cached_property
    def flow(self) -> PeriodMap:
        return PeriodMap(self.family.scenario, carried(self.family.scenario.system), self.family.time)

    @cached_property
    def infected(self) -> Expr:
        system, roles = self.family.scenario.system, self.family.scenario.roles
        return headcount(system, [name for name in roles.infected if name in system.people])

    @property
    def _is_wide(self) -> bool:
        return 0 < 100 * self.family.low <= self.family.high

    def values(self, q: Array) -> Array:
        low, high = self.family.low, self.family.high
        return low * (high / low) ** (q / SPAN) if self._is_wide else low + (high - low) * q / SPAN

    def coordinate(self, value: float) -> float:
        low, high = self.family.low, self.family.high
        return SPAN * float(np.log(value / low) / np.log(high / low) if self._is_wide else (value - low) / (high - low))

    def periods(self, values: Array) -> Array:
        """Of the forcing, which may itself be what varies."""
        return np.full(len(values), self.fixed_period) if self.fixed_period else self._periods(values)

    def _periods(self, values: Array) -> Array:
        family = self.family
        return common_periods(family.scenario, {family.name: values}, family.time) * self._least_share

    @cached_property
    def fixed_period(self) -> float | None:
        periods = self._periods(self.values(SPAN * np.array([0.1, 1 / math.e, 0.9])))
        return float(f"{periods[0]:.14g}") if np.ptp(periods) == 0 else None

    @cached_property
    def _least_share(self) -> float:
        scenario, time = self.family.scenario, self.family.time
        return round(2 * forcing_period(scenario, time) / common_periods(scenario, {}, time)[0]) / 2

    def shooting(self, state: Array, q: float, period: float, turns: int) -> CycleEquations:
        family, size, own = self.family, self.family.layout.size, float(self.values(np.array(q)))

        def surroundings(at: Array) -> Surroundings:
            values, bases = self.values(at), np.tile(state, (len(at), 1))
            for value in np.unique(values) if family.moves_start else ():
                bases[values == value, :size] += family.network(value).start - family.network(own).start
            return Surroundings({family.name: values}, self.periods(values) if turns else values * np.nan, bases)

        chart = chart_at(replace(self.flow, scenario=family.at(own)), state, period)
        return CycleEquations(self.flow, chart, surroundings, turns)

    def from_hopf(self, state: Array, value: float, period: float) -> bool | None:
        """Follows the limit cycle, and tells whether the point is supercritical; None if no cycle is found."""
        family, q = self.family, self.coordinate(value)
        shooting = self.shooting(state, q, period, 0)
        jacobian = family.linearised(state, family.coordinate(value))[1]
        values, vectors = np.linalg.eig(jacobian)
        wave = vectors[:, np.argmin(abs(values - 2j * np.pi / period))]
        small = 1e-7 / abs(wave[shooting.chart.free] / np.maximum(state[shooting.chart.free], 1e-300)).max()
        parts = [
            shooting.chart.points(state + small * part) - shooting.chart.points(state)
            for part in (wave.real, wave.imag)
        ]
        # The long axis of the ellipse, at which the flow runs across it.
        found = beside(shooting, shooting.point(state, period, q), np.linalg.svd(parts)[2][0])
        if found and not self._is_end_of_curve(found[0]):
            self._add(replace(follow(*found, self.infected, swings=True), beginning="merged"), 1)
        return None if found is None else attracts(found[0])

    def from_samples(self, q: Array, samples: Array) -> None:
        """From runs of a forced model, over (value, sample, position): the shortest cycles first."""
        seeds = []
        for at, own in zip(q.tolist(), samples, strict=True):
            if np.isfinite(own).all() and own[:, self.family.infected].max() > GONE:
                own = without_losers(own, self.family.infected)
                seeds.append((at, own, self.shooting(own[-1], at, self.periods(self.values(np.array([at])))[0], 1)))
        repeating = [
            (next(likely_turns(once.chart.points(own)), MOST_TURNS + 1), at, own, once) for at, own, once in seeds
        ]
        for turns, at, own, once in sorted(repeating, key=lambda seed: seed[0]):
            if turns <= MOST_TURNS:
                self._start(replace(once, turns=turns), np.append(once.chart.points(own[-1]), at))
            if not any(curve.orbits[0].shooting.turns == 1 for curve in self.curves):
                self._start(once, np.append(once.chart.points(own).mean(axis=0), at))

    def _start(self, shooting: CycleEquations, guess: Array) -> None:
        orbit = shooting.corrected(guess, steps=10) if len(self.curves) < MOST_CURVES else None
        if not orbit or not is_primitive(orbit) or any(passes(curve, orbit, self.infected) for curve in self.curves):
            return
        up, swings = np.eye(len(guess))[-1], shooting.turns % 2 == 0
        ahead, behind = (
            follow(orbit, way * up, self.infected, swings=swings) if way * (end - guess[-1]) > 1e-9 else None
            for way, end in ((1, SPAN), (-1, 0.0))
        )
        self._add(_joined(behind, ahead), shooting.turns)

    def _add(self, curve: CycleCurve, turns: int) -> None:
        self.curves.append(curve)
        for kind, orbit in curve.points:
            if kind == "period doubling" and (found := doubled(orbit)):
                self.is_stable_beyond[orbit] = attracts(found[0])
                if 2 * turns <= MOST_TURNS and len(self.curves) < MOST_CURVES and not self._is_end_of_curve(found[0]):
                    self._add(replace(follow(*found, self.infected, swings=True), beginning="merged"), 2 * turns)

    def birth_of(self, small: Orbit) -> Orbit | None:
        """The period doubling at which a branch with this end is born."""
        halves = [orbit for orbit in self.is_stable_beyond if np.isclose(2 * orbit.period, small.period, rtol=0.01)]
        nearest = min(halves, key=lambda orbit: abs(orbit.point[-1] - small.point[-1]), default=None)
        return nearest if nearest and abs(nearest.point[-1] - small.point[-1]) < _NEAR else None

    def once_a_period(self, orbit: Orbit, turns: int) -> Array:
        """The number infected at the start of so many periods of the forcing."""
        state, batch, periods, _ = orbit.shooting.runs(orbit.point[None])
        return self.flow.path(state, batch, periods, turns, turns)[0, :-1][:, self.people_infected].sum(axis=1)

    @property
    def people_infected(self) -> Positions:
        return np.intersect1d(self.family.infected, self.family.layout.of(self.family.scenario.system.people))

    def _is_end_of_curve(self, small: Orbit) -> bool:
        """A branch that runs from one point of birth to another is followed once."""
        ends = (
            curve.orbits[side]
            for curve in self.curves
            for side, own in ((0, curve.beginning), (-1, curve.end))
            if own == "merged"
        )
        return any(
            abs(end.point[-1] - small.point[-1]) < _NEAR and np.isclose(end.period, small.period, rtol=0.01)
            for end in ends
        )


def _joined(behind: CycleCurve | None, ahead: CycleCurve | None) -> CycleCurve:
    """Two ways from one orbit, of which one may be missing."""
    if not (behind and ahead):
        own = behind or ahead
        assert own
        return own
    orbits, ranges = behind.orbits[:0:-1] + ahead.orbits, behind.ranges[:0:-1] + ahead.ranges
    return CycleCurve(orbits, ranges, ahead.end, behind.points + ahead.points, behind.end)
