"""The notes that keep a list of equilibria from being misread."""

from collections.abc import Iterator

import numpy as np

from sirph.errors import listing
from sirph.solving.case import Case
from sirph.structure.network import Network
from sirph.structure.obstacles import is_linear
from sirph.structure.scenario import Scenario
from sirph.studies.analyze.parts import Equilibrium
from sirph.theory.equilibria.endemic import Endemic
from sirph.theory.equilibria.totals import essential_states


def explain(case: Case, endemic: Endemic, found: list[Equilibrium], *, is_vaccinated: bool) -> None:
    system = case.scenario.system
    essential = {system.states[name].compartment for name in essential_states(system)}
    if sinks := [name for name in system.compartments if name not in essential]:
        case.aside(f"The equilibria leave out {listing(sinks)}, which nothing leaves and nothing depends on.")
    for sentence in (
        *_of_the_model(case, endemic, essential, is_vaccinated),
        *_of_the_start(case),
        *_of_stability(case, endemic, found),
    ):
        case.note(sentence)


def _of_the_model(case: Case, endemic: Endemic, essential: set[str], is_vaccinated: bool) -> Iterator[str]:
    folded, roles = case.scenario.folded, case.scenario.roles
    if not case.is_steady:
        yield "The equilibria are those of the rates at t = 0, with no event."
    if any(kept.repels for kept in endemic.totals):
        yield (
            "These equations keep the total only if it starts exact, and rounding drives a long simulation away from "
            "it. The equilibria are those on that total. Write the model in counts, and use --approximation scaled."
        )
    leaving = {transfer.leaves for transfer in folded.transfers}
    immune = [name for name in roles.removed if name not in leaving and case.start[case.layout.of([name])].any()]
    if immune and case.disease_free.totals:
        yield (
            f"Those who start in {listing(immune)} never become susceptible, so R0 and the thresholds for immunity "
            "are those of the rest of their population."
        )
    filling = [name for name in roles.removed if name in essential and name not in leaving]
    if filling and not endemic.states:
        living = " + ".join(name for name in folded.people if name not in filling)
        total = f": N = {living}" if len(folded.populations) == 1 else " in each rate"
        yield (
            f"Nobody leaves {listing(filling)}, and a rate depends on it, so no state with infection is steady. "
            f"If those are the dead, leave them out of the population{total}."
        )
    if not roles.removed and len(roles.susceptible) == 1 and (is_vaccinated or _has_hidden_vaccination(case.scenario)):
        yield (
            "No compartment holds the immune. If the equations leave out people who are vaccinated, R0 and the "
            "herd immunity do not undo that vaccination: add their compartment."
        )


def _has_hidden_vaccination(scenario: Scenario) -> bool:
    """With the immune left out of the equations it reads as a second death rate, of the susceptible alone."""
    system, susceptible = scenario.folded, scenario.roles.susceptible
    exits = [t for t in system.transfers if t.leaves in susceptible and not t.target and not t.written]
    own = {name for t in exits for name in t.rate.names} - system.states.keys()
    if not all(is_linear(t.rate, [t.leaves or ""], system) for t in exits):
        return False
    others = {name for t in system.transfers if t not in exits for name in t.rate.names}
    return bool(own & others and own - others)


def _of_the_start(case: Case) -> Iterator[str]:
    free = case.disease_free
    if free.state is None:
        return
    if free.is_by_start:
        yield "Births just make up for deaths, so the start decides the disease-free state at which R0 is taken."
    absent = (name for name in case.scenario.roles.susceptible if not free.state[case.layout.of([name])].any())
    for part in case.scenario.system.populations if next(absent, None) else ():
        if not free.state[case.layout.of(part)].any():
            yield f"At these values {listing(part)} die out even without infection, so R0 is taken without them."
    if free.others:
        yield "There is more than one disease-free state. R0 is taken at the one that is stable without infection."
    susceptible, network = case.layout.of(case.scenario.roles.susceptible), Network(case.scenario.system, {})
    people = case.layout.of(case.scenario.system.people)
    for island in network.graph(people).islands(people.tolist()) if len(free.totals) > 1 else ():
        apart = [kept for kept in free.totals if kept.members[0] in island]
        if len(apart) > 1 and any(np.isin(kept.members, susceptible).any() for kept in apart):
            yield (
                "There is more than one disease-free state, since without infection nobody moves between some classes. "
                "R0 is taken at the one that the start gives."
            )
            return


def _of_stability(case: Case, endemic: Endemic, found: list[Equilibrium]) -> Iterator[str]:
    if any(equilibrium.stable is None for equilibrium in found):
        yield "Eigenvalues do not decide stability at a threshold, at a centre, or on a line of equilibria."
    elif found and not any(equilibrium.stable for equilibrium in found):
        yield (
            "No equilibrium is stable: expect lasting waves, or a population that keeps changing."
            if endemic.states
            else "No listed equilibrium is stable: an epidemic may burn out, or the population may keep changing."
        )
    persists = any(equilibrium.kind == "endemic" for equilibrium in found)
    if endemic.has_fold or (persists and case.generation and case.generation.radius < 1):
        yield (
            f"{'The bifurcation is backward: the' if endemic.backward else 'The'} infection can persist below R0 = 1, "
            "so the herd immunity and any critical vaccination may be too low to end it. bifurcate shows where it ends."
        )
