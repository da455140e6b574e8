"""The final size of a model of the matrix form (Arino et al. 2007), for one susceptible class or several."""

from dataclasses import dataclass

import numpy as np

from sirph.engine.problem import Array
from sirph.structure.matrices import Arino
from sirph.theory.perron import blocks, perron, reach, solve

_MOST_STEPS = 2000
_SERIES_BELOW = 0.25


@dataclass(frozen=True)
class Ending:
    """`state` is NaN for counters that have no closed form. `contacted` is what each susceptible class loses."""

    state: Array
    contacted: Array
    person_time: Array
    infections: float


def ending(form: Arino, start: Array, *, vanishing: bool | None = None) -> Ending:
    """With `vanishing`, the limit of a vanishing seed; by default, that is given where nobody is infected."""
    s, i = start[form.s], start[form.i]
    w = np.maximum(solve(form.V, form.b), 0.0)
    x = exposure(s[:, None] * (form.alpha @ w), i @ w, vanishing=not i.any() if vanishing is None else vanishing)
    contacted = -s * np.expm1(-x)
    time = person_time(form, i + contacted @ form.alpha)
    state = np.full(len(start), np.nan)
    state[form.s], state[form.i] = s * np.exp(-x), 0.0
    state[form.r] = start[form.r] + time @ form.W + contacted @ form.direct
    return Ending(state, contacted, time, float(contacted @ form.counted))


def person_time(form: Arino, passed: Array) -> Array:
    """The time spent in each infected class by those who entered as `passed` and have left."""
    return solve(form.V.T, passed)


def exposure(K: Array, seeded: Array, *, vanishing: bool = False) -> Array:
    """x = ln(s₀/s∞), which solves x = seeded + (1 - e⁻ˣ) K. Classes that the seeds cannot reach keep x = 0."""
    lit = seeded > 0
    for block in blocks(K) if vanishing else []:
        lit[block] |= perron(K[np.ix_(block, block)])[0] > 1 + 4e-16
    lit = reach(K > 0, lit)
    K, seeded = K[np.ix_(lit, lit)], seeded[lit]
    margin = np.eye(len(K)) - K
    x = seeded + K.sum(axis=0)
    for _ in range(_MOST_STEPS if lit.any() else 0):
        # Newton's step, arranged so that nothing cancels near the threshold or for a tiny seed.
        by_row = x[:, None]
        slope = np.where(by_row < 1, margin - np.expm1(-by_row) * K, np.eye(len(K)) - np.exp(-by_row) * K)
        better = np.linalg.solve(slope.T, seeded + _curvature(x) @ K)
        done = np.all(better >= x * (1 - 1e-14))
        x = np.minimum(x, better)
        if done:
            break
    everyone = np.zeros(len(lit))
    everyone[lit] = x
    return everyone


def _curvature(x: Array) -> Array:
    """1 - (1 + x) e⁻ˣ, by its series where the terms would cancel."""
    small, series = np.minimum(x, _SERIES_BELOW), np.zeros_like(x)
    for k in range(16, 2, -1):
        series = (1 + series) * small / k
    return np.where(x < _SERIES_BELOW, np.exp(-x) * small**2 / 2 * (1 + series), 1 - (1 + x) * np.exp(-x))
