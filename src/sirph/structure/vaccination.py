"""Which flows vaccinate: those that take the susceptible, and not everyone alike, to less or no susceptibility.

Ageing, maturing and travel do not. A leaky vaccine looks like a group at low risk, so a declaration or a name decides.
"""

from collections.abc import Iterator
from functools import lru_cache

from sirph.algebra.vanishing import vanishes
from sirph.structure.roles import Roles, exit_of
from sirph.structure.splits import are_one_split
from sirph.structure.system import System, Transfer
from sirph.structure.usual_names import says_recovered, says_vaccinated


@lru_cache(maxsize=64)
def vaccinations(system: System, roles: Roles) -> dict[Transfer, str | None]:
    """Each such transfer of a folded system, with where its people would go without it: None if they would stay."""
    found: dict[Transfer, str | None] = {}
    for population in system.populations:
        marked = _marked(system, roles, population)
        open_to_infection = [name for name in roles.susceptible if name in population and name not in marked]
        immune = {*population} - {*roles.susceptible, *roles.passing}
        protected = marked if system.declared.vaccinated else marked | immune
        for transfer in system.transfers if open_to_infection else ():
            source = transfer.leaves
            if transfer.enters not in protected or source in (transfer.enters, *roles.passing, *marked):
                continue
            twins = [t for t in system.transfers if t.leaves == source and t.enters in open_to_infection]
            twin = next((t.enters for t in twins if are_one_split(transfer, [t], system, loosely=not source)), None)
            if transfer.enters in marked and source not in open_to_infection:
                found[transfer] = twin or (twins[0].enters if twins else open_to_infection[0])
            elif (not source and twin) or (
                source in open_to_infection and _singles_out(transfer, system, roles, marked)
            ):
                found[transfer] = twin
    return found


def _marked(system: System, roles: Roles, population: tuple[str, ...]) -> set[str]:
    """The classes that a declaration or a name shows to be protected."""
    uninfected = {*population} - {*roles.passing}
    if system.declared.vaccinated:
        return uninfected & system.declared.vaccinated
    named = {name for name in uninfected if says_vaccinated(name) or says_recovered(name)}
    named |= uninfected & system.declared.removed
    # Where every susceptible class is called so, as Sv is among vectors, the name means something else.
    return named - {*roles.susceptible} if named >= uninfected.intersection(roles.susceptible) else named


def _singles_out(transfer: Transfer, system: System, roles: Roles, marked: set[str]) -> bool:
    """Not so for a move that the infected make alike, nor for deaths that a compartment counts."""
    if transfer.enters in marked:
        return True
    if (transfer.leaves, transfer.enters) in roles.silent:
        return False
    onward = [t for t in system.transfers if t.leaves in roles.infected and t.enters]
    if any(exit_of(t) == exit_of(transfer) for t in onward):
        return False
    is_read = any(transfer.enters in t.rate.names for t in system.transfers)
    dies_otherwise = any(t.leaves == transfer.leaves and t.target is None for t in system.transfers)
    return is_read or dies_otherwise or all(t.enters != transfer.enters for t in onward)


def possible_vaccinations(system: System, roles: Roles) -> Iterator[str]:
    """The susceptible classes that were taken as groups, though the flows into them could be a leaky vaccine."""
    sure, infected_exits = vaccinations(system, roles), [t for t in system.transfers if t.leaves in roles.infected]
    marked = {transfer.enters for transfer in sure}
    births = [t for t in system.transfers if not t.leaves and t.enters in roles.susceptible]
    for transfer in system.transfers if not system.declared.vaccinated else ():
        target = transfer.enters
        if target not in roles.susceptible or target in (transfer.leaves, roles.susceptible[0], *marked):
            continue
        if (
            transfer.leaves in roles.susceptible
            and transfer.leaves not in marked
            and not says_recovered(transfer.leaves or "")
        ):
            is_driven = vanishes(transfer.rate, system.states.keys() - {transfer.leaves})
            if not is_driven and all(exit_of(t) != exit_of(transfer) for t in infected_exits):
                yield target or ""
        elif (
            transfer in births
            and _shares_its_cases(target or "", system, roles)
            and are_one_split(transfer, [t for t in births if t is not transfer], system)
        ):
            yield target or ""


def _shares_its_cases(name: str, system: System, roles: Roles) -> bool:
    """Not so for a place or a sex, whose cases have classes of their own."""
    entries = {(t.leaves, t.enters) for t in system.transfers if t.leaves in roles.susceptible}
    return any(target in roles.infected and source != name and (name, target) in entries for source, target in entries)
