"""The model under a control signal, on the product's own integrator."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sirph.algebra.expr import Expr, substitute, symbol
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Inputs, Problem, Trigger
from sirph.solving.course import Runner
from sirph.solving.failures import run_failure
from sirph.solving.seeding import INFECTIONS
from sirph.studies.control.cutting import schedule
from sirph.studies.control.policy import Policy
from sirph.studies.control.problem import ControlProblem

EFFORT = symbol("effort#")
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


def signal_of(policy: Policy) -> ControlSignal:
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


def path(problem: ControlProblem, signal: ControlSignal, times: Array) -> Path:
    ode, caps = _steered(problem.ode, problem.caps, problem.cut, signal.cut)
    outputs = (*ode.states, INFECTIONS, EFFORT, *caps)
    inputs, grid = {**problem.scenario.inputs, **signal.inputs}, np.append(0.0, times)
    run = integrate(ode, inputs, grid, outputs, tolerance=_TOLERANCE, threads=1)
    if run.status[0]:
        raise run_failure(problem.scenario, run.status[0], run.end_time[0])
    rows, size = np.column_stack([values[0] for values in run.values]).T[:, 1:], problem.layout.size
    return Path(times, rows[:size], rows[size].cumsum(), rows[size + 1].cumsum(), rows[size + 2 :])


def runner(
    problem: ControlProblem, signal: ControlSignal, watched: tuple[Expr, ...] = (), *, rough: bool = False
) -> Runner:
    """Its tallies are the infections and the effort. A `rough` one is for the batches of a search."""
    ode, peaks = _steered(problem.ode, watched, problem.cut, signal.cut)
    return Runner(problem.case, ode, peaks, signal.inputs, None if rough else _TOLERANCE)


@lru_cache(maxsize=64)
def _steered(ode: Problem, watched: tuple[Expr, ...], name: str, cut: Expr) -> tuple[Problem, tuple[Expr, ...]]:
    def steer(root: Expr) -> Expr:
        return substitute(root, {name: cut})

    triggers = tuple(
        Trigger(steer(trigger.condition), tuple((x, steer(value)) for x, value in trigger.assignments))
        for trigger in ode.triggers
    )
    tallies = (*((x, steer(rate)) for x, rate in ode.tallies), (EFFORT, cut))
    steered = replace(ode, slopes=tuple(map(steer, ode.slopes)), triggers=triggers, tallies=tallies)
    return steered, tuple(map(steer, watched))
