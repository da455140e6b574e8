"""What each elementwise operation computes, on floats and arrays alike."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs")
COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: test(*values) * 1.0


ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "neg": operator.neg,
    "div": np.divide,
    "share": lambda a, b: np.where(b == 0, 0.0, np.divide(a, b))[()],
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "where": lambda condition, a, b: np.asarray(np.where(condition != 0, a, b))[()],
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    **{name: getattr(np, name) for name in FUNCTIONS},
    **{name: _truth(getattr(operator, name)) for name in COMPARISONS},
}
