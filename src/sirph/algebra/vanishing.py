"""Whether an expression is 0 when some of its names are, whatever the other names hold."""

from collections.abc import Set as AbstractSet

import numpy as np

from sirph.algebra.expr import Expr, walk
from sirph.algebra.operations import ELEMENTWISE


def vanishes(root: Expr, zero: AbstractSet[str]) -> bool:
    """Judged from the form alone, with other names taken as positive. A quotient follows its numerator."""
    return _known(root, zero)[root] == 0


def reviving(root: Expr, zero: AbstractSet[str]) -> frozenset[str]:
    """Each name with which the expression does not vanish, though all the others in `zero` are 0."""
    at_zero, found = _known(root, zero), set()
    for name in zero:
        known: dict[Expr, float | None] = {}
        for node in walk([root], lambda node, name=name: name in node.names):  # type: ignore[misc]
            known[node] = _value(node.op, [known[arg] for arg in node.args]) if name in node.names else at_zero[node]
        if known[root] != 0:
            found.add(name)
    return frozenset(found)


def _known(root: Expr, zero: AbstractSet[str]) -> dict[Expr, float | None]:
    known: dict[Expr, float | None] = {}
    for node in walk([root]):
        if node.op == "symbol":
            known[node] = 0.0 if node.name in zero else None
        else:
            known[node] = node.data if node.op == "number" else _value(node.op, [known[arg] for arg in node.args])
    return known


def _value(op: str, args: list[float | None]) -> float | None:
    if not args:
        return None
    if op in ("mul", "matmul", "min", "and") and 0 in args:
        return 0.0
    if op in ("div", "share", "sum", "index") and args[0] == 0:
        return 0.0
    if op == "pow" and args[1] is None and args[0] in (0, 1):
        return args[0]
    if op == "pow" and args[1] == 0:
        return 1.0
    if op == "vector":
        return 0.0 if all(arg == 0 for arg in args) else None
    if op == "where":
        return (args[1] if args[1] == args[2] else None) if args[0] is None else args[1 if args[0] else 2]
    if None in args or op not in ELEMENTWISE:
        return None
    with np.errstate(all="ignore"):
        return float(ELEMENTWISE[op](*args))
