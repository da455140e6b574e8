"""An exact normal form, which does not depend on brackets, on the order of terms or on common denominators.

An expression becomes a sum of products of atoms. An atom is a name, a function of something, or an irreducible sum
that divides. Sums over groups and matrix products are linear, so they apply term by term.
"""

from collections import Counter
from fractions import Fraction
from functools import reduce

import numpy as np

from sirph.algebra.cancelling import divided, relieved
from sirph.algebra.collecting import Collector
from sirph.algebra.expr import Expr, build, constant, make, spread, walk
from sirph.algebra.polynomial import UNIT, Monomial, inverse, summands
from sirph.algebra.terms import Key, Terms, add_to, exact, key, lowest_powers, multiplied, parted, scaled, single

_FREE_TERMS = 64
_ALLOWANCE = 200_000
_HIGHEST_POWER = 16
_MOST_FACTORED = 200


class NormalForm:
    """`variables` are the names over which linear operations and choices are spread.

    Large products share one allowance of work. Past it a product stays whole, and `is_exhausted` tells so.
    """

    def __init__(self, variables: frozenset[str] = frozenset()) -> None:
        self.variables, self.is_exhausted = variables, False
        self._allowance = _ALLOWANCE
        self._known: dict[Expr, Terms] = {}
        self._finished: dict[Expr, Terms] = {}
        self._atoms: dict[object, Expr] = {}
        self._sums: dict[Expr, Terms] = {}
        self._divisors: dict[Key, Terms] = {}
        self._rank: dict[Expr, int] = {}

    def __call__(self, root: Expr) -> Terms:
        if root not in self._finished:
            for node in walk([root], lambda node: node not in self._known) if root not in self._known else ():
                if node.op == "symbol":
                    self._rank.setdefault(node, len(self._rank))
                elif node.op in ("div", "share") and node not in self._known:
                    # Divisors come first, so that N in (a*I - b*N)/N is seen to cancel.
                    self._divisor(node.args[1])
            self._finished[root] = self.shortest(self._opened(self._terms(root)))
        return self._finished[root]

    def expression(self, terms: Terms) -> Expr:
        return Collector(self.variables, self._rank).expression(terms)

    def collector(self, roots: list[Expr]) -> Collector:
        """One that writes terms as they stand somewhere in `roots`, where they do."""
        written = [(self(node), node) for node in walk(roots) if node in self._known and node.args]
        return Collector(self.variables, self._rank, written)

    def is_zero(self, terms: Terms) -> bool:
        """Exactly: over the common denominator, nothing is left."""
        while divisors := [factor for factor in lowest_powers(terms or {UNIT: Fraction(1)}) if factor[0] in self._sums]:
            cleared = self._opened(scaled(terms, inverse(frozenset(divisors))))
            if any(atom in self._sums and power > 0 for monomial in cleared for atom, power in monomial):
                return False
            terms = cleared
        return not terms

    def _terms(self, root: Expr) -> Terms:
        """A divisor may stand whole with a positive power here. Nothing recurses, so long sums are safe."""
        stack = [root]
        while stack:
            node = stack[-1]
            parts = summands(node) if node.op in ("add", "sub") else [(arg, 1) for arg in node.args]
            if node in self._known:
                stack.pop()
            elif waiting := [part for part, _ in parts if part not in self._known]:
                stack += reversed(waiting)
            else:
                self._known[node] = self._convert(node, parts)
        return self._known[root]

    def _convert(self, node: Expr, parts: list[tuple[Expr, int]]) -> Terms:
        args = [self._known[part] for part, _ in parts]
        varies = not self.variables.isdisjoint(node.names)
        match node.op:
            case "number" if np.isfinite(node.data):
                return {UNIT: exact(node.data)} if node.data else {}
            case "add" | "sub":
                terms: Terms = {}
                for arg, (_, sign) in zip(args, parts, strict=True):
                    add_to(terms, arg, sign)
                return self._as_known_divisor(terms) or terms
            case "neg":
                return scaled(args[0], factor=-1)
            case "mul" if self._affords(len(args[0]) * len(args[1])):
                return multiplied(*args)
            case "div" | "share" if divisor := self._divisor(node.args[1]):
                return multiplied(args[0], _power(divisor, -1))
            case "pow" if (power := _whole_number(args[1])) and args[0]:
                base = self._divisor(node.args[0]) if power < 0 else args[0]
                if len(base) == 1:
                    return _power(base, power)
                if base and self._affords(len(base) ** power):
                    return reduce(multiplied, [base] * power)
            case "sum" | "index" | "matmul" if varies:
                return self._linear(node)
            case "vector" if varies and len(node.shape) == 1:
                units = (self._atom(constant(unit)) for unit in np.eye(len(args)))
                return reduce(add_to, map(multiplied, units, args), {})
            case "where" if any(not self.variables.isdisjoint(branch.names) for branch in node.args[1:]):
                return self._choice(node)
        return self._atom(node)

    def _affords(self, terms: int) -> bool:
        if terms > _FREE_TERMS:
            if terms > self._allowance:
                self.is_exhausted = True
                return False
            self._allowance -= terms
        return True

    def _atom(self, node: Expr) -> Terms:
        signature = (node.op, node.data, *(key(self(arg)) for arg in node.args))
        atom = self._atoms.setdefault(signature, node)
        self._rank.setdefault(atom, len(self._rank))
        return single(atom)

    def _linear(self, node: Expr) -> Terms:
        """Term by term, with the scalar factors taken out."""
        moving = [k for k, arg in enumerate(node.args) if not self.variables.isdisjoint(arg.names)]
        if len(moving) > 1:
            return self._atom(node)
        found: Terms = {}
        for monomial, value in self(node.args[moving[0]]).items():
            inner = frozenset(factor for factor in monomial if factor[0].shape)
            args = list(node.args)
            args[moving[0]] = spread(self.expression({inner: Fraction(1)}), args[moving[0]].shape)
            add_to(found, scaled(self._atom(make(node.op, *args, data=node.data)), monomial - inner, value))
        return found

    def _choice(self, node: Expr) -> Terms:
        """A choice between two rates as choices between their coefficients."""
        branches: dict[Monomial, tuple[Terms, Terms]] = {}
        for side, branch in enumerate(node.args[1:]):
            for monomial, value in self(branch).items():
                plain = frozenset(f for f in parted(monomial, self.variables)[0] if f[1] > 0 and not f[0].args)
                branches.setdefault(plain, ({}, {}))[side][monomial - plain] = value
        found: Terms = {}
        for plain, both in branches.items():
            sign = -1 if all(value < 0 for terms in both for value in terms.values()) else 1
            choice = build("where", node.args[0], *(self.expression(scaled(terms, factor=sign)) for terms in both))
            add_to(found, scaled(self._atom(choice) if choice.op == "where" else self(choice), plain, sign))
        return found

    def _divisor(self, node: Expr) -> Terms:
        """The node as one term, whose atoms include its irreducible sums. None for 0."""
        terms = self._terms(node)
        if len(terms) <= 1 or len(terms := self(node)) <= 1:
            return terms
        if not (found := self._as_known_divisor(terms)):
            unit, primitive = self._primitive(terms)
            parts = [] if key(primitive) in self._divisors else _irreducible(primitive)
            atoms = [self._divisor(self.expression(part)) for part in parts] if len(parts) > 1 else []
            if atoms:
                self._divisors[key(primitive)] = reduce(multiplied, atoms)
            elif parts:
                self._sums[node] = terms
                self._rank.setdefault(node, len(self._rank))
                self._divisors[key(primitive)] = multiplied(single(node), _power(unit, -1))
            found = multiplied(unit, self._divisors[key(primitive)])
        self._known[node] = found
        return found

    def _as_known_divisor(self, terms: Terms) -> Terms:
        if len(terms) < 2 or not self._divisors or self._has_divisors(terms):
            return {}
        unit, primitive = self._primitive(self._opened(terms))
        return multiplied(unit, self._divisors.get(key(primitive), {}))

    def _has_divisors(self, terms: Terms) -> bool:
        return any(power < 0 and atom in self._sums for monomial in terms for atom, power in monomial)

    def _primitive(self, terms: Terms) -> tuple[Terms, Terms]:
        """One term, and the polynomial that it multiplies, which is the same for all multiples of the terms."""
        if not terms:
            return {}, {}
        common = lowest_powers(terms)
        terms = self._opened(scaled(terms, inverse(common))) or terms
        lead = terms[min(terms, key=lambda monomial: sorted((self._rank[atom], k) for atom, k in monomial))]
        return {common: lead}, scaled(terms, factor=1 / lead)

    def _opened(self, terms: Terms) -> Terms:
        """With the divisors that multiply written out."""
        found: Terms = {}
        for monomial, value in terms.items():
            whole = [(atom, power) for atom, power in monomial if power > 0 and atom in self._sums]
            parts = [self._sums[atom] for atom, power in whole for _ in range(power)]
            if parts and self._affords(reduce(lambda count, part: count * len(part), parts, 1)):
                add_to(found, reduce(multiplied, parts, {monomial - frozenset(whole): value}))
            else:
                add_to(found, {monomial: value})
        return found

    def shortest(self, terms: Terms) -> Terms:
        """With each divisor cancelled wherever that saves terms: (mu*S + mu*I)/(S + I) is mu."""
        while True:
            divisors = {atom for monomial in terms for atom, power in monomial if power < 0 and atom in self._sums}
            ordered = [(atom, self._sums[atom]) for atom in sorted(divisors, key=self._rank.__getitem__)]
            ways = (way(terms, *divisor, self.variables) for way in (divided, relieved) for divisor in ordered)
            if (shorter := next((found for found in ways if len(found) < len(terms)), None)) is None:
                return terms
            terms = shorter


