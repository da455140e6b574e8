"""MathML's operators in those of the model language. Each rewriting is exact."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import pairwise

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, number
from sirph.algebra.operations import FUNCTIONS, TRUTHS
from sirph.algebra.polynomial import factors


def as_condition(value: Expr) -> Expr:
    return value if value.op in TRUTHS else build("ne", value, ZERO)


def arithmetic(op: str, a: Expr, b: Expr) -> Expr:
    """Zeros and ones fold, but 1/14 stays as its author wrote it."""
    is_kept = a.op == b.op == "number" and b not in (ZERO, ONE) and (op == "div" or a not in (ZERO, ONE))
    return make(op, a, b) if is_kept else build(op, a, b)


def cancelled(value: Expr, size: Expr) -> Expr:
    """A product without the pairs of `size` and 1/`size` that concentrations bring."""
    parts = factors(value)
    pairs = min(parts.count((size, 1)), parts.count((size, -1)))
    if not pairs:
        return value
    for part in [(size, 1), (size, -1)] * pairs:
        parts.remove(part)
    return reduce(lambda product, part: arithmetic("mul" if part[1] > 0 else "div", product, part[0]), parts, ONE)


def _difference(a: Expr, b: Expr) -> Expr:
    """MathML has no mod, so a saved one comes back as a - n*floor(a/n). Its period is found from the mod."""
    size, whole = b.args if b.op == "mul" else (ONE, b)
    is_mod = whole.op == "floor" and whole.args[0] is a / size
    return build("mod", a, size) if is_mod else arithmetic("sub", a, b)


def _chain(op: str, empty: Expr) -> Callable[..., Expr]:
    return lambda *args: reduce(partial(arithmetic, op), args) if args else empty


def _logic(op: str, empty: Expr) -> Callable[..., Expr]:
    return lambda *args: reduce(partial(build, op), map(as_condition, args), empty)


def _compare(op: str, *args: Expr) -> Expr:
    return _logic("and", ONE)(*(build(op, *_time_alone(a, b)) for a, b in pairwise(args)))


def _time_alone(left: Expr, right: Expr) -> tuple[Expr, Expr]:
    """`t - a` against `b` as `t` against `b + a`, which shows the moment of the change."""
    if left.op in ("add", "sub") and left.args[0] is TIME:
        return TIME, right - left.args[1] if left.op == "add" else right + left.args[1]
    return left, right


def _piecewise(*args: Expr) -> Expr:
    value = args[-1] if len(args) % 2 else ZERO
    for chosen, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        value = build("where", as_condition(condition), chosen, value)
    return value


def _of_number(function: Callable[[float], float]) -> Callable[[Expr], Expr | None]:
    """For functions that the language lacks."""

    def value(x: Expr) -> Expr | None:
        try:
            return None if x.names else number(function(float(evaluate(x, {}))))
        except (ValueError, ArithmeticError):
            return None

    return value


def _quotient(a: Expr, b: Expr) -> Expr:
    """MathML rounds toward 0, so that rem has the sign of a, where the language's mod has that of b."""
    return build("where", build("lt", a / b, ZERO), build("ceil", a / b), build("floor", a / b))


_exp, _log, _sqrt, _sin, _cos, _tanh = (partial(build, op) for op in ("exp", "log", "sqrt", "sin", "cos", "tanh"))
_ANY = range(10**9)
_Operator = tuple[Sequence[int], Callable[..., Expr | None]]
_OF_ONE: dict[str, Callable[[Expr], Expr | None]] = {
    "not": lambda x: build("not", as_condition(x)),
    "tan": lambda x: _sin(x) / _cos(x),
    "cot": lambda x: _cos(x) / _sin(x),
    "sec": lambda x: 1 / _cos(x),
    "csc": lambda x: 1 / _sin(x),
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "sech": lambda x: 2 / (_exp(x) + _exp(-x)),
    "csch": lambda x: 2 / (_exp(x) - _exp(-x)),
    "coth": lambda x: 1 / _tanh(x),
    "arcsinh": lambda x: _log(x + _sqrt(x**2 + 1)),
    "arccosh": lambda x: _log(x + _sqrt(x**2 - 1)),
    "arctanh": lambda x: _log((1 + x) / (1 - x)) / 2,
    "arcsech": lambda x: _log((1 + _sqrt(1 - x**2)) / x),
    "arccsch": lambda x: _log(1 / x + _sqrt(1 / x**2 + 1)),
    "arccoth": lambda x: _log((x + 1) / (x - 1)) / 2,
    "arcsin": _of_number(math.asin),
    "arccos": _of_number(math.acos),
    "arctan": _of_number(math.atan),
    "arcsec": _of_number(lambda x: math.acos(1 / x)),
    "arccsc": _of_number(lambda x: math.asin(1 / x)),
    "arccot": _of_number(lambda x: math.atan(1 / x)),
    "factorial": _of_number(lambda x: math.gamma(x + 1)),
}
OPERATORS: dict[str, _Operator] = {
    **{
        function.mathml: ([function.arity], partial(build, name))
        for name, function in FUNCTIONS.items()
        if function.mathml
    },
    **{name: ([1], function) for name, function in _OF_ONE.items()},
    **{
        name: (_ANY[2:], partial(_compare, op))
        for name, op in {"lt": "lt", "leq": "le", "gt": "gt", "geq": "ge"}.items()
    },
    "eq": (_ANY[2:], partial(_compare, "eq")),
    "neq": ([2], partial(_compare, "ne")),
    "plus": (_ANY, _chain("add", ZERO)),
    "times": (_ANY, _chain("mul", ONE)),
    "minus": ([1, 2], lambda a, b=None: -a if b is None else _difference(a, b)),
    "divide": ([2], partial(arithmetic, "div")),
    "power": ([2], partial(arithmetic, "pow")),
    "root": ([1, 2], lambda *args: _sqrt(args[-1]) if args[:-1] in ((), (number(2),)) else args[1] ** (1 / args[0])),
    "log": ([1, 2], lambda *args: _log(args[-1]) / make("log", args[0] if args[1:] else number(10))),
    "min": (_ANY[1:], lambda *args: reduce(partial(build, "min"), args)),
    "max": (_ANY[1:], lambda *args: reduce(partial(build, "max"), args)),
    "and": (_ANY, _logic("and", ONE)),
    "or": (_ANY, _logic("or", ZERO)),
    "xor": (_ANY, lambda *args: reduce(partial(build, "ne"), map(as_condition, args or [ZERO]))),
    "quotient": ([2], _quotient),
    "rem": ([2], lambda a, b: a - b * _quotient(a, b)),
    "implies": ([2], lambda a, b: build("or", build("not", as_condition(a)), as_condition(b))),
    "piecewise": (_ANY[1:], _piecewise),
    "true": ([0], lambda: ONE),
    "false": ([0], lambda: ZERO),
    "exponentiale": ([0], lambda: make("exp", ONE)),
}
"""By MathML's name: the numbers of operands allowed, and the rewriting, which gives None where there is none."""
