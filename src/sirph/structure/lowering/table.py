"""The equations as one table of exact coefficients: a row for each compartment, a column for each factor of the state.

Derived names are written out, so that gamma and 1/D are seen to be the same. Rates get those names back.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache

from sirph.algebra.expr import Expr, substitute
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.polynomial import Monomial
from sirph.algebra.terms import Terms, add_to, parted
from sirph.algebra.vanishing import vanishes

_ARITHMETIC = ("add", "sub", "neg", "mul", "div", "pow", "symbol")


class CoefficientTable:
    """`columns` gives for each factor the coefficient in each row. Reading a flow takes its terms out of it."""

    def __init__(self, slopes: Mapping[str, Expr], states: frozenset[str], constants: Mapping[str, Expr]) -> None:
        self.states, self.form = states, NormalForm(states)
        self._inlined: dict[str, Expr] = {}
        for name, value in constants.items():
            if value.op in _ARITHMETIC and not name.endswith("(0)"):
                self._inlined[name] = substitute(value, self._inlined)
        self.columns: dict[Monomial, dict[str, Terms]] = {}
        self._named: dict[Monomial, dict[Monomial, Terms]] = {}
        for name, slope in slopes.items():
            self.add(name, self.terms(slope))
        self._collector = self.form.collector(list(slopes.values()))
        self._empties = cache(lambda atom, name: name in atom.names and vanishes(atom, {name}))

    def terms(self, value: Expr) -> Terms:
        found: Terms = {}
        for monomial, size in self.form(value).items():
            add_to(found, self._written_out(monomial), size)
        return self.form.shortest(found)

    def _written_out(self, monomial: Monomial) -> Terms:
        terms = {monomial: Fraction(1)}
        if any(not self._inlined.keys().isdisjoint(atom.names) for atom, _ in monomial):
            terms = self.form(substitute(self.form.expression(terms), self._inlined))
        if terms:
            self._named.setdefault(next(iter(terms)), {})[monomial] = terms
        return terms

    def add(self, row: str, terms: Terms, factor: int = 1) -> None:
        for monomial, value in terms.items():
            column, coefficient = parted(monomial, self.states)
            entries = self.columns.setdefault(column, {})
            if not add_to(entries.setdefault(row, {}), {coefficient: value}, factor):
                del entries[row]

    def entries(self) -> Iterator[tuple[Monomial, str, Terms]]:
        """What is left, as it is now."""
        return iter([(c, row, dict(terms)) for c, rows in self.columns.items() for row, terms in rows.items()])

    def vanishes(self, column: Monomial, name: str) -> bool:
        """Whether the factor is 0 when one compartment is empty."""
        return any(power > 0 and self._empties(atom, name) for atom, power in column)

    def needs(self, column: Monomial) -> frozenset[str]:
        """The states in the factor's numerator."""
        return frozenset().union(*(atom.names for atom, power in column if power > 0)) & self.states

    def rate(self, terms: Terms) -> Expr:
        """As an expression, in the names that were written."""
        rest, named = dict(terms), Terms()
        ways = [way for monomial in terms for way in self._named.get(monomial, {}).items()]
        for name, meaning in sorted(ways, key=lambda way: -len(way[1])):
            sizes = {rest.get(monomial, 0) / value for monomial, value in meaning.items()}
            if len(sizes) == 1 and (size := sizes.pop()):
                add_to(rest, meaning, -size)
                add_to(named, {name: size})
        order = {monomial: k for k, monomial in enumerate(terms)}
        return self._collector.expression(dict(sorted(add_to(named, rest).items(), key=lambda t: order.get(t[0], 0))))


def plain_state(column: Monomial) -> str | None:
    """The compartment, if the factor is just one."""
    [(atom, power)] = column if len(column) == 1 else [(None, 0)]
    return atom.name if atom and power == 1 and atom.op == "symbol" else None


def simplest_first(column: Monomial) -> tuple[int, int, list[str]]:
    """An order of the columns that does not depend on that of the lines."""
    return sum(power for _, power in column if power > 0), len(column), sorted(min(a.names) for a, _ in column)
