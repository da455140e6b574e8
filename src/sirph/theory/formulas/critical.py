"""The level of a parameter at which a formula for R0 passes 1, with all else as it is."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr

_DECADES, _POINTS, _REFINEMENTS = 4, 65, 4


def isolated(R0: Expr, name: str) -> Expr | None:
    """By undoing one operation after another, where the parameter stands only once."""
    side, other = R0, ONE
    while side.op != "symbol":
        holding = [k for k, arg in enumerate(side.args) if name in arg.names]
        if len(holding) != 1 or side.op not in ("add", "sub", "mul", "div", "sqrt"):
            return None
        rest, is_first = side.args[-1 - holding[0]], holding == [0]
        match side.op:
            case "add":
                other = other - rest
            case "sub":
                other = other + rest if is_first else rest - other
            case "mul":
                other = other / rest
            case "div":
                other = other * rest if is_first else rest / other
            case _:
                other = other**2
        side = side.args[holding[0]]
    return other


def crossing(R0: Expr, name: str, values: Mapping[str, Any], highest: float) -> float | None:
    """The one nearest to the present level, within a factor of 10,000."""
    levels = np.minimum(values[name] * np.logspace(-_DECADES, _DECADES, _POINTS), highest)
    for _ in range(_REFINEMENTS):
        excess = evaluate(R0, {**values, name: levels}) - 1
        changes = np.flatnonzero((excess[:-1] * excess[1:] <= 0) & (excess[:-1] != excess[1:]))
        if not len(changes):
            return None
        k = changes[abs(changes - _POINTS // 2).argmin()]
        level = levels[k] + (levels[k + 1] - levels[k]) * excess[k] / (excess[k] - excess[k + 1])
        levels = np.linspace(levels[k], levels[k + 1], _POINTS)
    return float(level) if abs(evaluate(R0, {**values, name: level}) - 1) < 1e-7 else None
