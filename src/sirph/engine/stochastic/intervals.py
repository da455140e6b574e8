"""Interval arithmetic on expressions: their least and greatest values while the time runs from FROM to TO."""

import math
from collections.abc import Sequence
from functools import reduce

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, number, rebuild, symbol, walk
from sirph.algebra.operations import COMPARISONS, FUNCTIONS

FROM, TO = symbol("#from"), symbol("#to")
Range = tuple[Expr, Expr]


def bounds(roots: Sequence[Expr]) -> list[Range]:
    """They close in on the value as the stretch shrinks. A bound that is infinite or NaN says nothing."""
    found: dict[Expr, Range] = {TIME: (FROM, TO)}
    for node in walk(roots, lambda node: TIME.name in node.names):
        if TIME.name not in node.names:
            found[node] = (node.args[0],) * 2 if node.op == "along" else (node, node)
        elif node is not TIME:
            found[node] = _range(node, [found[arg] for arg in node.args])
    return [found[root] for root in roots]


def _range(node: Expr, args: list[Range]) -> Range:
    (low, high), (other_low, other_high) = args[0], args[-1]
    match FUNCTIONS[node.op].outline if node.op in FUNCTIONS else node.op:
        case "rising" | "add" | "and" | "or" | "sum" | "index" | "vector":
            return rebuild(node, [arg[0] for arg in args]), rebuild(node, [arg[1] for arg in args])
        case "neg" | "not":
            return build(node.op, high), build(node.op, low)
        case "sub":
            return low - other_high, high - other_low
        case "rising from 0":
            return build(node.op, build("max", low, ZERO)), build(node.op, high)
        case "valley":
            return _greatest([low, -high, ZERO]), _greatest([-low, high])
        case "mul":
            return _corners("mul", args[0], args[1])
        case "pow":
            return _corners("pow", [low, high, build("min", build("max", low, ZERO), high)], args[1])
        case "div" | "share":
            return _quotient(node.op, *args)
        case "wave":
            return _wave(node.op, args[0])
        case "sawtooth":
            least, most = (build("floor", end) for end in _quotient("div", *args))
            taken = _corners("mul", args[1], (least, most))
            return (
                build("max", low - taken[1], build("min", other_low, ZERO)),
                build("min", high - taken[0], build("max", other_high, ZERO)),
            )
        case "series" | "steps":  # a run meets a table one row at a time, so only its whole range is ever asked for
            return number(node.data.values.min()), number(node.data.values.max())
        case "along":  # the product puts it back
            return low, high
        case "matmul":
            return _product(node, *args)
        case "where":
            return _choice("min", args[0], args[1][0], other_low), _choice("max", args[0], args[1][1], other_high)
        case op if op in COMPARISONS:
            return _comparison(op, *args)
    raise NotImplementedError(f"no rule bounds {node.op}")


def _greatest(values: Sequence[Expr], op: str = "max") -> Expr:
    return reduce(lambda a, b: build(op, a, b), dict.fromkeys(values))


def _corners(op: str, firsts: Sequence[Expr], seconds: Sequence[Expr]) -> Range:
    values = [build(op, first, second) for first in firsts for second in seconds]
    return _greatest(values, "min"), _greatest(values)


def _quotient(op: str, above: Range, below: Range) -> Range:
    low, high = _corners(op, above, below)
    if below[0] is below[1]:
        return low, high
    one_sign = build("or", build("gt", below[0], ZERO), build("lt", below[1], ZERO))
    safe = build("or", one_sign, build("eq", *below))
    return build("where", safe, low, number(-math.inf)), build("where", safe, high, number(math.inf))


def _middle_and_radius(values: Range) -> Range:
    low, high = values
    return (low, ZERO) if low is high else (0.5 * (low + high), 0.5 * (high - low))


def _wave(op: str, angle: Range) -> Range:
    """By Taylor's theorem about the middle."""
    middle, radius = _middle_and_radius(angle)
    value = build(op, middle)
    reach = radius * (build("abs", FUNCTIONS[op].change(build, value, middle, ONE)) + 0.5 * radius)
    return build("max", value - reach, -ONE), build("min", value + reach, ONE)


def _product(node: Expr, left: Range, right: Range) -> Range:
    def product(*sides: Expr) -> Expr:
        return rebuild(node, [rebuild(x, [y]) if x.op == "along" else y for x, y in zip(node.args, sides, strict=True)])

    (a, a_radius), (b, b_radius) = _middle_and_radius(left), _middle_and_radius(right)
    middle = product(a, b)
    reach = product(build("abs", a), b_radius) + product(a_radius, build("abs", b) + b_radius)
    return middle - reach, middle + reach


def _choice(extreme: str, condition: Range, yes: Expr, no: Expr) -> Expr:
    surely, perhaps = condition
    otherwise = no if surely is perhaps else build("where", perhaps, build(extreme, yes, no), no)
    return build("where", surely, yes, otherwise)


def _comparison(op: str, a: Range, b: Range) -> Range:
    """Whether it surely holds, and whether it may."""
    if op in ("gt", "ge"):
        return _comparison("lt" if op == "gt" else "le", b, a)
    if op in ("lt", "le"):
        return build(op, a[1], b[0]), build("not", build("ge" if op == "lt" else "gt", a[0], b[1]))
    (surely_below, below), (surely_above, above) = _comparison("le", a, b), _comparison("le", b, a)
    surely, perhaps = build("and", surely_below, surely_above), build("and", below, above)
    return (surely, perhaps) if op == "eq" else (build("not", perhaps), build("not", surely))
