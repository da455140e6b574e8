"""Who is susceptible, infected and removed: from the flows alone, never from the spelling."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from sirph.algebra.expr import ONE, Expr, substitute
from sirph.algebra.graphs import Graph
from sirph.model.parts import Declaration
from sirph.structure.contagion import drive
from sirph.structure.system import System, Transfer


@dataclass(frozen=True)
class Roles:
    """Compartments by role. `infected` may hold a reservoir; `counters` are the others that hold no people.

    `passing` is `infected` with the wards: classes that people pass through after infection.
    `replenished` is whether births or lost immunity refill the susceptible.
    """

    susceptible: tuple[str, ...]
    infected: tuple[str, ...]
    removed: tuple[str, ...]
    counters: tuple[str, ...]
    passing: tuple[str, ...]
    replenished: bool


@dataclass(frozen=True)
class _Link:
    transfer: Transfer
    source: str | None
    target: str
    drivers: frozenset[str]
    spontaneous: bool

    @property
    def is_contact(self) -> bool:
        return self.source is not None and bool(self.drivers)


@lru_cache(maxsize=64)
def find_roles(system: System, declared: Declaration | None) -> Roles:
    """For a folded system. A model with no infection has no infected or susceptible class."""
    states = frozenset(system.states)
    links = _links(system)
    core = _transmitting(links, system)
    infected = set(declared.names) if declared else core
    susceptible = _sources_of_infection(links, infected)
    flows = Graph((link.source or "", link.target) for link in links)
    replenished = bool(susceptible & flows.downstream({"", *infected}))
    passing = infected | (set() if replenished else _wards(links, system, infected, susceptible))
    if not declared:
        infected = passing
    susceptible = _sources_of_infection(links, passing)

    def ordered(names: Iterable[str]) -> tuple[str, ...]:
        wanted = set(names)
        return tuple(name for name in system.compartments if name in wanted)

    return Roles(
        susceptible=ordered(susceptible),
        infected=ordered(infected),
        removed=ordered({*system.people} - infected - susceptible),
        counters=ordered(states - {*system.people} - infected),
        passing=ordered(passing),
        replenished=replenished,
    )


def _links(system: System) -> list[_Link]:
    """A state that only scales a contact, as a beta with an equation of its own does, hides no driver."""
    states = frozenset(system.states)
    transfers = [transfer for transfer in system.transfers if transfer.enters and transfer.leaves != transfer.enters]
    drives = [drive(transfer.rate, transfer.leaves, states) for transfer in transfers]
    contacted = (
        t.enters for t, d in zip(transfers, drives, strict=True) if t.leaves and (d.drivers or not d.spontaneous)
    )
    reached = Graph((t.leaves, t.enters) for t in transfers if t.leaves).downstream(contacted)
    links = []
    for transfer, found in zip(transfers, drives, strict=True):
        drivers, others = found.drivers, (transfer.rate.names & states) - {transfer.leaves}
        if transfer.leaves and others - reached - drivers:
            drivers |= drive(
                transfer.rate, transfer.leaves, frozenset(name for name in others if name in reached)
            ).drivers
        links.append(_Link(transfer, transfer.leaves, transfer.enters or "", drivers, found.spontaneous))
    return links


def _sources_of_infection(links: list[_Link], infected: set[str]) -> set[str]:
    entering = [link for link in links if link.target in infected and link.drivers & infected]
    return {link.source for link in entering if link.source and link.source not in infected}


def _transmitting(links: list[_Link], system: System) -> set[str]:
    """The classes that can reach a transmitting one without a new infection."""
    # A recovery that others hasten is no infection.
    catching = {
        link.target for link in links if link.is_contact and link.target in link.drivers and not link.spontaneous
    }
    contacts = [link for link in links if link.is_contact and not (link.spontaneous and link.source in catching)]
    if not contacts:
        return set()
    mixed = {(link.source, link.target) for link in contacts}
    progress = [link for link in links if link.spontaneous and link.source]
    found = _cycle_members(progress, links, contacts, system)
    if not _sources_of_infection(links, found):
        # A steady import of cases looks like progress from S to I, which would make everyone infected.
        found = _cycle_members([p for p in progress if (p.source, p.target) not in mixed], links, contacts, system)
    return found if _sources_of_infection(links, found) else set()


def _cycle_members(progress: list[_Link], links: list[_Link], contacts: list[_Link], system: System) -> set[str]:
    moves = [(link.source or "", link.target) for link in progress]
    shedding = [(driver, link.target) for link in links if link.source is None for driver in link.drivers]
    causes = [(driver, link.target) for link in contacts for driver in link.drivers]
    graph = Graph([*moves, *shedding, *causes])
    loops = [set(loop) for loop in graph.loops(system.compartments)]
    core = {name for loop in loops if any({*cause} <= loop for cause in causes) for name in loop}
    infections = [link for link in contacts if link.target in core and link.source not in core]
    exposed = Graph(moves).upstream(link.source or "" for link in infections) - core
    carriers = {driver for link in infections for driver in link.drivers} - exposed
    into_reservoirs = [edge for edge in shedding if edge[1] not in system.people]
    usable = Graph(edge for edge in [*moves, *into_reservoirs] if edge[0] not in exposed)
    return usable.upstream(core | carriers)


def _wards(links: list[_Link], system: System, infected: set[str], susceptible: set[str]) -> set[str]:
    """Classes that the infected, or the contacts they make, enter and later leave for good."""
    moves = Graph((link.source, link.target) for link in links if link.source)
    contacted = {link.target for link in links if link.source and not link.spontaneous and link.drivers & infected}
    after = moves.downstream(infected | contacted) - moves.upstream(susceptible)
    # Everyone dies: an exit that the susceptible share is no stage of the disease.
    shared = {_exit(transfer) for transfer in system.transfers if transfer.leaves in susceptible}
    exits = [t for t in system.transfers if t.leaves in after and t.leaves != t.enters and _exit(t) not in shared]
    own = Graph((transfer.leaves or "", transfer.enters or "") for transfer in exits)
    return {name for name in after if name in system.people and own.downstream([name]) - own.upstream([name])}


def _exit(transfer: Transfer) -> tuple[object, ...]:
    """A rate with a name is the same exit wherever it leads; two equal numbers may be chance."""
    each: Expr = substitute(transfer.rate, {transfer.leaves or "": ONE})
    return None if each.names else transfer.enters, each, transfer.dwell


def is_infection(transfer: Transfer, system: System, roles: Roles) -> bool:
    """A flow from an uninfected compartment into an infected one, or a birth into an infected one."""
    source, target = (name and system.states[name].compartment for name in (transfer.leaves, transfer.enters))
    if target not in roles.infected or source in roles.passing:
        return False
    return source is not None or target in system.people
