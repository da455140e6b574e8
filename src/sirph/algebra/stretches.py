"""What jumps with the time alone holds still over a stretch of it, whose end is known beforehand."""

from collections.abc import Set as AbstractSet
from typing import NamedTuple

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, number, walk
from sirph.algebra.operations import COMPARISONS, LOOKUPS

_AHEAD = 2.0**-44
_ROUNDING = 2.0**-49
_INSTANT = 1e-11
_TICKS = 1e9


class Line(NamedTuple):
    """(a*t + b)/d. The divisor stands apart, so that t/7 reaches 3 at exactly 21."""

    a: Expr
    b: Expr
    d: Expr

    def just_after(self, clock: Expr) -> Expr:
        """Its value a little past the rounding error, so that a stretch that begins at a jump lies beyond it."""
        sign = build("gt", self.a, ZERO) - build("lt", self.a, ZERO)
        size = build("abs", self.a * clock) + build("abs", self.b)
        return (self.a * clock + self.b + sign * (_AHEAD * size + 1e-200)) / self.d

    def reaches(self, level: Expr) -> Expr:
        """The time, as the short decimal that it is but for rounding: 3*0.1 must not come after an output at 0.3."""
        time = (level * self.d - self.b) / self.a
        short = build("floor", time * _TICKS + 0.5) / _TICKS
        return build("where", build("le", build("abs", short - time), _ROUNDING * build("abs", time)), short, time)


def line(root: Expr, moving: AbstractSet[str] = frozenset()) -> Line | None:
    """The expression as a straight line in the time, if it is one and holds no other name of `moving`."""
    if TIME.name not in root.names or not moving.isdisjoint(root.names - {TIME.name}):
        return None
    found = {TIME: Line(ONE, ZERO, ONE)}
    for node in walk([root], lambda node: TIME.name in node.names):
        if TIME.name not in node.names:
            found[node] = Line(ZERO, node, ONE)
        elif node is not TIME:
            if (combined := _combined(node.op, found[node.args[0]], found[node.args[-1]])) is None:
                return None
            found[node] = combined
    return None if found[root].a is ZERO else found[root]


def _combined(op: str, x: Line, y: Line) -> Line | None:
    match op:
        case "neg":
            return Line(-x.a, -x.b, x.d)
        case "add" | "sub":
            return Line(build(op, x.a * y.d, y.a * x.d), build(op, x.b * y.d, y.b * x.d), x.d * y.d)
        case "mul" if ZERO in (x.a, y.a):
            return Line(x.a * y.b + x.b * y.a, x.b * y.b, x.d * y.d)
        case "div" if y.a is ZERO:
            return Line(x.a * y.d, x.b * y.d, x.d * y.b)
    return None


def held(node: Expr, clock: Expr, moving: AbstractSet[str], instants: bool = False) -> tuple[Expr, Expr] | None:
    """The node's form over the stretch that begins at `clock`, and that stretch's end; None if no such end is known.

    For floor, ceil, mod, tables, and comparisons with what these give, as in mod(t, 7) < 5.
    With `instants`, as for an event, what holds only at one moment gets a very short stretch of its own.
    """
    if node.op in COMPARISONS and clock.name in node.names and (gap := line(node.args[0] - node.args[1], moving)):
        return _compared(node.op, gap, clock, instants)
    if node.op == "mod":
        a, b = node.args
        if not (whole := held(build("floor", a / b), clock, moving)) or not (path := line(a / b, moving)):
            return None
        # Counted from the jump itself, it cannot begin a rounding error below 0.
        exact = b * path.a / path.d * (TIME - path.reaches(whole[0]))
        return exact if path.a.op == "number" else a - b * whole[0], whole[1]
    if node.op not in ("floor", "ceil", *LOOKUPS) or not (path := line(node.args[0], moving)):
        return None
    if node.op in LOOKUPS:
        return _row(node, clock, path)
    level = build(node.op, path.just_after(clock))
    other = level + (1 if node.op == "floor" else -1)
    return level, build("max", path.reaches(level), path.reaches(other))


def _compared(op: str, gap: Line, clock: Expr, instants: bool) -> tuple[Expr, Expr]:
    moment = gap.reaches(ZERO)
    value = number(op == "ne") if op in ("eq", "ne") else build(op, gap.just_after(clock), ZERO)
    if not instants or op in ("lt", "gt", "ne"):
        return value, moment
    is_now = build("eq", moment, clock)
    return build("or", value, is_now), build("where", is_now, clock + _INSTANT * (1 + clock), moment)


def _row(node: Expr, clock: Expr, path: Line) -> tuple[Expr, Expr]:
    [time], table = node.args, node.data
    now = clock if time is TIME else path.just_after(clock)
    before, after = (build("steps", now, data=edges) for edges in table.edges)
    value = build("steps", now, data=table)
    if node.op == "series":
        value += build("steps", now, data=table.slopes) * (time - build("max", before, number(table.times[0])))
    return value, after if time is TIME else build("max", path.reaches(before), path.reaches(after))
