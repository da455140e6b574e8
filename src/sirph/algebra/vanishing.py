"""Whether an expression is 0 when some of its names are, whatever the other names hold."""

from collections.abc import Set as AbstractSet
from functools import lru_cache, reduce
from operator import and_

import numpy as np

from sirph.algebra.expr import Expr, is_long_sum, walk
from sirph.algebra.operations import ELEMENTWISE, TRUTHS

_PRODUCTS = ("mul", "matmul", "min", "and")


def vanishes(root: Expr, zero: AbstractSet[str]) -> bool:
    """Judged from the form alone, with other names taken as positive. A quotient follows its numerator."""
    return _known(root, zero)[root] == 0


def reviving(root: Expr, zero: AbstractSet[str]) -> frozenset[str]:
    """Each name with which an expression that vanishes no more does, though all the others in `zero` are 0."""
    return _reviving(_known(root, zero), zero)[root]


def _reviving(
    known: dict[Expr, float | None], zero: AbstractSet[str], opening: bool = False
) -> dict[Expr, frozenset[str]]:
    """For the last of the known nodes, and those that decide it."""

    def deciding(node: Expr) -> tuple[Expr, ...]:
        if known[node] is None or (is_long_sum(node) and not opening):
            return ()
        if node.op in _PRODUCTS and (zeros := tuple(arg for arg in node.args if known[arg] == 0)):
            return zeros
        return node.args[:1] if node.op in ("div", "share") and known[node] == 0 else node.args

    needed, found = {next(reversed(known))}, dict[Expr, frozenset[str]]()
    for node in reversed(known):
        needed.update(deciding(node) if node in needed else ())
    for node in filter(needed.__contains__, known):
        if args := deciding(node):
            parts = [found[arg] for arg in args]
            is_product = node.op in _PRODUCTS and known[args[0]] == 0
            found[node] = reduce(and_ if is_product else lambda a, b: a | b if a and b else a or b, parts)
        elif known[node] is None or not node.args or _is_plain(node):
            found[node] = _among(node, zero)
        else:
            found[node] = _of_long_sum(node, _among(node, zero))[1]
    return found


def raising(root: Expr, names: AbstractSet[str]) -> frozenset[str]:
    """The names that raise the expression somewhere in it, if all its parts are positive. Conditions do not count."""
    found, stack, seen = set(), [(root, 1)], set()
    while stack:
        node, sign = item = stack.pop()
        if item in seen or names.isdisjoint(node.names) or node.op in TRUTHS:
            continue
        seen.add(item)
        if node.op == "symbol" and sign > 0:
            found.add(node.name)
        if node.op in ("mul", "pow") and any(map(_is_minus, node.args)):
            stack += [(arg, -sign if _is_minus(other) else sign) for arg, other in (node.args, node.args[::-1])]
        else:
            flipped = len(node.args) - 1 if node.op in ("sub", "neg", "div", "share") else None
            stack += [(arg, -sign if k == flipped else sign) for k, arg in enumerate(node.args)]
    return frozenset(found)


def _is_minus(node: Expr) -> bool:
    while node.op in ("mul", "div"):
        node = node.args[0]
    return node.op == "neg" or (node.op == "number" and node.data < 0)


def _known(root: Expr, zero: AbstractSet[str], opening: bool = False) -> dict[Expr, float | None]:
    known: dict[Expr, float | None] = {}
    for node in walk([root], lambda node: opening or not is_long_sum(node)):
        if node.op == "symbol":
            known[node] = 0.0 if node.name in zero else None
        elif is_long_sum(node) and not opening and _is_plain(node):
            known[node] = 0.0 if node.names <= zero else None
        elif is_long_sum(node) and not opening:
            known[node] = _of_long_sum(node, _among(node, zero))[0]
        else:
            known[node] = node.data if node.op == "number" else _value(node.op, [known[arg] for arg in node.args])
    return known


def _among(node: Expr, zero: AbstractSet[str]) -> frozenset[str]:
    """The node's own set where that will do, since a cache finds it again at once."""
    return node.names if node.names <= zero else node.names & zero


@lru_cache(maxsize=16)
def _is_plain(root: Expr) -> bool:
    return all(node.op in ("add", "symbol") for node in walk([root]))


@lru_cache(maxsize=16)
def _of_long_sum(root: Expr, zero: frozenset[str]) -> tuple[float | None, frozenset[str]]:
    known = _known(root, zero, opening=True)
    return known[root], _reviving(known, zero, opening=True)[root]


def _value(op: str, args: list[float | None]) -> float | None:
    if not args:
        return None
    if op in _PRODUCTS and 0 in args:
        return 0.0
    if op in ("div", "share", "sum", "index", "along") and args[0] == 0:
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
