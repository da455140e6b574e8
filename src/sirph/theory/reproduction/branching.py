"""The chance that a few cases die out, by the branching process."""

import numpy as np

from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.disease_free import returned
from sirph.theory.perron import blocks, perron, reach, solve
from sirph.theory.reproduction.generation_time import moments
from sirph.theory.reproduction.next_generation import NextGeneration, next_generation

_MOST_STEPS = 200
_NEARLY = 0.01
_FEW, _ESTABLISHED = 3, 0.05
_MOST_UNSETTLED = 200
_MOST_GENERATIONS = 30


def survival(generation: NextGeneration) -> Array:
    """For each class, the chance p that a line from it lasts: the greatest root of V p = (1 - p) ∘ (B p)."""
    if by_sparse_steps := getattr(generation, "survival", None):  # importing its class would load SciPy
        return np.asarray(by_sparse_steps())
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


def describes_seeds(scenario: Scenario, start: Array, generation: NextGeneration, seeds: Array) -> bool:
    """Whether the branching process holds until the seeds' fate is settled.

    Not so if the infection is already established, the susceptible drift, or the cases do not act alone.
    """
    network, infected = Network(scenario.system, scenario.values()), generation.positions
    ill = np.intersect1d(infected, network.layout.of(scenario.roles.hosts))
    people = start[network.layout.of(scenario.roles.hosts)].sum()
    if start[ill].sum() > max(_FEW, _ESTABLISHED * people):
        return False
    # A line that reaches this size is lost to chance, or saved by it, less than once in a hundred.
    settled = min(5 / abs(np.log(generation.radius or 1e-3) or 1e-3), _MOST_UNSETTLED)
    return _ignores_drift(scenario, network, generation, seeds) and all(
        _is_linear(network, start, generation, more, people) for more in (0.0, settled)
    )


def _ignores_drift(scenario: Scenario, network: Network, generation: NextGeneration, seeds: Array) -> bool:
    """Whether the chance is the same some generations later, had the uninfected gone on as they begin."""
    cleared = returned(network, scenario.roles, generation.positions)
    slopes = network.balance(cleared[:, None])[0][:, 0]
    if not slopes.any():
        return True
    stay = generation.solve(np.ones(len(generation.positions)))[generation.receiving].max()
    count = min(1 + 2 / max(abs(np.log(generation.radius or 1e-3)), 1e-3), _MOST_GENERATIONS)
    later = cleared + count * (moments(generation)[0] if generation.radius else stay) * slopes
    both = [next_generation(scenario, state.clip(0)) for state in (cleared, later)]
    if any(each.fault for each in both):
        return False
    return bool(np.ptp([extinction_probability(scenario, each, seeds) for each in both]) <= _NEARLY)


def _is_linear(network: Network, start: Array, generation: NextGeneration, more: float, people: float) -> bool:
    """With the seeds, and so many more cases spread as the epidemic spreads them."""
    infected, point = generation.positions, start.copy()
    stays = generation.solve(generation.typical[0] if generation.radius else start[infected], turned=True)
    ill = np.isin(infected, network.layout.of(network.system.people))
    point[infected] += more * stays / (stays[ill].sum() or np.inf)
    slopes, turnover = (part[infected, 0] for part in network.balance(point[:, None]))
    # The cases change a total such as N by their share.
    slack = 2 * _NEARLY + point[infected][ill].sum() / people
    return bool(
        np.all(abs(slopes - generation.F.T @ point[infected] + generation.V.T @ point[infected]) <= slack * turnover)
    )
