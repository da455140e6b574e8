"""The plant's equations in CasADi, over one flat state."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from sirph.algebra.expr import TIME, Expr, symbol, walk
from sirph.algebra.operations import COMPARISONS, FUNCTIONS
from sirph.algebra.unroll import scalars, unroll_values
from sirph.engine.problem import Trigger
from sirph.studies.control.problem import INFECTIONS, ControlProblem

_MOST_CLASSES = 300
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow", *COMPARISONS)},
    **{name: getattr(casadi, function.casadi) for name, function in FUNCTIONS.items()},
    "div": operator.truediv,
    "share": lambda a, b: casadi.if_else(b == 0, 0, a / b),
    "where": casadi.if_else,
    "and": casadi.logic_and,
    "or": casadi.logic_or,
    "not": casadi.logic_not,
}


class Unsolved(Exception):
    """Why there is no optimal policy, as a clause."""


@dataclass(frozen=True)
class Dynamics:
    """The state is the model's, then the infections so far. Each function takes it, the cut and the time.

    `loads` are the capped expressions as multiples of their caps. `jump` acts between two close times.
    """

    slopes: casadi.Function
    loads: casadi.Function
    aim: casadi.Function
    jump: casadi.Function


def equations(plant: ControlProblem) -> Dynamics:
    if plant.layout.size > _MOST_CLASSES:
        raise Unsolved(f"the model has {plant.layout.size:,} classes, and the optimiser takes at most {_MOST_CLASSES}")
    problem, roots = plant.problem, (*plant.problem.states, INFECTIONS)
    names = [entry.name for entry in scalars(roots)]
    x, cut, time, before = casadi.SX.sym("x", len(names)), *map(casadi.SX.sym, ("cut", "t", "before"))
    known = unroll_values(plant.scenario.inputs) | dict(zip(names, casadi.vertsplit(x), strict=True))
    known |= {plant.cut: cut, TIME.name: time}
    jumped = x
    for trigger in problem.triggers:
        _refuse_reactive(plant, trigger)
        [condition], at = (
            scalars([trigger.condition], [symbol("")])[:1],
            dict(zip(names, casadi.vertsplit(jumped), strict=True)),
        )
        fires = casadi.logic_and(
            _column([condition], known), casadi.logic_not(_column([condition], known | {"t": before}))
        )
        for target, value in trigger.assignments:
            entries = casadi.vertsplit(_column(scalars([value], [target]), known | at))
            new = dict(zip((entry.name for entry in scalars([target])), entries, strict=True))
            jumped = casadi.vertcat(
                *(casadi.if_else(fires, new[n], jumped[k]) if n in new else jumped[k] for k, n in enumerate(names))
            )

    def function(value: casadi.SX) -> casadi.Function:
        return casadi.Function("f", [x, cut, time], [value])

    return Dynamics(
        slopes=function(_column(scalars([*problem.slopes, problem.tallies[0][1]], roots), known)),
        loads=function(_column(scalars(plant.caps), known) / casadi.DM(plant.limits)),
        aim=function(_column(scalars([plant.aim]), known)),
        jump=casadi.Function("jump", [x, cut, time, before], [jumped]),
    )


def _refuse_reactive(plant: ControlProblem, trigger: Trigger) -> None:
    if plant.scenario.timing.reactive or trigger.condition.shape:
        raise Unsolved("an event depends on the state, and the optimiser cannot follow such jumps")
    if any(target not in plant.problem.states for target, _ in trigger.assignments):
        raise Unsolved("an event sets a parameter from the state, and the optimiser cannot follow that")


def _column(roots: Sequence[Expr], known: Mapping[str, Any]) -> casadi.SX:
    done: dict[Expr, casadi.SX] = {}
    for node in walk(roots):
        if node.args:
            done[node] = _OPERATIONS[node.op](*(done[arg] for arg in node.args))
        else:
            done[node] = casadi.SX(node.data if node.op == "number" else known[node.name])
    return casadi.vertcat(casadi.SX(0, 1), *(done[root] for root in roots))


def uses(function: casadi.Function) -> np.ndarray:
    """Over (result, position in the state)."""
    return np.array(casadi.DM(function.jac_sparsity(0, 0), 1)) != 0
