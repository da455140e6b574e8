"""Changes of group, pair by pair, without the pairs between which nobody moves."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sirph.algebra.along import AxisMatrix
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, build, walk
from sirph.arrays import Array
from sirph.structure.system import End, System, Transfer


def is_move(transfer: Transfer) -> bool:
    """Whether its arrivals are `leavers @ matrix`, as `move` writes them."""
    rate = transfer.rate
    return bool(transfer.departures) and rate.op == "matmul" and rate.args[1].op == "along"


def links(system: System, along: Expr, inputs: Mapping[str, Any]) -> AxisMatrix:
    """A matrix that is 0 only where that of a move is 0 at all times."""
    changed = {x.name for trigger in system.triggers for x, _ in trigger.assignments}
    [matrix] = system.inline([along.args[0]])
    fixed = inputs.keys() - changed
    found: dict[Expr, Any] = {}
    for node in walk([matrix], lambda node: bool(node.shape) and not node.names <= fixed):
        if node.shape and node.names <= fixed:
            found[node] = evaluate(node, inputs)
        else:
            found[node] = _pattern(node, [found[arg] for arg in node.args]) if node.shape else 1.0
    return AxisMatrix(np.broadcast_to(found[matrix], matrix.shape), along.data)


def _pattern(node: Expr, args: list[Array]) -> Any:
    match node.op:
        case "mul":
            return args[0] * args[1]
        case "div" | "share" | "neg":
            return args[0]
        case "add" | "sub" | "where":
            return abs(args[-2]) + abs(args[-1])
    return 1.0


def pair_transfers(system: System, inputs: Mapping[str, Any]) -> tuple[Transfer, ...]:
    """The system's transfers, with each change of group as one for each pair."""
    return tuple(
        part for t in system.transfers for part in (_pairs(system, t, inputs) if is_move(t) else system.by_pair(t))
    )


def _pairs(system: System, transfer: Transfer, inputs: Mapping[str, Any]) -> Iterator[Transfer]:
    (leavers, along), name = transfer.rate.args, transfer.leaves or ""
    matrix = links(system, along, inputs)
    for origin, goal in zip(*(ends.tolist() for ends in matrix.entries()[:2]), strict=True):
        row, column = (cell // along.data.after % matrix.size for cell in (origin, goal))
        rate = build("index", build("index", along.args[0], data=row), data=column) * End(name, origin).pick(leavers)
        yield replace(transfer, source=End(name, origin), target=End(name, goal), rate=rate, departures=None)
