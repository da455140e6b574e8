"""What the model expects of each report, and how that changes with the estimates."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from sirph.algebra.calculus import derivative
from sirph.algebra.expr import ONE, TIME, Expr, symbol
from sirph.algebra.parse import parse_expression
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Batch, Problem, Status
from sirph.errors import Place, SirphError, listing
from sirph.solving.variational import driving_names, extend, moving_switches
from sirph.structure.observables import observe
from sirph.structure.scenario import Scenario
from sirph.structure.validity import invalid_runs
from sirph.studies.fit.data.observations import Observation
from sirph.studies.fit.data.reporting import Output, Reporting, counts_entries
from sirph.studies.fit.optimum.random_walk import RandomWalk
from sirph.studies.fit.optimum.safety import is_always_valid
from sirph.studies.fit.optimum.space import Space

_TOLERANCE = 1e-11
_STATES_FOR_THREADS = 200


def checked_observables(
    scenario: Scenario, observations: Sequence[Observation], names: Sequence[str], walk: RandomWalk | None
) -> None:
    outputs = [(each.column, output.expression) for each in observations for output in Reporting(each).outputs]
    observed = observe(scenario.system, tuple(text for _, text in outputs))
    scenario.require_values(observed.values)
    for (column, text), value in zip(outputs, observed.values, strict=True):
        if value.shape:
            mend = f"Observe the total, sum({text}), or one group, as in I[{scenario.system.groups[0]}]."
            raise SirphError(f"{text} has a value for each group, but {column} has one", mend=mend)
    used = driving_names(observed.problem).union(*(value.names for value in observed.values))
    if walk and walk.knots[0] not in used:
        raise SirphError(f"nothing that is observed depends on {walk.name}", Place(scenario.model.name))
    if idle := [name for name in names if name not in used]:
        cause = f"nothing that is observed depends on {listing(idle)}"
        mend = "Leave it out of --estimate. A name has no effect once those that it defines are set or estimated."
        raise SirphError(cause, Place(scenario.model.name), mend)


class Predictor:
    """`differenced` are the coordinates whose derivatives come from central differences.

    `driving` are the estimates that the states depend on, and not only what is observed of them.
    """

    def __init__(self, scenario: Scenario, observations: Sequence[Observation], space: Space) -> None:
        self.scenario, self.observations, self.space = scenario, observations, space
        self._reporting = [Reporting(each) for each in observations]
        outputs = [output for each in self._reporting for output in each.outputs]
        ends = np.cumsum([0, *(len(each.outputs) for each in self._reporting)])
        self._own = [slice(*pair) for pair in pairwise(ends)]
        texts = list(dict.fromkeys(output.expression for output in outputs))
        self._observed = observe(scenario.system, tuple(texts))
        self._rows = [texts.index(output.expression) for output in outputs]
        self._passes, self._is_safe = _passes(outputs), is_always_valid(scenario, space)
        self.driving = [k for k, name in enumerate(space.names) if name in driving_names(self._observed.problem)]
        self.use_differences(moving_switches(self._observed.problem))

    @property
    def has_background(self) -> bool:
        """Whether an estimate adds to what is observed, whatever the epidemic does."""
        free = [name for k, name in enumerate(self.space.names) if k not in self.driving]
        written = [parse_expression(each.expression, "the expression") for each in self.observations]
        changes = [derivative(value, name) for value in written for name in free if name in value.names]
        moving = self.scenario.model.varying - {TIME.name}
        return any(moving.isdisjoint(change.names) and not counts_entries(change.names) for change in changes)

    def of(self, observations: Sequence[Observation]) -> "Predictor":
        """The same for other rows."""
        other = Predictor(self.scenario, observations, self.space)
        other.use_differences(frozenset(self.space.inputs[k] for k in self.differenced))
        return other

    def use_differences(self, names: frozenset[str]) -> None:
        """With knots, each direction is a run of its own, so that the kernel does not grow with their number."""
        self.differenced = [k for k, name in enumerate(self.space.inputs) if name in names]
        self._exact = [k for k, name in enumerate(self.space.inputs) if name not in names]
        exact = [self.space.inputs[k] for k in self._exact]
        self._moves = [f"d#{name}" for name in exact if self.space.knots]
        directions = [[(name, ONE)] for name in exact]
        if self._moves:
            directions = [list(zip(exact, map(symbol, self._moves), strict=True))]
        self._extended = extend(self._observed.problem, self._observed.values, tuple(map(tuple, directions)))

    def means(self, points: Array) -> list[Array]:
        """For each series, over (run, report). A run that is invalid or fails has NaN."""
        outputs, factors = self._outputs(points), self.space.factors(points)
        return [each.means(outputs[own], factors) for each, own in zip(self._reporting, self._own, strict=True)]

    def linearised(self, points: Array) -> list[tuple[Array, Array]]:
        """For each series the means, and their derivatives over (run, acting coordinate, report)."""
        outputs, stretch = [], self.space.stretch(points)
        for values, *changes in self._varied(points):
            jacobian = np.empty((*stretch.shape, values.shape[1]))
            for k, change in zip(self._exact, changes, strict=True):
                np.multiply(change, stretch[:, k, None], out=jacobian[:, k])
            outputs.append((values, jacobian))
        if self.differenced:
            around, widths = self.space.neighbours(points, self.differenced)
            for (_, jacobian), values in zip(outputs, self._outputs(around.reshape(-1, points.shape[1])), strict=True):
                below, above = values.reshape(2, *widths.shape, -1)
                jacobian[:, self.differenced] = ((above - below) / widths[..., None]).transpose(1, 0, 2)
        factors = self.space.factors(points)
        return [each.linearised(outputs[own], factors) for each, own in zip(self._reporting, self._own, strict=True)]

    def _outputs(self, points: Array) -> list[Array]:
        return [parts[0] for parts in self._solve(self._batch(points), self._observed.problem, self._observed.values)]

    def _varied(self, points: Array) -> list[list[Array]]:
        """For each output its values, and then their changes by each exact input."""
        batch, count = self._batch(points), len(self._moves)
        if not count:
            return self._solve(batch, self._extended.problem, self._extended.outputs)
        batch = {name: np.tile(column, count) for name, column in batch.items()}
        batch |= dict(zip(self._moves, np.repeat(np.eye(count), len(points), axis=1), strict=True))
        found = self._solve(batch, self._extended.problem, self._extended.outputs)
        return [[values[: len(points)], *changes.reshape(count, len(points), -1)] for values, changes in found]

    def fault(self, point: Array) -> str:
        """Why a point has no prediction, if it has none."""
        batch, observed = self.space.batch(point[None]), self._observed
        [code], reasons = invalid_runs(self.scenario, batch)
        if code:
            return reasons[code]
        last = np.array([max(times[-1] for times, _ in self._passes)])
        solved = integrate(observed.problem, self.scenario.inputs, last, observed.values, batch=batch)
        if solved.status[0]:
            return f"the run stops at t = {solved.end_time[0]:g}: {Status(solved.status[0]).reason}"
        for each, [means] in zip(self.observations, self.means(point[None]), strict=True):
            if not np.isfinite(means).all():
                return f"{each.expression} has no finite value at t = {each.times[np.argmin(np.isfinite(means))]:g}"
            if each.trials is not None and means[k := np.argmax(means)] > 1:
                return f"{each.expression} must be a share, such as R/N, but is {means[k]:.4g} at t = {each.times[k]:g}"
        return ""

    def _batch(self, points: Array) -> dict[str, Array]:
        batch = self.space.batch(points)
        if self._is_safe or not (faults := invalid_runs(self.scenario, batch)[0]).any():
            return batch
        return {name: np.where(faults, np.nan, column) for name, column in batch.items()}

    def _solve(self, batch: Batch, problem: Problem, outputs: tuple[Expr, ...]) -> list[list[Array]]:
        size = len(problem.states) * max(1, len(self.scenario.system.groups)) + 10 * len(self.space.knots)
        inputs = self.scenario.inputs | dict.fromkeys(self._moves, 0.0)
        is_faulty = None if self._is_safe else np.isnan(batch[self.space.names[0]])
        found: list[list[Array]] = [[] for _ in self._rows]
        for times, series in self._passes:
            threads = None if size > _STATES_FOR_THREADS else 1
            solved = integrate(problem, inputs, times, outputs, batch=batch, tolerance=_TOLERANCE, threads=threads)
            for k, picks in series.items():
                found[k] = [values[:, picks] for values in solved.values[self._rows[k] :: len(self._observed.values)]]
                if is_faulty is not None:
                    found[k][0][is_faulty] = np.nan
        return found


def _passes(outputs: Sequence[Output]) -> list[tuple[Array, dict[int, Any]]]:
    """Output times, each with where its series' reports stand. A tally restarts at each time, so grids stay apart."""
    passes: dict[bytes, tuple[Array, dict[int, Any]]] = {}
    for k, each in enumerate(outputs):
        before = np.concatenate([[0.0], each.times[:-1]])
        # An interval never begins before the report before it, whatever the rounding.
        grid = np.union1d(np.append(0.0, each.times), before if each.since is None else np.maximum(each.since, before))
        picks = slice(1, None) if np.array_equal(grid[1:], each.times) else np.searchsorted(grid, each.times)
        passes.setdefault(grid.tobytes(), (grid, {}))[1][k] = picks
    return list(passes.values())
