"""The linear Lyapunov function i·w of the disease-free state (Shuai and van den Driessche 2013).

It shows global stability if R0 ≤ 1 and the infected never grow faster than their linearisation, in a region that
attracts every start. That condition is tried at many states, corners above all: a failure is certain, a pass is not
a proof.
"""

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import Network, Positions
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.totals import conserved_totals, essential_states
from sirph.theory.reproduction.next_generation import NextGeneration

_STATES = 4000
_ROUNDING = 1e-10


def stays_below_linear(scenario: Scenario, state: Array, generation: NextGeneration) -> bool:
    """Whether the perturbation from linearity, i (F - V) - i', is nowhere negative."""
    network = Network(scenario.system, scenario.values())
    points, bounded = _region(scenario, network, state)
    slopes, turnover = network.balance(points)
    if any((slopes[part].sum(axis=0)[::2] > _ROUNDING * turnover[part].sum(axis=0)[::2]).any() for part in bounded):
        return False
    # A class that falls wherever it is above its disease-free level ends below it.
    for k in network.layout.of(scenario.roles.susceptible):
        above = points[k] > state[k]
        if not above.all() and (slopes[k, above] < 0).all():
            points, slopes, turnover = points[:, ~above], slopes[:, ~above], turnover[:, ~above]
    infected = generation.positions
    linear = (generation.F - generation.V).T @ points[infected]
    return bool((linear - slopes[infected] >= -_ROUNDING * turnover[infected]).all())


def _region(scenario: Scenario, network: Network, state: Array) -> tuple[Array, list[Positions]]:
    """States in which no population is larger than without disease; every other one has them all at that size."""
    layout, random = network.layout, np.random.default_rng(0)
    count = _STATES if layout.size < 100 else _STATES // 10
    free = layout.positions(essential_states(scenario.system))
    people = np.intersect1d(free, layout.of(scenario.system.people))
    conserved = [kept.members for kept in conserved_totals(network, free, state)]
    points = network.samples(free, count) * 10 ** random.uniform(-6, 1, (layout.size, count))
    parts = [np.array(part) for part in network.graph(people).islands(people.tolist())]
    for part in parts:
        shares = random.gamma(random.choice([0.1, 1.0], count), size=(len(part), count)) + 1e-9
        shares[:, : count // 2] += 30 * random.random(count // 2) * (state[part] / (state[part].sum() or 1))[:, None]
        points[part] = shares / shares.sum(axis=0) * state[part].sum()
        if not any(part[0] in members for members in conserved):
            points[part, 1::2] *= random.uniform(0.05, 1, count // 2)
    return points, parts
