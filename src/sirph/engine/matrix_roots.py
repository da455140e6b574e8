"""Two roots of small dense matrices, one matrix in each lane, as code within a fused kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

from sirph.algebra.expr import Expr, symbol
from sirph.engine.code import Code, Index, Value
from sirph.engine.emit import emit
from sirph.engine.passes import Known

_MOST_STEPS = 40
_POWER_STEPS, _PLAIN_STEPS = 8, 2
_SETTLED = 2.0**-27
"""Both methods square their error in a step, so a step this small leaves none."""

ENTRY = symbol("entry#")


@dataclass(frozen=True)
class MatrixRoots:
    """The greatest `unknowns` x with x = offset + A f(x), and the Perron root `radius` of B. Matrices are by rows.

    f is concave, and rises to at most 1. In `ENTRY`, `value` is f, `relief` 1 - f', and `intercept` is f - x f'.
    """

    unknowns: tuple[Expr, ...]
    radius: Expr
    A: tuple[Expr, ...]
    B: tuple[Expr, ...]
    offset: tuple[Expr, ...]
    value: Expr
    relief: Expr
    intercept: Expr

    @property
    def given(self) -> list[Expr]:
        return [*self.A, *self.B, *self.offset]

    def write(self, code: Code, known: Known) -> Value:
        """Makes the roots known, and gives the lanes in which they settled."""
        size = len(self.unknowns)
        for name, count in (("matrix", size * size), ("scratch", size * (size + 1)), ("vector", size)):
            code.reserve(name, count)
        _store(code, self.B, known)
        known[self.radius], has_radius = _perron(code, size)
        _store(code, self.A, known)
        found, settled = self._newton(code, size, emit(code, self.offset, known))
        known.update(zip(self.unknowns, found, strict=True))
        return code.both(has_radius, settled)

    def _newton(self, code: Code, size: int, offset: list[Value]) -> tuple[list[Value], Value]:
        """From above, where it cannot pass the root."""
        zero = code.number(0)
        for k, value in enumerate(offset):
            code.store(value, "%vector", k)
        x = [code.variable(code.add(a, b)) for a, b in zip(offset, _times(code, [code.number(1)] * size), strict=True)]
        with code.loop(0, _PLAIN_STEPS):  # each costs a small part of one of Newton's, and stays above the root
            values = [emit(code, [self.value], {ENTRY: code.get(variable)})[0] for variable in x]
            for variable, first, more in zip(x, offset, _times(code, values), strict=True):
                code.set(variable, code.add(first, more))

        def step(active: Value) -> Value:
            old = list(map(code.get, x))
            relief, intercept = zip(*(emit(code, [self.relief, self.intercept], {ENTRY: e}) for e in old), strict=True)
            _set_up(code, size, code.number(1), relief, intercept)
            far = []
            for variable, before, better in zip(x, old, _solved(code, size), strict=True):
                better = code.min(before, code.max(zero, better))  # NaN stays
                code.set(variable, code.select(active, better, before))
                far.append(code.compare("ugt", code.sub(before, better), code.mul(better, code.number(_SETTLED))))
            return reduce(code.either, far)

        settled = _until_settled(code, step)
        return list(map(code.get, x)), settled


def _store(code: Code, matrix: Sequence[Expr], known: Known) -> None:
    for k, entry in enumerate(matrix):
        code.store(emit(code, [entry], known)[0], "%matrix", k)


def _until_settled(code: Code, step: Callable[[Value], Value]) -> Value:
    moving, steps = code.variable("splat (i1 true)", code.mask), code.variable(0, "i64")
    with code.forever() as exit:
        code.set(moving, active := code.both(code.get(moving), step(code.get(moving))))
        code.set(steps, taken := code.index("add", code.get(steps), 1))
        code.leave_unless(code.put(f"and i1 {code.any(active)}, {code.test('slt', taken, _MOST_STEPS)}"), exit)
    return code.invert(code.get(moving))


def _times(code: Code, vector: Sequence[Value]) -> list[Value]:
    size = len(vector)
    with code.loop(0, size) as i:
        row, sums = code.address("%matrix", code.index("mul", i, size)), [code.number(0)] * 2
        for j, entry in enumerate(vector):
            sums[j % 2] = code.fma(code.load(row, j), entry, sums[j % 2])
        code.store(code.add(*sums), "%scratch", i)
    return [code.load("%scratch", i) for i in range(size)]


def _perron(code: Code, size: int) -> tuple[Value, Value]:
    """A few powers, and then Noda's iteration, until the bounds of Collatz and Wielandt meet."""
    vector, zero = [code.variable(code.number(1)) for _ in range(size)], code.number(0)

    def keep(entries: Sequence[Value]) -> None:
        scale = code.div(code.number(1), reduce(code.add, entries))
        for variable, entry in zip(vector, entries, strict=True):
            code.set(variable, code.mul(entry, scale))

    with code.loop(0, _POWER_STEPS):
        keep(_times(code, list(map(code.get, vector))))
    root = code.variable(zero)

    def step(active: Value) -> Value:
        old = list(map(code.get, vector))
        ratios = [code.div(a, b) for a, b in zip(_times(code, old), old, strict=True)]
        highest, lowest = reduce(code.max, ratios), reduce(code.min, ratios)
        code.set(root, code.select(active, code.mul(code.add(highest, lowest), code.number(0.5)), code.get(root)))
        is_positive = reduce(code.both, (code.compare("ogt", entry, zero) for entry in old))
        near = code.both(
            is_positive, code.compare("ole", code.sub(highest, lowest), code.mul(highest, code.number(4e-15)))
        )
        with code.when(code.any(code.both(active, code.invert(near)))):
            for k, entry in enumerate(old):
                code.store(entry, "%vector", k)
            # A shift just above the root keeps the matrix regular.
            _set_up(code, size, code.mul(highest, code.number(1 + 2.0**-40)), [zero] * size, [zero] * size)
            keep(_solved(code, size))
        return code.invert(near)

    settled = _until_settled(code, step)
    return code.get(root), settled


