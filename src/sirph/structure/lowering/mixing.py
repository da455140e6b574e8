"""Travel and ageing written with a matrix: the arrivals M @ I are people who left other groups."""

from collections.abc import Iterator

import numpy as np

from sirph.algebra.expr import ONE, Expr, Shape, build, constant, spread, substitute
from sirph.algebra.polynomial import Monomial, degree
from sirph.algebra.terms import Terms, sides
from sirph.structure.lowering.table import CoefficientTable


def arrivals(table: CoefficientTable) -> Iterator[tuple[str, str, dict[Monomial, Terms]]]:
    """Each source and target with the entries that mix the source's groups linearly.

    Into another compartment they count only by a matrix that also moves people within one.
    """
    found: dict[tuple[str, str], dict[Monomial, Terms]] = {}
    for column, row, terms in table.entries():
        if (atom := _mixing(column, table.states)) is not None:
            found.setdefault((min(atom.names & table.states), row), {})[column] = terms
    found = {ends: entries for ends, entries in found.items() if any(sides(terms)[0] for terms in entries.values())}
    usual = {_matrix(c, table.states) for (a, b), entries in found.items() if a == b for c in entries} - {None}
    for (source, target), entries in found.items():
        if source == target or all(_matrix(column, table.states) in usual for column in entries):
            yield source, target, entries


def _mixing(column: Monomial, states: frozenset[str]) -> Expr | None:
    [(atom, power)] = column if len(column) == 1 else [(ONE, 0)]
    if power != 1 or atom.op not in ("matmul", "sum", "index") or len(names := atom.names & states) != 1:
        return None
    [inner] = [arg for arg in atom.args if arg.names & states]
    return atom if degree(inner, dict.fromkeys(names, 1)) == 1 and _is_by_group(inner, states) else None


def _is_by_group(value: Expr, states: frozenset[str]) -> bool:
    moving = [arg for arg in value.args if arg.names & states]
    return (
        len(value.shape) == 1 and value.op not in ("matmul", "vector") and all(_is_by_group(a, states) for a in moving)
    )


def _matrix(column: Monomial, states: frozenset[str]) -> Expr | None:
    [(atom, _)] = column
    return next((arg for arg in atom.args if not arg.names & states), None)


def departure_rate(table: CoefficientTable, source: str, entries: dict[Monomial, Terms], shape: Shape) -> Expr:
    """Per person, the rate at which each group must lose people to supply the arrivals."""
    found = []
    for column, terms in entries.items():
        [(atom, _)] = column
        weights = spread(table.rate(terms), shape)
        args = [arg if source not in arg.names else weights for arg in atom.args]
        if atom.op == "matmul":
            reach = build("matmul", *reversed(args))
        else:
            reach = build("sum", weights) * (constant(np.arange(shape[0]) == atom.data) if atom.op == "index" else ONE)
        [inner] = [arg for arg in atom.args if source in arg.names]
        found.append(reach * substitute(inner, {source: ONE}))
    return sum(found[1:], found[0])
