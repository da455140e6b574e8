"""Whether a rate can be negative."""

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, walk
from sirph.algebra.operations import COMPARISONS
from sirph.engine.stochastic.intervals import FROM, TO, bounds
from sirph.structure.scenario import Scenario

_ROUNDING = 1e-15
_NEVER_NEGATIVE = ("exp", "abs", "sqrt", "and", "or", "not", *COMPARISONS)
_KEEP_SIGN = ("add", "mul", "div", "share", "min", "tanh", "sum", "index", "vector", "matmul", "along")


def may_be_negative(rates: list[Expr], scenario: Scenario, until: float) -> list[bool]:
    """For inlined rates, in any state and up to a time. False is proved; True may be too careful."""
    system = scenario.system
    moving = {*system.states, *(x.name for trigger in system.triggers for x, _ in trigger.assignments)}
    values = {**scenario.inputs, FROM.name: 0.0, TO.name: until}
    safe: dict[Expr, bool] = {}
    for node in walk(rates, lambda node: not moving.isdisjoint(node.names)):
        if moving.isdisjoint(node.names):
            safe[node] = bool(np.all(evaluate(bounds([node])[0][0], values) >= -_ROUNDING))
        elif node.op == "symbol":
            safe[node] = node.name in system.states
        else:
            safe[node] = _keeps_sign(node.op, [safe[arg] for arg in node.args])
    return [not safe[rate] for rate in rates]


def _keeps_sign(op: str, args: list[bool]) -> bool:
    match op:
        case "max":
            return any(args)
        case "pow":
            return args[0]
        case "where":
            return all(args[1:])
    return op in _NEVER_NEGATIVE or (op in _KEEP_SIGN and all(args))