def _row(code: Code, size: int, k: Index) -> Value:
    """Of the scratch matrix, whose last column is the right side."""
    return code.address("%scratch", code.index("mul", k, size + 1))


def _set_up(code: Code, size: int, shift: Value, relief: Sequence[Value], through: Sequence[Value]) -> None:
    """(shift I - A + A diag(relief)) y = vector + A through, arranged so that nothing cancels on the diagonal."""
    owns = [code.load("%matrix", k * (size + 1)) for k in range(size)]
    with code.loop(0, size) as i:
        source, row = code.address("%matrix", code.index("mul", i, size)), _row(code, size, i)
        right = [code.load("%vector", i), code.number(0)]
        for j in range(size):
            entry = code.load(source, j)
            code.store(code.fma(entry, relief[j], code.neg(entry)), row, j)
            right[j % 2] = code.fma(entry, through[j], right[j % 2])
        code.store(code.add(*right), row, size)
    for k, own in enumerate(owns):
        code.store(code.fma(own, relief[k], code.sub(shift, own)), _row(code, size, k), k)


def _solved(code: Code, size: int) -> list[Value]:
    """By elimination without pivoting, as an M-matrix allows. The pivot's row stays in registers."""
    for k in range(size):
        own = _row(code, size, k)
        inverse = code.div(code.number(1), code.load(own, k))
        pivots = {j: code.mul(code.load(own, j), inverse) for j in range(k + 1, size + 1)}
        for j, value in pivots.items():
            code.store(value, own, j)
        with code.loop(k + 1, size) as i:
            row = _row(code, size, i)
            factor = code.neg(code.load(row, k))
            for j, value in pivots.items():
                code.store(code.fma(factor, value, code.load(row, j)), row, j)
    found: dict[int, Value] = {}
    for k in reversed(range(size)):
        own = _row(code, size, k)
        value = code.load(own, size)
        for j, known in found.items():
            value = code.fma(code.neg(code.load(own, j)), known, value)
        found[k] = value
    return [found[k] for k in range(size)]
