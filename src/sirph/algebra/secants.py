"""An expression as a linear form in some names, with the coefficients that it has at their present values.

For `b*S*I/(1 + a*I)` in `I` that is `b*S/(1 + a*I)`: the rate per case. Where the names are 0 it is the derivative.
"""

from collections.abc import Mapping, Sequence

from sirph.algebra.calculus import derivatives
from sirph.algebra.expr import ZERO, Expr, build, rebuild, substitute_all, symbol, walk
from sirph.algebra.operations import TRUTHS
from sirph.algebra.vanishing import vanishes

_CANCELLED = 1e-8


def secants(roots: Sequence[Expr], direction: Mapping[str, Expr]) -> list[Expr]:
    """As `derivatives`. With each name as its own direction, an expression that vanishes with them is given back."""
    names, change = direction.keys(), dict[Expr, Expr]()
    for node in walk(roots, lambda node: not names.isdisjoint(node.names)):
        if names.isdisjoint(node.names) or node.op in TRUTHS:
            change[node] = ZERO
        elif node.op == "symbol":
            change[node] = direction[node.name]
        else:
            change[node] = _rule(node, [change[arg] for arg in node.args], dict.fromkeys(names, ZERO))
    return [change[root] for root in roots]


def _rule(node: Expr, changes: list[Expr], zeros: dict[str, Expr]) -> Expr:
    a, b, da, db = node.args[0], node.args[-1], changes[0], changes[-1]
    match node.op:
        case "add" | "sub" | "neg" | "sum" | "index" | "vector" | "along":
            return rebuild(node, changes)
        case "mul" | "matmul" if vanishes(b, zeros.keys()) and not vanishes(a, zeros.keys()):
            return rebuild(node, [a, db])
        case "mul" | "matmul" if not vanishes(a, zeros.keys()):
            return rebuild(node, [da, b]) + rebuild(node, [*substitute_all([a], zeros), db])
        case "mul" | "matmul" | "div" | "share":
            return rebuild(node, [da, b])
        case "where":
            return build("where", a, changes[1], changes[2])
    places = [symbol(f"argument#{k}", arg.shape) for k, arg in enumerate(node.args)]
    moving = [k for k, change in enumerate(changes) if change is not ZERO]
    [slope] = derivatives([rebuild(node, places)], {places[k].name: changes[k] for k in moving})
    [slope] = substitute_all([slope], {place.name: arg for place, arg in zip(places, node.args, strict=True)})
    if len(moving) != 1:
        return slope
    at_zero, arg_at_zero = substitute_all([node, node.args[moving[0]]], zeros)
    is_close = build("le", build("abs", node - at_zero), _CANCELLED * build("abs", at_zero))
    return build("where", is_close, slope, (node - at_zero) / (node.args[moving[0]] - arg_at_zero) * changes[moving[0]])
