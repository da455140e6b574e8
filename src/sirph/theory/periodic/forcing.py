"""The period of a model's forcing: of its sines, its `mod` and `floor`, its repeating events, and their sums."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import (
    ONE,
    TIME,
    ZERO,
    Expr,
    names_in,
    number,
    rewrite,
    substitute,
    substitute_all,
    symbol,
    walk,
)
from sirph.algebra.operations import COMPARISONS
from sirph.arrays import Array
from sirph.engine.problem import Batch, Problem, Trigger
from sirph.structure.flat import LATE
from sirph.structure.observables import changing
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.theory.equilibria.totals import essential_states

WHEN = symbol("when#")
"""The time at which the schedules are held."""
MOST_MULTIPLE = 64
"""The common period is at most so many times the longest."""
_WAVES = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}


def held_at(system: System, roots: Sequence[Expr], time: Expr = WHEN) -> list[Expr]:
    """Inlined expressions with each schedule at its level of a time."""
    moving = {TIME.name, *(x.name for x in changing(system.problem))}

    def rule(node: Expr) -> Expr | None:
        is_step = (
            node.op in COMPARISONS and TIME in node.args and moving.isdisjoint(node.args[node.args[0] is TIME].names)
        )
        return substitute(node, {TIME.name: time}) if is_step or node.op == "steps" else None

    return rewrite(roots, rule)


@lru_cache(maxsize=64)
def held(system: System) -> Problem:
    """With its schedules held, no event that happens once, and those that repeat for ever."""
    problem, triggers = system.problem, []
    for trigger in problem.triggers:
        [condition] = held_at(system, [trigger.condition])
        if TIME.name in condition.names:
            [condition] = held_at(system, [trigger.condition], number(LATE))
        if condition.names & {TIME.name, *(x.name for x in changing(problem))}:
            assignments = tuple((x, held_at(system, [value])[0]) for x, value in trigger.assignments)
            triggers.append(Trigger(condition, assignments))
    return replace(problem, slopes=tuple(held_at(system, problem.slopes)), triggers=tuple(triggers))


@lru_cache(maxsize=64)
def lasting_states(system: System) -> list[str]:
    """All but the sinks, on which neither a flow nor an event depends."""
    read = {name for t in held(system).triggers for name in t.condition.names}
    read |= {name for t in held(system).triggers for x, value in t.assignments for name in value.names - {x.name}}
    essential = {*essential_states(system)}
    return [name for name in system.states if name in essential or name in read]


@dataclass(frozen=True)
class _Clocks:
    """The `roots` repeat with the common period of the `waves` and the `cogs`, if each of the `drifts` is 0."""

    roots: tuple[Expr, ...]
    waves: tuple[Expr, ...]
    cogs: tuple[Expr, ...]
    drifts: tuple[Expr, ...]


@lru_cache(maxsize=64)
def _clocks(system: System, zeros: frozenset[str]) -> _Clocks:
    """Each part of an expression is a drift times t, plus something that repeats."""
    problem, moving = held(system), {TIME.name, *(x.name for x in changing(system.problem))}
    sinks = system.states.keys() - {*lasting_states(system)}
    roots = [slope for x, slope in zip(problem.states, problem.slopes, strict=True) if x.name not in sinks]
    for trigger in problem.triggers:
        felt = [(x, substitute(value, dict.fromkeys(zeros, ZERO))) for x, value in trigger.assignments]
        if values := [value for x, value in felt if x.name not in sinks and value is not x]:
            roots += [trigger.condition, *values]
    roots = substitute_all(roots, dict.fromkeys(zeros, ZERO))
    drift, waves, cogs, drifts = {TIME: ONE}, [], [], []
    for node in walk(roots, lambda node: TIME.name in node.names):
        if TIME.name not in node.names or node is TIME:
            continue
        own, (a, b) = [drift.get(arg, ZERO) for arg in node.args], (node.args[0], node.args[-1])
        if node.op in ("add", "sub", "neg"):
            drift[node] = -own[0] if node.op == "neg" else own[0] + own[1] if node.op == "add" else own[0] - own[1]
        elif node.op in ("mul", "div") and moving.isdisjoint(b.names):
            drift[node] = own[0] * b if node.op == "mul" else own[0] / b
        elif node.op == "mul" and moving.isdisjoint(a.names):
            drift[node] = a * own[1]
        elif node.op in _WAVES:
            waves.append(_WAVES[node.op] / own[0])
        elif node.op == "mod" and moving.isdisjoint(b.names):
            cogs.append(b / own[0])
        elif node.op in ("floor", "ceil"):
            drift[node] = own[0]
            cogs.append(1 / own[0])
        else:
            drifts += [own[0] - own[1]] if node.op in COMPARISONS else own
    drifts += [drift.get(root, ZERO) for root in roots]
    return _Clocks(tuple(roots), *(tuple(dict.fromkeys(part)) for part in (waves, cogs, drifts)))


def _clocks_of(scenario: Scenario) -> _Clocks:
    """A wave whose strength is 0 is no forcing."""
    free = scenario.varying | {x.name for x in changing(scenario.system.problem)}
    zeros = (name for name, value in scenario.inputs.items() if name not in free and not np.any(value))
    return _clocks(scenario.system, frozenset(zeros))


def period_names(scenario: Scenario) -> frozenset[str]:
    """The inputs on which the period depends."""
    clocks = _clocks_of(scenario)
    return names_in((*clocks.waves, *clocks.cogs))


def common_periods(scenario: Scenario, batch: Batch, time: float = 0.0) -> Array:
    """For each run. Infinite where there is no forcing but for schedules, and NaN where it has no period."""
    count = len(next(iter(batch.values()), [0]))
    if not (scenario.timing.gradual or scenario.timing.reactive):
        return np.full(count, np.inf)
    clocks = _clocks_of(scenario)
    values = {name: np.asarray(x)[..., None] for name, x in scenario.inputs.items()} | {**batch, WHEN.name: time}

    def table(roots: tuple[Expr, ...]) -> Array:
        found = (np.atleast_2d(x) for x in evaluate_all(roots, values, batched=True))
        return abs(np.vstack([np.zeros((0, count)), *(np.broadcast_to(x, (len(x), count)) for x in found)]))

    own = table((*clocks.waves, *clocks.cogs))
    if not len(own):
        common = np.full(count, np.inf)
    else:
        distinct, which = np.unique(own, axis=1, return_inverse=True)
        common = np.array([_common(periods) for periods in distinct.T])[which.ravel()]
    return np.where((table(clocks.drifts) <= 1e-14).all(axis=0), common, np.nan)


def _common(periods: Array) -> float:
    periods = periods[periods != np.inf]
    if not len(periods) or not (periods > 0).all():
        return np.nan if len(periods) else np.inf
    ratios = [Fraction(ratio).limit_denominator(MOST_MULTIPLE) for ratio in periods.max() / periods]
    multiple = math.lcm(*(ratio.denominator for ratio in ratios))
    fits = np.allclose(np.array(ratios, dtype=float) * periods, periods.max(), rtol=1e-11, atol=0)
    return float(periods.max() * multiple) if fits and multiple <= MOST_MULTIPLE else np.nan


@lru_cache(maxsize=16)
def forcing_period(scenario: Scenario, time: float = 0.0) -> float:
    """The least period: infinite with no forcing but for schedules, and NaN for forcing that has none."""
    [period] = common_periods(scenario, {}, time)
    if not np.isfinite(period):
        return float(period)
    clocks, random = _clocks_of(scenario), np.random.default_rng(0)
    values = {name: np.asarray(x)[..., None] for name, x in scenario.inputs.items()} | {WHEN.name: time}
    cogs = np.concatenate([[], *map(np.ravel, evaluate_all(clocks.cogs, values, batched=True))])
    values |= {x.name: random.uniform(0.5, 1, (*x.shape, 1)) for x in changing(scenario.system.problem)}

    def repeats(shift: float) -> bool:
        """Tried at a few times, and then at so many that no narrow pulse is missed."""
        for times in (random.uniform(0, period, 16), np.linspace(0, period, 2**15 + 3)):
            both = (evaluate_all(clocks.roots, values | {TIME.name: t}, batched=True) for t in (times, times + shift))
            if not all(np.allclose(a, b, rtol=0, atol=1e-11 * np.max(abs(a))) for a, b in zip(*both, strict=True)):
                return False
        return True

    if not len(cogs) and repeats(period / math.e):  # a schedule holds the strength of its waves at 0
        return np.inf
    # As the square of a sine does.
    if clocks.waves and np.allclose(turns := period / 2 / cogs, turns.round()) and repeats(period / 2):
        period /= 2
    return float(f"{period:.14g}")
