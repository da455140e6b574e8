"""The final size of a model of the matrix form (Arino et al. 2007), for one susceptible class or several."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.structure.matrices import Arino
from sirph.theory.perron import blocks, perron, reach, solve
from sirph.theory.tolerances import EXPOSURE_CONVERGED

_MOST_STEPS = 2000
SERIES_BELOW = 0.25
_SERIES = [(-1) ** n * (n - 1) / math.factorial(n) for n in range(14, 1, -1)]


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
    w = np.maximum(reach_of(form), 0.0)
    x = exposure(s[:, None] * (form.alpha @ w), i @ w, vanishing=not i.any() if vanishing is None else vanishing)
    contacted = -s * np.expm1(-x)
    time = person_time(form, i + contacted @ form.alpha)
    state = np.full(len(start), np.nan)
    state[form.s], state[form.i] = s * np.exp(-x), 0.0
    state[form.r] = start[form.r] + time @ form.W + contacted @ form.direct
    return Ending(state, contacted, time, float(contacted @ form.counted))


def reach_of(form: Arino) -> Array:
    """V⁻¹ b: the exposure of each susceptible class by one person in each infected class. It is worked out once."""
    if "_reach" not in vars(form):
        vars(form)["_reach"] = solve(form.V, form.b)
    return vars(form)["_reach"]


def person_time(form: Arino, passed: Array) -> Array:
    """The time spent in each infected class by those who entered as `passed` and have left."""
    return solve(form.V.T, passed)


def exposure(K: Array, seeded: Array, *, vanishing: bool = False) -> Array:
    """x = ln(s₀/s∞), which solves x = seeded + (1 - e⁻ˣ) K. Classes that the seeds cannot reach keep x = 0.

    A first axis may run over cases in which the seeds reach the same classes.
    """
    size = seeded.shape[-1]
    greatest, lit = K.reshape(-1, size, size).max(axis=0), seeded.reshape(-1, size).max(axis=0) > 0
    for block in blocks(greatest) if vanishing else []:
        lit[block] |= perron(greatest[np.ix_(block, block)])[0] > 1 + 4e-16
    lit = reach(greatest > 0, lit)
    K, seeded, identity = K[..., lit, :][..., lit].swapaxes(-1, -2), seeded[..., lit], np.eye(lit.sum())
    x = seeded + K.sum(axis=-1)
    for _ in range(_MOST_STEPS if lit.any() else 0):
        # Newton's step, arranged so that nothing cancels near the threshold or for a tiny seed.
        each = x[..., None, :]
        slope = np.where(each < 1, identity - K - np.expm1(-each) * K, identity - np.exp(-each) * K)
        better = np.linalg.solve(slope, seeded[..., None] + K @ _curvature(x)[..., None])[..., 0]
        done = np.all(better >= x * (1 - EXPOSURE_CONVERGED))
        x = np.clip(better, 0.0, x)
        if done:
            break
    everyone = np.zeros((*x.shape[:-1], size))
    everyone[..., lit] = x
    return everyone


def _curvature(x: Array) -> Array:
    """1 - (1 + x) e⁻ˣ."""
    direct = 1 - (1 + x) * np.exp(-x)
    return direct if x.min() >= SERIES_BELOW else np.where(x < SERIES_BELOW, series(np.minimum(x, 1.0)), direct)


def series(x: Any) -> Any:
    """1 - (1 + x) e⁻ˣ for small x, where its terms would cancel. Also for expressions."""
    value = _SERIES[0]
    for coefficient in _SERIES[1:]:
        value = value * x + coefficient
    return value * x * x
