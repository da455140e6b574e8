"""The map from a state to that a period later, for many states at once, and Newton's method for its fixed points.

Derivatives are central differences between the lanes of one batch. The integrator is exact to rounding, so they have
some ten digits; and unlike the variational equations they see the jumps at switches and at events.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.algebra.expr import TIME, ZERO, Expr, build, make, substitute_all, symbol
from sirph.arrays import Array
from sirph.engine.integrate import integrate, survey
from sirph.engine.problem import Batch, Inputs, Problem, Survey, Trigger
from sirph.structure.flat import Mask
from sirph.structure.network import Network, Positions
from sirph.structure.observables import changing
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.theory.equilibria.totals import conserved_totals
from sirph.theory.periodic.forcing import WHEN, held
from sirph.theory.tolerances import CONVERGED, LONGEST_LOG_STEP

PHASE = 1e-6 * np.e
"""A period is counted from this share of it on, so that no event falls on its very ends."""
NUDGE = 1e-5
_ORIGIN, _DURATION = symbol("origin#"), symbol("duration#")
_TOLERANCE = 1e-14
_MOST_STEPS = 25
_CONSERVED = 1e-8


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
class Flow:
    """Runs of `problem`, which has the states of `carried`, with the values of a scenario and its schedules at `time`.

    States are over (run, position). `periods` is for each run the time that one turn takes.
    """

    scenario: Scenario
    problem: Problem
    time: float = 0.0

    def run(self, states: Array, batch: Batch, periods: Any, turns: Any = 1, peaks: tuple[Expr, ...] = ()) -> Survey:
        problem, inputs, options = self._task(states, batch, periods, turns)
        finals = (*problem.states, *(tally for tally, _ in problem.tallies))
        return survey(problem, inputs, until=1.0, finals=finals, peaks=peaks, **options)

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
        network = Network(self.scenario.system, self.scenario.values(self.time + period / np.e))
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
    unit = NUDGE * np.eye(points.shape[-1])
    return points[..., None, :] + np.vstack([np.zeros(points.shape[-1]), unit, -unit])


def with_slopes(images: Array) -> tuple[Array, Array]:
    """From a function's values at `nudged` points: its value, and its Jacobian over (…, value, coordinate)."""
    ahead, behind = np.split(images[..., 1:, :], 2, axis=-2)
    return images[..., 0, :], (ahead - behind).swapaxes(-1, -2) / (2 * NUDGE)


def fixed_points(
    flow: Flow, chart: Chart, states: Array, batch: Batch, periods: Array, turns: int = 1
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
