"""Expressions as sums of products, so that bracketing and order do not matter."""

from collections.abc import Callable, Iterable, Mapping
from collections.abc import Set as AbstractSet
from functools import reduce

from sirph.algebra.expr import ONE, ZERO, Expr, build, number, total, walk

Monomial = frozenset[tuple[Expr, int]]
"""Atoms with their powers. An atom is a variable, or a part that does not multiply out."""
Polynomial = dict[Monomial, Expr]
"""The coefficient of each monomial. Coefficients hold no variable."""

UNIT: Monomial = frozenset()
_MAX_TERMS = 2000
_MOST_SUMMANDS = 10_000
_MAX_POWER = 4


class Expander:
    """Multiplies out in the given variables, or in all but plain numbers.

    Equal atoms, however ordered inside, come out as one object. Nodes that pass `keep` stay whole.
    """

    def __init__(self, variables: AbstractSet[str] | None, keep: Callable[[Expr], bool] = lambda node: False) -> None:
        self._variables, self._keep = variables, keep
        self._known: dict[Expr, Polynomial] = {}
        self._atoms: dict[object, Expr] = {}
        self._rank: dict[Expr, int] = {}

    def __call__(self, root: Expr) -> Polynomial:
        for node in walk([root], lambda node: node not in self._known and self._varies(node)):
            if node not in self._known:
                self._known[node] = self._expand(node)
        return self._known[root]

    def product(self, monomial: Monomial, coefficient: Expr = ONE) -> Expr:
        """A term as an expression, its atoms in the order first met."""
        factors = sorted(monomial, key=lambda factor: (factor[1] < 0, self._rank.get(factor[0], 0)))
        if coefficient.op == "number" and coefficient.data < 0:
            return -self.product(monomial, -coefficient)
        for atom, power in factors:
            coefficient = build(
                "mul" if power > 0 else "share" if atom.shape else "div", coefficient, atom ** abs(power)
            )
        return coefficient

    def factored(self, polynomial: Polynomial) -> Expr:
        """The terms as one expression, with the atoms that they all share taken out."""
        if len(polynomial) < 2:
            return total(self.product(*term) for term in polynomial.items())
        common = frozenset.intersection(*polynomial)
        return self.product(common, total(self.product(m - common, value) for m, value in polynomial.items()))

    def _varies(self, node: Expr) -> bool:
        if self._variables is None:
            return bool(node.names or node.shape)
        return not self._variables.isdisjoint(node.names)

    def _expand(self, node: Expr) -> Polynomial:
        if not self._varies(node):
            return {} if node is ZERO else {UNIT: node}
        if not node.args or self._keep(node):
            return self._atom(node)
        a, b = self._known[node.args[0]], self._known[node.args[-1]]
        match node.op:
            case "add" if len(a) + len(b) <= _MAX_TERMS:
                return _add(a, b.items())
            case "sub" if len(a) + len(b) <= _MAX_TERMS:
                return _add(a, ((monomial, -value) for monomial, value in b.items()))
            case "neg":
                return {monomial: -value for monomial, value in a.items()}
            case "mul" if len(a) * len(b) <= _MAX_TERMS:
                return _multiply(a, b)
            case "div" | "share" if b:
                [(monomial, value)] = (b if len(b) == 1 else self._atom(node.args[1])).items()
                return {times(top, inverse(monomial)): build(node.op, c, value) for top, c in a.items()}
            case "pow" if node.args[1].op == "number" and node.args[1].data in range(1, _MAX_POWER + 1):
                if len(a) ** node.args[1].data <= _MAX_TERMS:
                    return reduce(_multiply, [a] * int(node.args[1].data))
        return self._atom(node)

    def _atom(self, node: Expr) -> Polynomial:
        if node.op in ("add", "sub") and node in self._known and not self._keep(node):
            signature: object = frozenset(self._known[node].items())
        else:
            signature = (node.op, node.data, *(frozenset(self._known[arg].items()) for arg in node.args))
        atom = self._atoms.setdefault(signature, node)
        self._rank.setdefault(atom, len(self._rank))
        return {frozenset([(atom, 1)]): ONE}


def times(a: Monomial, b: Monomial) -> Monomial:
    powers = dict(a)
    for atom, power in b:
        powers[atom] = powers.get(atom, 0) + power
    return frozenset(factor for factor in powers.items() if factor[1])


def inverse(monomial: Monomial) -> Monomial:
    return frozenset((atom, -power) for atom, power in monomial)


def _add(polynomial: Polynomial, terms: Iterable[tuple[Monomial, Expr]]) -> Polynomial:
    result = dict(polynomial)
    for monomial, value in terms:
        result[monomial] = result.get(monomial, ZERO) + value
        if result[monomial] is ZERO:
            del result[monomial]
    return result


def _multiply(a: Polynomial, b: Polynomial) -> Polynomial:
    return _add({}, ((times(m, n), x * y) for m, x in a.items() for n, y in b.items()))


def factors(root: Expr) -> list[tuple[Expr, int]]:
    """The factors of a product as written, each with the power 1 or -1."""
    found: list[tuple[Expr, int]] = []
    stack = [(root, 1)]
    while stack and len(found) < _MAX_TERMS:
        node, power = stack.pop()
        if node.op in ("mul", "div", "share"):
            stack += [(node.args[1], power if node.op == "mul" else -power), (node.args[0], power)]
        elif node.op == "neg":
            stack += [(node.args[0], power), (number(-1), 1)]
        else:
            found.append((node, power))
    return found + stack


def summands(root: Expr) -> list[tuple[Expr, int]]:
    """The terms of a sum as written, each with its sign."""
    found: list[tuple[Expr, int]] = []
    stack = [(root, 1)]
    while stack and len(found) < _MOST_SUMMANDS:
        node, sign = stack.pop()
        if node.op in ("add", "sub"):
            stack += [(node.args[1], sign if node.op == "add" else -sign), (node.args[0], sign)]
        else:
            found.append((node, sign))
    return found + stack


def plain_sum(node: Expr, names: AbstractSet[str]) -> list[str]:
    """The names added up in such a sum as S + I + R; nothing for any other expression."""
    if node.op != "add" or not node.names <= names:
        return []
    terms = summands(node)
    is_plain = all(sign > 0 and term.op == "symbol" for term, sign in terms) and len(terms) == len(node.names)
    return [term.name for term, _ in terms] if is_plain else []


def degree(root: Expr, weights: Mapping[str, int]) -> int | None:
    """The common degree of all terms, each name counting by its weight; None unless a homogeneous polynomial."""
    found: dict[Expr, int | None] = {}

    def varies(node: Expr) -> bool:
        return not weights.keys().isdisjoint(node.names)

    for node in walk([root], varies):
        if not varies(node):
            found[node] = 0
        else:
            found[node] = weights[node.name] if node.op == "symbol" else _degree(node, [found[a] for a in node.args])
    return found[root]


def _degree(node: Expr, inner: list[int | None]) -> int | None:
    known = [value for value in inner if value is not None]
    if len(known) < len(inner):
        return None
    if node.op in ("mul", "matmul"):
        return sum(known)
    if node.op in ("div", "share"):
        return known[0] if known[1] == 0 else None
    if node.op in ("add", "sub", "neg", "sum", "index", "vector", "along") or (node.op == "where" and known[0] == 0):
        parts = list(zip(node.args, known, strict=True))[node.op == "where" :]
        degrees = {value for arg, value in parts if arg is not ZERO}
        return degrees.pop() if len(degrees) == 1 else None
    return None
