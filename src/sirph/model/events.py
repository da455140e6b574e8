"""Which events go by the clock alone, once or again and again."""

from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from functools import reduce

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, number
from sirph.algebra.nodes import bottom_up
from sirph.algebra.operations import MIRRORED


@dataclass(frozen=True)
class Appointment:
    """An event that happens once, at `moment`, if `guard` holds. Neither changes within a run."""

    moment: Expr
    guard: Expr


@dataclass(frozen=True)
class Repetition:
    """An event that happens at `first`, and again after each `period`. Times before 0 are left out."""

    period: Expr
    first: Expr

    def condition(self) -> Expr:
        """It turns true at each repeat and false half way to the next, so no state has to count the repeats."""
        begun = make("ge", TIME, make("max", self.first, make("mod", self.first, self.period)))
        phase = make("mod", make("sub", TIME, self.first), self.period)
        return make("and", begun, make("lt", phase, make("div", self.period, number(2))))


def repetition(condition: Expr) -> Repetition | None:
    """For the condition of `every`, as it was read or after lowering has folded its numbers."""
    if condition.op != "and" or condition.args[1].op != "lt" or condition.args[1].args[0].op != "mod":
        return None
    elapsed, period = condition.args[1].args[0].args
    found = Repetition(period, elapsed.args[1] if elapsed.op == "sub" else ZERO)
    own, given = bottom_up([found.condition(), condition], _folded)
    return found if own is given else None


def _folded(node: Expr, args: list[Expr]) -> Expr:
    return build(node.op, *args, data=node.data) if args else node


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
