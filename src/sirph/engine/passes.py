"""Formulas as short loops over a tile of cases, which hand their results on in memory.

One long loop would wait on its own chain of results, or run out of registers if it took several cases at once.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sirph.algebra.expr import ZERO, Expr, walk
from sirph.engine.code import Code, Value
from sirph.engine.emit import emit, truth
from sirph.engine.jit import lane_count

CASES = 64
_LINE = 8
ROW = CASES + _LINE
"""Doubles in a row of the tile. An odd number of cache lines keeps the rows from competing for the same ones."""
WIDEST = 4
"""The registers that a costly function takes side by side, to hide its latency."""
ARGUMENTS = {"fixed": "ptr", "columns": "ptr", "tile": "ptr"}

_COSTLY = ("exp", "expm1", "log", "log1p", "pow")
_MOST_NODES_WIDENED = 16
_MOST_COLUMNS_READ_TOGETHER = 4

Known = dict[Expr, Value]


class Cell(NamedTuple):
    """Where a case's value is: in one of the caller's columns, or in a row of the tile."""

    position: int
    is_column: bool = False


Stores = Sequence[tuple[Expr, Cell]]


@dataclass(frozen=True)
class Pass:
    """A loop that reads what is `given`, makes its `stores`, and tells whether `flag` held anywhere.

    `solve` may first write code of its own, which uses `needs` and adds to what is known.
    """

    given: Mapping[Expr, Cell]
    stores: Stores
    flag: Expr = ZERO
    solve: Callable[[Code, Known], None] | None = None
    needs: Sequence[Expr] = ()


class Planner:
    """`cells` has what the passes so far have stored, and at first the columns of the cases."""

    def __init__(self, fixed: Sequence[Expr], cells: Mapping[Expr, Cell]) -> None:
        self._fixed, self.cells = {x: k for k, x in enumerate(fixed)}, dict(cells)
        self._fixed_names = {x.name for x in fixed}
        self.rows = 0

    def new_row(self) -> Cell:
        self.rows += 1
        return Cell(self.rows - 1)

    def is_pending(self, node: Expr) -> bool:
        return node not in self.cells and not node.names <= self._fixed_names

    def _kept(self, nodes: Sequence[Expr]) -> Pass:
        found = Pass(dict(self.cells), [(node, self.new_row()) for node in nodes])
        self.cells.update(found.stores)
        return found

    def copy_columns(self) -> list[Pass]:
        """Many columns read side by side evict each other from the cache, where their length is a power of 2."""
        columns, most = list(self.cells), _MOST_COLUMNS_READ_TOGETHER
        return [self._kept(columns[k : k + most]) for k in range(0, len(columns), most) if len(columns) > most]

    def fill(self, stores: Stores, flag: Expr = ZERO) -> list[Pass]:
        """Plain arithmetic has the even turns, and costly functions the odd ones. The last makes these stores."""
        roots = [flag, *(value for value, _ in stores)]
        turns: dict[Expr, int] = {}
        for node in filter(self.is_pending, walk(roots, self.is_pending)):
            ready = max((turns[x] + turns[x] % 2 for x in node.args if x in turns), default=0)
            turns[node] = ready + (node.op in _COSTLY)
        last = max((turn + turn % 2 for turn in turns.values()), default=0)
        handed_on = defaultdict[int, dict[Expr, None]](dict)
        for turn, args in [*((turn, node.args) for node, turn in turns.items()), (last, roots)]:
            for x in args:
                if turns.get(x, turn) < turn:
                    handed_on[turns[x]][x] = None
        earlier = [self._kept(list(handed_on[turn])) for turn in sorted(handed_on)]
        return [*earlier, Pass(dict(self.cells), stores, flag)]

    def written(self, name: str, loop: Pass, fetched: Sequence[int]) -> Code:
        """A function of `ARGUMENTS`, the first case and their count. It prefetches these columns for the next tile."""
        roots = [loop.flag, *loop.needs, *(value for value, _ in loop.stores)]
        nodes = list(walk(roots, lambda node: node not in loop.given))
        is_costly = any(node.op in _COSTLY and node not in loop.given for node in nodes)
        registers = WIDEST if is_costly and len(nodes) <= _MOST_NODES_WIDENED and not loop.solve else 1
        code = Code(name, registers * lane_count(), "i1", **ARGUMENTS, start="i64", count="i64")
        known = {x: code.splat(code.load("%fixed", self._fixed[x], "double")) for x in nodes if x in self._fixed}
        emit(code, [node for node in nodes if node.names <= self._fixed_names], known)
        loads = [(x, _start(code, loop.given[x])) for x in nodes if x in loop.given]
        stores = [(x, _start(code, cell)) for x, cell in loop.stores]
        ahead, flagged = [_start(code, Cell(k, is_column=True)) for k in fetched], code.variable("false", "i1")
        with code.loop(0, "%count", code.lanes) as case:
            for start in ahead:
                for line in range(0, code.lanes, _LINE):
                    code.prefetch(code.address(start, case, "double"), CASES + line, writing=False)
            known |= {x: code.load(code.address(start, case, "double")) for x, start in loads}
            if loop.solve:
                loop.solve(code, known)
            for x, start in stores:
                code.store(emit(code, [x], known)[0], code.address(start, case, "double"))
            holds = code.any(truth(code, emit(code, [loop.flag], known)[0]))
            code.set(flagged, code.put(f"or i1 {code.get(flagged)}, {holds}"))
        code.give(code.get(flagged))
        return code


def _start(code: Code, cell: Cell) -> Value:
    if cell.is_column:
        return code.address(code.load("%columns", cell.position, "ptr"), "%start", "double")
    return code.address("%tile", cell.position * ROW, "double")
