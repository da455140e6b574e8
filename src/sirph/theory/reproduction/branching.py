"""The chance that a few cases die out, by the branching process."""

import numpy as np

from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario
from sirph.theory.perron import blocks, perron, reach, solve
from sirph.theory.reproduction.next_generation import NextGeneration

_MOST_STEPS = 200
_NEARLY = 0.01


def survival(generation: NextGeneration) -> Array:
    """For each class, the chance p that a line from it lasts: the greatest root of V p = (1 - p) ∘ (B p)."""
    births, moves = generation.F + generation.shed, generation.V + generation.shed
    linear, growing = births - moves, np.zeros(len(moves), bool)
    for block in blocks(linear):
        growing[block] = perron(linear[np.ix_(block, block)])[0] > 1e-14 * moves.diagonal()[block].min()
    alive = reach(np.ascontiguousarray(linear.T != 0), growing)
    births, moves = births[np.ix_(alive, alive)], moves[np.ix_(alive, alive)]
    # Newton's method on p = (V + diag(B p))⁻¹ B p, a concave map, falls from 1 to the greatest root.
    chance = np.ones(alive.sum())
    for _ in range(_MOST_STEPS if alive.any() else 0):
        pressure = births @ chance
        outflow = moves + np.diag(pressure)
        mapped = solve(outflow, pressure)
        step = solve(outflow - (1 - mapped)[:, None] * births, outflow @ (chance - mapped))
        chance -= step
        if abs(step).max() <= 1e-14:
            break
    everyone = np.zeros(len(alive))
    everyone[alive] = chance.clip(0, 1)
    return everyone


def extinction_probability(scenario: Scenario, generation: NextGeneration, seeds: Array) -> float:
    """That the lines from some new entrants to each infected compartment all die out."""
    layout = Layout(scenario.system)
    lasting = np.zeros(layout.size)
    lasting[generation.positions] = survival(generation)
    entry = layout.flat((state.entry for state in scenario.system.states.values()), scenario.values())
    each = np.array(list(layout.by_compartment(entry * lasting, scenario.roles.infected).values()))
    return float(np.prod((1 - each).clip(0) ** seeds))


def is_linear_at_first(scenario: Scenario, start: Array, generation: NextGeneration) -> bool:
    """Whether one more case in each class changes the rates as the branching process has it."""
    network, infected = Network(scenario.system, scenario.values()), generation.positions
    occupied = start.reshape(-1, network.layout.width).sum(axis=0)[infected % network.layout.width] > 0
    point = start.copy()
    point[infected] = 2 * occupied / len(infected)
    slopes, turnover = (part[infected, 0] for part in network.balance(point[:, None]))
    # Taking the seeds away changes a total such as N by their share.
    slack = _NEARLY + (start[infected].sum() + 2) / start[network.layout.of(scenario.system.people)].sum()
    return bool(np.all(abs(slopes - point[infected] @ (generation.F - generation.V)) <= slack * turnover))
