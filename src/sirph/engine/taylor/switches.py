"""Kinks and conditions become comparisons that hold for a whole step, and the places where steps must end."""

from collections.abc import Iterable, Sequence

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, number, rebuild, symbol, walk
from sirph.algebra.operations import COMPARISONS, FUNCTIONS, MIRRORED, TRUTHS
from sirph.algebra.stretches import held
from sirph.algebra.tables import written_out

CLOCK = symbol("#clock")
"""The time at which the step began."""

_HELD = (*TRUTHS, "floor")
_FAINT = 1e-20
_SATURATED_LOGISTIC = 230.0
_MOST_FACTORS = 1024


class Switches:
    """`changes` are the times of schedules, and the next jumps of tables and of such as floor(t).
     A step ends where one of `watches` flips.

    `controls` are series that must converge besides the states: a pulse shows in them before it shows in a state.
    `moving` are the nodes that vary within a step.
    """

    def __init__(self, states: Iterable[Expr]) -> None:
        self.moving = {TIME, *states}
        self.changes: dict[Expr, None] = {}
        self.watches: dict[Expr, None] = {}
        self.controls: dict[Expr, None] = {}
        self._names = frozenset(x.name for x in self.moving)
        self._seen: set[Expr] = set()

    def smooth(self, roots: Sequence[Expr], *, instants: bool = False) -> list[Expr]:
        """The same values, without min, max or abs of what moves. `t == T` can hold only with `instants`."""
        done: dict[Expr, Expr] = {}
        for node in walk(roots):
            done[node] = self._rewritten(rebuild(node, [done[arg] for arg in node.args]), instants)
            self.moves(done[node])
        return [done[root] for root in roots]

    def moves(self, root: Expr) -> bool:
        for node in walk([root], lambda node: node not in self._seen):
            self._seen.add(node)
            if node.op not in _HELD and not self.moving.isdisjoint(node.args):
                self.moving.add(node)
        return root in self.moving

    def condition(self, value: Expr) -> Expr:
        return self._compared("ne", value, ZERO) if self.moves(value) else value

    def _rewritten(self, node: Expr, instants: bool) -> Expr:
        if self.moving.isdisjoint(node.args):
            return node
        if stretch := held(node, CLOCK, self._names, instants):
            self.changes[stretch[1]] = None
            return stretch[0]
        first, last = node.args[0], node.args[-1]
        match node.op:
            case op if op in COMPARISONS:
                return self._compared(op, first, last, instants)
            case "and" | "or" | "not":
                return make(node.op, *map(self.condition, node.args))
            case "where":
                return make("where", self.condition(first), *node.args[1:])
            case "min" | "max":
                return self._extreme(node.op, first, last)
            case "abs":
                return make("where", self._compared("lt", first, ZERO), -first, first)
            case "floor":
                return self._floor(first)
            case "ceil":
                return -self._floor(-first)
            case "mod":
                return first - last * self._floor(first / last)
            case "series" | "steps":
                return self.smooth(written_out([node]))[0]
            case "pow":
                return self._power(first, last)
            case "div" | "share" if last in self.moving:
                return self._quotient(node)
            case op if op in FUNCTIONS:
                if FUNCTIONS[op].breaks != "never":
                    raise NotImplementedError(f"no rule tells where {op} breaks")
                return self._function(op, first)
        return node

    def _extreme(self, op: str, a: Expr, b: Expr) -> Expr:
        """A NaN on either side must come through."""
        chosen = make("where", self._compared("lt" if op == "min" else "gt", a, b), a, b)
        return chosen if a.op == "number" else chosen + make("where", make("ne", a, a), number(float("nan")), ZERO)

    def _compared(self, op: str, a: Expr, b: Expr, instants: bool = False) -> Expr:
        if b is TIME:
            op, a, b = MIRRORED[op], b, a
        if a is TIME and self._names.isdisjoint(b.names):
            self.changes[b] = None
            if op in ("eq", "ne"):
                return make(op, CLOCK, b) if instants else number(op == "ne")
            return make("lt" if op in ("lt", "le") else "ge", CLOCK, b)
        if op in ("eq", "ne"):
            equal = make("and", self._compared("ge", a, b), self._compared("le", a, b))
            return equal if op == "eq" else make("not", equal)
        flag = make(op, a, b) if op in ("gt", "ge") else make(MIRRORED[op], b, a)
        self.watches[flag] = None
        self.controls.update(dict.fromkeys(side for side in (a, b) if self.moves(side)))
        return flag

    def _floor(self, value: Expr) -> Expr:
        """It is worked out as a step begins, and the step ends where the value leaves its stair."""
        level = make("floor", value)
        self._compared("ge", value, level)
        self._compared("ge", value, level + 1)
        return level

    def _band(self, value: Expr, edge: float) -> None:
        """Steps end where a function wakes, since its series is blind while it is flat to the last digit."""
        for level in (edge, -edge):
            self.watches[make("gt", value, number(level))] = None
        self.controls[value] = None

    def _function(self, op: str, *args: Expr) -> Expr:
        node = make(op, *args)
        self.controls[node + _FAINT if op == "exp" else node] = None
        if op in FUNCTIONS and (edge := FUNCTIONS[op].flat_beyond):
            self._band(args[0], edge)
        if op in ("sqrt", "pow"):
            self.watches[make("ge", node, ZERO)] = None  # the series of a root runs on below 0
        return node

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if exponent in self.moving:
            logarithm = self._function("log", base) if base in self.moving else build("log", base)
            return self._function("exp", exponent * logarithm)
        if exponent.op != "number" or not exponent.data.is_integer() or abs(exponent.data) > _MOST_FACTORS:
            return self._function("pow", base, exponent)
        count, value = abs(int(exponent.data)), ONE
        for digit in f"{count:b}":
            value = value * value * base if digit == "1" else value * value
        if count > 4:
            self.controls[value + _FAINT] = None
            self._band(base, _FAINT ** (1 / count))
        return value if exponent.data > 0 else self._quotient(ONE / value)

    def _quotient(self, node: Expr) -> Expr:
        top, bottom = node.args
        if bottom.op == "add" and not any(part.op == "exp" for part in walk([top])):
            one, growth = sorted(bottom.args, key=lambda part: part.op)[::-1]
            if one is ONE and growth.op == "exp":  # a logistic curve, whose exp may overflow to no harm
                self.controls.pop(growth + _FAINT, None)
                bottom = ONE + self._function("exp", self._extreme("min", number(_SATURATED_LOGISTIC), growth.args[0]))
        if TIME.name in bottom.names:
            self.controls[make(node.op, ONE, bottom)] = None
        return make(node.op, top, bottom)


def magnitudes(roots: Sequence[Expr]) -> list[Expr]:
    """The size of the numbers that each value is worked out from, which sets its rounding error."""
    size: dict[Expr, Expr] = {}
    for node in walk(roots, lambda node: node.op in ("add", "sub", "neg", "mul", "div", "sum")):
        a, b = (node.args[0], node.args[-1]) if node.args else (node, node)
        match node.op:
            case "add" | "sub":
                size[node] = size[a] + size[b]
            case "neg":
                size[node] = size[a]
            case "sum":
                size[node] = rebuild(node, [size[a]])
            case "mul":
                size[node] = build("max", size[a] * build("abs", b), size[b] * build("abs", a))
            case "div":
                size[node] = size[a] / build("abs", b)
            case _:
                size[node] = build("abs", node)
    return [size[root] for root in roots]
