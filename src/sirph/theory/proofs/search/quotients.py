"""Rational functions of named quantities, on a fixed allowance of work."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

from flint import fmpz_mpoly_ctx

from sirph.algebra.expr import Expr, walk

Polynomial = Any
_MOST_TERMS = 40_000


class OutOfWork(Exception):
    """The formulas have outgrown the allowance."""


class NotRational(Exception):
    """An expression holds a function, or divides by 0."""


class FunctionField:
    """Gives each name a variable when it first appears. Work is counted in products of terms, so it is repeatable."""

    def __init__(self, size: int) -> None:
        self.ring = fmpz_mpoly_ctx.get(("x", size), "lex")
        self.names: list[str] = []
        self.allowance = float("inf")
        self._slots: dict[str, int] = {}
        self._read: dict[Expr, Quotient] = {}
        self._factored: dict[str, Any] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def spend(self, work: int) -> None:
        self.allowance -= work + 40
        if self.allowance < 0:
            raise OutOfWork

    def slot(self, name: str) -> int:
        if name not in self._slots:
            if len(self.names) == self.ring.nvars():
                raise OutOfWork
            self._slots[name] = len(self.names)
            self.names.append(name)
        return self._slots[name]

    def __getitem__(self, name: str) -> "Quotient":
        return self.whole(self.ring.gen(self.slot(name)))

    def number(self, value: float | Fraction) -> "Quotient":
        return Quotient(self, *map(self.ring.constant, value.as_integer_ratio()))

    def whole(self, polynomial: Polynomial) -> "Quotient":
        return Quotient(self, polynomial, self.ring.constant(1))

    def sum(self, values: Iterable["Quotient"]) -> "Quotient":
        return sum(values, self.zero)

    def total(self, names: Iterable[str]) -> "Quotient":
        return self.sum(self[name] for name in names)

    def read(self, root: Expr) -> "Quotient":
        for node in walk([root], lambda node: node not in self._read):
            if node not in self._read:
                self._read[node] = self._node(node, *(self._read[arg] for arg in node.args))
        return self._read[root]

    def _node(self, node: Expr, *args: "Quotient") -> "Quotient":
        match node.op:
            case "number":
                return self.number(node.data)
            case "symbol":
                return self[node.name]
            case "neg":
                return -args[0]
            case "add" | "sub":
                return args[0] + args[1] if node.op == "add" else args[0] - args[1]
            case "mul" | "div":
                return args[0] * args[1] if node.op == "mul" else args[0] / args[1]
            case "pow" if node.args[1].op == "number" and node.args[1].data in range(1, 65):
                return reduce(Quotient.__mul__, [args[0]] * int(node.args[1].data))
        raise NotRational

    def factors(self, polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
        """A whole number and the irreducible factors, with their powers."""
        self.spend(20 * len(polynomial))
        if polynomial.is_zero():
            return 0, []
        monomial = polynomial.term_content()
        rest, content = polynomial / monomial, int(monomial.leading_coefficient())
        parts = [(self.ring.gen(k), int(degree)) for k, degree in enumerate(monomial.degrees()) if degree]
        if rest.is_constant():
            return content * int(rest.leading_coefficient()), parts
        if rest.total_degree() == 1 or (len(rest) <= 3 and max(rest.degrees()) == 1):
            sign = 1 if rest.leading_coefficient() > 0 else -1
            return content * sign, [*parts, (rest * sign, 1)]
        key = repr(rest) if len(rest) <= 200 else ""
        if not key or key not in self._factored:
            self.spend((3000 + 200 * len(rest)) * max(1, (self.ring.nvars() // 70) ** 2))
            self._factored[key] = rest.factor()
        number, others = self._factored[key]
        return content * int(number), [*parts, *((part, int(power)) for part, power in others)]

    def names_in(self, polynomial: Polynomial) -> list[str]:
        return [name for name, degree in zip(self.names, polynomial.degrees(), strict=False) if degree > 0]


class Quotient:
    """In lowest terms, with a divisor that leads with a positive number."""

    __slots__ = ("_names", "bottom", "field", "top")

    def __init__(self, field: FunctionField, top: Polynomial, bottom: Polynomial) -> None:
        if not bottom.is_one():
            if bottom.is_zero():
                raise NotRational
            field.spend(10 * (len(top) + len(bottom)) * min(len(bottom), 4))
            common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
            top, bottom = top / common, bottom / common
        if len(top) > _MOST_TERMS:
            raise OutOfWork
        self.field, self.top, self.bottom = field, top, bottom
        self._names: frozenset[str] | None = None

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        self.field.spend(len(a) * len(b) // 8)
        return a * b

    def _lift(self, other: "Quotient | int") -> "Quotient":
        return other if isinstance(other, Quotient) else self.field.number(other)

    def __add__(self, other: "Quotient | int") -> "Quotient":
        other = self._lift(other)
        if not other or not self:
            return self or other
        if self.bottom == other.bottom:
            return Quotient(self.field, self.top + other.top, self.bottom)
        common = self.bottom.gcd(other.bottom)
        mine, theirs = other.bottom / common, self.bottom / common
        top = self._times(self.top, mine) + self._times(other.top, theirs)
        return Quotient(self.field, top, self._times(self.bottom, mine))

    def __neg__(self) -> "Quotient":
        negative = self.field.whole(-self.top)
        negative.bottom = self.bottom
        return negative

    def __sub__(self, other: "Quotient | int") -> "Quotient":
        return self + -self._lift(other)

    def __mul__(self, other: "Quotient | int") -> "Quotient":
        other = self._lift(other)
        return Quotient(self.field, self._times(self.top, other.top), self._times(self.bottom, other.bottom))

    def __truediv__(self, other: "Quotient | int") -> "Quotient":
        other = self._lift(other)
        return Quotient(self.field, self._times(self.top, other.bottom), self._times(self.bottom, other.top))

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __len__(self) -> int:
        return len(self.top) + len(self.bottom)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quotient) and self.top == other.top and self.bottom == other.bottom

    def __hash__(self) -> int:
        return hash((len(self.top), len(self.bottom), self.names))

    @property
    def names(self) -> frozenset[str]:
        if self._names is None:
            self._names = frozenset([*self.field.names_in(self.top), *self.field.names_in(self.bottom)])
        return self._names

    def derivative(self, name: str) -> "Quotient":
        if name not in self.names:
            return self.field.zero
        slot, top, bottom = self.field.slot(name), self.top, self.bottom
        if (change := bottom.derivative(slot)).is_zero():
            return Quotient(self.field, top.derivative(slot), bottom)
        above = self._times(top.derivative(slot), bottom) - self._times(top, change)
        return Quotient(self.field, above, self._times(bottom, bottom))

    def at(self, values: Mapping[str, "Quotient"]) -> "Quotient":
        """Names replaced one after another. A value may hold the name that it replaces."""
        for name, value in values.items():
            if name in self.names:
                (top, m), (bottom, n) = (self._cleared(part, name, value) for part in (self.top, self.bottom))
                self = Quotient(self.field, top * value.bottom ** max(0, n - m), bottom * value.bottom ** max(0, m - n))
        return self

    def _cleared(self, polynomial: Polynomial, name: str, value: "Quotient") -> tuple[Polynomial, int]:
        """The polynomial at the value, times a power of the value's divisor; and that power."""
        if not value:
            return polynomial.subs({self.field.slot(name): 0}), 0
        *lower, whole = coefficients(self.field, polynomial, name)
        for k, coefficient in enumerate(reversed(lower), 1):
            whole = self._times(whole, value.top) + self._times(coefficient, value.bottom**k)
        return whole, len(lower)

    def solved(self, name: str) -> "tuple[Quotient, Quotient] | None":
        """A factor and a value, so that this is factor*(name - value). None unless the top is linear in the name."""
        parts = coefficients(self.field, self.top, name)
        if len(parts) != 2:
            return None
        return Quotient(self.field, parts[1], self.bottom), Quotient(self.field, -parts[0], parts[1])

    def terms(self) -> list["Quotient"]:
        self.field.spend(20 * len(self.top))
        return [Quotient(self.field, self.field.ring.term(c, powers), self.bottom) for powers, c in self.top.terms()]


