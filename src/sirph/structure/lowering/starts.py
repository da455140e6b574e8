"""Starts for the compartments that have none."""

from dataclasses import replace

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, constant, names_in, spread, symbol
from sirph.algebra.graphs import Graph
from sirph.errors import SirphError, listing
from sirph.model.model import Model
from sirph.structure.roles import find_roles
from sirph.structure.system import System


def with_starts(system: System, model: Model) -> System:
    """Unwritten starts are 0. With no start at all, everyone is susceptible."""
    unwritten = [name for name in system.compartments if f"{name}(0)" not in model.defined]
    susceptible = find_roles(system).susceptible
    starts: dict[str, Expr | None] = dict.fromkeys(unwritten, ZERO)
    if len(unwritten) == len(system.compartments):
        first = _entry_classes(system, susceptible)
        # How people divide among several classes cannot be guessed: those starts stay symbols.
        starts |= dict.fromkeys(first, _population(system) if len(first) == 1 else None)
    elif susceptible and set(susceptible) <= set(unwritten):
        given = next(d for d in model.definitions if d.name.endswith("(0)"))
        mend = f"Add {susceptible[0]}(0) = …, such as {susceptible[0]}(0) = N - {given.name[:-3]} with N defined."
        raise SirphError(f"nobody is susceptible at the start: {listing(susceptible)} would be 0", given.place, mend)
    constants = {f"{name}(0)": spread(value, system.shape) for name, value in starts.items() if value}
    # A 0 stays a plain number under `spread`, but whatever reads it, as sum(R(0)) does, expects one per group.
    read = names_in(system.constants.values())
    constants |= {name: constant(np.zeros(system.shape)) for name in read & constants.keys() if constants[name] is ZERO}
    inputs = {f"{name}(0)": symbol(f"{name}(0)", system.shape) for name, value in starts.items() if value is None}
    return replace(system, constants=_in_order(constants, system.constants), inputs=system.inputs | inputs)


def _entry_classes(system: System, susceptible: tuple[str, ...]) -> list[str]:
    """The susceptible classes that no other one feeds, or the first of those that feed each other."""
    moves = [(t.leaves, t.enters) for t in system.transfers if t.leaves in susceptible and t.enters in susceptible]
    graph = Graph((tail or "", head or "") for tail, head in moves)
    return [loop[0] for loop in graph.loops(susceptible) if graph.upstream(loop) == set(loop)]


def _population(system: System) -> Expr:
    if "N" in system.constants and not any(name.endswith("(0)") for name in system.constants["N"].names):
        return symbol("N", system.constants["N"].shape)
    return system.inputs.get("N", ONE)


def _in_order(starts: dict[str, Expr], constants: dict[str, Expr]) -> dict[str, Expr]:
    """Each constant after those it uses: the new starts first, but one that is N after N."""
    ordered = {name: value for name, value in starts.items() if value.names.isdisjoint(constants)}
    for name, value in constants.items():
        ordered[name] = value
        if name == "N":
            ordered |= starts
    return ordered
