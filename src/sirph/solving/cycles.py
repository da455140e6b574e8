"""The cycles of one open model: those that its forcing drives, and those around its unstable equilibria."""

import math
from collections.abc import Iterator

import numpy as np

from sirph.arrays import Array
from sirph.engine.integrate import survey
from sirph.solving.case import Case
from sirph.solving.per_run import leaving_rates
from sirph.structure.network import Network
from sirph.structure.observables import changing
from sirph.theory.periodic.attractors import Attractor, forced_attractor, limit_cycle
from sirph.theory.periodic.cycles import CycleEquations, Orbit
from sirph.theory.periodic.period_map import PHASE, PeriodMap, carried, whole_state
from sirph.theory.reproduction.numbers import just_after

MOST_POSITIONS = 150
_SEED = 1e-6
_MOST_STAYS = 2e6
"""The longest run, in the shortest mean stay."""


def late_flow(case: Case) -> PeriodMap:
    """With the schedules as they are in the end."""
    return PeriodMap(case.scenario, carried(case.scenario.system), just_after(max(case.scenario.changes, default=0.0)))


def settled_on(case: Case, period: float, invades: bool) -> Attractor:
    """Where the start leads under forcing of that period. `invades` is whether R0 is above 1 in the end."""
    flow = late_flow(case)
    state = _start(case, (np.ceil(flow.time / period) + PHASE) * period)
    floor = 0.0 if invades else 1e-12 * case.population
    return forced_attractor(flow, state, period, horizons(case, flow.time, period), floor)


def shortest_cycle(found: Attractor, yearly: CycleEquations) -> Orbit | None:
    """The cycle with the forcing's own period, about which a longer one swings."""
    points = yearly.chart.points(found.samples)
    guesses = (points.mean(axis=0), *((points[-1 - k] + points[-2 - k]) / 2 for k in range(3)))
    return next(filter(None, (yearly.corrected(np.append(guess, 0.0)) for guess in guesses)), None)


def around(case: Case, equilibrium: Array, wave: float) -> Iterator[Attractor]:
    """The limit cycle that the start reaches, and then that which is reached from beside an unstable equilibrium."""
    flow = late_flow(case)
    yield limit_cycle(flow, _start(case, 0.0), wave, horizons(case, 0.0, wave))
    beside = _with_cases(case, equilibrium, 0.1 * equilibrium[case.layout.of(case.scenario.roles.infected)])
    yield limit_cycle(flow, whole_state(case.scenario, beside[None], {})[0], wave, horizons(case, 0.0, wave))


def horizons(case: Case, time: float, period: float) -> list[float]:
    rates = leaving_rates(case, {}, time + period / math.e)
    rates = rates[np.isfinite(rates)] if np.isfinite(rates).any() else np.array([1 / period])
    longest = max(_MOST_STAYS / rates.max(), 256 * period)
    first = max(32 * period, min(1 / rates.min(), longest / 64))
    return [first * 4**k for k in range(4) if not k or first * 4**k <= longest]


def _start(case: Case, time: float) -> Array:
    problem = case.scenario.system.problem
    run = survey(problem, case.scenario.inputs, until=time, finals=changing(problem), peaks=(), threads=1)
    return with_few_cases(case, np.column_stack(run.finals)[0])


def with_few_cases(case: Case, state: Array, share: float = 1.0) -> Array:
    """With that share of its cases, or of a small seed if it has none."""
    infected, people = case.layout.of(case.scenario.roles.infected), case.layout.of(case.scenario.system.people)
    cases = (
        state[infected]
        if state[infected].any()
        else np.full(len(infected), _SEED * state[people].sum() / len(infected))
    )
    return _with_cases(case, state, share * cases - state[infected])


def _with_cases(case: Case, state: Array, cases: Array) -> Array:
    """They come from the fullest of the classes that could be their origin, so that each total is kept."""
    found, layout, roles = state.copy(), case.layout, case.scenario.roles
    network = Network(case.scenario.system, {})
    graph, people = network.graph(layout.of(case.scenario.system.people)), layout.of(case.scenario.system.people)
    for position, amount in zip(layout.of(roles.infected).tolist(), cases, strict=True):
        origins = np.intersect1d([*graph.upstream([position])], layout.of(roles.susceptible)).astype(int)
        if position in people and len(origins):
            origin = origins[np.argmax(found[origins])]
            amount = min(amount, found[origin] / 2)
            found[origin] -= amount
        found[position] += amount
    return found
