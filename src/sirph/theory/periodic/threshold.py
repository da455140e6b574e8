"""R0 and the growth rate of a periodic model (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

R0 is the ℛ for which the monodromy matrix of F(t)/ℛ - V(t), along the disease-free cycle and with the jumps of the
events, has spectral radius 1. The growth rate is its leading Floquet exponent at ℛ = 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sirph.arrays import Array
from sirph.engine.problem import Batch, Problem
from sirph.structure.layout import Layout
from sirph.structure.network import Network, Positions
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.disease_free import all_susceptible, returned
from sirph.theory.periodic.forcing import forcing_period, lasting_states
from sirph.theory.periodic.linearised import SCALE, averaging, has_imports, invading, without_infection
from sirph.theory.periodic.newton import Chart, fixed_points
from sirph.theory.periodic.period_map import PeriodMap, carried, whole_state
from sirph.theory.perron import reach
from sirph.theory.reproduction.effective import radii_of

MOST_POSITIONS = 600
_MOST_STEPS = 40
_SETTLING = (4, 512)


@dataclass(frozen=True, eq=False)
class Thresholds:
    """For runs with these `periods`, which begin from `starts` over (run, position) with nobody infected.

    Each result is over runs, and NaN where there is no disease-free cycle or the infected have no way out.
    """

    scenario: Scenario
    batch: Batch
    periods: Array
    starts: Array
    time: float = 0.0

    @cached_property
    def flow(self) -> PeriodMap:
        return PeriodMap(self.scenario, without_infection(self.scenario.system, self.scenario.roles), self.time)

    @cached_property
    def disease_free(self) -> tuple[Array, Array]:
        """A state on the cycle that attracts without infection, and the Jacobian of the map there."""
        system, roles, layout = self.scenario.system, self.scenario.roles, Layout(self.scenario.system)
        states = whole_state(self.scenario, self.starts, self.batch)
        free = np.setdiff1d(layout.positions(lasting_states(system)), self._infected)
        if not roles.replenished:
            moved = self.flow.ends(states, self.batch, self.periods) if self.flow.problem.triggers else states
            return moved, np.zeros((len(states), 0, 0))
        typical = np.nan_to_num(states[0])
        totals, found, left = self.flow.conserved(free, typical, self.periods[0]), None, np.arange(len(states))
        for turns in _SETTLING:
            own = {name: column[left] for name, column in self.batch.items()}
            states[left] = self.flow.ends(states[left], own, self.periods[left], turns)
            chart = Chart(free, np.zeros(len(typical), bool), totals, np.fmax(typical, states[left[0]]))
            if not len(chart.free):
                return states, np.zeros((len(states), 0, 0))
            fixed, slopes = fixed_points(self.flow, chart, states[left], own, self.periods[left])
            fixed[abs(fixed) < 1e-12 * abs(fixed[:, free]).max(axis=1, keepdims=True)] = 0.0
            is_sound = (fixed >= 0).all(axis=1) & (fixed[:, layout.of(roles.susceptible)] > 0).any(axis=1)
            is_sound &= abs(np.linalg.eigvals(np.nan_to_num(slopes))).max(axis=1) < 1
            found = found or (fixed, slopes)
            found[0][left], found[1][left] = np.where(is_sound[:, None], fixed, np.nan), slopes
            if not len(left := left[~is_sound]):
                break
        assert found
        return found

    @cached_property
    def means(self) -> tuple[Array, Array]:
        """F and V averaged over the cycle, each over (run, from, to)."""
        size = len(self._infected)
        ends = self._from_each(averaging(self.scenario.system, self.scenario.roles), np.arange(size), slice(None), {})
        sums = ends[..., -2 * size :] / self.periods[:, None, None]
        return sums[..., :size], -sums[..., size:]

    @cached_property
    def of_mean_rates(self) -> Array:
        return radii_of(*self.means)

    @cached_property
    def growth_rates(self) -> Array:
        return self._exponents(np.arange(len(self.periods)), np.zeros(len(self.periods)))

    @cached_property
    def numbers(self) -> Array:
        """By the secant method on the logarithm of 1/ℛ, in which the exponent rises and is convex."""
        found = self.of_mean_rates.copy()
        left = np.flatnonzero(found > 0)
        F, V = (part[left][:, self._used][:, :, self._used] for part in self.means)
        logs, before = -np.log(found[left]), None
        slopes = np.linalg.eigvals(1.01 * F / found[left, None, None] - V).real.max(axis=1, initial=-np.inf) / 0.01
        found[left] = np.nan
        for _ in range(_MOST_STEPS):
            if not len(left):
                break
            exponents = self._exponents(left, logs)
            slopes = slopes if before is None else (exponents - before[1]) / (logs - before[0])
            steps = np.clip(-exponents / slopes, -3.0, 1.0)
            done = abs(steps) < 1e-9
            found[left[done]] = np.exp(-(logs + steps)[done])
            going = ~done & (slopes > 0) & np.isfinite(steps)
            left, before, logs, slopes = (
                left[going],
                (logs[going], exponents[going]),
                (logs + steps)[going],
                slopes[going],
            )
        return found

    def multipliers(self, run: int = 0) -> Array:
        """Of the disease-free cycle: among the uninfected, and of the classes that lead to transmission."""
        scale, monodromy = self._monodromy(np.array([run]), np.zeros(1))
        return np.append(np.linalg.eigvals(self.disease_free[1][run]), np.exp(scale) * np.linalg.eigvals(monodromy))

    @cached_property
    def _infected(self) -> Positions:
        return Layout(self.scenario.system).of(self.scenario.roles.infected)

    @cached_property
    def _used(self) -> Positions:
        """A ward that leads to no transmission does not count, however slowly it empties."""
        (F, V), infected = map(np.nan_to_num, self.means), self.scenario.system.states_of(self.scenario.roles.infected)
        used = reach(np.ascontiguousarray((V != 0).any(axis=0).T), (F != 0).any(axis=(0, 2)))
        moved = any(
            x.name in infected for trigger in carried(self.scenario.system).triggers for x, _ in trigger.assignments
        )
        return np.flatnonzero(used | moved | ~used.any())

    def _from_each(self, problem: Problem, classes: Positions, runs: Positions | slice, more: Batch) -> Array:
        """The ends of runs from one case in each of the classes, over (run, class, position)."""
        states = self.disease_free[0][runs][:, None].repeat(len(classes), axis=1)
        states[:, np.arange(len(classes)), self._infected[classes]] = 1.0
        batch = {name: column[runs] for name, column in self.batch.items()} | {**more}
        batch = {name: column.repeat(len(classes)) for name, column in batch.items()}
        flow, periods = replace(self.flow, problem=problem), self.periods[runs].repeat(len(classes))
        return flow.ends(states.reshape(len(periods), -1), batch, periods).reshape(len(states), len(classes), -1)

    def _monodromy(self, runs: Positions, logs: Array) -> tuple[Array, Array]:
        """The logarithm of a factor, and the matrix without it."""
        problem = invading(self.scenario.system, self.scenario.roles, tuple(self._used.tolist()))
        ends = self._from_each(problem, self._used, runs, {SCALE.name: np.exp(logs)})
        grown = ends[..., -1:]
        scale = grown.max(axis=1, keepdims=True)
        return scale[:, 0, 0], np.nan_to_num(ends[..., self._infected[self._used]] * np.exp(grown - scale))

    def _exponents(self, runs: Positions, logs: Array) -> Array:
        scale, monodromy = self._monodromy(runs, logs)
        return (scale + np.log(abs(np.linalg.eigvals(monodromy)).max(axis=1))) / self.periods[runs]


def thresholds(scenario: Scenario, time: float = 0.0) -> Thresholds | None:
    """For one model, with its schedules at a time. None if it is not periodic, is too large, or has imported cases."""
    roles, period = scenario.roles, forcing_period(scenario, time)
    if not (roles.infected and np.isfinite(period)) or Layout(scenario.system).size > MOST_POSITIONS:
        return None
    network = Network(scenario.system, scenario.values(time))
    if not roles.replenished:
        return Thresholds(scenario, {}, np.array([period]), all_susceptible(network, roles)[None], time)
    if has_imports(scenario, period, time):
        return None
    start = returned(network, roles, network.layout.of(roles.infected))
    return Thresholds(scenario, {}, np.array([period]), start[None], time)
