"""Births in proportion to a population, which the table alone shows as moves: mu*N - mu*S is mu*I + mu*R."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from sirph.algebra.expr import Expr, Shape, rewrite, substitute, symbol, walk
from sirph.algebra.polynomial import Monomial, plain_sum
from sirph.algebra.terms import Terms, add_to, parted, sides
from sirph.structure.lowering.ranking import contacted, drivers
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


def proportional_births(
    table: CoefficientTable, slopes: Mapping[str, Expr], totals: set[frozenset[str]], shape: Shape
) -> list[tuple[str, Terms]]:
    """Each compartment with its births. A total as written comes first, since that may also crowd them."""
    spelt = list(_spelt_out(table, totals, shape))
    found = []
    for row, slope in slopes.items():
        wider = [(everyone, births) for name, everyone, births in spelt if name == row]
        written = written_totals([slope], table.states).items()
        own = [node for node, members in written if row in members and not any(members < e for e, _ in wider)]
        by_total = _by_total(table, slope, own)
        found += [(row, by_total)] if by_total else [(row, births) for _, births in wider]
    return found


def _by_total(table: CoefficientTable, slope: Expr, own: list[Expr]) -> Terms:
    """The terms in a total alone: b*N, or b*N*(1 - N/K)."""
    found: Terms = {}
    for whole in own:
        terms = table.form(rewrite([slope], {whole: _TOTAL}.get)[0])
        alone = {m: size for m, size in terms.items() if dict(m).get(_TOTAL, 0) > 0 and not parted(m, table.states)[0]}
        if sides(alone)[0]:
            add_to(found, table.terms(substitute(table.form.expression(alone), {_TOTAL.name: whole})))
    return found


def _spelt_out(
    table: CoefficientTable, totals: set[frozenset[str]], shape: Shape
) -> Iterator[tuple[str, frozenset[str], Terms]]:
    """Each compartment that gains the same term from all the others of its population, with them and those births.

    Recovery into S from every infected class has that form too, so they must include a class that does not transmit.
    """
    alike: dict[tuple[str, Monomial, Fraction], list[str]] = {}
    gaining: dict[str, set[str]] = {}
    for column, row, terms in table.entries():
        for monomial, value in terms.items() if (parent := plain_state(column)) and parent != row else ():
            alike.setdefault((row, monomial, value), []).append(parent or "")
            gaining.setdefault(parent or "", set()).add(row)
    transmitting, exposed = drivers(table), contacted(table)
    for (row, monomial, value), parents in alike.items():
        everyone = frozenset([row, *parents])
        if len(parents) > 1 and not transmitting.issuperset(parents):
            reached = {name for parent in everyone for name in gaining.get(parent, ())}
            is_whole = row in exposed and reached & gaining.keys() <= everyone
            if everyone in totals or is_whole:
                yield row, everyone, {monomial | {(symbol(name, shape), 1)}: value for name in (row, *parents)}
