"""Vector expressions to arrays of scalar ones. Entry 2 of the symbol `S` is the symbol `S#[2]`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.expr import ZERO, Expr, build, number, symbol
from sirph.algebra.nodes import bottom_up

Entries = NDArray[np.object_]


def entry_name(name: str, position: tuple[int, ...]) -> str:
    return f"{name}#{list(position)}" if position else name


def unroll(roots: Sequence[Expr]) -> list[Entries]:
    """For each expression, an array in its shape that holds a scalar expression per entry."""
    return bottom_up(roots, lambda node, args: np.asarray(_entries(node, args), dtype=object))


def scalars(roots: Sequence[Expr], like: Sequence[Expr] | None = None) -> list[Expr]:
    """All entries in one list. With `like`, each expression is first broadcast to the shape of its partner."""
    pairs = zip(unroll(roots), like or roots, strict=True)
    return [entry for entries, partner in pairs for entry in np.broadcast_to(entries, partner.shape).ravel().tolist()]


def unroll_values(values: Mapping[str, Any]) -> dict[str, float]:
    """The values of the scalar symbols that stand for the entries."""
    return {entry_name(name, at): float(entry) for name, value in values.items() for at, entry in np.ndenumerate(value)}


def _entries(node: Expr, args: list[Entries]) -> Any:
    match node.op:
        case "number":
            return node
        case "symbol":
            return np.reshape(
                np.array([symbol(entry_name(node.name, at)) for at in np.ndindex(node.shape)]), node.shape
            )
        case "array":
            return np.frompyfunc(number, 1, 1)(node.data.values)
        case "vector":
            return np.stack(np.broadcast_arrays(*args))
        case "sum":
            return args[0].sum(axis=0)
        case "index":
            return args[0][node.data]
        case "along":
            matrix = np.broadcast_to(args[0], (len(args[0]),) * 2)
            return np.where(np.eye(len(matrix), dtype=bool), np.array(ZERO), matrix) if node.data.hollow else matrix
        case "matmul":
            return _product(node, *args)
    with np.errstate(all="ignore"):
        return np.frompyfunc(lambda *entries: build(node.op, *entries, data=node.data), len(args), 1)(*args)


def _product(node: Expr, left: Entries, right: Entries) -> Any:
    """The entries of an `along` node are those of its own small matrix."""
    for along, matrix, x in ((node.args[0], left, right), (node.args[1], right.T, left)):
        if along.op == "along":
            lines = x.reshape(along.data.before, len(matrix), along.data.after)
            found = np.full(lines.shape, ZERO)
            for row, column in zip(*np.nonzero(matrix != np.array(ZERO)), strict=True):
                found[:, row] += matrix[row, column : column + 1] * lines[:, column]
            return found.ravel()
    return np.dot(left, right)
