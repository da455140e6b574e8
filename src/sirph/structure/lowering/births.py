"""Births in proportion to a population, which the table alone shows as moves: mu*N - mu*S is mu*I + mu*R."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from sirph.algebra.expr import Expr, Shape, rewrite, substitute, symbol, walk
from sirph.algebra.polynomial import Monomial, plain_sum
from sirph.algebra.terms import Terms, add_to, parted, sides
from sirph.structure.lowering.ranking import drivers
from sirph.structure.lowering.table import CoefficientTable, plain_state

_TOTAL = symbol("#total")


def written_totals(slopes: Iterable[Expr], states: frozenset[str]) -> dict[Expr, frozenset[str]]:
    """The sums of compartments in some slopes, with their members."""
    found: dict[Expr, frozenset[str]] = {}

    def is_searched(node: Expr) -> bool:
        if members := plain_sum(node, states):
            found[node] = frozenset(members)
        return not members

    list(walk(slopes, is_searched))
    return found


def births_by_total(table: CoefficientTable, row: str, slope: Expr) -> Terms:
    """The terms in a written total alone, where that counts the compartment itself: b*N, or b*N*(1 - N/K)."""
    own = [node for node, members in written_totals([slope], table.states).items() if row in members]
    found: Terms = {}
    for whole in own:
        terms = table.form(rewrite([slope], {whole: _TOTAL}.get)[0])
        alone = {m: size for m, size in terms.items() if dict(m).get(_TOTAL, 0) > 0 and not parted(m, table.states)[0]}
        if sides(alone)[0]:
            add_to(found, table.terms(substitute(table.form.expression(alone), {_TOTAL.name: whole})))
    return found


def births_spelt_out(table: CoefficientTable, totals: set[frozenset[str]], shape: Shape) -> Iterator[tuple[str, Terms]]:
    """Each compartment that gains the same term from all the others of a total, with those births.

    Recovery into S from every infected class has that form too, so the total must hold a class that does not transmit.
    """
    alike: dict[tuple[str, Monomial, Fraction], list[str]] = {}
    for column, row, terms in table.entries():
        for monomial, value in terms.items() if (parent := plain_state(column)) and parent != row else ():
            alike.setdefault((row, monomial, value), []).append(parent or "")
    transmitting = drivers(table)
    for (row, monomial, value), parents in alike.items():
        if len(parents) > 1 and {row, *parents} in totals and not transmitting.issuperset(parents):
            yield row, {monomial | {(symbol(name, shape), 1)}: value for name in (row, *parents)}
