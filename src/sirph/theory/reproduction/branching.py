"""The chance that a few cases die out, by the branching process."""

import numpy as np

from sirph.arrays import Array
from sirph.theory.perron import blocks, perron, reach, solve
from sirph.theory.reproduction.next_generation import NextGeneration

_MOST_STEPS = 200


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