def coefficients(field: FunctionField, polynomial: Polynomial, name: str) -> list[Polynomial]:
    """In one name, the lowest first."""
    slot, found = field.slot(name), []
    while True:
        field.spend(len(polynomial))
        found.append(polynomial.subs({slot: 0}))
        polynomial -= found[-1]
        if polynomial.is_zero():
            return found
        polynomial /= field.ring.gen(slot)


def plain_sign(polynomial: Polynomial) -> int:
    """1 or -1 if all terms have that sign, and else 0."""
    numbers = polynomial.coeffs()
    return 1 if not numbers or min(numbers) > 0 else -1 if max(numbers) < 0 else 0


def solve(matrix: list[list[Quotient]], sides: list[list[Quotient]]) -> list[list[Quotient]]:
    """X with matrix·X = sides, by elimination that keeps the zeros."""
    rows, size = [[*row, *side] for row, side in zip(matrix, sides, strict=True)], len(matrix)
    for k in range(size):
        if (chosen := next((j for j in range(k, size) if rows[j][k]), None)) is None:
            raise NotRational
        rows[k], rows[chosen] = rows[chosen], rows[k]
        rows[k] = [x and x / rows[k][k] for x in rows[k]]
        for j in (j for j in range(size) if j != k and rows[j][k]):
            rows[j] = [x - rows[j][k] * y if y else x for x, y in zip(rows[j], rows[k], strict=True)]
    return [row[size:] for row in rows]


def leading_minors(matrix: list[list[Quotient]]) -> list[Quotient]:
    rows: list[list[Quotient]] = matrix
    minors: list[Quotient] = []
    while rows:
        (pivot, *first), *others = rows
        minors.append(minors[-1] * pivot if minors else pivot)
        rows = [
            [x - row[0] * y / pivot if row[0] and y else x for x, y in zip(row[1:], first, strict=True)]
            for row in others
        ]
    return minors