def _power(term: Terms, power: int) -> Terms:
    [(monomial, value)] = term.items()
    return {frozenset((atom, own * power) for atom, own in monomial): value**power}


def _whole_number(terms: Terms) -> int:
    value = terms.get(UNIT, Fraction(0))
    return int(value) if len(terms) == 1 and value.denominator == 1 and abs(value) <= _HIGHEST_POWER else 0


def _irreducible(polynomial: Terms) -> list[Terms]:
    """Factors, with repeats, that multiply to it. One that is linear in an atom of a single term has none."""
    uses = Counter(atom for monomial in polynomial for atom, power in monomial for _ in range(abs(power)))
    has_divisors = any(power < 0 for monomial in polynomial for _, power in monomial)
    if 1 in uses.values() or has_divisors or len(polynomial) > _MOST_FACTORED:
        return [polynomial]
    import flint

    atoms = sorted(uses, key=str)
    ring = flint.fmpq_mpoly_ctx.get(("x", len(atoms)))
    rows = {
        tuple(dict(m).get(atom, 0) for atom in atoms): flint.fmpq(*v.as_integer_ratio()) for m, v in polynomial.items()
    }
    content, factors = ring.from_dict(rows).factor()
    parts = [factor for factor, power in factors for _ in range(power)]
    return [
        {
            frozenset((atom, int(k)) for atom, k in zip(atoms, row, strict=True) if k): Fraction(int(v.p), int(v.q))
            for row, v in part.terms()
        }
        for part in (parts[0] * content, *parts[1:])
    ]
