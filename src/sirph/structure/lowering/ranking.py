"""Where two compartments gain the same term, the signs of which one holds the people."""

from collections.abc import Iterable, Iterator, Mapping
from collections.abc import Set as AbstractSet

from sirph.algebra.graphs import Graph
from sirph.algebra.terms import sides
from sirph.structure.lowering.shares import Rank
from sirph.structure.lowering.table import CoefficientTable, plain_state
from sirph.structure.usual_names import says_recovered, says_vaccinated


def drivers(table: CoefficientTable) -> set[str]:
    """The compartments that set a contact going without losing anyone by it."""
    return {name for needed, losing in _contacts(table) for name in needed - losing}


def contacted(table: CoefficientTable) -> set[str]:
    return {name for _, losing in _contacts(table) for name in losing}


def _contacts(table: CoefficientTable) -> Iterator[tuple[frozenset[str], set[str]]]:
    """The states in each product that some lose and others gain, and those that lose it."""
    for column, rows in table.columns.items():
        losing = {row for row, terms in rows.items() if table.vanishes(column, row) and sides(terms)[1]}
        if losing and len(table.needs(column)) > 1 and any(sides(terms)[0] for terms in rows.values()):
            yield table.needs(column), losing


def ranks(
    table: CoefficientTable, totals: Iterable[AbstractSet[str]], declared: AbstractSet[str], read: AbstractSet[str]
) -> Mapping[str, Rank]:
    """A role was declared; it takes part in transmission; a total counts it; its name says so; something depends on it.

    `read` are the compartments that written flows depend on.
    """
    entries = list(table.entries())
    feeding = Graph((source, row) for c, row, terms in entries if (source := plain_state(c)) and sides(terms)[0])
    infectious, counted = feeding.upstream(drivers(table)) | contacted(table), set().union(*totals)
    needed = {name for column, row, _ in entries for name in table.needs(column) if name != row} | set(read)
    drained = {row for column, row, _ in entries if row in table.needs(column)}
    return {
        name: (
            *(name in group for group in (declared, infectious, counted)),
            says_recovered(name) or says_vaccinated(name),
            *(name in group for group in (needed, drained)),
        )
        for name in table.states
    }
