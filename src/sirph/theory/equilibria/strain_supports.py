"""Where to look for endemic states: for each set of strains, the positions that then hold someone."""

from itertools import combinations

import numpy as np

from sirph.structure.network import Network, Positions
from sirph.structure.scenario import Scenario
from sirph.theory.reproduction.next_generation import next_generation

EVERY_SET_UP_TO = 4


def strains_of(scenario: Scenario, network: Network, free: Positions, time: float) -> list[Positions]:
    infected = network.layout.of(scenario.roles.infected)
    generation = next_generation(scenario, network.samples(np.setdiff1d(free, infected), 1)[:, 0], time)
    return [generation.positions[block] for block in generation.cycles] if generation.is_finite else []


def faces(scenario: Scenario, network: Network, free: Positions) -> list[Positions]:
    """Where to look for endemic states: for each set of strains, the positions that then hold someone."""
    infected = network.layout.of(scenario.roles.infected)
    seeds = seed_sets(strains_of(scenario, network, free, 0.0), infected)
    found = {tuple(support(network, free, infected, *part).tolist()) for part in seeds}
    return [np.array(face) for face in sorted(found) if np.isin(face, infected).any()]


def seed_sets(strains: list[Positions], infected: Positions) -> list[tuple[Positions, ...]]:
    """Every set of a few strains; of many, each alone and all together."""
    sizes = range(len(strains) + 1) if len(strains) <= EVERY_SET_UP_TO else (0, 1)
    return [*(part for size in sizes for part in combinations(strains, size)), (infected,)]


def support(network: Network, free: Positions, infected: Positions, *seeds: Positions) -> Positions:
    """Begin with all the uninfected and the seeds; add what they fill, then drop what nothing fills."""
    held = np.intersect1d(free, np.concatenate([np.setdiff1d(free, infected), *seeds]))
    for growing in (True, False):
        while True:
            rates = network.rates(network.samples(held, 1))[:, 0]
            filled = np.intersect1d([*network.target[rates > 0], *network.source[rates < 0]], free).astype(np.intp)
            idle = np.setdiff1d(np.flatnonzero(network.start), network.source[rates > 0])
            wanted = np.union1d(held, filled) if growing else np.intersect1d(held, np.union1d(filled, idle))
            if len(wanted) == len(held):
                break
            held = wanted
    return held
