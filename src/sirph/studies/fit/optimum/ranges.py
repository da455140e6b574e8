"""How far each estimate may go, and where the search for it begins."""

import math
from collections.abc import Callable, Set
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import ONE, TIME, Expr, names_in, spread, substitute_all
from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.structure.validity import invalid_runs
from sirph.studies.fit.data.observations import Data
from sirph.studies.fit.optimum.space import Bound, SearchRange
from sirph.studies.fit.optimum.unknowns import Unknowns

_FACTORS = np.concatenate([[0.0], 10 ** np.arange(-12, 12.1, 0.25)])
_REACH = 1e8
_LINEAR_BELOW = 1e-3
# A rate past both of these is instant as far as the data can tell, and only slows the solver.
_TURNOVERS_IN_ALL, _TURNOVERS_PER_REPORT = 3000, 30
_ROOM = 100


def find_ranges(unknowns: Unknowns, data: Data) -> list[SearchRange]:
    scenario, times = unknowns.scenario, data.times
    guesses = {name: _guess(name, unknowns, data) for name in unknowns.bounds}
    scenario = replace(scenario, inputs=scenario.inputs | guesses)
    interval = times[-1] / len(times)
    fastest = max(_TURNOVERS_IN_ALL / times[-1], _TURNOVERS_PER_REPORT / interval)
    return [_range(name, unknowns, scenario, fastest, float(times[-1])) for name in guesses]


def _guess(name: str, unknowns: Unknowns, data: Data) -> float:
    """The model's value if it is of use, and else one of a likely size."""
    scenario, (low, high) = unknowns.scenario, unknowns.bounds[name]
    value = float(scenario.inputs[name])
    least, most = -math.inf if low is None else low, math.inf if high is None else high
    prior, is_given = unknowns.priors.get(name), name not in unknowns.guessed and value and math.isfinite(value)
    if prior and not (is_given and least < value < most and abs(value - prior.mean) < 3 * prior.sd):
        usual = prior.mean or prior.sd
    elif is_given:
        usual = value
    elif name in _moments(scenario):
        usual = float(data.times[-1]) / 2
    elif name == "N" or (name.endswith("(0)") and name[:-3].partition("[")[0] in scenario.roles.susceptible):
        usual = 10 * max(float(abs(each.values).max()) for each in data.observations) or 1.0
    elif name.endswith("(0)"):
        starts = [np.max(v) for n, v in scenario.values().items() if n.endswith("(0)") and n not in unknowns.guessed]
        usual = 1.0 if max(starts, default=0) > 10 else 1e-4
    else:
        usual = 0.3
    if least <= usual <= most:
        return usual
    if math.isfinite(most - least):
        return math.sqrt(least * most) if least > 0 else (least + most) / 2
    return least + (abs(least) or 1.0) if usual < least else most / 2 if most > 0 else most - (abs(most) or 1.0)


def _moments(scenario: Scenario) -> frozenset[str]:
    return names_in(scenario.timing.changes)


def _range(name: str, unknowns: Unknowns, scenario: Scenario, fastest: float, last: float) -> SearchRange:
    guess, (low, high) = scenario.inputs[name], unknowns.bounds[name]
    is_signed = guess <= 0 or (low is not None and low < 0)
    size = abs(guess) or 1.0
    limits = [
        Bound(-size * _REACH, "search") if is_signed else Bound(0.0, "sign"),
        Bound(size * _REACH, "search"),
    ]
    if not is_signed and name not in _moments(scenario):
        limits = _narrowed(limits, _slow_enough(name, scenario, fastest), guess, "search")
    for side, bound in enumerate((low, high)):
        if bound is not None and abs(bound) < 1e100:
            limits[side] = Bound(bound, "given")
    if not limits[0].value < limits[1].value:
        limits = [limit if limit.kind == "given" else Bound(guess * _ROOM**s, "search") for limit, s in _sides(limits)]
    if not is_signed and name not in _moments(scenario):
        limits = _narrowed(limits, _valid(name, scenario, unknowns.bounds.keys()), guess, "model")
    if not limits[0].value < limits[1].value:
        cause = f"the model is not valid for any {name} within its bounds"
        raise SirphError(cause, mend="Widen the bounds. A share lies between 0 and 1, and no start is negative.")
    is_unsure = name not in unknowns.priors and (name in unknowns.guessed or guess != unknowns.scenario.inputs[name])
    if is_unsure or not limits[0].value <= guess <= limits[1].value:
        guess, is_unsure = _well_inside(guess, limits), True
    span = None
    if limits[1].kind != "search" and limits[0].kind != "search":
        span = limits[0].value, limits[1].value
    elif any(moment.op == "symbol" and moment.name == name for moment in scenario.timing.changes):
        span = limits[0].value, max(last, guess)
    scale = min(size, limits[1].value - limits[0].value) if is_signed else _LINEAR_BELOW * guess
    return SearchRange(name, guess, limits[0], limits[1], scale, 100.0 if is_unsure else 10.0, span)


