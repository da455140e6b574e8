"""Who is infected: a set of compartments that stays empty once it is empty, and that hosts enter by a contact.

Such a set is a siphon. Predators and immune cells are siphons too, but nobody enters them by a transfer.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from sirph.algebra.graphs import Graph
from sirph.algebra.vanishing import vanishes
from sirph.structure.contagion import drive
from sirph.structure.system import Declared, Transfer


@dataclass(frozen=True)
class Link:
    """A transfer into another compartment, with those who drive it. No source is a birth, or shedding."""

    transfer: Transfer
    source: str | None
    target: str
    drivers: frozenset[str]
    spontaneous: bool


@dataclass(frozen=True)
class Infection:
    """`infected` are the classes that can lead to transmission, and those that were declared."""

    links: list[Link]
    infected: frozenset[str]

    def contacts(self, into: Iterable[str] | None = None) -> list[Link]:
        """The transfers that the infected drive from outside a set, by default theirs, into it."""
        inside = self.infected if into is None else frozenset(into)
        entering = (link for link in self.links if link.target in inside and link.drivers & inside)
        return [link for link in entering if link.source and link.source not in inside]

    @cached_property
    def susceptible(self) -> frozenset[str]:
        return frozenset(link.source or "" for link in self.contacts())


def find_infection(transfers: Sequence[Transfer], states: frozenset[str], declared: Declared) -> Infection:
    links = _links(transfers, states)
    into: dict[str, list[Link]] = {name: [] for name in states}
    for link in links:
        into[link.target].append(link)
    found: dict[tuple[str | None, frozenset[str]], tuple[frozenset[str], bool]] = {}
    cycles, alike = [], _alike_sources(links)
    for link in (link for link in links if link.source and link.drivers):
        if (key := (None if link.source in alike else link.source, link.drivers)) not in found:
            found[key] = _siphon(link, into)
        siphon, has_imports = found[key]
        if link.target in siphon - declared.removed and siphon.isdisjoint({link.source, *declared.susceptible}):
            cycles.append((link, siphon, has_imports))
    # A recovery that the recovered hasten, as in a rumour, looks like an infection of the infected.
    leaving, ill = {transfer.leaves for transfer in transfers}, frozenset().union(*(siphon for _, siphon, _ in cycles))
    siphons = [s for link, s, imports in cycles if link.source not in ill or (link.target in leaving and not imports)]
    if declared.infected:
        siphons = [siphon for siphon in siphons if not siphon.isdisjoint(declared.infected)]
    infected = declared.infected.union(*siphons)
    dead_ends = {link.target for link in links if link.source in declared.susceptible and link.drivers & infected}
    ends = {link.source for link in links if link.target in infected and link.drivers & infected} - infected
    dead_ends -= {link.target for link in links if link.source in ends}
    return Infection(links, infected | (dead_ends - declared.susceptible - declared.removed - declared.vaccinated))


def _links(transfers: Sequence[Transfer], states: frozenset[str]) -> list[Link]:
    """A state that no contact leads to, as a beta with an equation of its own, only scales a rate and drives none."""
    moving = [(t, t.enters) for t in transfers if t.enters and t.leaves != t.enters]
    causes = {t: drive(t.rate, t.leaves, states).drivers for t, _ in moving}
    leads = [(t.leaves, target) for t, target in moving if t.leaves]
    leads += [(by, to) for t, to in moving if not t.leaves and not vanishes(t.rate, {to}) for by in causes[t]]
    reached = frozenset(Graph(leads).downstream(target for t, target in moving if t.leaves and causes[t]))
    links = []
    for transfer, target in moving:
        rate, source = transfer.rate, transfer.leaves
        found, beside = drive(rate, source, reached), causes[transfer] - reached
        if found.drivers and source and beside and not any(vanishes(rate, {name}) for name in beside):
            # Carriers who infect beside the others, as in S*(I + C), need not have been infected here.
            found = whole if not (whole := drive(rate, source, states)).spontaneous else found
        links.append(Link(transfer, source, target, found.drivers, found.spontaneous))
    return links


def _alike_sources(links: list[Link]) -> set[str | None]:
    """Classes that only contacts leave and that drive nothing. Many may meet one force, and they share its siphon."""
    if any(link.source and link.spontaneous and link.drivers for link in links):
        return set()
    drivers = set().union(*{link.drivers for link in links})
    return {link.source for link in links} - {link.source for link in links if link.spontaneous} - drivers


def _siphon(contact: Link, into: dict[str, list[Link]]) -> tuple[frozenset[str], bool]:
    """The contact's drivers and all that can fill them, and whether cases also come from its source with no contact."""
    found, has_imports = set(contact.drivers), False
    waiting, driven = list(found), list[Link]()
    while waiting or driven:
        if waiting:
            links = into[waiting.pop()]
            driven += [link for link in links if link.drivers]
            progress = [link for link in links if link.source and link.spontaneous]
            imports = [link for link in progress if _is_import(link, contact, into)]
            new = {link.source or "" for link in progress if link not in imports}
            has_imports = has_imports or bool(imports)
        else:
            link = driven.pop()
            # Births in proportion to everyone are imports too, and a rate that the set already stops needs no more.
            is_stopped = link.source in found or contact.source in link.drivers or vanishes(link.transfer.rate, found)
            new = set() if is_stopped else set(link.drivers)
        waiting += sorted(new - found)
        found |= new
    return frozenset(found), has_imports


def _is_import(link: Link, contact: Link, into: dict[str, list[Link]]) -> bool:
    """From the contact's own source, or beside a like contact from those who never were cases. Else it is a relapse."""
    if link.source == contact.source or link.target != contact.target or link.drivers.isdisjoint(contact.drivers):
        return link.source == contact.source
    moves = ((x.source, x.target) for links in into.values() for x in links if x.source not in (None, contact.source))
    return link.source not in Graph(moves).downstream([contact.target])
