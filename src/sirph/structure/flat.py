"""A system as scalar expressions, one for each position of the flat state."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.evaluate import Values, evaluate_all
from sirph.algebra.expr import TIME, ZERO, Expr, build, number, substitute_all, symbol, total
from sirph.algebra.unroll import scalars
from sirph.arrays import Array
from sirph.structure.layout import Layout, require_dense
from sirph.structure.network import Network, Positions
from sirph.structure.roles import Roles
from sirph.structure.system import System

Mask = NDArray[np.bool_]
LATE = 1e300
"""A time after every change."""


class Flat:
    """`states` are the symbols of the positions, and `starts` their values at time 0."""

    def __init__(self, system: System) -> None:
        require_dense(system)
        self.system, self.layout = system, Layout(system)
        self.states = scalars(system.problem.states)
        self.starts = self.entries(system.problem.starts)

    def entries(self, roots: Iterable[Expr], time: float = 0.0) -> list[Expr]:
        """Each expression, in states and inputs at a time, once for each group."""
        inlined = substitute_all(self.system.inline(list(roots)), {TIME.name: number(time)})
        return scalars(inlined, [symbol("each", self.system.shape)] * len(inlined))

    def names(self, positions: Iterable[int]) -> dict[str, int]:
        """The symbols' names, each with its place among the positions."""
        return {self.states[position].name: k for k, position in enumerate(positions)}

    @cached_property
    def slopes(self) -> list[Expr]:
        return self.entries(self.system.slopes.values())


@lru_cache(maxsize=64)
def flattened(system: System) -> Flat:
    return Flat(system)


@lru_cache(maxsize=64)
def returned_starts(flat: Flat, roles: Roles) -> list[Expr]:
    """`disease_free.returned` as expressions: the infected, and with no replenishment everyone, made susceptible."""
    system, layout = flat.system, flat.layout
    emptied = [name for name in system.people if name not in roles.susceptible and not roles.replenished]
    entry = flat.entries(state.entry for state in system.states.values())
    state, infected = list(flat.starts), layout.of(roles.infected)
    for position, origins in _origins(system, roles, layout.of([*emptied, *roles.infected])).items():
        people = total(flat.starts[k] for k in origins)
        for k in origins:
            by_entry = entry[k] / total(entry[j] for j in origins)
            share = build("where", build("ne", people, ZERO), flat.starts[k] / people, by_entry)
            state[k] = state[k] + flat.starts[position] * (share if len(origins) > 1 else 1)
        if origins or position in infected:
            state[position] = ZERO
    return state


def _origins(system: System, roles: Roles, emptied: Positions) -> dict[int, list[int]]:
    network = Network(system, {})
    layout = network.layout
    people, susceptible = layout.of(system.people), layout.of(roles.susceptible)
    own_group = network.source % layout.width == network.target % layout.width
    onward = network.graph(people, own_group & ~np.isin(network.target, susceptible))
    anywhere, wanted = network.graph(people, own_group), set(susceptible.tolist())
    return {k: sorted(onward.upstream([k]) & wanted or anywhere.downstream([k]) & wanted) for k in emptied.tolist()}


def table(roots: Sequence[Expr], values: Values, count: int) -> Array:
    """The values of scalar expressions, over (case, expression)."""
    found = np.empty((len(roots), count))
    for row, value in zip(found, evaluate_all(roots, values), strict=True):
        row[:] = value
    return found.T


def matrices(rows: Sequence[dict[int, Expr]], columns: int, values: Values, count: int) -> Array:
    """The values of a sparse matrix of expressions, over (case, row, column)."""
    found = np.zeros((len(rows), columns, count))
    places = [(j, k) for j, row in enumerate(rows) for k in row]
    for (j, k), value in zip(places, evaluate_all([rows[j][k] for j, k in places], values), strict=True):
        found[j, k] = value
    return found.transpose(2, 0, 1)


def every(holds: Mask) -> Mask:
    """For each case, whether all its entries hold."""
    return np.asarray(holds.all(axis=tuple(range(1, holds.ndim))))
