"""An open model without its vaccination: for R0_naive, and so for the herd immunity."""

from dataclasses import replace
from itertools import product

import numpy as np

from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.structure.lowering.people import populations
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario
from sirph.structure.system import End, Transfer
from sirph.theory.equilibria.disease_free import disease_free
from sirph.theory.equilibria.totals import essential_states
from sirph.theory.reproduction.next_generation import NextGeneration, next_generation

_MOST_TIES = 8


def naive(scenario: Scenario, linearised: NextGeneration | None) -> tuple[Scenario, NextGeneration] | None:
    """The model without vaccination, linearised; None where that is not one model, or it has no R0."""
    found = []
    for each in naive_scenarios(scenario) if scenario.roles.replenished else [scenario]:
        generation = linearised
        if each is not scenario:
            state = disease_free(each).state
            generation = None if state is None else next_generation(each, state)
        if generation is None or generation.fault:
            return None
        found.append((each, generation))
    radii = [generation.radius for _, generation in found]
    return found[0] if found and np.allclose(radii, radii[0], rtol=1e-10, atol=0) else None


def naive_scenarios(scenario: Scenario) -> list[Scenario]:
    """All births go to the most susceptible class of their population, and nobody leaves it but by infection or death.

    There is one for each way to break a tie, and none where no class is the most susceptible to everything.
    """
    system = scenario.folded
    parts = [part for part in populations(system.people, system.transfers) if {*part} & {*scenario.roles.susceptible}]
    choices = list(product(*(_most_susceptible(scenario, part) for part in parts)))
    found = []
    for choice in choices if len(choices) <= _MOST_TIES else []:
        home = {name: first for part, first in zip(parts, choice, strict=True) for name in part}
        transfers = [_redirected(t, home, scenario) for t in system.transfers if not protects(t, choice, scenario)]
        found.append(scenario if transfers == list(system.transfers) else scenario.with_transfers(transfers))
    return found


def protects(transfer: Transfer, sources: tuple[str, ...], scenario: Scenario) -> bool:
    """Whether it takes people from one of `sources` to another uninfected class, other than the dead."""
    if transfer.leaves not in sources or transfer.enters in (None, transfer.leaves, *scenario.roles.infected):
        return False
    if transfer.enters in essential_states(scenario.folded):
        return True
    # A sink is the dead if the infected share the way there.
    reaching = {t.leaves for t in scenario.folded.transfers if t.enters == transfer.enters}
    dies_otherwise = any(t.leaves == transfer.leaves and t.target is None for t in scenario.folded.transfers)
    return dies_otherwise or reaching.isdisjoint(scenario.roles.infected)


def _redirected(transfer: Transfer, home: dict[str, str], scenario: Scenario) -> Transfer:
    target = transfer.target
    if transfer.source or not target or target.state not in home or target.state in scenario.roles.infected:
        return transfer
    return replace(transfer, target=End(home[target.state], target.group))


def _most_susceptible(scenario: Scenario, population: list[str]) -> list[str]:
    classes = [name for name in scenario.roles.susceptible if name in population]
    if len(classes) == 1:
        return classes
    risks = {name: _risk(scenario, name, population) for name in classes}
    return [name for name in classes if all((risks[name] >= other * (1 - 1e-12)).all() for other in risks.values())]


def _risk(scenario: Scenario, name: str, population: list[str]) -> Array:
    """The rate at which each infected class infects a population that is all of one class."""
    network, layout = Network(scenario.system, scenario.values()), Layout(scenario.system)
    state = network.samples(
        np.setdiff1d(np.arange(layout.size), layout.of([*population, *scenario.roles.infected])), 1
    )[:, 0]
    entries = [scenario.system.states[phase].entry for phase in scenario.system.states_of([name])]
    state[layout.of([name])] = layout.flat(entries, network.values)
    generation = next_generation(scenario, state)
    own = np.isin(generation.positions, layout.of(population))
    return generation.F[:, own].reshape(len(own), -1, layout.width).sum(axis=1)
