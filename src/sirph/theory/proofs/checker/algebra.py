"""The checker's own arithmetic: exact ratios of polynomials, and the reading of a form's sign."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import reduce
from typing import Any

from flint import fmpz_mpoly_ctx

from sirph.algebra.expr import ONE, Expr, symbol, walk
from sirph.theory.proofs.certificates import SolvedFor

_SLOTS, _MOST_PRODUCTS = 32, 4 * 10**6
UNKNOWN, NONNEGATIVE, POSITIVE = range(3)


class Rejected(Exception):
    """The certificate does not prove the theorem."""


def require(holds: object, what: str) -> None:
    if not holds:
        raise Rejected(what)


class Exact:
    """A ratio of polynomials in lowest terms."""

    def __init__(self, top: Any, bottom: Any) -> None:
        require(not bottom.is_zero(), "a divisor is 0")
        common = bottom if bottom.is_one() else top.gcd(bottom)
        self.top, self.bottom = (top, bottom) if common.is_one() else (top / common, bottom / common)

    def __add__(self, other: "Exact") -> "Exact":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = other.bottom / common, self.bottom / common
        return Exact(_product(self.top, mine) + _product(other.top, theirs), _product(self.bottom, mine))

    def __neg__(self) -> "Exact":
        return Exact(-self.top, self.bottom)

    def __sub__(self, other: "Exact") -> "Exact":
        return self + -other

    def __mul__(self, other: "Exact") -> "Exact":
        return Exact(_product(self.top, other.top), _product(self.bottom, other.bottom))

    def __truediv__(self, other: "Exact") -> "Exact":
        return self * Exact(other.bottom, other.top)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def derivative(self, slot: int) -> "Exact":
        top, bottom = self.top, self.bottom
        return Exact(top.derivative(slot), bottom) - self * Exact(bottom.derivative(slot), bottom)

    def holds(self, slot: int) -> bool:
        return not (self.top.derivative(slot).is_zero() and self.bottom.derivative(slot).is_zero())

    def at(self, slot: int, value: "Exact") -> "Exact":
        if not self.holds(slot):
            return self
        degree = max(self.top.degrees()[slot], self.bottom.degrees()[slot])
        return Exact(*(_horner(side, slot, value, degree) for side in (self.top, self.bottom)))


def _product(a: Any, b: Any) -> Any:
    require(len(a) * len(b) <= _MOST_PRODUCTS, "the formulas are too large to check")
    return a * b


def _horner(polynomial: Any, slot: int, value: Exact, degree: int) -> Any:
    """The polynomial at the value, times the value's divisor to the given degree."""
    constant = polynomial.subs({slot: 0})
    rest, whole = (polynomial - constant) / polynomial.context().gen(slot), _product(constant, value.bottom**degree)
    return whole if rest.is_zero() else whole + _product(value.top, _horner(rest, slot, value, degree - 1))


