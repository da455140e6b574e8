"""Where to look for endemic states: for each set of strains, the positions that then hold someone."""

from itertools import combinations

import numpy as np

from sirph.structure.network import Network, Positions
from sirph.structure.scenario import Scenario
from sirph.theory.reproduction.next_generation import next_generation

_EVERY_SET_UP_TO = 4


def faces(scenario: Scenario, network: Network, free: Positions) -> list[Positions]:
    """Of many strains, each alone and all together."""
    infected = network.layout.of(scenario.roles.infected)
    healthy = np.setdiff1d(free, infected)
    linear = next_generation(scenario, network.samples(healthy, 1)[:, 0])
    strains = [linear.positions[cycle] for cycle in linear.cycles] if linear.is_finite else []
    sizes = range(len(strains) + 1 if len(strains) <= _EVERY_SET_UP_TO else 2)
    seeds = [*(part for size in sizes for part in combinations(strains, size)), (infected,)]
    found = {_held(network, free, np.isin(free, np.concatenate([healthy, *part]))) for part in seeds}
    return [np.array(face) for face in sorted(found) if np.isin(face, infected).any()]


def _held(network: Network, free: Positions, held: np.ndarray) -> tuple[int, ...]:
    """All that the held positions fill, less those that only drain."""
    for is_filling in (True, False):
        for _ in free:
            slopes, turnover = (part[free, 0] for part in network.balance(network.samples(free[held], 1)))
            filled, still = turnover + slopes > 0, (turnover == 0) & (network.start[free] != 0)
            before, held = held, held | filled if is_filling else held & (filled | still)
            if np.array_equal(before, held):
                break
    return tuple(free[held].tolist())
