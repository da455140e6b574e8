"""Scalar formulas over many cases in one vector kernel, with one unknown found by iteration."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce
from itertools import chain
from typing import NamedTuple

import numpy as np

from sirph.algebra.expr import ONE, Expr, build, make, number, symbol, symbols_in, walk
from sirph.arrays import Array
from sirph.engine.code import Code, Value, module
from sirph.engine.emit import fused, indicator
from sirph.engine.jit import Library, aligned_zeros, lane_count
from sirph.engine.matrix_roots import MatrixRoots
from sirph.engine.passes import ARGUMENTS, CASES, ROW, WIDEST, Cell, Known, Pass, Planner, Stores
from sirph.engine.problem import Batch

_MOST_STEPS = 100
_SETTLED = 2.0**-11
_MOVING = symbol("moving#")


def expm1(x: Expr) -> Expr:
    """Known to `emit` alone, as is `log1p`."""
    return make("expm1", x)


def log1p(x: Expr) -> Expr:
    return make("log1p", x)


@dataclass(frozen=True)
class Root:
    """From `start`, the symbol `unknown` becomes `step` until a fifth of its digits hold: all, at order 5."""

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
        root, self._varying = formulas.root, formulas.varying
        symbols, moving = symbols_in([*formulas.outputs, *formulas.conditions, *root.given]), _moving(formulas)
        self._fixed = [x for x in symbols if x.name not in moving]
        columns = {x: Cell(self._varying.index(x.name), is_column=True) for x in symbols if x.name in self._varying}
        planner = Planner(self._fixed, columns)
        stages = _iterating(formulas, root, planner) if isinstance(root, Root) else _at_once(formulas, root, planner)
        self._lanes, self._rows = lane_count() * (WIDEST if isinstance(root, Root) else 1), planner.rows
        library = Library(module(_written(stages, planner, len(self._varying) + len(formulas.outputs))))
        self._run = library.function("formulas", "ptr", "ptr", "ptr", "i64", returns="i64")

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
        tile = aligned_zeros(self._rows, ROW)
        return not self._run(fixed.ctypes.data, addresses.ctypes.data, tile.ctypes.data, count)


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


class _Stages(NamedTuple):
    """The last pass of `each_step` tells whether to go on, and that of `after` whether some case failed."""

    copies: list[Pass]
    before: list[Pass]
    each_step: list[Pass]
    after: list[Pass]


def _results(outputs: Sequence[Expr], tests: Sequence[Expr], first_column: int) -> tuple[Stores, Expr]:
    """The stores, and the flag of a case that fails."""
    met = reduce(partial(make, "and"), tests)
    values = [make("where", met, outputs[0], number(math.nan)), *outputs[1:]]
    return [(x, Cell(k, is_column=True)) for k, x in enumerate(values, first_column)], make("not", met)


def _at_once(formulas: BatchFormulas, root: MatrixRoots, planner: Planner) -> _Stages:
    def solve(code: Code, known: Known) -> None:
        known[_MOVING] = indicator(code, code.invert(root.write(code, known)))

    results = _results(formulas.outputs, [*formulas.conditions, make("not", _MOVING)], len(formulas.varying))
    return _Stages([], [], [], [Pass(planner.cells, *results, solve, root.given)])


def _iterating(formulas: BatchFormulas, root: Root, planner: Planner) -> _Stages:
    """All that does not need the unknown comes before the iteration."""
    x, count = root.unknown, len(formulas.outputs)

    def is_late(node: Expr) -> bool:
        return x.name in node.names or _MOVING.name in node.names

    start, step, *rest = fused([*root.given, *formulas.outputs, *formulas.conditions])
    tests = [*sorted(rest[count:], key=is_late), make("not", _MOVING)]
    results, unmet = _results(rest[:count], tests, len(formulas.varying))
    copies, value, moving = planner.copy_columns(), planner.new_row(), planner.new_row()
    needed = walk([step, unmet, *(output for output, _ in results)], is_late)
    early = {node: planner.new_row() for node in needed if not is_late(node) and planner.is_pending(node)}
    before = planner.fill([*early.items(), (start, value), (ONE, moving)])
    lasting = planner.cells | early | {x: value, _MOVING: moving}
    goes_on = make("and", _MOVING, make("gt", build("abs", step - x), build("abs", step) * _SETTLED))
    planner.cells = dict(lasting)
    each_step = planner.fill([(make("where", _MOVING, step, x), value), (goes_on, moving)], goes_on)
    planner.cells = lasting
    return _Stages(copies, before, each_step, planner.fill(results, unmet))


def _written(stages: _Stages, planner: Planner, columns: int) -> list[Code]:
    """`formulas` goes through the tiles, and gives whether some case failed."""
    code = Code("formulas", 1, "i64", **ARGUMENTS, count="i64")
    functions, unmet = [code], code.variable("false", "i1")
    # The passes that compute share out the prefetching, which then costs no time.
    busy = sum(map(len, stages[1:]))
    fetched = chain([range(0)] * len(stages.copies), (range(k, columns, busy) for k in range(busy)))
    with code.loop(0, "%count", CASES) as start:
        left = str(code.index("sub", "%count", start))
        count = code.call("llvm.smin.i64", "i64", ("i64", left), ("i64", str(CASES)))

        def run(loops: list[Pass]) -> Value:
            flag = "false"
            for loop in loops:
                functions.append(planner.written(name := f"pass{len(functions)}", loop, next(fetched)))
                flag = code.put(f"call i1 @{name}(ptr %fixed, ptr %columns, ptr %tile, i64 {start}, i64 {count})")
            return flag

        run([*stages.copies, *stages.before])
        steps = code.variable(0, "i64")
        with code.forever() as exit:
            code.set(steps, taken := code.index("add", code.get(steps), 1))
            goes_on = run(stages.each_step)
            code.leave_unless(code.put(f"and i1 {goes_on}, {code.test('slt', taken, _MOST_STEPS)}"), exit)
        code.set(unmet, code.put(f"or i1 {run(stages.after)}, {code.get(unmet)}"))
    code.give(code.put(f"zext i1 {code.get(unmet)} to i64"))
    return functions
