"""Jacobians over many groups that keep their structure: sparse, or a product that is never multiplied out."""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from sirph.algebra.along import AxisMatrix
from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import ONE, Expr, make, symbol, walk
from sirph.arrays import Array
from sirph.errors import SirphError

_MOST_ENTRIES = 30_000_000


def structured_jacobian(
    roots: Sequence[Expr], states: Sequence[str], width: int, values: Mapping[str, Any], *, factored: bool
) -> Any:
    """A row for each entry of `states`, a column for each entry of `roots`. A sparse array, unless `factored`."""
    moving = frozenset(states)
    nodes = list(walk(roots, lambda node: not moving.isdisjoint(node.names)))
    known = dict(zip(nodes, evaluate_all(nodes, values), strict=True))
    shape = (width, width * len(states))
    found: dict[Expr, Any] = {}
    for node in nodes:
        if node.op == "symbol" and node.name in moving:
            found[node] = {states.index(node.name): np.ones(width)}
            continue
        factors = ((_partial(node, k, known, factored), found[arg]) for k, arg in enumerate(node.args) if arg in found)
        if terms := [_chained(factor, inner, shape) for factor, inner in factors if factor is not None]:
            found[node] = _added(terms, shape)
    whole = (width * len(roots), shape[1])
    diagonals = {
        (k, j): x for k, root in enumerate(roots) if isinstance(found.get(root), dict) for j, x in found[root].items()
    }
    parts = [_from_diagonals(diagonals, whole)]
    for k, root in enumerate(roots):
        if root in found and not isinstance(found[root], dict):
            own = found[root] if root.shape else _product(_spreading(np.ones(width), factored), found[root])
            parts.append(_product(sparse.eye_array(whole[0], width, k=-k * width, format="csr"), own))
    total = reduce(_sum, parts if parts[0].nnz else parts[1:] or parts)
    return aslinearoperator(total).T if factored else sparse.csr_array(total.T)


def _from_diagonals(blocks: Mapping[tuple[int, int], Array], shape: tuple[int, int]) -> Any:
    """From the diagonal of each block, by its row and column."""
    places = [np.add.outer(np.multiply(at, len(x)), np.arange(len(x))) for at, x in blocks.items()]
    found = (
        sparse.csr_array((np.concatenate([*blocks.values()]), np.hstack(places)), shape)
        if blocks
        else sparse.csr_array(shape)
    )
    found.eliminate_zeros()
    return found


def _as_matrix(jacobian: Any, shape: tuple[int, int]) -> Any:
    """While groups have not mixed, a Jacobian is kept as a diagonal for each state."""
    return _from_diagonals({(0, k): x for k, x in jacobian.items()}, shape) if isinstance(jacobian, dict) else jacobian


def _chained(factor: Any, inner: Any, shape: tuple[int, int]) -> Any:
    """A plain vector as the factor stands for a diagonal."""
    if not isinstance(factor, np.ndarray):
        return _product(factor, _as_matrix(inner, shape))
    if isinstance(inner, dict):
        return {k: factor * x for k, x in inner.items()}
    return _product(_from_diagonals({(0, 0): factor}, (len(factor),) * 2), inner)


def _added(terms: list[Any], shape: tuple[int, int]) -> Any:
    if not all(isinstance(term, dict) for term in terms):
        return reduce(_sum, (_as_matrix(term, shape) for term in terms))
    return {k: sum(term[k] for term in terms if k in term) for k in set().union(*terms)}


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
    [weights] = evaluate_all([_slope(node.op, len(node.args), k)], {f"#{j}": known[x] for j, x in enumerate(node.args)})
    weights = np.broadcast_to(np.asarray(weights, float), node.shape or 1)
    return None if not weights.any() else weights if len(weights) == length else _spreading(weights, factored)


@cache
def _slope(op: str, count: int, k: int) -> Expr:
    return derivatives([make(op, *(symbol(f"#{j}") for j in range(count)))], {f"#{k}": ONE})[0]


def _spreading(weights: Array, factored: bool) -> Any:
    """From one number to every group."""
    return aslinearoperator(weights[:, None]) if factored else sparse.csr_array(weights[:, None])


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
