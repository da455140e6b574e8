"""The problem's equations in CasADi, over one flat state."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from sirph.algebra.expr import TIME, Expr, symbol, walk
from sirph.algebra.operations import COMPARISONS, FUNCTIONS, LOOKUPS
from sirph.algebra.tables import written_out
from sirph.algebra.unroll import scalars, unroll_values
from sirph.engine.problem import Trigger
from sirph.solving.seeding import INFECTIONS
from sirph.studies.control.problem import ControlProblem

_MOST_CLASSES = 300
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow", *COMPARISONS)},
    **{name: getattr(casadi, function.casadi) for name, function in FUNCTIONS.items() if function.casadi},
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


def equations(problem: ControlProblem) -> Dynamics:
    if problem.layout.size > _MOST_CLASSES:
        raise Unsolved(
            f"the model has {problem.layout.size:,} classes, and the optimiser takes at most {_MOST_CLASSES}"
        )
    ode, roots = problem.ode, (*problem.ode.states, INFECTIONS)
    names = [entry.name for entry in scalars(roots)]
    x, cut, time, before = casadi.SX.sym("x", len(names)), *map(casadi.SX.sym, ("cut", "t", "before"))
    known = unroll_values(problem.scenario.inputs) | dict(zip(names, casadi.vertsplit(x), strict=True))
    known |= {problem.cut: cut, TIME.name: time}
    jumped = x
    for trigger in ode.triggers:
        _refuse_reactive(problem, trigger)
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
        slopes=function(_column(scalars([*ode.slopes, ode.tallies[0][1]], roots), known)),
        loads=function(_column(scalars(problem.caps), known) / casadi.DM(problem.limits)),
        aim=function(_column(scalars([problem.aim]), known)),
        jump=casadi.Function("jump", [x, cut, time, before], [jumped]),
    )


def _refuse_reactive(problem: ControlProblem, trigger: Trigger) -> None:
    if problem.scenario.timing.repeats:
        raise Unsolved("an event repeats, and the optimiser cannot follow that")
    if problem.scenario.timing.reactive or trigger.condition.shape:
        raise Unsolved("an event depends on the state, and the optimiser cannot follow such jumps")
    if any(target not in problem.ode.states for target, _ in trigger.assignments):
        raise Unsolved("an event sets a parameter from the state, and the optimiser cannot follow that")


def _column(roots: Sequence[Expr], known: Mapping[str, Any]) -> casadi.SX:
    done: dict[Expr, casadi.SX] = {}
    roots = written_out(roots, tables=False)
    for node in walk(roots):
        if node.op in LOOKUPS:
            done[node] = _lookup(node, done[node.args[0]])
        elif node.args:
            done[node] = _OPERATIONS[node.op](*(done[arg] for arg in node.args))
        else:
            done[node] = casadi.SX(node.data if node.op == "number" else known[node.name])
    return casadi.vertcat(casadi.SX(0, 1), *(done[root] for root in roots))


def _lookup(node: Expr, time: casadi.SX) -> casadi.SX:
    """A step is a line between two neighbouring doubles."""
    times, values = node.data.times, node.data.values
    if node.op == "steps":
        times, values = np.c_[np.nextafter(times - 1e-200, -np.inf), times].ravel()[1:], values.repeat(2)[:-1]
    table = casadi.interpolant("table", "linear", [times], values, {"lookup_mode": ["binary"]})
    return table(casadi.fmin(casadi.fmax(time, times[0]), times[-1]))


def uses(function: casadi.Function) -> np.ndarray:
    """Over (result, position in the state)."""
    return np.array(casadi.DM(function.jac_sparsity(0, 0), 1)) != 0
