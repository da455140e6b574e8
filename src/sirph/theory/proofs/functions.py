"""Stand-ins for whatever is not a ratio of polynomials. Each keeps less than the truth, and never more."""

from collections.abc import Callable, Sequence

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, make, rebuild, symbol, walk

_TESTS = ("lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not")
_ARITHMETIC = ("number", "neg", "add", "sub", "mul", "div")


class UnknownFunction(Exception):
    """Nothing useful is known of this part of a rate."""

    def __init__(self, part: Expr) -> None:
        self.part = part


class StandIns:
    """`constants` are positive, and those in `below_one` less than 1. The others are as in `VectorField`.

    `swings` are the amplitudes of sines and cosines that are added to 1.
    """

    def __init__(
        self, moving: set[str], infected: Sequence[str], changing: frozenset[str], fresh: Callable[..., str]
    ) -> None:
        self._moving, self._infected, self._changing = {*moving, *changing, TIME.name}, {*infected}, changing
        self._fresh, self._done = fresh, dict[Expr, Expr]()
        self.constants: dict[str, Expr] = {}
        self.dampings: dict[str, Expr] = {}
        self.drifting: dict[str, Expr] = {}
        self.below_one: list[str] = []
        self.switches: list[str] = []
        self.swings: list[Expr] = []

    def rational(self, root: Expr) -> Expr:
        for node in walk([root], self._is_opened):
            if node not in self._done:
                self._done[node] = self._replaced(node)
        return self._done[root]

    def _is_opened(self, node: Expr) -> bool:
        return node not in self._done and (node.op in _ARITHMETIC or _is_whole_power(node))

    def _replaced(self, node: Expr) -> Expr:
        if node.op == "symbol":
            if node is TIME or node.name in self._changing:
                self.drifting[node.name] = node
            return node
        if node.op in ("add", "sub") and node.args[0] is ONE and node.args[1].op == "mul":
            amplitude, wave = node.args[1].args
            self.swings += [amplitude] * (wave.op in ("sin", "cos") and self._moving.isdisjoint(amplitude.names))
        if node.op in _ARITHMETIC or _is_whole_power(node):
            args = [self._done[arg] for arg in node.args]
            return make(node.op, *args) if node.op == "div" else rebuild(node, args)
        if (
            node.op == "pow"
            and node.args[1].op == "neg"
            and _is_whole_power(power := make("pow", node.args[0], *node.args[1].args))
        ):
            return make("div", ONE, self.rational(power))
        if (
            self._moving.isdisjoint(node.names)
            and written_sign(node) > 0
            and not any(n.op == "array" for n in walk([node]))
        ):
            constant = self._new(self.constants, "c", node)
            self.below_one += [constant.name] * (node.op == "exp" and written_sign(node.args[0]) < 0)
            return constant
        return self._damping(node) or self._drift(node)

    def _damping(self, node: Expr) -> Expr | None:
        if TIME.name in node.names or node.names & self._changing:
            return None
        if (
            node.op == "exp"
            and written_sign(node.args[0]) < 0
            and self._vanishes(node.args[0])
            and _has_plain_divisors(node)
        ):
            return self._new(self.dampings, "g", node)
        for small, cap in (node.args, node.args[::-1]) if node.op == "min" else ():
            is_capped = written_sign(small) == written_sign(cap) == 1 and self._moving.isdisjoint(cap.names)
            if is_capped and self._vanishes(small) and _has_plain_divisors(node):
                return self._new(self.dampings, "g", make("min", ONE, make("share", cap, small))) * self.rational(small)
        return None

    def _drift(self, node: Expr) -> Expr:
        match node.op:
            case "where" | "min" | "max":
                test = node.args[0] if node.op == "where" else make("lt" if node.op == "min" else "gt", *node.args)
                first, second = map(self.rational, node.args[-2:])
                on = self.rational(test if test.op in _TESTS else make("ne", test, ZERO))
                return on * first + (1 - on) * second
            case op if op in _TESTS:
                return self._switch(make("where", node, ONE, ZERO))
            case "sin" | "cos" | "tanh":
                return 2 * self._switch((1 + node) / 2) - 1
            case "exp" if written_sign(node.args[0]) < 0:
                return self._switch(node)
            case "pow" | "sqrt" if all(written_sign(arg) > 0 for arg in node.args) and self._moving.isdisjoint(
                _exponent(node).names
            ):
                return self.rational(node.args[0]) * self._new(self.drifting, "h", make("div", node, node.args[0]))
        if written_sign(node) > 0:
            return self._new(self.drifting, "h", node)
        raise UnknownFunction(node)

    def _switch(self, meaning: Expr) -> Expr:
        switch = self._new(self.drifting, "u", meaning)
        self.switches.append(switch.name)
        return switch

    def _new(self, kind: dict[str, Expr], letter: str, meaning: Expr) -> Expr:
        name = self._fresh(*(f"{letter}{k}" for k in range(1, 400)))
        kind[name] = meaning
        return symbol(name)

    def _vanishes(self, root: Expr) -> bool:
        """As the infected do."""
        match root.op:
            case "symbol":
                return root.name in self._infected
            case "add" | "neg":
                return all(map(self._vanishes, root.args))
            case "mul":
                return any(map(self._vanishes, root.args))
            case "div" | "sqrt":
                return self._vanishes(root.args[0])
        return (
            root.op == "pow"
            and self._vanishes(root.args[0])
            and written_sign(root.args[1]) > 0
            and self._moving.isdisjoint(root.args[1].names)
        )


def _exponent(node: Expr) -> Expr:
    return node.args[1] if node.op == "pow" else ONE


def _is_whole_power(node: Expr) -> bool:
    return node.op == "pow" and node.args[1].op == "number" and node.args[1].data in range(1, 65)


def _has_plain_divisors(root: Expr) -> bool:
    """Whether it is finite wherever its divisors, which are rational, are not 0."""
    nodes = list(walk([root]))
    divisors = walk(node.args[1] for node in nodes if node.op == "div")
    exponents = (node.args[1] for node in nodes if node.op == "pow")
    return all(node.op in (*_ARITHMETIC, "symbol") for node in divisors) and all(written_sign(e) > 0 for e in exponents)


def written_sign(root: Expr) -> int:
    """1 or -1 where the written form shows it, for positive names; else 0."""
    signs: dict[Expr, int] = {}
    for node in walk([root]):
        args = [signs[arg] for arg in node.args]
        match node.op:
            case "symbol" | "exp":
                signs[node] = 1
            case "number":
                signs[node] = (node.data > 0) - (node.data < 0)
            case "neg":
                signs[node] = -args[0]
            case "mul" | "div":
                signs[node] = args[0] * args[1]
            case "add" | "min" | "max" | "sub":
                signs[node] = args[0] * (args[0] == (-args[1] if node.op == "sub" else args[1]))
            case "pow" | "sqrt" | "sum" | "index" | "matmul" | "vector":
                signs[node] = int(min(args[:1] if node.op == "pow" else args) > 0)
            case "array" | "series" | "steps":
                signs[node] = int(node.data.values.min() >= 0)
            case _:
                signs[node] = 0
    return signs[root]
