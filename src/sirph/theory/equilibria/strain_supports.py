"""Where to look for endemic states: for each set of strains, the positions that then hold someone."""

from itertools import combinations

import numpy as np

from sirph.structure.network import Network, Positions
from sirph.structure.scenario import Scenario
from sirph.theory.reproduction.next_generation import next_generation

EVERY_SET_UP_TO = 4
_MOST_OPTIONAL = 3


def strains_of(scenario: Scenario, network: Network, free: Positions, time: float) -> list[Positions]:
    infected = network.layout.of(scenario.roles.infected)
    generation = next_generation(scenario, network.samples(np.setdiff1d(free, infected), 1)[:, 0], time)
    return [generation.positions[block] for block in generation.cycles] if generation.is_finite else []


def faces(scenario: Scenario, network: Network, free: Positions) -> list[Positions]:
    """Where to look for endemic states: for each set of strains, the positions that then hold someone."""
    infected = network.layout.of(scenario.roles.infected)
    seeds = seed_sets(strains_of(scenario, network, free, 0.0), infected)
    rooms = with_or_without(scenario, network, free)
    found = {tuple(support(network, room, infected, *part).tolist()) for room in rooms for part in seeds}
    return [np.array(face) for face in sorted(found) if np.isin(face, infected).any()]


def with_or_without(scenario: Scenario, network: Network, free: Positions) -> list[Positions]:
    """`free`, and the same without each set of the predators or immune cells, which stay absent once they are."""
    roles = scenario.roles
    bystanders = np.setdiff1d(free, network.layout.of([*roles.susceptible, *roles.infected]))
    optional = []
    for island in network.graph(free).islands(bystanders.tolist()) if roles.counters else ():
        others = np.setdiff1d(free, island)
        if not network.balance(network.samples(others, 1))[1][island].any():
            optional.append(island)
    sets = (chosen for size in range(_MOST_OPTIONAL + 1) for chosen in combinations(optional[:_MOST_OPTIONAL], size))
    return [np.setdiff1d(free, [k for island in chosen for k in island]) for chosen in sets]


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
