"""Expressions over named axes to expressions over the cells, where every value is a number or has an entry per cell.

Values meet by the names of their axes. A matrix keeps its own size, and acts along its axis.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sirph.algebra.along import Along
from sirph.algebra.axes import Cells, Picks, Span, is_matrix
from sirph.algebra.expr import ZERO, Expr, constant, make, number, walk
from sirph.algebra.operations import LOOKUPS
from sirph.errors import Place, SirphError, listing

_LISTS = ("array", "vector")


class Crossed(NamedTuple):
    value: Expr
    span: Span


class Crossing:
    """`spans` gives the axes of each name that has any."""

    def __init__(self, cells: Cells, spans: Mapping[str, Span], place: Place) -> None:
        self.cells, self.spans, self.place = cells, spans, place

    def __call__(self, root: Expr, lists: Span | None = None) -> Crossed:
        """Lists lie along the axes `lists`, or else along all in order."""
        done: dict[Expr, Crossed] = {}
        for node in walk([root], lambda node: node.op not in ("over", *_LISTS, *LOOKUPS)):
            if node.op == "over":
                done[node] = self._over(node)
            elif node.op in _LISTS:
                done[node] = self._list(node, lists)
            elif node.op in ("number", *LOOKUPS):
                done[node] = Crossed(node, ())
            else:
                done[node] = self._node(node, [done[arg] for arg in node.args])
        return done[root]

    def per_cell(self, root: Expr, what: str, lists: Span | None = None) -> Crossed:
        found = self(root, lists)
        if is_matrix(found.span):
            mend = "Use @ for the matrix product, as in C @ (I / N)."
            raise SirphError(f"{what} is a matrix over {self.cells.spelt(found.span[:1])}", self.place, mend)
        return found

    def along(self, matrix: Expr, axis: int, hollow: bool = False) -> Expr:
        sizes = self.cells.sizes
        if len(sizes) == 1 and matrix.op != "array" and not hollow:
            return matrix
        return make("along", matrix, data=Along(math.prod(sizes[:axis]), math.prod(sizes[axis + 1 :]), hollow))

    def _node(self, node: Expr, args: list[Crossed]) -> Crossed:
        match node.op:
            case "symbol":
                span = self.spans.get(node.name, ())
                is_start = span and node.name.endswith("(0)") and not is_matrix(span)
                return Crossed(self._repeated(node, span) if is_start else node, span)
            case "index":
                return self._index(node, args[0])
            case "sum":
                return self._sum(node, args[0])
            case "matmul":
                return self._product(node, *args)
        spans = {arg.span for arg in args} - {()}
        if len(spans) > 1 and any(map(is_matrix, spans)):
            mend = "Use @ for the product. To weigh its rows write w * (C @ x), and for its columns C @ (w * x)."
            cause = f"{_shown(node)} joins a matrix and a value over other axes, which could mean two things"
            raise SirphError(cause, self.place, mend)
        span = spans.pop() if len(spans) == 1 else tuple(sorted({k for span in spans for k in span}))
        return Crossed(make(node.op, *(arg.value for arg in args), data=node.data), span)

    def _repeated(self, value: Expr, span: Span) -> Expr:
        shape = self.cells.shape(span) if is_matrix(span) else (len(self.cells),)
        if value.op == "number":
            return constant(np.full(shape, value.data))
        return make("mul", value, constant(np.ones(shape)))

    def _over(self, node: Expr) -> Crossed:
        written = self.cells.span_of(node)
        if is_matrix(written) and len(written) > 2:
            mend = "A matrix has one axis twice, as in C[age, age]. Weigh its product by the others: w * (C @ x)."
            raise SirphError(f"a value cannot run over {self.cells.spelt(written)}", self.place, mend)
        inner, span = self(node.args[0], written), tuple(sorted(written))
        if inner.span and (is_matrix(span) != is_matrix(inner.span) or not set(inner.span) <= set(span)):
            spelt = self.cells.spelt
            cause = f"{_shown(node.args[0])} runs over {spelt(inner.span)}, and is said to run over {spelt(written)}"
            raise SirphError(cause, self.place, "Name all its axes, or add up over one, as in sum(x, age).")
        return Crossed(inner.value if inner.span else self._repeated(inner.value, span), span)

    def _list(self, node: Expr, span: Span | None) -> Crossed:
        cells = self.cells
        if span is None:
            span = (0, 0) if len(cells.axes) == 1 and len(node.shape) == 2 else cells.every
        if node.shape != cells.shape(span):
            raise self._misfit(node, span)
        if node.op == "array":
            return Crossed(node if is_matrix(span) else self._laid(node.data.values, span), tuple(sorted(span)))
        entries = _entries(node)
        if entries.shape != node.shape:
            raise SirphError("the entries of this list differ in shape", self.place, "Give numbers, or whole rows.")
        value = self._laid(np.vectorize(lambda x: x.data if x.op == "number" else 0.0)(entries), span)
        for entry in dict.fromkeys(x for x in entries.flat if x.op != "number"):
            if (found := self(entry)).span:
                cause = f"{_shown(entry)} runs over {cells.spelt(found.span)}, so it cannot stand in a list"
                raise SirphError(cause, self.place, "Each entry of a list is one number.")
            chosen = self._laid(entries == np.array(entry), span)
            value = make("add", value, make("mul", found.value, chosen))
        return Crossed(value, tuple(sorted(span)))

    def _laid(self, values: np.ndarray, span: Span) -> Expr:
        return constant(values if is_matrix(span) else self.cells.widened(values, span, self.cells.every).ravel())

    def _misfit(self, node: Expr, span: Span) -> SirphError:
        cells, size = self.cells, " by ".join(map(str, node.shape))
        spans = [(k,) * count for k in cells.every for count in (1, 2)] + [cells.every[::-1]]
        fitting = [f"x[{cells.spelt(other)}] = …" for other in spans if cells.shape(other) == node.shape]
        wanted = " by ".join(map(str, cells.shape(span)))
        cause = f"this list has {size} entries, but {' by '.join(cells.names[k] for k in span)} has {wanted}"
        mend = f"Say which axes it runs over, as in {' or '.join(fitting)}" if fitting else "Give one for each group."
        return SirphError(cause, self.place, mend)

    def _index(self, node: Expr, whole: Crossed) -> Crossed:
        cells = self.cells
        if not is_matrix(whole.span):
            return self.picked(whole, cells.picks(node.data, whole.span, self.place))
        axis, found = whole.span[0], cells.located(node.data, whole.span, self.place)
        if {k for k, _ in found} != {axis} or len(found) > 2 or (len(found) == 1 and "," in node.data):
            mend = "Pick a row, as in C[a], or an entry, as in C[a, b]."
            raise SirphError(f"{_shown(node.args[0])} is a matrix over {cells.names[axis]}", self.place, mend)
        row = make("matmul", constant(cells.mask(dict(found[:1]))), self.along(whole.value, axis))
        return self.picked(Crossed(row, (axis,)), dict(found[1:]))

    def picked(self, whole: Crossed, picks: Picks) -> Crossed:
        value, picks = whole.value, {k: at for k, at in picks.items() if k in whole.span}
        rest = tuple(k for k in whole.span if k not in picks)
        if picks and not rest:
            return Crossed(make("index", value, data=self.cells.position(picks)), ())
        for k, at in picks.items():
            value = make("matmul", self.along(constant(np.arange(self.cells.sizes[k]) == at), k), value)
        return Crossed(value, rest)

    def _sum(self, node: Expr, whole: Crossed) -> Crossed:
        cells = self.cells
        if is_matrix(whole.span):
            ones = f"{_shown(node.args[0])} @ 1[{cells.names[whole.span[0]]}]"
            mend = f"For the sum of each row write {ones}, and for the columns turn that round."
            raise SirphError(f"{_shown(node)} is the sum of a matrix, which could mean two things", self.place, mend)
        axes = tuple(map(cells.names.index, node.data)) if node.data else whole.span or cells.every
        if lacking := [cells.names[k] for k in axes if k not in whole.span]:
            mend = f"Say which axes it runs over, as in x[{lacking[0]}] = …, or leave out the sum."
            raise SirphError(f"{_shown(node.args[0])} does not run over {listing(lacking)}", self.place, mend)
        return self.summed(whole, axes)

    def summed(self, whole: Crossed, axes: Span) -> Crossed:
        cells, value = self.cells, whole.value
        rest = tuple(k for k in whole.span if k not in axes)
        if not rest:
            once = cells.mask({k: 0 for k in cells.every if k not in axes})
            return Crossed(make("sum", value if once.all() else make("mul", constant(once), value)), ())
        for k in dict.fromkeys(axes):
            value = make("matmul", self.along(constant(np.ones(cells.sizes[k])), k), value)
        return Crossed(value, rest)

    def _product(self, node: Expr, left: Crossed, right: Crossed) -> Crossed:
        matrices = [side for side in (left, right) if is_matrix(side.span)]
        single = [side for side in (left, right) if len(side.span) == 1]
        if not matrices and not single:
            name, first = _shown(node.args[0]), self.cells.names[0]
            mend = f"Say along which axis it acts: {name if name.isidentifier() else 'C'}[{first}, {first}] = …"
            raise SirphError(f"{name} is not a matrix, so it cannot stand before @", self.place, mend)
        axis = (matrices or single)[0].span[0]
        for written, side in zip(node.args, (left, right), strict=True):
            if axis not in side.span:
                cause = f"{_shown(node)} acts along {self.cells.names[axis]}, which {_shown(written)} does not run over"
                raise SirphError(cause, self.place, "Use * for a number, or say which axes the value runs over.")
        if not matrices:
            both = tuple(sorted({*left.span, *right.span}))
            return self.summed(Crossed(make("mul", left.value, right.value), both), (axis,))
        if len(matrices) == 2:
            return Crossed(make("matmul", left.value, right.value), left.span)
        sides = [self.along(side.value, axis) if side in matrices else side.value for side in (left, right)]
        return Crossed(make("matmul", *sides), right.span if left in matrices else left.span)


def has_list(value: Expr) -> bool:
    """Whether it holds a list that does not say which axes it lies along."""
    return any(node.op in _LISTS for node in walk([value], lambda node: node.op != "over"))


def _entries(node: Expr) -> np.ndarray:
    if node.op == "array":
        return np.frompyfunc(number, 1, 1)(node.data.values)
    if node.op != "vector":
        return np.array(node, dtype=object)
    rows = [_entries(arg) for arg in node.args]
    return np.stack(rows) if len({row.shape for row in rows}) == 1 else np.array(ZERO, dtype=object)


def _shown(value: Expr) -> str:
    text = str(value)
    return text if len(text) <= 40 else text[:39] + "…"
