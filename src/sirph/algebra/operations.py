"""The elementwise operations, with one record for each function of the language that every back end reads."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True, kw_only=True)
class Function:
    """All that sirph knows of a function. Its rules get `f`, which builds a node, as in `f("cos", x)`."""

    value: Callable[..., Any]
    """On floats and arrays alike."""
    arity: int = 1
    change: Callable[..., Any]
    """The derivative, and with it the Taylor recurrence: from `f`, the value, the arguments and their changes."""
    breaks: Literal["never", "kink", "jump"]
    flat_beyond: float | None = None
    """The size of argument past which it may be flat to the last digit, so that its series is blind."""
    outline: Literal["rising", "rising from 0", "valley", "wave", "sawtooth"]
    """Its graph, from which its bounds over an interval follow."""
    llvm: str
    """A routine of `engine.elementary`, or else an intrinsic."""
    sympy: str
    casadi: str | None
    mathml: str | None
    written_out: Callable[..., Any] | None = None
    """In other functions, where CasADi and MathML have no name for it."""
    printed: str | tuple[str, str]
    """In a typeset formula: a word, or the fences around the argument."""


def _extreme(strict: str, loose: str) -> Callable[..., Any]:
    """At a tie, as in max(0, I) at I = 0, the derivative follows the argument that moves."""
    return lambda f, y, a, b, da, db: f("where", f(loose if db.data == 0 else strict, a, b), da, db)


def _mod(a: Any, b: Any) -> Any:
    """Rounding must not take it past 0, as it would in mod(3.9, 1.3)."""
    rest = a - b * np.floor(np.divide(a, b))
    return np.where(rest * b < 0, 0.0, rest)[()]


# fmt: off
FUNCTIONS = {
    "exp": Function(
        value=np.exp, change=lambda f, y, x, dx: y * dx, breaks="never", flat_beyond=46.0, outline="rising",
        llvm="exp", sympy="exp", casadi="exp", mathml="exp", printed="exp",
    ),
    "log": Function(
        value=np.log, change=lambda f, y, x, dx: dx / x, breaks="never", outline="rising from 0",
        llvm="log", sympy="log", casadi="log", mathml="ln", printed="ln",
    ),
    "sqrt": Function(
        value=np.sqrt, change=lambda f, y, x, dx: 0.5 * dx / y, breaks="never", outline="rising from 0",
        llvm="sqrt", sympy="sqrt", casadi="sqrt", mathml="root", printed="sqrt",
    ),
    "sin": Function(
        value=np.sin, change=lambda f, y, x, dx: f("cos", x) * dx, breaks="never", outline="wave",
        llvm="sin", sympy="sin", casadi="sin", mathml="sin", printed="sin",
    ),
    "cos": Function(
        value=np.cos, change=lambda f, y, x, dx: -f("sin", x) * dx, breaks="never", outline="wave",
        llvm="cos", sympy="cos", casadi="cos", mathml="cos", printed="cos",
    ),
    "tanh": Function(
        value=np.tanh, change=lambda f, y, x, dx: (1 - y * y) * dx, breaks="never", flat_beyond=18.0, outline="rising",
        llvm="tanh", sympy="tanh", casadi="tanh", mathml="tanh", printed="tanh",
    ),
    "abs": Function(
        value=np.abs, change=lambda f, y, x, dx: f("where", f("lt", x, 0 * x), -dx, dx), breaks="kink",
        outline="valley", llvm="fabs", sympy="Abs", casadi="fabs", mathml="abs", printed=("|", "|"),
    ),
    "min": Function(
        value=np.minimum, arity=2, change=_extreme("lt", "le"), breaks="kink", outline="rising",
        llvm="minimum", sympy="Min", casadi="fmin", mathml="min", printed="min",
    ),
    "max": Function(
        value=np.maximum, arity=2, change=_extreme("gt", "ge"), breaks="kink", outline="rising",
        llvm="maximum", sympy="Max", casadi="fmax", mathml="max", printed="max",
    ),
    "floor": Function(
        value=np.floor, change=lambda f, y, x, dx: 0 * dx, breaks="jump", outline="rising",
        llvm="floor", sympy="floor", casadi="floor", mathml="floor", printed="floor",
    ),
    "ceil": Function(
        value=np.ceil, change=lambda f, y, x, dx: 0 * dx, breaks="jump", outline="rising",
        llvm="ceil", sympy="ceiling", casadi="ceil", mathml="ceiling", printed="ceil",
    ),
    "mod": Function(
        value=_mod, arity=2, breaks="jump", outline="sawtooth",
        change=lambda f, y, a, b, da, db: da - f("floor", a / b) * db,
        written_out=lambda f, a, b: a - b * f("floor", a / b),
        llvm="mod", sympy="Mod", casadi=None, mathml=None, printed="mod",
    ),
}
# fmt: on
CALLS = ("exp", "log", "ln", "sqrt", "sin", "cos", "tanh", "abs", "min", "max", "sum", "new")
"""The words that are functions before any bracket. Later ones give way to a model's own names, as in `floor(0)`."""
LOOKUPS = ("series", "steps")
"""Functions of the time whose nodes hold a table, as `knots.Knots`."""

COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
TRUTHS = (*COMPARISONS, "and", "or", "not")
JUMPS = frozenset([*COMPARISONS, "steps", *(name for name, function in FUNCTIONS.items() if function.breaks == "jump")])
KINKS = JUMPS | {"series"} | {name for name, function in FUNCTIONS.items() if function.breaks == "kink"}
"""The operations that are not smooth."""


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: test(*values) * 1.0


ELEMENTWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg")},
    "div": np.divide,
    "share": lambda a, b: np.where(b == 0, 0.0, np.divide(a, b))[()],
    "pow": np.power,
    "where": lambda condition, a, b: np.asarray(np.where(condition != 0, a, b))[()],
    **{name: _truth(getattr(np, f"logical_{name}")) for name in ("and", "or", "not")},
    **{name: function.value for name, function in FUNCTIONS.items()},
    **{name: _truth(getattr(operator, name)) for name in COMPARISONS},
}
