"""Scalar formulas over many cases in one fused vector kernel, with one unknown found by iteration."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sirph.algebra.expr import Expr, make, symbols_in, walk
from sirph.arrays import Array
from sirph.engine.code import Code, Value, module
from sirph.engine.emit import emit, truth
from sirph.engine.jit import Library, lane_count
from sirph.engine.matrix_roots import MatrixRoots
from sirph.engine.problem import Batch

_MOST_STEPS = 100
_SETTLED = 2.0**-19
_INTERLEAVED_UP_TO = 600


def expm1(x: Expr) -> Expr:
    """Known to `emit` alone, as is `log1p`."""
    return make("expm1", x)


def log1p(x: Expr) -> Expr:
    return make("log1p", x)


@dataclass(frozen=True)
class Root:
    """From `start`, the symbol `unknown` becomes `step` until a third of its digits hold: all, for a cubic method."""

    unknown: Expr
    start: Expr
    step: Expr

    @property
    def unknowns(self) -> tuple[Expr, ...]:
        return (self.unknown,)

    @property
    def given(self) -> list[Expr]:
        return [self.start, self.step]


@dataclass(frozen=True)
class BatchFormulas:
    """`outputs` and `conditions` may use the root's unknown. The symbols in `varying` differ between cases."""

    outputs: tuple[Expr, ...]
    conditions: tuple[Expr, ...]
    root: Root | MatrixRoots
    varying: tuple[str, ...]


class FormulaKernel:
    """A case's result depends on neither its lane nor its neighbours."""

    def __init__(self, formulas: BatchFormulas) -> None:
        root = formulas.root
        roots = [*formulas.outputs, *formulas.conditions, *root.given]
        self._varying = formulas.varying
        self._fixed = [x for x in symbols_in(roots) if x.name not in _moving(formulas)]
        # Several registers side by side hide the latency of the iteration.
        is_light = isinstance(root, Root) and len(list(walk(roots))) <= _INTERLEAVED_UP_TO
        self._lanes = lane_count() * (4 if is_light else 1)
        code = Code("formulas", self._lanes, returns="i64", fixed="ptr", columns="ptr", count="i64")
        _write(code, formulas, roots, self._fixed)
        self._run = Library(module([code])).function("formulas", "ptr", "ptr", "i64", returns="i64")

    def fixed(self, inputs: Mapping[str, float]) -> Array:
        """The values that all cases share, as `run` takes them."""
        return np.array([inputs[x.name] for x in self._fixed], dtype=float)

    def run(self, fixed: Array, batch: Batch, outputs: Sequence[Array]) -> bool:
        """Fill the outputs, and tell whether every case met the conditions. The first output is NaN where not."""
        columns, count = [*(batch[name] for name in self._varying), *outputs], len(outputs[0])
        if not all(c.dtype == np.float64 and c.shape == (count,) and c.flags.c_contiguous for c in columns):
            raise ValueError("columns must be contiguous doubles, equally long")
        whole = count - count % self._lanes
        met = self._call(fixed, columns, whole)
        if whole < count:
            rest = np.array([column[whole:] for column in columns])
            padded = np.ascontiguousarray(rest[:, np.minimum(np.arange(self._lanes), count - whole - 1)])
            met &= self._call(fixed, list(padded), self._lanes)
            for output, found in zip(outputs, padded[len(self._varying) :], strict=True):
                output[whole:] = found[: count - whole]
        return met

    def _call(self, fixed: Array, columns: list[Array], count: int) -> bool:
        addresses = np.array([column.ctypes.data for column in columns], np.uintp)
        return not self._run(fixed.ctypes.data, addresses.ctypes.data, count)


@lru_cache(maxsize=64)
def compiled(formulas: BatchFormulas) -> FormulaKernel:
    return FormulaKernel(formulas)


def _moving(formulas: BatchFormulas) -> set[str]:
    root = formulas.root
    return {
        *formulas.varying,
        *(x.name for x in root.unknowns),
        *(() if isinstance(root, Root) else [root.radius.name]),
    }


def _write(code: Code, formulas: BatchFormulas, roots: list[Expr], fixed: list[Expr]) -> None:
    moving, root = _moving(formulas), formulas.root
    if isinstance(root, MatrixRoots):
        root.reserve(code)
    known = {x: code.splat(code.load("%fixed", k, "double")) for k, x in enumerate(fixed)}
    emit(code, [node for node in walk(roots) if moving.isdisjoint(node.names)], known)
    columns = [code.load("%columns", k, "ptr") for k in range(len(formulas.varying) + len(formulas.outputs))]
    unmet = code.variable("false", "i1")
    with code.loop(0, "%count", code.lanes) as first:
        places = [code.address(column, first, "double") for column in columns]
        for x in symbols_in(roots):
            if x.name in formulas.varying:
                known[x] = code.load(places[formulas.varying.index(x.name)])
        met = _iterate(code, root, known) if isinstance(root, Root) else root.write(code, known)
        for condition in formulas.conditions:
            met = code.both(met, truth(code, emit(code, [condition], known)[0]))
        values = emit(code, formulas.outputs, known)
        values[0] = code.select(met, values[0], code.number(math.nan))
        for value, place in zip(values, places[len(formulas.varying) :], strict=True):
            code.store(value, place)
        code.set(unmet, code.put(f"or i1 {code.get(unmet)}, {code.any(code.invert(met))}"))
    code.give(code.put(f"zext i1 {code.get(unmet)} to i64"))


def _iterate(code: Code, root: Root, known: dict[Expr, Value]) -> Value:
    """Makes the unknown known, and gives the lanes in which it settled."""
    emit(code, [node for node in walk([root.step]) if root.unknown.name not in node.names], known)
    value, steps = code.variable(emit(code, [root.start], known)[0]), code.variable(0, "i64")
    moving = code.variable("splat (i1 true)", code.mask)
    with code.forever() as exit:
        old, active = code.get(value), code.get(moving)
        [new] = emit(code, [root.step], known | {root.unknown: old})
        far = code.compare("ogt", code.abs(code.sub(new, old)), code.mul(code.abs(new), code.number(_SETTLED)))
        code.set(value, code.select(active, new, old))
        code.set(moving, active := code.both(active, far))
        code.set(steps, taken := code.index("add", code.get(steps), 1))
        code.leave_unless(code.put(f"and i1 {code.any(active)}, {code.test('slt', taken, _MOST_STEPS)}"), exit)
    known[root.unknown] = code.get(value)
    return code.invert(code.get(moving))
