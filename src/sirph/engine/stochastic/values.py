"""Expressions to code. Vectors and matrices become loops, so the code does not grow with their size."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import product

from sirph.algebra.expr import TIME, Expr, Shape, walk
from sirph.engine.code import Index, Value
from sirph.engine.emit import emit, operation
from sirph.engine.stochastic.frame import Head, RunFrame
from sirph.engine.stochastic.script import Real, Slots

Position = tuple[Index, ...]
_ROWS_AT_ONCE = 8


@contextmanager
def entries(code: RunFrame, shape: Shape) -> Iterator[Position]:
    """A loop over each axis."""
    with ExitStack() as loops:
        yield tuple(loops.enter_context(code.loop(0, length)) for length in shape)


def flat(code: RunFrame, shape: Shape, position: Position) -> Index:
    """Axes are matched from the last, as NumPy broadcasts them."""
    place: Index = 0
    for length, k in zip(shape, position[len(position) - len(shape) :], strict=True):
        place = code.index("add", k if length > 1 else 0, code.index("mul", place, length))
    return place


class Values:
    """The values of `roots` for the given states and time, which default to the run's own.

    Scalars and sums are worked out at once, other entries when they are asked for.
    With `renewing`, the held nodes are worked out too, not read.
    """

    def __init__(
        self,
        code: RunFrame,
        roots: Sequence[Expr],
        states: Slots | None = None,
        time: Real | None = None,
        renewing: bool = False,
    ) -> None:
        self._code, plan = code, code.plan
        self._stored = {state: (states or code.states).after(first) for state, first in plan.states.items()}
        self._stored |= {node: code.job.after(Head.SHARED + first) for node, first in plan.shared.items()}
        self._stored |= {} if renewing else {node: code.cells(node) for node in plan.held}
        self._scalars: dict[Expr, Value] = {TIME: (time or code["t"]).value}
        for node in list(walk(roots, lambda node: node not in self._stored)):
            if node is not TIME:
                self._work_out(node)

    def at(self, root: Expr, position: Position = ()) -> Real:
        if not root.shape:
            return Real(self._code, self._scalars[root])
        known = {}
        for node in walk([root], lambda node: bool(node.shape) and node not in self._stored):
            if not node.shape:
                known[node] = self._scalars[node]
            elif node in self._stored:
                known[node] = self._stored[node][flat(self._code, node.shape, position)].value
        return Real(self._code, *emit(self._code, [root], known))

    def write(self, root: Expr, into: Slots, shape: Shape) -> None:
        with entries(self._code, shape) as position:
            into[flat(self._code, shape, position)] = self.at(root, position)

    def _work_out(self, node: Expr) -> None:
        if node not in self._stored and node.op in ("symbol", "matmul", "sum", "index", "vector"):
            self._fill(node, self._code.cells(node))
            self._stored[node] = self._code.cells(node)
        if not node.shape and node in self._stored:
            self._scalars[node] = self._stored[node][0].value
        elif not node.shape:
            self._scalars[node] = operation(self._code, node, [self._scalars[arg] for arg in node.args])

    def _fill(self, node: Expr, into: Slots) -> None:
        code = self._code
        if node.op == "index":
            with entries(code, node.shape) as position:
                into[flat(code, node.shape, position)] = self.at(node.args[0], (node.data, *position))
        elif node.op == "vector":
            for k, arg in enumerate(node.args):
                self.write(arg, into.after(flat(code, node.shape, (k, *(0 for _ in node.shape[1:])))), node.shape[1:])
        elif any(arg.op == "along" for arg in node.args):
            self._along(node, into)
        elif node.op != "symbol":
            self._contract(node, into)

    def _along(self, node: Expr, into: Slots) -> None:
        """A product with a matrix that acts along one axis."""
        code, turned = self._code, node.args[1].op == "along"
        along, x = node.args[::-1] if turned else node.args
        matrix, (before, after, hollow) = along.args[0], along.data
        lines = (before, matrix.shape[0], after)
        with entries(code, lines) as (outer, own, inner):
            running = code.new(0)
            with code.loop(0, lines[1]) as other, code.when(code.test("ne", own if hollow else -1, other)):
                entry = ((other, own) if turned else (own, other))[-len(matrix.shape) :]
                term = self.at(x, (flat(code, lines, (outer, other, inner)),))
                running.now = self.at(matrix, entry).times_plus(term, running.now)
            into[flat(code, lines, (outer, own, inner))] = running.now

    def _contract(self, node: Expr, into: Slots) -> None:
        """Several rows go together, since one sum alone would wait on each of its additions."""
        code = self._code
        for arg in node.args:
            if len(arg.shape) == 1 and node.shape and arg not in self._stored:
                self.write(arg, code.cells(arg), arg.shape)
                self._stored[arg] = code.cells(arg)
        if not node.shape:
            self._sum_up(node, [()], into)
            return
        rows = node.shape[-1]
        whole = rows - rows % _ROWS_AT_ONCE
        with entries(code, node.shape[:-1]) as outer:
            if whole:
                with code.loop(0, whole, _ROWS_AT_ONCE) as first:
                    self._sum_up(node, [(*outer, code.index("add", first, k)) for k in range(_ROWS_AT_ONCE)], into)
            self._sum_up(node, [(*outer, k) for k in range(whole, rows)], into)

    def _sum_up(self, node: Expr, positions: list[Position], into: Slots) -> None:
        code, last = self._code, node.args[-1]
        cut = len(node.args[0].shape) - 1 if node.op == "matmul" else 0
        sums = [code.new(0) for _ in positions]
        with code.loop(0, last.shape[0]) as k:
            for running, position in zip(sums, positions, strict=True):
                factor = self.at(node.args[0], (*position[:cut], k)) if node.op == "matmul" else code.of(1)
                term = self.at(last, (k, *position[cut:]))
                running.now = factor.times_plus(term, running.now)
        for running, position in zip(sums, positions, strict=True):
            into[flat(code, node.shape, position)] = running.now


def each_rate(code: RunFrame, roots: Sequence[Expr], states: Slots, time: Real) -> Iterator[tuple[Index, Real]]:
    """Each flat jump's number and rate, given an expression per jump. What the caller writes goes inside the loops."""
    values, plan, first = Values(code, roots, states, time), code.plan, 0
    for jump, root in zip(plan.chain.jumps, roots, strict=True):
        for position in _positions(code, jump.shape):
            entry, rate = flat(code, jump.shape, position), values.at(root, position).at_least(0)
            if jump.source:
                own = entry if jump.source.entry is None and jump.source.state.shape else 0
                rate = (states.after(plan.position(jump.source))[own] > 0).pick(rate, 0)
            yield code.index("add", entry, first), rate
        first += math.prod(jump.shape)


def _positions(code: RunFrame, shape: Shape) -> Iterator[Position]:
    """Written out for a small chain, else one position inside a loop."""
    if code.plan.is_small:
        yield from product(*map(range, shape))
    else:
        with entries(code, shape) as position:
            yield position
