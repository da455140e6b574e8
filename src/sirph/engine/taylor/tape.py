"""Nodes to rows of the workspace, and to the instructions that fill them."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.expr import ONE, TIME, Expr, build, make, number, symbol, walk
from sirph.algebra.operations import FUNCTIONS
from sirph.engine.taylor.layout import CODE, REGISTERS, TILE, row_bytes
from sirph.engine.taylor.switches import CLOCK

Table = NDArray[np.int64]
Operand = tuple[int, int]
"""The offset of a value's first row in bytes, and -1 if it has a row per block of groups, else 0."""


class Instruction(NamedTuple):
    """`numbers` are what an operation needs besides rows: a range of groups, or the offset of a matrix."""

    op: str
    blocks: int
    target: int
    operands: tuple[Operand, ...]
    numbers: tuple[int, int] = (0, 0)


def register(name: str) -> Expr:
    return TIME if name == "time" else symbol(f"#{name}")


def table(records: Sequence[Sequence[int]]) -> Table:
    return np.fromiter(chain([len(records)], *records), np.int64)


def encoded(tape: Sequence[Instruction]) -> Table:
    """A record is: code, blocks, target, two numbers, the count of operands, and the operands."""
    return table([(CODE[i.op], i.blocks, i.target, *i.numbers, len(i.operands), *chain(*i.operands)) for i in tape])


def _rate(node: Expr) -> Expr | None:
    """For w = f(u), the series of f'(u). Each order of w needs only its lower orders, so it may be written in w."""
    if node.op == "pow":
        return make("linear", node.args[1], make("div", node, node.args[0]))
    if node.op not in FUNCTIONS:
        return None
    rate = FUNCTIONS[node.op].change(build, node, *node.args, ONE)
    signs = {"neg": [-1], "add": [1, 1], "sub": [1, -1]}.get(rate.op)
    return make("linear", *chain(*zip(map(number, signs), rate.args, strict=True))) if signs else rate


class RowMap:
    """Gives each node its rows. Nodes in `fixed` names alone are worked out once a run, by `setup`."""

    def __init__(self, lanes: int, groups: int, fixed: frozenset[str]) -> None:
        self.lanes, self.groups, self.size = lanes, groups, row_bytes(lanes)
        self.first = {register(name): position for position, name in enumerate(REGISTERS)} | {CLOCK: 0}
        self.count = len(REGISTERS)
        self.fixed = fixed
        self._setup: dict[Expr, None] = {}

    def blocks(self, node: Expr) -> int:
        return -(-self.groups // self.lanes) if node.shape else 1

    def offset(self, node: Expr) -> int:
        if node not in self.first:
            self.first[node] = self.count
            self.count += self.blocks(node)
        return self.first[node] * self.size

    def operand(self, node: Expr) -> Operand:
        return self.offset(node), -1 if node.shape else 0

    def records(self, *nodes: Expr) -> list[list[int]]:
        """For each block, the offsets of these nodes."""
        blocks = range(max(map(self.blocks, nodes)))
        return [[start + (k * self.size & mask) for start, mask in map(self.operand, nodes)] for k in blocks]

    def needed(self, roots: Iterable[Expr], known: Callable[[Expr], bool] = lambda node: False) -> list[Expr]:
        """The nodes to work out for these values, in order, without those that `setup` covers."""
        nodes = [node for node in walk(roots) if node.args]
        self._setup.update((node, None) for node in nodes if node.names <= self.fixed)
        return [node for node in nodes if not node.names <= self.fixed and not known(node)]

    def setup(self) -> list[Instruction]:
        return self.values(self._setup)

    def values(self, nodes: Iterable[Expr]) -> list[Instruction]:
        return [self._instruction(node) for node in nodes]

    def series(self, nodes: Iterable[Expr]) -> list[Instruction]:
        """For the orders above 0."""
        return [
            self._with("chain", node, [node.args[0], rate]) if (rate := _rate(node)) else self._instruction(node)
            for node in nodes
        ]

    def copies(self, pairs: Iterable[tuple[Expr, Expr]]) -> list[Instruction]:
        return [self._with("copy", target, [value]) for target, value in pairs]

    def slope(self, state: Expr, terms: Sequence[Expr]) -> Instruction:
        return self._with("slope", state, self._latest_last(terms))

    def _lateness(self, series: Expr) -> tuple[bool, int]:
        """A guess at what the processor waits for: what must be worked out, then the first states, which it feeds."""
        return bool(series.args), -self.offset(series)

    def _latest_last(self, terms: Sequence[Expr]) -> list[Expr]:
        pairs = sorted(zip(terms[::2], terms[1::2], strict=True), key=lambda pair: self._lateness(pair[1]))
        return list(chain(*pairs))

    def _with(self, op: str, target: Expr, args: Sequence[Expr], numbers: tuple[int, int] = (0, 0)) -> Instruction:
        return Instruction(op, self.blocks(target), self.offset(target), tuple(map(self.operand, args)), numbers)

    def _instruction(self, node: Expr) -> Instruction:
        match node.op:
            case "linear":
                return self._with("linear", node, self._latest_last(node.args))
            case "mul":
                return self._with("mul", node, sorted(node.args, key=self._lateness))
            case "sum":
                return self._with("total", node, node.args, (0, self.groups))
            case "index":
                return self._with("total", node, node.args, (node.data % self.groups, node.data % self.groups + 1))
            case "series" | "steps":
                return self._with(node.op, node, node.args, node.data.location)
            case "sparse":
                return self._with(
                    "sparse", node, node.args[:1], (node.data, self.offset(symbol("#packed", node.shape)))
                )
            case "apply":
                blocks = self.blocks(node)
                size = -(-blocks // TILE) * TILE * blocks * self.lanes
                return self._with("apply", node, node.args[:1], (node.data * size, blocks))
        return self._with(node.op, node, node.args)


def moving_nodes(roots: Sequence[Expr], moves: Callable[[Expr], bool]) -> list[Expr]:
    """The series that these need, in an order in which each order can be worked out."""
    nodes: dict[Expr, None] = {}
    while roots:
        new = [node for node in walk(roots, moves) if node.args and moves(node) and node not in nodes]
        nodes.update(dict.fromkeys(new))
        roots = [rate for node in new if (rate := _rate(node))]
    return list(nodes)