def _sides(limits: list[Bound]) -> list[tuple[Bound, int]]:
    return [(limits[0], -1), (limits[1], 1)]


def _well_inside(guess: float, limits: list[Bound]) -> float:
    low, high = (limit.value for limit in limits)
    if low < 0:
        return guess
    least, most = (limit.value / (_ROOM if limit.kind == "search" else 1.5) ** side for limit, side in _sides(limits))
    return min(max(guess, least), most) if least < most else math.sqrt(low * high)


def _narrowed(limits: list[Bound], test: Callable[[Array], Any], guess: float, kind: Any) -> list[Bound]:
    """Cut to the values that pass the test. If none does, the fault lies with some other name."""
    grid = guess * _FACTORS
    passing = np.flatnonzero(test(grid))
    if not len(passing):
        return limits
    low, high = limits
    if (first := passing[0]) > 0 and grid[first] > low.value:
        edge = _edge(test, grid[first], grid[first - 1]) if kind == "model" and first > 1 else grid[first]
        low = Bound(float(edge), kind if first > 1 else "search") if edge > low.value else low
    if (final := passing[-1]) < len(grid) - 1 and grid[final] < high.value:
        edge = _edge(test, grid[final], grid[final + 1]) if kind == "model" else grid[final]
        high = Bound(float(edge), kind) if edge < high.value else high
    return [low, high]


def _edge(test: Callable[[Array], Any], good: float, bad: float) -> float:
    for _ in range(4):
        grid = np.linspace(good, bad, 129)
        k = max(int(np.argmin(test(grid))), 1)
        good, bad = grid[k - 1], grid[k]
    rounded = float(f"{good:.7g}")
    return rounded if test(np.array([rounded]))[0] else float(good)


def _valid(name: str, scenario: Scenario, estimated: Set[str]) -> Callable[[Array], Any]:
    """By the requirements that no other estimate has a part in."""
    others = estimated - {name} - _moments(scenario)
    alone = replace(scenario, inputs={key: value for key, value in scenario.inputs.items() if key not in others})
    return lambda values: invalid_runs(alone, {name: values})[0] == 0


def _slow_enough(name: str, scenario: Scenario, fastest: float) -> Callable[[Array], Any]:
    paces = [pace for pace in _paces(scenario.system) if name in pace.names]
    inputs = {key: np.asarray(value)[..., None] for key, value in scenario.inputs.items()}

    def test(values: Array) -> Any:
        passing = np.ones(len(values), bool)
        for time in (0.0, *scenario.changes[:20] * (1 + 1e-12)):
            for pace in evaluate_all(paces, inputs | {name: values, TIME.name: time}, batched=True):
                pace = np.abs(pace * np.ones(len(values))).reshape(-1, len(values)).max(axis=0)
                # A rate that is fast whatever the value, or undefined, says nothing about this name.
                passing &= ~(pace > max(fastest, 2 * np.fmin.reduce(pace)))
        return passing

    return test


@lru_cache(maxsize=64)
def _paces(system: System) -> list[Expr]:
    """How fast each flow of people answers to a change in the compartments, at the start."""
    people = system.states_of(system.people)
    rates = system.inline([transfer.rate for transfer in system.transfers if transfer.leaves in people])
    changes = derivatives(rates, dict.fromkeys(people, spread(ONE, system.shape)))
    starts = zip(system.problem.states, system.problem.starts, strict=True)
    return substitute_all(changes, {state.name: spread(start, state.shape) for state, start in starts})
