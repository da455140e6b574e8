"""Feng's combination Y, and the orbit that it reduces the epidemic to (Avram, Adenane and Ketcheson 2021).

It needs one force of infection: b_k = β_k b, as with one susceptible class, or in the review's Lemma 2.
"""

from dataclasses import dataclass

import numpy as np

from sirph.arrays import Array
from sirph.structure.matrices import Arino
from sirph.theory.final_size.relation import reach_of
from sirph.theory.perron import reach, solve

_MOST_STEPS = 200


@dataclass(frozen=True)
class Reduction:
    """Y = i·weights. With the exposure x, s_k = s_k(0) e^(-susceptibility_k x); the highest susceptibility is 1.

    `R` is the reproduction number per unit of the most susceptible class, and `entry` the Y of each class's new case.
    """

    weights: Array
    susceptibility: Array
    entry: Array
    R: float

    def number(self, s: Array) -> float:
        """Σ s_k ℛ_k."""
        return float(self.R * (s * self.susceptibility) @ self.entry)

    def exposure_at_peak(self, s: Array) -> float:
        """Where the orbit meets the immunity line Σ s_k ℛ_k = 1; 0 if it starts past it."""
        x = 0.0
        for _ in range(_MOST_STEPS):
            left = s * np.exp(-self.susceptibility * x)
            if (number := self.number(left)) <= 1:
                break
            # The logarithm is convex, so Newton's method rises to the root.
            step = np.log(number) * number / self.number(left * self.susceptibility)
            if x + step == x:
                break
            x += step
        return x

    def exposure_leaving(self, s: Array, left: Array) -> Array:
        """The exposure after which so many are still susceptible, in all classes together."""
        x = np.zeros_like(left)
        for _ in range(_MOST_STEPS):
            each = s * np.exp(-np.multiply.outer(x, self.susceptibility))
            step = np.log(each.sum(axis=-1) / left) * each.sum(axis=-1) / (each @ self.susceptibility)
            x = x + step
            if np.all(step <= 1e-15 * x + 1e-16):
                break
        return x

    def along(self, s: Array, i: Array, x: Array | float) -> Array:
        """Y after each exposure."""
        infected = -s * np.expm1(-np.multiply.outer(x, self.susceptibility))
        return i @ self.weights + infected @ self.entry - x / self.R

    def peak(self, s: Array, i: Array) -> float:
        return float(max(self.along(s, i, self.exposure_at_peak(s)), i @ self.weights))

    def exposure_at(self, s: Array, i: Array, level: float, rising: bool) -> float:
        """Where Y has a level, before or after its peak: for one class, Lambert's W-1 and W0.

        Y is concave in x, so Newton's method closes in from the far side, with no loss near the branch point.
        """
        top = self.exposure_at_peak(s)
        x = 0.0 if rising else self.R * float(i @ self.weights + s @ self.entry) + 1
        for _ in range(_MOST_STEPS):
            slope = self.number(s * np.exp(-self.susceptibility * x)) - 1
            gap = float(level - self.along(s, i, x))
            if gap <= 0 or slope == 0 or x + self.R * gap / slope == x:
                break
            x = (min if rising else max)(float(x + self.R * gap / slope), top)
        return x


def reduction(form: Arino, everyone: Array) -> Reduction | None:
    """None where the classes feel different forces, or nobody transmits. `everyone` weighs the classes' new cases."""
    totals = form.b.sum(axis=0)
    if not totals.any():
        return None
    b, susceptibility = form.b[:, np.argmax(totals)], totals / totals.max()
    if not np.allclose(form.b, np.outer(b, susceptibility), rtol=1e-12, atol=0):
        return None
    w = np.where(reach(form.V.T != 0, b > 0), solve(form.V, b), 0.0)
    mix = everyone * susceptibility if everyone @ susceptibility else susceptibility
    R = float(mix @ form.alpha @ w / (mix @ form.entering or 1))
    return Reduction(w / R, susceptibility, form.alpha @ w / R, R) if R > 0 else None


def invariants(form: Arino, state: Array) -> Array:
    """For each susceptible class, ln s_k - (i + Σ s_j α_j) V⁻¹ b_k."""
    with np.errstate(divide="ignore"):
        return np.log(state[form.s]) - (state[form.i] + state[form.s] @ form.alpha) @ reach_of(form)
