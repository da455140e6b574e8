"""How the model was read where its flows could not decide, each time with the line that changes it."""

from collections.abc import Iterable, Iterator

from sirph.algebra.graphs import Graph
from sirph.errors import listing
from sirph.solving.case import Case
from sirph.structure.roles import Roles, infection_of, is_over_by_name
from sirph.structure.splits import side_contacts
from sirph.structure.system import System
from sirph.structure.usual_names import says_vaccinated
from sirph.structure.vaccination import possible_vaccinations, vaccinations


def explain(case: Case) -> None:
    scenario = case.counts if case.approximation else case.scenario
    system, roles = scenario.folded, scenario.roles
    stages = _of_open_wards(case, system, roles) if roles.replenished else _of_wards(system, roles)
    for sentence in (*stages, *_of_contacts(system, roles), *_of_vaccination(system, roles), *_of_shares(case, system)):
        case.note(sentence)
    declared = system.declared.infected
    if added := [name for name in roles.infected if declared and name not in declared]:
        case.note(f"{_are(added)} infected too, as a part of the cycle of transmission.")
    if overruled := [name for name in roles.infected if name in system.declared.removed | system.declared.vaccinated]:
        case.note(f"{_are(overruled)} infected despite the declaration, since transmission can follow from there.")
    if safe := [name for name in roles.removed if name in system.declared.susceptible]:
        case.note(f"{_are(safe)} declared susceptible, but no infection starts there, so the table says removed.")
    if len(system.populations) > 1:
        case.aside("Totals are those of the first population that has an infection. --json gives those of each.")


def _are(names: Iterable[str], one: str = "is", several: str = "are") -> str:
    listed = list(dict.fromkeys(names))
    return f"{listing(listed)} {one if len(listed) == 1 else several}"


def _declare(role: str, system: System, names: Iterable[str]) -> str:
    """The whole line, since a model has one of each."""
    wanted = {*names, *getattr(system.declared, role)}
    return f"{role}: {', '.join(name for name in system.compartments if name in wanted)}"


def _of_wards(system: System, roles: Roles) -> Iterator[str]:
    if system.declared.infected:
        return
    if wards := [name for name in roles.infected if name not in roles.transmitting]:
        yield (
            f"{_are(wards)} taken as infected: cases pass through, but infect nobody. "
            f"If not, declare {_declare('removed', system, wards)}."
        )
    left = {t.leaves for t in system.transfers if t.enters != t.leaves}
    entered = {t.enters for t in system.transfers if t.leaves in roles.infected} - system.declared.people
    if named := [name for name in roles.removed if name in entered & left and is_over_by_name(name, system)]:
        yield (
            f"{_are(named)} taken as no longer infected, by the name. "
            f"For a ward, declare {_declare('infected', system, [*roles.infected, *named])}."
        )


def _of_open_wards(case: Case, system: System, roles: Roles) -> Iterator[str]:
    """In an open model a ward is removed unless declared, which changes the peaks but not R0."""
    left = {t.leaves for t in system.transfers if t.enters != t.leaves}
    entered = {t.enters for t in system.transfers if t.leaves in roles.infected} - system.declared.people
    wards = [name for name in roles.removed if name in entered & left and not is_over_by_name(name, system)]
    if wards and not system.declared.infected:
        yield (
            f"{_are(wards)} taken as removed, since nobody there can transmit. "
            f"For a ward, declare {_declare('infected', system, [*roles.infected, *wards])}."
        )


def _of_contacts(system: System, roles: Roles) -> Iterator[str]:
    infection, settled = infection_of(system), system.declared.people
    side = [link for link in side_contacts(infection) if link.target not in {*settled, *roles.infected}]
    if cases := [link.target for link in side if (link.source, link.target) in roles.silent]:
        yield (
            f"Those whom a contact takes to {listing(dict.fromkeys(cases))} never transmit, but count as infections. "
            f"If they are only traced, declare {_declare('removed', system, cases)}."
        )
    # A contact that leads to where the infected recover is boosted immunity, not a dead-end host.
    after = Graph((link.source, link.target) for link in infection.links).downstream(roles.infected)
    driven = (link for link in infection.links if link.drivers & infection.infected and not link.spontaneous)
    dead_ends = [link for link in driven if link.source in roles.removed and link.target not in {*after, *settled}]
    others = [link for link in side if link.target not in cases and link.target not in after]
    for link in (link for link in (*others, *dead_ends) if not says_vaccinated(link.target)):
        yield (
            f"{link.source} -> {link.target} needs the infected, but is taken as no infection, since {link.target} "
            "infects nobody. To count such cases, declare "
            f"{_declare('infected', system, [*roles.infected, link.target])}."
        )


def _of_vaccination(system: System, roles: Roles) -> Iterator[str]:
    if not roles.replenished or system.declared.vaccinated:
        return
    targets = [transfer.enters or "" for transfer in vaccinations(system, roles)]
    if leaky := [name for name in targets if name in roles.susceptible and says_vaccinated(name)]:
        yield f"{_are(leaky)} taken as vaccinated, by the name. For a group at lower risk, choose another name."
    if groups := list(possible_vaccinations(system, roles)):
        yield (
            f"{_are(groups)} taken as unvaccinated, so the herd immunity includes that group. "
            f"For a leaky vaccine, declare {_declare('vaccinated', system, [*targets, *groups])}."
        )


def _of_shares(case: Case, system: System) -> Iterator[str]:
    """With values, a gain that passes its loss is known to be a product."""
    for premise in system.premises:
        [gain] = system.inline([premise.gain])
        is_open = not gain.names.isdisjoint(case.missing) and premise.target not in system.declared.people
        if (
            is_open
            and premise.target in case.counts.roles.transmitting
            and premise.source in case.counts.roles.infected
        ):
            yield (
                f"{premise.target} is taken to hold people, with {premise.gain} a share of what {premise.source} "
                f"loses. For a product such as free virus, declare {_declare('counters', system, [premise.target])}."
            )
