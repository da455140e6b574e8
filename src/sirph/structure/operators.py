"""Jacobians over many groups that keep their structure: sparse, or a product that is never multiplied out."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sirph.algebra.along import AxisMatrix
from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import ONE, Expr, make, symbol, walk
from sirph.errors import SirphError

_MOST_ENTRIES = 30_000_000


def structured_jacobian(
    roots: Sequence[Expr], states: Sequence[str], width: int, values: Mapping[str, Any], *, factored: bool
) -> Any:
    """A row for each entry of `states`, a column for each entry of `roots`. A sparse array, unless `factored`."""
    moving = frozenset(states)
    nodes = list(walk(roots, lambda node: not moving.isdisjoint(node.names)))
    known = dict(zip(nodes, evaluate_all(nodes, values), strict=True))
    size = width * len(states)
    found: dict[Expr, Any] = {}
    for node in nodes:
        if node.op == "symbol" and node.name in moving:
            found[node] = sparse.eye_array(width, size, k=width * states.index(node.name), format="csr")
            continue
        factors = ((_partial(node, k, known, factored), found[arg]) for k, arg in enumerate(node.args) if arg in found)
        if terms := [_product(factor, inner) for factor, inner in factors if factor is not None]:
            found[node] = reduce(_sum, terms)
    parts = []
    for k, root in enumerate(roots):
        if root in found:
            own = found[root] if root.shape else _product(_scaling(np.ones(width), 1, factored), found[root])
            parts.append(_product(sparse.eye_array(width * len(roots), width, k=-k * width, format="csr"), own))
    whole = reduce(_sum, parts) if parts else sparse.csr_array((width * len(roots), size))
    return aslinearoperator(whole).T if factored else sparse.csr_array(whole.T)


def _partial(node: Expr, k: int, known: dict[Expr, Any], factored: bool) -> Any:
    """The Jacobian of a node by one argument. None where it is 0."""
    arg, other = node.args[k], node.args[-1 - k]
    if len(arg.shape) > 1 or len(node.shape) > 1:
        raise SirphError("with this many groups, a matrix cannot depend on the infected", mend="Weigh its product.")
    length = arg.shape[0] if arg.shape else 1
    if node.op == "matmul" and other.op == "along":
        return _along(AxisMatrix(known[other], other.data), k == 0, factored)
    if node.op in ("matmul", "sum", "index"):
        weights = known[other] if node.op == "matmul" else np.arange(length) == node.data if node.op == "index" else 1
        matrix = np.broadcast_to(np.asarray(weights, float), (*node.shape, length)).reshape(-1, length)
        matrix = matrix.T if node.shape and k == 0 else matrix
        return aslinearoperator(matrix) if factored else sparse.csr_array(matrix)
    if node.op == "vector":
        return sparse.eye_array(len(node.args), 1, k=-k, format="csr")
    stand_ins = [symbol(f"#{j}") for j in range(len(node.args))]
    [slope] = derivatives([make(node.op, *stand_ins, data=node.data)], {f"#{k}": ONE})
    [weights] = evaluate_all([slope], {x.name: known[own] for x, own in zip(stand_ins, node.args, strict=True)})
    return _scaling(np.broadcast_to(weights, node.shape or 1), length, factored) if np.any(weights) else None


def _scaling(weights: Any, length: int, factored: bool) -> Any:
    """Entry by entry, or from one number to every group."""
    if len(weights) == length:
        return sparse.diags_array(weights.astype(float), format="csr")
    column = sparse.csr_array(weights[:, None].astype(float))
    return aslinearoperator(column) if factored else column


def _along(matrix: AxisMatrix, turned: bool, factored: bool) -> Any:
    shape = (matrix.cells, matrix.cells)
    if factored:
        forth, back = (lambda x, turned=way: matrix.times(x, turned) for way in (turned, not turned))
        return LinearOperator(shape, forth, back, forth, float, back)
    rows, columns, values = matrix.entries()
    return sparse.csr_array((values, (columns, rows) if turned else (rows, columns)), shape=shape)


def _product(left: Any, right: Any) -> Any:
    if not (sparse.issparse(left) and sparse.issparse(right)):
        return aslinearoperator(left) @ aslinearoperator(right)
    if np.diff(right.indptr)[left.indices].sum() > _MOST_ENTRIES:
        cause = "the flows between infected classes join too many groups with each other"
        raise SirphError(cause, mend="Merge groups. simulate runs the model as it is.")
    return left @ right


def _sum(left: Any, right: Any) -> Any:
    is_sparse = sparse.issparse(left) and sparse.issparse(right)
    return left + right if is_sparse else aslinearoperator(left) + aslinearoperator(right)
