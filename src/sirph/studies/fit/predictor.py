"""What the model expects of each report, and how that changes with the estimates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sirph.algebra.expr import ONE
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Status
from sirph.errors import Place, SirphError, listing
from sirph.solving.variational import driving_names, extend, moving_switches
from sirph.structure.observables import Observed, observe
from sirph.structure.scenario import Scenario
from sirph.structure.validity import invalid_runs
from sirph.studies.fit.observations import Observation
from sirph.studies.fit.safety import is_always_valid
from sirph.studies.fit.space import Space

_TOLERANCE = 1e-11
_STATES_FOR_THREADS = 200


def checked_observables(scenario: Scenario, observations: Sequence[Observation], names: Sequence[str]) -> Observed:
    try:
        observed = observe(scenario.system, tuple(each.expression for each in observations))
    except SirphError as refusal:
        more = " A new name needs a place in --estimate." * (" has no name " in refusal.cause)
        raise SirphError(refusal.cause, refusal.place, refusal.mend + more) from None
    scenario.require_values(observed.values)
    for each, value in zip(observations, observed.values, strict=True):
        if value.shape:
            mend = f"Observe the total, sum({each.expression}), or one group, as in I[{scenario.system.groups[0]}]."
            raise SirphError(f"{each.expression} has a value for each group, but {each.column} has one", mend=mend)
    used = driving_names(observed.problem).union(*(value.names for value in observed.values))
    if idle := [name for name in names if name not in used]:
        cause = f"nothing that is observed depends on {listing(idle)}"
        mend = "Leave it out of --estimate. A name has no effect once those that it defines are set or estimated."
        raise SirphError(cause, Place(scenario.model.name), mend)
    return observed


class Predictor:
    """`differenced` are the coordinates whose derivatives come from central differences."""

    def __init__(self, scenario: Scenario, observations: Sequence[Observation], space: Space) -> None:
        self.scenario, self.observations, self.space = scenario, observations, space
        self._observed = observe(scenario.system, tuple(each.expression for each in observations))
        self._passes, self._is_safe = _passes(observations), is_always_valid(scenario, space)
        self.use_differences(moving_switches(self._observed.problem))

    def use_differences(self, names: frozenset[str]) -> None:
        self.differenced = [k for k, name in enumerate(self.space.names) if name in names]
        self._exact = [k for k, name in enumerate(self.space.names) if name not in names]
        exact = tuple(((self.space.names[k], ONE),) for k in self._exact)
        self._extended = extend(self._observed.problem, self._observed.values, exact)

    def means(self, points: Array) -> list[Array]:
        """For each series, over (run, report). A run that is invalid or fails has NaN."""
        return [parts[0] for parts in self._solve(points, self._observed.problem, self._observed.values)]

    def linearised(self, points: Array) -> list[tuple[Array, Array]]:
        """For each series the means, and their derivatives over (run, estimate, report)."""
        found, stretch = [], self.space.stretch(points)
        for means, *changes in self._solve(points, self._extended.problem, self._extended.outputs):
            jacobian = np.empty((len(points), self.space.count, means.shape[1]))
            for k, change in zip(self._exact, changes, strict=True):
                np.multiply(change, stretch[:, k, None], out=jacobian[:, k])
            found.append((means, jacobian))
        if self.differenced:
            around, widths = self.space.neighbours(points, self.differenced)
            for (_, jacobian), means in zip(found, self.means(around.reshape(-1, points.shape[1])), strict=True):
                below, above = means.reshape(2, *widths.shape, -1)
                jacobian[:, self.differenced] = ((above - below) / widths[..., None]).transpose(1, 0, 2)
        return found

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
        return ""

    def _solve(self, points: Array, problem: Any, outputs: Any) -> list[list[Array]]:
        batch = self.space.batch(points)
        faults = np.zeros(1) if self._is_safe else invalid_runs(self.scenario, batch)[0]
        if is_faulty := faults.any():
            batch = {name: np.where(faults, np.nan, column) for name, column in batch.items()}
        is_large = len(problem.states) * max(1, len(self.scenario.system.groups)) > _STATES_FOR_THREADS
        found: list[list[Array]] = [[] for _ in self.observations]
        for times, series in self._passes:
            solved = integrate(
                problem, self.scenario.inputs, times, outputs,
                batch=batch, tolerance=_TOLERANCE, threads=None if is_large else 1,
            )  # fmt: skip
            for k, picks in series.items():
                found[k] = [values[:, picks] for values in solved.values[k :: len(found)]]
                if is_faulty:
                    found[k][0][faults != 0] = np.nan
        return found


def _passes(observations: Sequence[Observation]) -> list[tuple[Array, dict[int, Any]]]:
    """Output times, each with where its series' reports stand. A tally restarts at each time, so grids stay apart."""
    passes: dict[bytes, tuple[Array, dict[int, Any]]] = {}
    for k, each in enumerate(observations):
        before = np.concatenate([[0.0], each.times[:-1]])
        # An interval never begins before the report before it, whatever the rounding.
        grid = np.union1d(np.append(0.0, each.times), before if each.since is None else np.maximum(each.since, before))
        picks = slice(1, None) if np.array_equal(grid[1:], each.times) else np.searchsorted(grid, each.times)
        passes.setdefault(grid.tobytes(), (grid, {}))[1][k] = picks
    return list(passes.values())
