"""The plant under a law for the cut, on the product's own integrator."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sirph.algebra.expr import TIME, ZERO, Expr, add_up, build, spread, substitute, substitute_all, symbol, total
from sirph.arrays import Array
from sirph.engine.integrate import integrate, survey
from sirph.engine.problem import Batch, Inputs, Problem, Survey, Trigger
from sirph.solving.failures import run_failure
from sirph.studies.control.cutting import schedule
from sirph.studies.control.policy import Policy
from sirph.studies.control.problem import INFECTIONS, ControlProblem

EFFORT = symbol("effort#")
_OVER, _NOT_BEFORE = symbol("over#"), symbol("last#")
_TOLERANCE = 1e-11


@dataclass(frozen=True)
class ControlSignal:
    """The cut as an expression, and the values of the inputs that it adds."""

    cut: Expr
    inputs: Inputs


@dataclass(frozen=True)
class Path:
    """`states` is over (position, time), `caps` over (cap, time). Infections and effort count from time 0."""

    times: Array
    states: Array
    infections: Array
    effort: Array
    caps: Array


def law_of(policy: Policy) -> ControlSignal:
    """Times and levels are inputs, padded to a few lengths, so that most policies share their machine code."""
    size = 2 if len(policy.t) <= 3 else 128 * -(-len(policy.t) // 128)
    cut, names = _steps(size)
    times, levels = np.full(size, policy.t[-1]), np.zeros(size + 1)
    times[: len(policy.t) - 1], levels[: len(policy.t)] = policy.t[1:], policy.reduction
    return ControlSignal(cut, dict(zip(names, [*times.tolist(), *levels.tolist()], strict=True)))


@lru_cache(maxsize=8)
def _steps(size: int) -> tuple[Expr, list[str]]:
    changes, levels = [symbol(f"change#{k}") for k in range(size)], [symbol(f"level#{k}") for k in range(size + 1)]
    return schedule(changes, levels), [x.name for x in changes + levels]


def path(plant: ControlProblem, law: ControlSignal, times: Array) -> Path:
    problem, caps, _ = _steered(plant.problem, plant.caps, plant.infected, plant.cut, law.cut)
    outputs = (*problem.states, INFECTIONS, EFFORT, *caps)
    inputs, grid = {**plant.scenario.inputs, **law.inputs}, np.append(0.0, times)
    run = integrate(problem, inputs, grid, outputs, tolerance=_TOLERANCE, threads=1)
    if run.status[0]:
        raise run_failure(plant.scenario, run.status[0], run.end_time[0])
    rows, size = np.column_stack([values[0] for values in run.values]).T[:, 1:], plant.layout.size
    return Path(times, rows[:size], rows[size].cumsum(), rows[size + 1].cumsum(), rows[size + 2 :])


@dataclass(frozen=True)
class Ends:
    """Runs by their last states and their peaks. The last axis is over runs; a failed run is NaN."""

    states: Array
    infections: Array
    effort: Array
    peaks: Array
    peak_times: Array
    survey: Survey


def ends(
    plant: ControlProblem,
    law: ControlSignal,
    until: float,
    *,
    watched: tuple[Expr, ...] = (),
    over: float = 0.0,
    batch: Batch | None = None,
) -> Ends:
    """With `over`, a run stops early once all infected classes fall and hold that share of all cases so far.

    That is safe in the matrix form alone, where they then fall for ever.
    """
    problem, peaks, stop = _steered(plant.problem, watched, plant.infected, plant.cut, law.cut)
    stopping: Mapping[str, float] = {_OVER.name: over, _NOT_BEFORE.name: plant.last if over else 1e300}
    inputs = {**plant.scenario.inputs, **law.inputs, **stopping}
    finals, tolerance = (*problem.states, INFECTIONS, EFFORT), None if batch else _TOLERANCE
    found = survey(
        problem, inputs, until=until, finals=finals, peaks=peaks, stop=stop, batch=batch, tolerance=tolerance, threads=1
    )
    last, highest, times = (
        np.column_stack([np.empty((len(found.status), 0)), *part]).T
        for part in (found.finals, found.peak_values, found.peak_times)
    )
    return Ends(last[:-2], last[-2], last[-1], highest, times, found)


@lru_cache(maxsize=64)
def _steered(
    problem: Problem, watched: tuple[Expr, ...], infected: tuple[Expr, ...], name: str, cut: Expr
) -> tuple[Problem, tuple[Expr, ...], Expr]:
    def steer(root: Expr) -> Expr:
        return substitute(root, {name: cut})

    triggers = tuple(
        Trigger(steer(trigger.condition), tuple((x, steer(value)) for x, value in trigger.assignments))
        for trigger in problem.triggers
    )
    tallies = (*((x, steer(rate)) for x, rate in problem.tallies), (EFFORT, cut))
    steered = replace(problem, slopes=tuple(map(steer, problem.slopes)), triggers=triggers, tallies=tallies)
    return steered, tuple(map(steer, watched)), _over(problem, infected, name)


def _over(problem: Problem, infected: tuple[Expr, ...], name: str) -> Expr:
    slopes = dict(zip(problem.states, substitute_all(problem.slopes, {name: ZERO}), strict=True))
    starts = dict(zip(problem.states, problem.starts, strict=True))
    seeds = total(add_up(spread(starts[x], x.shape)) for x in infected)
    rising = total(add_up(spread(build("gt", slopes[x], ZERO), x.shape)) for x in infected)
    few = build("le", add_up(total(infected)), _OVER * (INFECTIONS + seeds))
    return build("and", build("and", few, build("le", rising, ZERO)), build("gt", TIME, _NOT_BEFORE))
