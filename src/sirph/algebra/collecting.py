"""Terms back to an expression: in the user's own brackets where they wrote it, else with common factors taken out."""

from collections import Counter
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import reduce
from operator import mul

from sirph.algebra.expr import ONE, ZERO, Expr, number, written_size
from sirph.algebra.polynomial import Monomial, inverse
from sirph.algebra.terms import Key, Terms, key, scaled


class Collector:
    """Factors stand in the order of `rank`, with those that hold `variables` last."""

    def __init__(
        self, variables: frozenset[str], rank: Mapping[Expr, int], written: Iterable[tuple[Terms, Expr]] = ()
    ) -> None:
        self._variables, self._rank = variables, rank
        self._written: dict[Key, list[Expr]] = {}
        for terms, node in written:
            # What cancels, as S does in mu*N - mu*S, must not seem to matter.
            if node.names == frozenset().union(*(atom.names for monomial in terms for atom, _ in monomial)):
                self._written.setdefault(key(terms), []).append(node)

    def expression(self, terms: Terms) -> Expr:
        if not terms:
            return ZERO
        if all(value < 0 for value in terms.values()):
            return -self.expression(scaled(terms, factor=-1))
        if written := self._written.get(key(terms)):
            return min(written, key=written_size) if len(written) > 1 else written[0]
        common = frozenset.intersection(*terms)
        sizes = {abs(value) for value in terms.values()}
        size = sizes.pop() if len(sizes) == 1 else Fraction(1)
        if len(terms) == 1:
            return self._product(common, size, ONE)
        if common or size != 1:
            return self._product(common, size, self.expression(scaled(terms, inverse(common), 1 / size)))
        parts = sorted(map(self.expression, self._grouped(terms)), key=_is_negative)
        return reduce(lambda whole, part: whole - -part if _is_negative(part) else whole + part, parts)

    def _grouped(self, terms: Terms) -> Iterable[Terms]:
        """Each term with those that share its commonest factor."""
        counts = Counter(factor for monomial in terms for factor in monomial)
        groups: dict[object, Terms] = {}
        for monomial, value in terms.items():
            shared = [factor for factor in monomial if counts[factor] > 1]
            commonest = max(shared, key=lambda f: (counts[f], self._place(f[0]), f[1]), default=monomial)
            groups.setdefault(commonest, {})[monomial] = value
        return groups.values()

    def _place(self, atom: Expr) -> tuple[bool, int]:
        return not self._variables.isdisjoint(atom.names), self._rank.get(atom, len(self._rank))

    def _product(self, monomial: Monomial, size: Fraction, bracket: Expr) -> Expr:
        powers = sorted([*monomial, (bracket, 1)], key=lambda factor: self._place(factor[0]))
        is_reciprocal = size.numerator == 1 and 10**9 % size.denominator != 0
        above = [ONE if is_reciprocal else number(float(size)), *(atom**k for atom, k in powers if k > 0)]
        below = [atom**-k for atom, k in powers if k < 0] + [number(size.denominator)] * is_reciprocal
        return reduce(lambda value, divisor: value / divisor, below, reduce(mul, above))


def _is_negative(value: Expr) -> bool:
    return value.op == "neg" or (value.op == "number" and value.data < 0)
