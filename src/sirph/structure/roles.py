"""Who is susceptible, infected and removed: from the flows, and where they cannot tell, from declarations and names."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from sirph.algebra.expr import ONE, Expr, substitute
from sirph.algebra.graphs import Graph
from sirph.structure.infection import Infection, Link, find_infection
from sirph.structure.splits import shares_of_infection
from sirph.structure.system import System, Transfer
from sirph.structure.usual_names import says_recovered, says_vaccinated


@dataclass(frozen=True)
class Roles:
    """Compartments by role. `infected` may hold a reservoir; `counters` are the others that hold no people.

    `passing` is `infected` with the wards: classes that people pass through after infection.
    `replenished` is whether births or lost immunity refill the susceptible.
    `silent` are the flows, by their ends, whose cases never transmit and are in no infected class.
    `hosts` is the first population with an infection. Totals of infections and of the infected are its own.
    `transmitting` are the infected that can lead to transmission.
    """

    susceptible: tuple[str, ...]
    infected: tuple[str, ...]
    removed: tuple[str, ...]
    counters: tuple[str, ...]
    passing: tuple[str, ...]
    replenished: bool
    silent: frozenset[tuple[str, str]]
    hosts: tuple[str, ...]
    transmitting: frozenset[str] = field(compare=False)


@lru_cache(maxsize=64)
def infection_of(system: System) -> Infection:
    return find_infection(system.transfers, frozenset(system.states), system.declared)


@lru_cache(maxsize=64)
def find_roles(system: System) -> Roles:
    """For a folded system. A model with no infection has no infected or susceptible class."""
    infection, declared = infection_of(system), system.declared
    susceptible, infected = infection.susceptible, infection.infected
    flows = Graph((link.source or "", link.target) for link in infection.links)
    replenished = bool(susceptible & flows.downstream({"", *infected}))
    silent = shares_of_infection(infection, system)
    passing = infected if replenished else infected | _wards(infection, system, silent)
    if not declared.infected:
        infected = passing

    def ordered(names: Iterable[str]) -> tuple[str, ...]:
        wanted = set(names)
        return tuple(name for name in system.compartments if name in wanted)

    return Roles(
        susceptible=ordered(susceptible),
        infected=ordered(infected),
        removed=ordered({*system.people} - infected - susceptible),
        counters=ordered(system.states.keys() - {*system.people} - infected),
        passing=ordered(passing),
        replenished=replenished,
        silent=frozenset((link.source or "", link.target) for link in silent if link.target not in infected),
        hosts=next((part for part in system.populations if infected.intersection(part)), system.people),
        transmitting=infection.infected,
    )


def _wards(infection: Infection, system: System, silent: list[Link]) -> set[str]:
    """Classes that cases enter and later leave for good, unless they are declared or named as the recovered."""
    declared, susceptible = system.declared, infection.susceptible
    over = {n for n in system.people if n in declared.removed | declared.vaccinated or is_over_by_name(n, system)}
    moves = Graph((link.source, link.target) for link in infection.links if link.source)
    onward = Graph((link.source, link.target) for link in infection.links if link.source and link.target not in over)
    after = onward.downstream(infection.infected | {link.target for link in silent} - over)
    after -= moves.upstream(susceptible)
    # Everyone dies: an exit that the susceptible share is no stage of the disease.
    exits = [t for t in system.transfers if t.leaves in after and t.leaves != t.enters]
    held = {t.rate.names - {t.leaves} for t in exits}  # rates in other names cannot be the same
    shared = {exit_of(t) for t in system.transfers if t.leaves in susceptible and t.rate.names - {t.leaves} in held}
    exits = [t for t in exits if exit_of(t) not in shared]
    own = Graph((transfer.leaves or "", transfer.enters or "") for transfer in exits)
    candidates = after - infection.infected
    return {name for name in candidates if name in system.people and own.downstream([name]) - own.upstream([name])}


def is_over_by_name(name: str, system: System) -> bool:
    """Whether only its name tells that a class holds no cases."""
    declared = system.declared
    return (says_recovered(name) or says_vaccinated(name)) and name not in declared.infected


def exit_of(transfer: Transfer) -> tuple[object, ...]:
    """A rate with a name is the same exit wherever it leads; two equal numbers may be chance."""
    each: Expr = substitute(transfer.rate, {transfer.leaves or "": ONE})
    return None if each.names else transfer.enters, each, transfer.dwell


def is_infection(transfer: Transfer, system: System, roles: Roles) -> bool:
    """A flow from an uninfected compartment into an infected one, or a birth into an infected one."""
    source, target = (name and system.states[name].compartment for name in (transfer.leaves, transfer.enters))
    if target not in roles.infected or source in roles.passing:
        return False
    return source is not None or target in system.people


def is_case(transfer: Transfer, system: System, roles: Roles) -> bool:
    """Whether it counts among the infections of the hosts."""
    source, target = (name and system.states[name].compartment for name in (transfer.leaves, transfer.enters))
    if source not in roles.hosts:
        return False
    return is_infection(transfer, system, roles) or (source, target) in roles.silent


def case_classes(system: System, roles: Roles, susceptible: str) -> list[str]:
    """The compartments that the cases of one susceptible state may enter."""
    own = system.states[susceptible].compartment
    return [*roles.infected, *(target for source, target in roles.silent if source == own)]
