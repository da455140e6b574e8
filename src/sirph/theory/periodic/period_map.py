"""The map from a state to that a period later, for many states at once."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.algebra.expr import TIME, ZERO, Expr, build, make, substitute_all, symbol
from sirph.arrays import Array
from sirph.engine.integrate import integrate, survey
from sirph.engine.problem import Batch, Inputs, Problem, Survey, Trigger
from sirph.structure.network import Network, Positions
from sirph.structure.observables import changing
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.theory.equilibria.totals import conserved_totals
from sirph.theory.periodic.forcing import WHEN, held

PHASE = 1e-6 * math.e
"""A period is counted from this share of it on, so that no event falls on its very ends."""
_ORIGIN, _DURATION = symbol("origin#"), symbol("duration#")
_TOLERANCE = 1e-14


@lru_cache(maxsize=64)
def carried(system: System) -> Problem:
    """The equations with their schedules held, and with the inputs that events set as further states."""
    problem, states = held(system), changing(system.problem)
    more = states[len(problem.states) :]
    return replace(problem, states=states, slopes=(*problem.slopes, *(ZERO for _ in more)), starts=())


def whole_state(scenario: Scenario, states: Array, batch: Batch) -> Array:
    """States over (run, position), with the first values of the inputs that events set."""
    more = carried(scenario.system).states[len(scenario.system.states) :]
    values = (batch[x.name][:, None] if x.name in batch else np.ravel(scenario.inputs[x.name]) for x in more)
    return np.hstack([states, *(np.broadcast_to(value, (len(states), value.shape[-1])) for value in values)])


@lru_cache(maxsize=64)
def _in_unit_time(problem: Problem) -> tuple[Problem, list[str]]:
    """From a state that is an input, so that the runs of a batch can differ in it and in their duration."""

    def shifted(root: Expr) -> Expr:
        return substitute_all([root], {TIME.name: _ORIGIN + _DURATION * TIME})[0]

    def after_start(x: Expr, value: Expr) -> Expr:
        """A condition that holds at the start has had its event already."""
        return build("where", build("gt", TIME, ZERO), shifted(value), x)

    own = [[symbol(f"{x.name}#from {k}") for k in range(max(x.shape, default=1))] for x in problem.states]
    starts = (
        make("vector", *entries) if x.shape else entries[0] for x, entries in zip(problem.states, own, strict=True)
    )
    triggers = (
        Trigger(shifted(trigger.condition), tuple((x, after_start(x, value)) for x, value in trigger.assignments))
        for trigger in problem.triggers
    )
    slopes = tuple(_DURATION * shifted(slope) for slope in problem.slopes)
    tallies = tuple((x, _DURATION * shifted(rate)) for x, rate in problem.tallies)
    return Problem(problem.states, slopes, tuple(starts), tuple(triggers), tallies), [x.name for xs in own for x in xs]


@dataclass(frozen=True, eq=False)
class PeriodMap:
    """Runs of `problem`, which has the states of `carried`, with the values of a scenario and its schedules at `time`.

    States are over (run, position). `periods` is for each run the time that one turn takes.
    """

    scenario: Scenario
    problem: Problem
    time: float = 0.0
    most_steps: float | None = None

    def run(self, states: Array, batch: Batch, periods: Any, turns: Any = 1, peaks: tuple[Expr, ...] = ()) -> Survey:
        problem, inputs, options = self._task(states, batch, periods, turns)
        finals = (*problem.states, *(tally for tally, _ in problem.tallies))
        return survey(problem, inputs, until=1.0, finals=finals, peaks=peaks, most_steps=self.most_steps, **options)

    def path(self, states: Array, batch: Batch, periods: Any, turns: Any, steps: int) -> Array:
        """Over (run, time, position), at the start and after each of so many equal steps."""
        problem, inputs, options = self._task(states, batch, periods, turns)
        found = integrate(problem, inputs, np.linspace(0, 1, steps + 1), problem.states, **options)
        return np.concatenate([np.atleast_3d(values) for values in found.values], axis=2)

    def _task(self, states: Array, batch: Batch, periods: Any, turns: Any) -> tuple[Problem, Inputs, dict[str, Any]]:
        problem, names = _in_unit_time(self.problem)
        own = {
            _ORIGIN.name: PHASE * periods,
            _DURATION.name: turns * periods,
            **dict(zip(names, states.T, strict=True)),
        }
        own = {name: np.array(np.broadcast_to(x, len(states)), dtype=float) for name, x in (own | {**batch}).items()}
        inputs = {**self.scenario.inputs, WHEN.name: self.time, **dict.fromkeys(own, 0.0)}
        return problem, inputs, {"batch": own, "tolerance": _TOLERANCE, "threads": 1}

    def ends(self, states: Array, batch: Batch, periods: Any, turns: Any = 1) -> Array:
        """The last states, and then the tallies. NaN for a run that fails."""
        return np.column_stack(self.run(states, batch, periods, turns).finals)

    def conserved(self, free: Positions, state: Array, period: float) -> list[Positions]:
        """The sets of positions whose sum the flows keep, joined where an event moves people between them."""
        network = Network(self.scenario.system, self.scenario.values(self.time + period / math.e))
        totals = [kept.members for kept in conserved_totals(network, free, state[: network.layout.size])]
        if not (totals and self.problem.triggers):
            return totals
        point = state.copy()
        for members in totals:
            shares = np.random.default_rng(0).uniform(1, 2, len(members))
            point[members] = shares / shares.sum() * (state[members].sum() or state.max())
        change = self.ends(point[None], {}, period)[0, : len(point)] - point

        def is_kept(members: Positions) -> bool:
            return bool(abs(change[members].sum()) <= 1e-11 * point[members].sum())

        broken = np.concatenate([np.zeros(0, np.intp), *(members for members in totals if not is_kept(members))])
        return [members for members in [*totals, broken] if len(members) and is_kept(members)]
