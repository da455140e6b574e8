"""R0 and the growth rate of a periodic model (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

R0 is the ℛ for which the monodromy matrix of F(t)/ℛ - V(t), along the disease-free cycle and with the jumps of the
events, has spectral radius 1. The growth rate is its leading Floquet exponent at ℛ = 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, ZERO, Expr, add_up, build, constant, spread, substitute_all, symbol, total
from sirph.algebra.vanishing import vanishes
from sirph.arrays import Array
from sirph.engine.problem import Batch, Problem, Trigger
from sirph.structure.layout import Layout
from sirph.structure.network import Network, Positions
from sirph.structure.roles import Roles
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.theory.equilibria.disease_free import all_susceptible, returned
from sirph.theory.periodic.forcing import WHEN, forcing_period, held_at, lasting_states
from sirph.theory.periodic.period_map import Chart, Flow, carried, fixed_points, whole_state
from sirph.theory.perron import reach
from sirph.theory.reproduction.effective import infected_equations, radii_of

MOST_POSITIONS = 600
_SCALE, _GROWN = symbol("scale#"), symbol("grown#")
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
    def flow(self) -> Flow:
        return Flow(self.scenario, _without_infection(self.scenario.system, self.scenario.roles), self.time)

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
        ends = self._from_each(_averaging(self.scenario.system, self.scenario.roles), np.arange(size), slice(None), {})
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
        problem = _invading(self.scenario.system, self.scenario.roles, tuple(self._used.tolist()))
        ends = self._from_each(problem, self._used, runs, {_SCALE.name: np.exp(logs)})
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


def has_imports(scenario: Scenario, period: float, time: float = 0.0) -> bool:
    """Whether, at some time of the period, cases arise where there are none."""
    system, layout = scenario.system, Layout(scenario.system)
    slopes = _cleared(system, scenario.roles, infected_equations(system, scenario.roles)[0])
    if all(slope is ZERO for slope in slopes):
        return False
    values: dict[str, Any] = {name: np.asarray(value)[..., None] for name, value in scenario.inputs.items()}
    values |= layout.named(np.ones((layout.size, 1))) | {WHEN.name: time, TIME.name: np.linspace(0, period, 1024)}
    return any(np.any(slope > 0) for slope in evaluate_all(held_at(system, slopes), values, batched=True))


def is_reseeded(scenario: Scenario) -> bool:
    """Whether a repeating event brings cases. R0 leaves such an event out, as it does a single one."""
    return any(_brings_cases(scenario.system, scenario.roles, trigger) for trigger in carried(scenario.system).triggers)


def _brings_cases(system: System, roles: Roles, trigger: Trigger) -> bool:
    infected = system.states_of(roles.infected)
    return not all(vanishes(value, {*infected}) for x, value in trigger.assignments if x.name in infected)


def _cleared(system: System, roles: Roles, roots: list[Expr]) -> list[Expr]:
    return substitute_all(roots, dict.fromkeys(system.states_of(roles.infected), ZERO))


def _linearised(system: System, roles: Roles, roots: list[Expr]) -> list[Expr]:
    """To first order in the infected."""
    infected = [system.states[name].symbol for name in system.states_of(roles.infected)]
    changes = derivatives(roots, {x.name: symbol(f"d#{x.name}", x.shape) for x in infected})
    return substitute_all(changes, {x.name: ZERO for x in infected} | {f"d#{x.name}": x for x in infected})


@lru_cache(maxsize=64)
def _without_infection(system: System, roles: Roles) -> Problem:
    """The infected are held, and felt by nobody. With no replenishment so is everyone, as for the R0 of any model."""
    problem = carried(system)
    still = system.states_of(roles.infected if roles.replenished else system.compartments)
    slopes = [ZERO if x.name in still else slope for x, slope in zip(problem.states, problem.slopes, strict=True)]
    triggers = []
    for trigger in (trigger for trigger in problem.triggers if not _brings_cases(system, roles, trigger)):
        [condition] = _cleared(system, roles, [trigger.condition])
        own = [(x, _cleared(system, roles, [value])[0]) for x, value in trigger.assignments if x.name not in still]
        triggers += [Trigger(condition, tuple(own))] * bool(own)
    return replace(problem, slopes=tuple(_cleared(system, roles, slopes)), triggers=tuple(triggers))


def _parts(system: System, roles: Roles) -> list[list[Expr]]:
    return [_linearised(system, roles, held_at(system, part)) for part in infected_equations(system, roles)]


@lru_cache(maxsize=64)
def _averaging(system: System, roles: Roles) -> Problem:
    rates = [spread(rate, system.shape) for part in _parts(system, roles) for rate in part]
    tallies = tuple((symbol(f"mean#{k}", system.shape), rate) for k, rate in enumerate(rates))
    return replace(_without_infection(system, roles), tallies=tallies)


@lru_cache(maxsize=64)
def _invading(system: System, roles: Roles, used: tuple[int, ...]) -> Problem:
    """A few cases, with F times `_SCALE`. They are kept at their size, and their growth tallied, so none overflows."""
    problem, names = _without_infection(system, roles), system.states_of(roles.infected)
    masks = np.isin(np.arange(len(names) * Layout(system).width), used).reshape(len(names), *system.shape)
    cases = [system.states[name].symbol for name in names]
    linear = [
        spread((_SCALE * new + moves) * (1 if mask.all() else constant(mask)), system.shape)
        for new, moves, mask in zip(*_parts(system, roles), masks, strict=True)
    ]
    growth = build("share", add_up(total(linear)), add_up(total(cases)))
    slopes = dict(zip(problem.states, problem.slopes, strict=True))
    slopes |= {x: slope - growth * x for x, slope in zip(cases, linear, strict=True)}
    jumps = []
    for trigger in carried(system).triggers:
        own = [(x, _linearised(system, roles, [value])[0]) for x, value in trigger.assignments if x in cases]
        jumps += [Trigger(_cleared(system, roles, [trigger.condition])[0], tuple(own))] * bool(own)
    return replace(
        problem, slopes=tuple(slopes.values()), triggers=(*jumps, *problem.triggers), tallies=((_GROWN, growth),)
    )