class Premises:
    """What holds at the point in question. `facts` are not negative, and those marked True are positive.

    A name that is neither a fact, nor defined, nor `signless` is a positive parameter.
    """

    def __init__(self, names: Iterable[str], definitions: Mapping[str, Expr]) -> None:
        self._slots = {name: k for k, name in enumerate(sorted(set(names) - set(definitions)))}
        self._ring = fmpz_mpoly_ctx.get(("c", len(self._slots) + _SLOTS), "lex")
        self.definitions = definitions
        self.facts: dict[Expr, bool] = {}
        self.signless: frozenset[str] = frozenset()
        self.divisors: list[Exact] = []
        self._solved: list[tuple[int, Exact]] = []
        self._plain: dict[Expr, Exact] = {}

    def slot(self, name: str) -> int:
        require(name in self._slots or len(self._slots) < self._ring.nvars(), "there are too many names")
        return self._slots.setdefault(name, len(self._slots))

    def is_new(self, name: str) -> bool:
        return name not in self._slots and name not in self.definitions

    def assuming(self, facts: Mapping[Expr, bool]) -> "Premises":
        other = copy(self)
        other.facts = self.facts | {fact: strict or self.facts.get(fact, False) for fact, strict in facts.items()}
        return other

    def given(self, zero: Exact, pivot: SolvedFor | str) -> "Premises":
        """With an equation solved for one name. A bare name must have a number for its factor."""
        name, zero = pivot if isinstance(pivot, str) else pivot.name, self.reduced(zero)
        slot = self.slot(name)
        if isinstance(pivot, str):
            factor = zero.derivative(slot)
            require(factor and factor.top.is_constant() and factor.bottom.is_constant(), f"{name} is not determined")
        else:
            require(self.is_nonzero(pivot.factor), f"the factor of {name} may be 0")
            factor = self.value(pivot.factor)
        solution = self.plain(symbol(name)) - zero / factor
        require(not solution.holds(slot), f"the equation is not solved for {name}")
        other = copy(self)
        other._solved = [*self._solved, (slot, solution)]
        return other

    def plain(self, root: Expr) -> Exact:
        """The value before any equation is used."""
        for node in walk([root], lambda node: node not in self._plain):
            if node not in self._plain:
                self._plain[node] = self._operation(node, [self._plain[arg] for arg in node.args])
        return self._plain[root]

    def _operation(self, node: Expr, args: list[Exact]) -> Exact:
        one = self._ring.constant(1)
        match node.op:
            case "number":
                return Exact(*map(self._ring.constant, node.data.as_integer_ratio()))
            case "symbol" if node.name in self.definitions:
                return self.plain(self.definitions[node.name])
            case "symbol":
                return Exact(self._ring.gen(self.slot(node.name)), one)
            case "neg":
                return -args[0]
            case "add" | "sub":
                return args[0] + (args[1] if node.op == "add" else -args[1])
            case "mul" | "div":
                return args[0] * args[1] if node.op == "mul" else args[0] / args[1]
            case "pow" if power := _whole_power(node):
                return reduce(Exact.__mul__, [args[0]] * power)
        raise Rejected(f"{node.op} is not rational")

    def reduced(self, value: Exact) -> Exact:
        for slot, solution in self._solved:
            value = value.at(slot, solution)
        return value

    def value(self, root: Expr) -> Exact:
        return self.reduced(self.plain(root))

    def sum(self, values: Iterable[Exact]) -> Exact:
        return reduce(Exact.__add__, values, self.plain(ONE) - self.plain(ONE))

    def equal(self, a: Exact, b: Exact) -> bool:
        return not self.reduced(a) - self.reduced(b)

    def sign(self, form: Expr) -> int:
        signs: dict[Expr, int] = {}
        for node in walk([form], lambda node: not self.facts.get(node)):
            if self.facts.get(node):
                signs[node] = POSITIVE
                continue
            sign = max(self._sign(node, [signs[arg] for arg in node.args]), NONNEGATIVE * (node in self.facts))
            is_sum = node.op in ("add", "symbol")
            signs[node] = POSITIVE if sign == NONNEGATIVE and is_sum and self._is_divisor(node) else sign
        return signs[form]

    def _sign(self, node: Expr, signs: list[int]) -> int:
        match node.op:
            case "number":
                return POSITIVE if node.data > 0 else NONNEGATIVE * (node.data == 0)
            case "symbol" if node.name in self.definitions:
                return self.sign(self.definitions[node.name])
            case "symbol":
                return UNKNOWN if node in self.facts or node.name in self.signless else POSITIVE
            case "add":
                return min(signs) and max(signs)
            case "mul":
                return min(signs)
            case "div":
                return signs[0] * (signs[1] == POSITIVE)
            case "pow" if power := _whole_power(node):
                return signs[0] or NONNEGATIVE * (power % 2 == 0 and self.is_finite(node.args[0]))
        return UNKNOWN

    def _is_divisor(self, node: Expr) -> bool:
        """What the model divides by is not 0."""
        if not self.divisors or not (top := self.value(node).top):
            return False
        return any((whole := self.reduced(divisor).top) and not whole % top for divisor in self.divisors)

    def is_nonzero(self, form: Expr) -> bool:
        return self.sign(form.args[0] if form.op == "neg" else form) == POSITIVE

    def is_finite(self, root: Expr) -> bool:
        return all(
            self.is_nonzero(node.args[1]) if node.op == "div" else self.is_finite(self.definitions[node.name])
            for node in walk([root])
            if node.op == "div" or (node.op == "symbol" and node.name in self.definitions)
        )

    def shows(self, value: Exact, form: Expr, sign: int, what: str) -> None:
        require(self.equal(value, self.plain(form)), f"the identity for {what} is false")
        require(self.sign(form) >= sign, f"the sign of {what} is not plain")

    def finds(self, value: Exact, forms: Iterable[Expr], sign: int, what: str) -> None:
        """Any one of the forms may show it."""
        value = self.reduced(value)
        is_shown = (sign == NONNEGATIVE and not value) or any(
            not value - self.value(form) and self.sign(form) >= sign for form in forms
        )
        require(is_shown, f"the sign of {what} is not shown")


def _whole_power(node: Expr) -> int:
    exponent = node.args[1]
    return int(exponent.data) if exponent.op == "number" and exponent.data in range(1, 65) else 0
