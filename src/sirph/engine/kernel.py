"""A task's tables and machine code, cached by structure."""

import math
import threading
from functools import lru_cache

import numpy as np

from sirph.algebra.along import AxisMatrix
from sirph.algebra.evaluate import evaluate, evaluate_all
from sirph.algebra.expr import Expr, symbol
from sirph.algebra.unroll import entry_name
from sirph.arrays import Array
from sirph.engine.jit import Library, address, aligned_zeros, lane_count
from sirph.engine.problem import Inputs
from sirph.engine.stiff.plan import ImplicitPlan
from sirph.engine.taylor.driver import driver
from sirph.engine.taylor.interpreter import interpreter
from sirph.engine.taylor.layout import FIELD, FIELDS, REGISTERS, TILE
from sirph.engine.taylor.program import plan
from sirph.engine.taylor.sparse import SparseTerms
from sirph.engine.taylor.specialised import MOST_SPECIALISED, size_of, specialised
from sirph.engine.taylor.tape import encoded, table
from sirph.engine.taylor.task import Task

_PASSES_THAT_REPAY = 500
"""After this many vectors of runs, enough more are likely to follow."""
_STEPS_THAT_REPAY = 50_000
"""Both compiling and a step take time in proportion to the model's size."""


class Kernel:
    def __init__(self, task: Task, lanes: int) -> None:
        self.lanes, self.program = lanes, plan(task, lanes)
        program = self.program
        self.across, self.size = program.traits.across, size_of(program)
        self.runs_at_once = 1 if self.across else lanes
        self.never = np.full(lanes, np.inf)
        self.interpreter = interpreter(lanes, self.across)
        self.drive = driver(lanes, program.traits).function("drive", "ptr", "ptr", "double", "i64", returns="i64")
        self.tables = {name: encoded(tape) for name, tape in program.tapes.items()}
        self.tables |= {name: table(records) for name, records in program.lists.items()}
        self._blocks = [(b.wakes, b.firing, encoded(b.conditions), encoded(b.assignments)) for b in program.blocks]
        self.tables["triggers"] = table([(*b[:2], address(b[2]), address(b[3])) for b in self._blocks])
        self.context = np.zeros(len(FIELDS), np.int64)
        fields = {name: address(found) for name, found in self.tables.items()}
        fields |= {name: self.interpreter.address(name) for name in ("evaluate", "expand", "derive")}
        for name, value in (fields | {"states_end": program.states_end, "tallies_end": program.tallies_end}).items():
            self.context[FIELD[name]] = value
        self._place_inputs(task)
        self._factors: dict[tuple[Expr, bool], tuple[Array, SparseTerms]] = {}
        self._specialised: dict[str, Library] = {}
        self.implicit: ImplicitPlan | None = None
        self._passes, self._steps, self._counting = 0, 0, threading.Lock()

    def _place_inputs(self, task: Task) -> None:
        """All values go into one flat array, from which `gather` picks the lanes of the rows in `filled`."""
        program, rows = self.program, self.program.rows
        inputs = task.inputs()
        self.scalars = [x.name for x in inputs if not x.shape]
        self.array_names = frozenset(x.name for x in inputs if x.shape)
        self.matrix_names = {name for matrix, _ in program.vectors.matrices for name in matrix.names}
        self.arrays = [x for x in inputs if x.shape and (not self.across or x in rows.first or x in program.starts)]
        constants = [node for node in rows.first if node.op in ("number", "array")]
        self.constants = np.concatenate([[], *(np.ravel(evaluate(node, {})) for node in constants)])
        entries = (
            self.arrays
            if self.across
            else [symbol(entry_name(x.name, at)) for x in self.arrays for at in np.ndindex(x.shape)]
        )
        sources: list[Expr] = [*map(symbol, self.scalars), *entries, *program.vectors.derived.values(), *constants]
        filled: list[int] = []
        gather, position = [], 0
        self.offsets: dict[str, int] = {}
        for source in sources:
            size, node = math.prod(source.shape), program.starts.get(source, source)
            if node in rows.first:
                filled += range(rows.first[node], rows.first[node] + rows.blocks(node))
                # Spare lanes repeat the last group, so they are as well behaved as it is.
                gather.append(position + np.minimum(np.arange(rows.blocks(node) * self.lanes), size - 1))
                if source.op == "symbol":
                    self.offsets[source.name] = rows.offset(node)
            position += size
        self.filled = np.array(filled, np.intp)
        self.gather = np.concatenate([np.zeros(0, np.intp), *gather]).reshape(-1, self.lanes)
        self.spare_offset = REGISTERS.index("scratch") * rows.size

    def values(self, inputs: Inputs) -> Array:
        """The inputs, in the order that `gather` expects. The constants follow them."""
        scalars = np.array([inputs[name] for name in self.scalars], dtype=float)
        if not self.arrays and not self.across:
            return scalars
        arrays = [np.broadcast_to(inputs[x.name], x.shape).ravel() for x in self.arrays]
        return np.concatenate(
            [scalars, *arrays, *map(np.ravel, evaluate_all(list(self.program.vectors.derived), inputs))]
        )

    def matrices(self, inputs: Inputs) -> Array:
        """Each matrix by tile of rows, then column, then row. Spare columns are 0."""
        groups, wanted = self.program.vectors.groups, self.program.vectors.matrices
        height = TILE * self.lanes
        packed = aligned_zeros(len(wanted), -(-groups // height), groups + -groups % self.lanes, height)
        rows = np.minimum(np.arange(groups + -groups % height), groups - 1).reshape(-1, height)
        for (node, turned), position in wanted.items():
            matrix = np.broadcast_to(evaluate(node, inputs), node.shape)
            packed[position, :, :groups] = (matrix.T if turned else matrix)[rows].transpose(0, 2, 1)
        return packed

    def factors(self, inputs: Inputs) -> list[SparseTerms]:
        """The matrices that act along one axis. Each is kept for the next call, which mostly brings the same."""
        found = []
        for node, turned in self.program.vectors.factors:
            matrix, kept = evaluate(node.args[0], inputs), self._factors.get((node, turned))
            if kept is None or not (kept[0] is matrix or np.array_equal(kept[0], matrix)):
                terms = SparseTerms(AxisMatrix(matrix, node.data), turned, self.lanes)
                kept = self._factors[node, turned] = matrix.copy() if matrix.flags.writeable else matrix, terms
            found.append(kept[1])
        return found

    def plan_implicit(self) -> ImplicitPlan:
        with self._counting:
            self.implicit = self.implicit or ImplicitPlan(self.program, self.size)
        return self.implicit

    def expect(self, runs: int) -> None:
        self._passes += -(-runs // self.runs_at_once)
        if self._passes >= _PASSES_THAT_REPAY:
            self._specialise()

    def count_steps(self, steps: int) -> None:
        """A few long runs repay compiling as well as many short ones do."""
        self._steps += steps
        if self._steps >= _STEPS_THAT_REPAY:
            self._specialise()

    def _specialise(self) -> None:
        """Write the model out. The results stay the same."""
        for name in ("expand", "derive")[: 2 if self.implicit else 1]:
            if name not in self._specialised and self.size <= MOST_SPECIALISED:
                with self._counting:
                    self._specialised[name] = self._specialised.get(name) or specialised(self.program, name)
                    self.context[FIELD[name]] = self._specialised[name].address(name)


@lru_cache(maxsize=128)
def kernel_for(task: Task) -> Kernel:
    return Kernel(task, lane_count())
