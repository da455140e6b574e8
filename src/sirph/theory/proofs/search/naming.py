"""Short formulas: names for exit rates and levels, and rational functions written with them as an author would."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import and_, mul

from sirph.algebra.expr import ONE, ZERO, Expr, make, number, symbol, written_size
from sirph.theory.proofs.search.quotients import (
    FunctionField,
    OutOfWork,
    Polynomial,
    Quotient,
    coefficients,
    plain_sign,
)

_MOST_RENAMED, _MOST_WRITTEN = 600, 4000


class Namer:
    """`definitions` are the names so far, each after those it uses. Each stands for something positive."""

    def __init__(self, field: FunctionField, taken: Iterable[str]) -> None:
        self.field, self._taken = field, {_look(name) for name in taken}
        self.definitions: dict[str, Expr] = {}
        self.values: dict[str, Quotient] = {}
        self.lookahead = 14
        """In a sum of up to so many terms, every way to group them is tried."""
        self._written: dict[str, Expr] = {}

    def fresh(self, *wishes: str) -> str:
        """The first of the wishes that looks like no other name."""
        longer = (f"{wishes[-1]}_{'x' * k}" for k in range(1, 99))
        name = next(name for name in (*wishes, *longer) if _look(name) not in self._taken)
        self._taken.add(_look(name))
        return name

    def series(self, *letters: str) -> str:
        """A letter that is free with any number after it."""
        is_free = (x for x in letters if not any(t.startswith(x) and t[len(x) :].isdigit() for t in self._taken))
        return next(is_free, letters[-1])

    def define(self, name: str, form: Expr) -> Quotient:
        self.definitions[name], self.values[name] = form, self.field.read(form)
        self._written.clear()
        return self.field[name]

    def expanded(self, value: Quotient) -> Quotient:
        return value.at(dict(reversed(self.values.items())))

    def written(self, value: Quotient, hidden: frozenset[str] = frozenset()) -> Expr:
        """Factored, and with the names where they shorten it. Terms of one sign stay so.

        `hidden` are names that stand for something else just now.
        """
        sign, above, below = self.factored(value, hidden)
        whole = ratio(above, below)
        return whole if sign >= 0 else negated(whole)

    def factored(self, value: Quotient, hidden: frozenset[str] = frozenset()) -> tuple[int, list[Expr], list[Expr]]:
        if not value:
            return 0, [ZERO], []
        value = self._with_levels(value, hidden)
        (sign, above), (other, below) = (self._product(part, hidden) for part in (value.top, value.bottom))
        return sign * other, above, below

    def _with_levels(self, value: Quotient, hidden: frozenset[str]) -> Quotient:
        for name, level in self.values.items():
            if not level.bottom.is_constant() and level.names <= value.names and hidden.isdisjoint(level.names):
                options = [value, value / level * self.field[name]]
                options += [value * level / self.field[name]] * (len(level) == 2)
                value = min(
                    options, key=lambda q: len(q) + len(q.names) + q.top.total_degree() + q.bottom.total_degree()
                )
        return value

    def _product(self, polynomial: Polynomial, hidden: frozenset[str]) -> tuple[int, list[Expr]]:
        """A sign, and factors."""
        if len(polynomial) > _MOST_WRITTEN:
            raise OutOfWork
        content, parts = self.field.factors(polynomial)
        if plain_sign(polynomial) and not all(plain_sign(part) for part, _ in parts):
            content = plain_sign(polynomial)
            parts = [(polynomial * content, 1)]
        if abs(content) > 2**53:
            raise OutOfWork
        sign, factors = 1 if content > 0 else -1, [number(abs(content))] * (abs(content) != 1)
        for part, power in sorted(parts, key=lambda pair: (len(pair[0]) > 1, self._rank(pair[0]))):
            if 2 * sum(c < 0 for c in part.coeffs()) > len(part):
                part, sign = -part, sign * (-1) ** power
            factors.append(self._sum(part, hidden) ** int(power))
        return sign, factors

    def _rank(self, polynomial: Polynomial) -> int:
        return next((k for k, degree in enumerate(polynomial.degrees()) if degree > 0), 0)

    def _sum(self, polynomial: Polynomial, hidden: frozenset[str]) -> Expr:
        """For a polynomial with no factors."""
        if len(polynomial) == 1:
            return symbol(self.field.names_in(polynomial)[0])
        key = f"{polynomial} {sorted(hidden)}"
        if key not in self._written:
            renamed = self._renamed(polynomial, hidden)
            options = [self.written(self.field.whole(renamed), hidden)] if renamed != polynomial else []
            if not options or (len(polynomial) <= self.lookahead and written_size(options[0]) > 7):
                options.append(self._split(polynomial, hidden))
            self._written[key] = min(options, key=written_size)
        return self._written[key]

    def _renamed(self, polynomial: Polynomial, hidden: frozenset[str]) -> Polynomial:
        """With the one name that saves most terms, by solving its definition for a parameter."""
        best, whole = polynomial, self.field.whole(polynomial)
        for name, value in self.values.items() if len(polynomial) <= _MOST_RENAMED else ():
            if not (value.bottom.is_one() and value.names <= whole.names and hidden.isdisjoint([name, *value.names])):
                continue
            for part in sorted(value.names):
                if (solved := (value - self.field[name]).solved(part)) is None:
                    continue
                other = whole.at({part: solved[1]})
                is_plain = plain_sign(other.top) or not plain_sign(polynomial)
                if other.bottom.is_one() and len(other.top) < len(best) and is_plain:
                    best = other.top
        return best

    def _split(self, polynomial: Polynomial, hidden: frozenset[str]) -> Expr:
        """The terms that hold one name, and the others."""
        options = []
        for name in self.field.names_in(polynomial):
            without = polynomial.subs({self.field.slot(name): 0})
            if not without.is_zero():
                options.append((polynomial - without, without))
        if not options:
            term = self.field.ring.term(polynomial.coefficient(0), polynomial.monomial(0))
            options = [(term, polynomial - term)]
        if len(polynomial) <= self.lookahead and len(polynomial) > 2:
            parts = min(options, key=lambda pair: sum(map(self._cost, pair)))
        else:
            parts = max(options, key=lambda pair: len(pair[0]))
        return added([self.written(self.field.whole(part), hidden) for part in parts])

    def _cost(self, polynomial: Polynomial) -> int:
        named = [value.top for value in self.values.values()]
        factors = [part for part, _ in self.field.factors(polynomial)[1]]
        return sum(1 if part in named else len(part) * max(1, part.total_degree()) for part in factors)

    def by_powers(self, value: Quotient, name: str) -> list[Quotient]:
        """The coefficients in one name, the highest first."""
        return [Quotient(self.field, c, value.bottom) for c in reversed(coefficients(self.field, value.top, name))]

    def needed(self, roots: Iterable[Expr], known: Mapping[str, Expr]) -> dict[str, Expr]:
        """The definitions that some expressions use."""
        used = set().union(*(root.names for root in roots))
        while new := {name for own in used & known.keys() for name in known[own].names} - used:
            used |= new
        return {name: form for name, form in known.items() if name in used}


def _look(name: str) -> str:
    """S_0 and S0 print alike."""
    return name.replace("_", "")


def product(factors: Iterable[Expr]) -> Expr:
    """One fraction, though the factors may be fractions."""
    above, below = list[Expr](), list[Expr]()
    for factor in factors:
        above.append(factor.args[0] if factor.op == "div" else factor)
        below += factor.args[1:] if factor.op == "div" else []
    return ratio(above, below)


def ratio(above: Iterable[Expr], below: Iterable[Expr]) -> Expr:
    top, bottom = (_flat_factors(part) for part in (above, below))
    for factor in list(top):
        if factor in bottom:
            top.remove(factor)
            bottom.remove(factor)
    first, second = (reduce(mul, sorted(part, key=lambda f: f.op != "number"), ONE) for part in (top, bottom))
    return first if second is ONE else make("div", first, second)


def negated(form: Expr) -> Expr:
    """With a difference turned round, if one is among the factors."""
    sides = [_flat_factors([side]) for side in (form.args if form.op == "div" else (form, ONE))]
    for side in sides:
        for k, factor in enumerate(side):
            if factor.op == "sub":
                side[k] = make("sub", *factor.args[::-1])
                return ratio(*sides)
    return make("neg", form)


def factored_sum(terms: Sequence[Expr]) -> Expr:
    """With the factors that all terms have above the line, or all below it, written once."""
    sides = [[_flat_factors([side]) for side in (t.args if t.op == "div" else (t, ONE))] for t in terms]
    common = [list(reduce(and_, (Counter(term[k]) for term in sides)).elements()) for k in (0, 1)]
    inner = added(ratio([*above, *common[1]], [*below, *common[0]]) for above, below in sides)
    return product([ratio(*common), inner])


def _flat_factors(factors: Iterable[Expr]) -> list[Expr]:
    return [leaf for f in factors if f is not ONE for leaf in (_flat_factors(f.args) if f.op == "mul" else [f])]


def added(terms: Iterable[Expr]) -> Expr:
    """The positive terms first."""
    signed = [pair for term in terms if term is not ZERO for pair in _signed_terms(term, 1)]
    whole = ZERO
    for sign, term in sorted(signed, key=lambda pair: -pair[0]):
        whole = whole + term if sign > 0 else whole - term
    return whole


def _signed_terms(term: Expr, sign: int) -> list[tuple[int, Expr]]:
    """A difference stays whole, since its sign may be known where those of its parts say nothing."""
    if term.op == "neg":
        return _signed_terms(term.args[0], -sign)
    return [pair for arg in term.args for pair in _signed_terms(arg, sign)] if term.op == "add" else [(sign, term)]
