"""Expressions to numbers, through NumPy. Faults come out as NaN or infinity, for the caller to name."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.algebra.along import AxisMatrix
from sirph.algebra.expr import Expr, walk
from sirph.algebra.operations import ELEMENTWISE

Values = Mapping[str, Any]


def evaluate_all(roots: Sequence[Expr], values: Values, *, batched: bool = False) -> list[Any]:
    """The value of each expression.

    With `batched`, every vector and matrix carries a last axis over cases, of full length or of length 1.
    Scalars may be arrays over cases either way. An `along` node gives its own small matrix.
    """
    known: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in _order(tuple(roots)):
            op = node.op
            if op == "symbol":
                known[node] = values[node.data[0]]
            elif op == "number":
                known[node] = node.data
            elif op in ELEMENTWISE:
                known[node] = ELEMENTWISE[op](*[known[arg] for arg in node.args])
            else:
                known[node] = _on_arrays(node, [known[arg] for arg in node.args], batched)
    return [known[root].own() if root.op == "along" else known[root] for root in roots]


def evaluate(root: Expr, values: Values, *, batched: bool = False) -> Any:
    return root.data if root.op == "number" else evaluate_all([root], values, batched=batched)[0]


@lru_cache(maxsize=1024)
def _order(roots: tuple[Expr, ...]) -> tuple[Expr, ...]:
    return tuple(walk(roots))


def _on_arrays(node: Expr, args: list[Any], batched: bool) -> Any:
    match node.op:
        case "array":
            return node.data.values[..., None] if batched else node.data.values
        case "vector":
            return np.stack(np.broadcast_arrays(*(np.atleast_1d(arg) if batched else arg for arg in args)))
        case "series" | "steps":
            return node.data.at(node.op, args[0])
        case "sum":
            return args[0].sum(axis=0)
        case "index":
            return args[0][node.data]
        case "along":
            return AxisMatrix(args[0], node.data, batched)
    left, right = args
    if isinstance(left, AxisMatrix):
        return left.times(right)
    if isinstance(right, AxisMatrix):
        return right.times(left, turned=True)
    if not batched:
        return left @ right
    if left.shape[-1] == 1:
        return np.tensordot(left[..., 0], right, axes=1)
    rows, columns = "i" * (left.ndim - 2), "k" * (right.ndim - 2)
    return np.einsum(f"{rows}j...,j{columns}...->{rows}{columns}...", left, right)
