"""Which events go by the clock alone."""

from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from functools import reduce

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build
from sirph.algebra.operations import MIRRORED


@dataclass(frozen=True)
class Appointment:
    """An event that happens once, at `moment`, if `guard` holds. Neither changes within a run."""

    moment: Expr
    guard: Expr


def joined(op: str, condition: Expr) -> list[Expr]:
    """The parts of a chain of `and`, or of `or`."""
    found, stack = [], [condition]
    while stack:
        node = stack.pop()
        if node.op == op:
            stack += reversed(node.args)
        else:
            found.append(node)
    return found


def appointment(condition: Expr, varying: AbstractSet[str]) -> Appointment | None:
    """For such conditions as `t >= 10`, `t > start and t < end`, or `lockdown == 1 and t > start`."""
    guards, opens, closes = [], [], []
    for part in joined("and", condition):
        if varying.isdisjoint(part.names):
            guards.append(part)
            continue
        if part.op not in ("lt", "le", "gt", "ge") or TIME not in part.args:
            return None
        op, bound = (part.op, part.args[1]) if part.args[0] is TIME else (MIRRORED[part.op], part.args[0])
        if not varying.isdisjoint(bound.names):
            return None
        if op in ("gt", "ge"):
            opens.append(bound)
        else:
            closes.append((op, bound))
    moment = reduce(lambda a, b: build("max", a, b), opens) if opens else ZERO
    guards += [build(op, build("max", moment, ZERO), bound) for op, bound in closes]
    return Appointment(moment, reduce(lambda a, b: build("and", a, b), guards, ONE))
