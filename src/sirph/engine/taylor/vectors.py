"""Short vectors become scalars, so that each lane holds a run. Long ones lie across the lanes of one run."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sirph.algebra.along import Along
from sirph.algebra.expr import Expr, build, constant, make, rebuild, spread, symbol, total, walk
from sirph.algebra.unroll import unroll
from sirph.engine.taylor.task import Task

_MOST_GROUPS_UNROLLED = 12
_MOST_STATES_UNROLLED = 150


class _NoLoopForm(Exception):
    """A matrix is used in a way that only scalars can express."""


@dataclass
class Vectors:
    """`groups` is 0 where all is scalar. `matrices` and `derived` are left to NumPy, once per call.

    `apply(x, ones)` with data k is the product of `matrices[k]`, transposed if so marked, and x. `sparse(x, ones)` is
    the same for `factors[k]`, which acts along one axis.
    """

    task: Task
    groups: int = 0
    matrices: dict[tuple[Expr, bool], int] = field(default_factory=dict)
    factors: dict[tuple[Expr, bool], int] = field(default_factory=dict)
    derived: dict[Expr, Expr] = field(default_factory=dict)


def arranged(task: Task) -> Vectors:
    """The choice rests on the structure alone, so that a run gives the same bits in any batch."""
    sizes = [x.shape[0] for x in task.problem.states if x.shape and not task.unrolled]
    if sizes and (max(sizes) > _MOST_GROUPS_UNROLLED or (max(sizes) > 3 and sum(sizes) > _MOST_STATES_UNROLLED)):
        try:
            return _LoopForm(task, max(sizes)).vectors
        except _NoLoopForm:
            pass
    return Vectors(task.converted(_to_scalars))


def _to_scalars(roots: Sequence[Expr], like: Sequence[Expr]) -> list[list[Expr]]:
    if not any(node.shape for node in walk([*roots, *like])):
        return [[root] for root in roots]
    return [np.broadcast_to(found, x.shape).ravel().tolist() for found, x in zip(unroll(roots), like, strict=True)]


class _LoopForm:
    def __init__(self, task: Task, groups: int) -> None:
        self.vectors = Vectors(task, groups)
        self._ones = constant(np.ones(groups))
        self._arrays = {x.name for x in task.inputs() if x.shape} - {x.name for x in task.assigned()}
        self._done: dict[Expr, Expr] = {}
        self.vectors.task = task.converted(self._convert)

    def _convert(self, roots: Sequence[Expr], like: Sequence[Expr]) -> list[list[Expr]]:
        for node in walk(roots):
            if node.shape in ((), self._ones.shape):
                self._done[node] = self._node(node)
        return [self._root(root, x) for root, x in zip(roots, like, strict=True)]

    def _root(self, root: Expr, like: Expr) -> list[Expr]:
        """An output over some axes alone is a list of scalars."""
        if root.op == "vector" and root not in self._done and len(root.shape) == 1:
            return list(map(self._get, root.args))
        return [spread(self._get(root), like.shape)]

    def _get(self, node: Expr) -> Expr:
        if node not in self._done:
            raise _NoLoopForm
        return self._done[node]

    def _node(self, node: Expr) -> Expr:
        if node.names <= self._arrays and not all(arg in self._done for arg in node.args):
            return self.vectors.derived.setdefault(node, symbol(f"#derived{len(self.vectors.derived)}", node.shape))
        if node.op == "matmul":
            left, right = node.args
            if len(left.shape) == 2:
                return self._product(left, self._get(right), False)
            if len(right.shape) == 2:
                return self._product(right, self._get(left), True)
            return build("sum", spread(self._get(left) * self._get(right), left.shape))
        args = [self._get(arg) for arg in node.args]
        if node.op == "vector":
            positions = np.arange(len(args))
            return total(arg * constant(positions == k) for k, arg in enumerate(args))
        return rebuild(node, args)

    def _product(self, matrix: Expr, x: Expr, turned: bool) -> Expr:
        """What may differ between runs or in time is moved out of the matrix."""
        if len(matrix.shape) < 2:
            entries = self._get(matrix)
            if turned:
                return entries * build("sum", spread(x, self._ones.shape))
            return build("sum", spread(entries * x, self._ones.shape))
        if matrix.shape != self._ones.shape * 2:
            raise _NoLoopForm
        if matrix.op == "along":
            return self._along(matrix.args[0], matrix.data, spread(x, self._ones.shape), turned)
        if matrix.names <= self._arrays:
            if x.op in ("div", "share") and x.args[0].shape and x.args[1].names <= self._arrays and not turned:
                matrix, x = build(x.op, matrix, x.args[1]), x.args[0]  # as in C @ (I/N), once and not at every order
            position = self.vectors.matrices.setdefault((matrix, turned), len(self.vectors.matrices))
            return make("apply", x, self._ones, data=position)
        op, args = matrix.op, matrix.args
        if op in ("add", "sub", "neg"):
            return build(op, *(self._product(arg, x, turned) for arg in args))
        if op == "where" and not args[0].shape:
            return build(op, self._get(args[0]), *(self._product(arg, x, turned) for arg in args[1:]))
        if op not in ("mul", "div", "share"):
            raise _NoLoopForm
        inner, factor = args[::-1] if op == "mul" and len(args[0].shape) < 2 else args
        if turned or not factor.shape:
            return build(op, self._product(inner, x, turned), self._get(factor))
        return self._product(inner, build(op, x, self._get(factor)), turned)

    def _along(self, matrix: Expr, along: Along, x: Expr, turned: bool) -> Expr:
        op, args = matrix.op, matrix.args if matrix.args else (matrix,)
        if op == "array" and len(matrix.shape) == 1 < matrix.shape[0] and (matrix.data.values == 1).all():
            first = constant(np.arange(matrix.shape[0]) == 0)  # a sum is made once, and then handed round
            return self._along(first, along, self._along(first, along, x, True), False)
        if matrix.shape and matrix.names <= self._arrays:
            factors = self.vectors.factors
            position = factors.setdefault((make("along", matrix, data=along), turned), len(factors))
            return make("sparse", x, self._ones, data=position)
        if not matrix.shape:
            ones = constant(np.ones((self.vectors.groups // (along.before * along.after),) * 2))
            return self._get(matrix) * self._along(ones, along, x, turned)
        if op in ("add", "sub", "neg"):
            return build(op, *(self._along(arg, along, x, turned) for arg in args))
        if op == "where" and not args[0].shape:
            return build(op, self._get(args[0]), *(self._along(arg, along, x, turned) for arg in args[1:]))
        inner, factor = args[::-1] if op == "mul" and not args[0].shape else (args[0], args[-1])
        if op not in ("mul", "div", "share") or factor.shape:
            raise _NoLoopForm
        return build(op, self._along(inner, along, x, turned), self._get(factor))
