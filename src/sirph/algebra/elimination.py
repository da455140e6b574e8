"""Small systems of rational equations, solved by formula one unknown at a time."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, build, substitute
from sirph.algebra.factoring import Terms, TooLarge, by_power
from sirph.algebra.rational import Ratio, Rationals, factored

_MOST_UNKNOWNS = 12
_ZERO = 1e-7


def solve(
    equations: Sequence[Expr], unknowns: Sequence[str], values: Mapping[str, Any], *, roots: bool = False
) -> dict[str, Expr] | None:
    """The solution in which no unknown is 0, or None if it is not found within the bound on sizes.

    Where `values` holds the unknowns too, it is the solution that has those values. With `roots`, the last
    unknown may be the root of a quadratic.
    """
    if len(unknowns) > _MOST_UNKNOWNS:
        return None
    try:
        return _Elimination(unknowns, values, roots).solve(list(equations))
    except TooLarge:
        return None


class _Elimination:
    def __init__(self, unknowns: Sequence[str], values: Mapping[str, Any], roots: bool) -> None:
        self._open, self._values, self._roots = list(unknowns), values, roots
        self._guided = all(name in values for name in unknowns)
        self._algebra = Rationals(values)

    def solve(self, equations: list[Expr]) -> dict[str, Expr] | None:
        steps: dict[str, Expr] = {}
        while self._open:
            pivots = [pivot for equation in equations for pivot in self._pivots(equation)]
            if not pivots:
                return None
            _, name, coefficients = min(pivots, key=lambda pivot: pivot[0])
            steps[name] = self._root(name, coefficients)
            self._open.remove(name)
            equations = [substitute(equation, {name: steps[name]}) for equation in equations]
        solved: dict[str, Expr] = {}
        for name in reversed(steps):
            solved[name] = self._algebra.lowest(substitute(steps[name], solved))
        return solved

    def _unknowns_in(self, terms: Terms) -> list[int]:
        used = sorted({k for term in terms for k in term})
        return [k for k in used if not self._algebra.atoms[k].names.isdisjoint(self._open)]

    def _vanishes(self, terms: Terms) -> bool:
        sizes = self._algebra.sizes(terms, self._values)
        return abs(sum(sizes)) <= _ZERO * sum(map(abs, sizes))

    def _pivots(self, equation: Expr) -> list[tuple[tuple[int, int, int, int], str, dict[int, Terms]]]:
        """Each way to solve the equation's one vanishing factor for an unknown, with its cost."""
        factors = [dict(prime) for prime, power in self._algebra.ratio(equation).powers.items() if power > 0]
        factors = [terms for terms in factors if len(terms) > 1 and self._unknowns_in(terms)]
        if len(factors) > 1 and self._guided:
            factors = list(filter(self._vanishes, factors))
        if len(factors) != 1:
            return []
        [terms] = factors
        present = self._unknowns_in(terms)
        if any(self._algebra.atoms[k].args for k in present):
            return []
        found = []
        for k in present:
            coefficients = by_power(terms, k)
            degree = max(coefficients)
            allowed = 1 + (self._roots and self._guided and len(present) == 1)
            if degree <= allowed and not (self._guided and self._vanishes(coefficients[degree])):
                cost = (degree, len(self._unknowns_in(coefficients[degree])), len(present), len(terms))
                found.append((cost, self._algebra.atoms[k].name, coefficients))
        return found

    def _root(self, name: str, coefficients: dict[int, Terms]) -> Expr:
        c, b, a = (factored(coefficients.get(power, {})) for power in range(3))
        write = self._algebra.expression
        if not a.scale:
            return write(-c * b**-1)
        if evaluate(write(a), self._values) < 0:
            a, b, c = -a, -b, -c
        root = build("sqrt", write(Ratio(abs(b.scale), b.powers)) ** 2 + write(-a * c * factored({(): Fraction(4)})))
        both = [(root + write(-b)) / (2 * write(a)), (write(-b) - root) / (2 * write(a))]
        return min(both, key=lambda value: abs(evaluate(value, self._values) - self._values[name]))
