"""The classic SIR model that Feng's Y reduces a model with one susceptible class to, under a cut u:

    s' = -(1 - u) s y        Y' = ((1 - u) s - 1/ℛ) y        y ≈ ℛ Y / (mean generation time)

Only the last is an approximation, and it sets the clock alone: orbits in the plane of s and Y are exact.
The least final size comes from one spell of the greatest cut (Ketcheson, arXiv:2004.08848).
Since μ' = -u y/ℛ, effort buys most where y is highest: under a cap, that is with Y held level at the cap.
"""

from dataclasses import dataclass

import numpy as np

from sirph.algebra.expr import ZERO, symbol
from sirph.arrays import Array
from sirph.engine.integrate import survey
from sirph.engine.problem import Problem
from sirph.structure.matrices import Arino
from sirph.theory.final_size.feng import reduction
from sirph.theory.final_size.relation import person_time

# s and Y count in units of 1/ℛ, and time in the length of the spell, so that all runs end together.
_S, _Y, _KEPT, _LENGTH, _SPENT = map(symbol, ("s", "Y", "kept", "length", "spent"))
_SPELL = Problem(
    states=(_S, _Y, _SPENT),
    slopes=(-_LENGTH * _KEPT * _S * _Y, _LENGTH * (_KEPT * _S - 1) * _Y, _LENGTH * _Y),
    starts=(symbol("s0"), symbol("Y0"), ZERO),
)


@dataclass(frozen=True)
class Reduced:
    """Y = i·weights. `mix` is the infected classes per unit of Y while Y is held level."""

    R: float
    generation_time: float
    weights: Array
    mix: Array

    def gain(self, s: Array, Y: Array, cut: float, length: Array) -> Array:
        """How far a spell of a cut lowers the invariant μ = s + Y - ln(s)/ℛ, which alone sets the final size."""
        batch = {"s0": self.R * s, "Y0": self.R * Y, "length": length / self.generation_time}
        found = survey(_SPELL, {"kept": 1 - cut}, until=1.0, finals=(_SPENT,), peaks=(), batch=batch, threads=1)
        return cut * found.finals[0] / self.R

    def peak(self, s: Array, Y: Array, cut: float) -> Array:
        """The highest Y from now on, under a lasting cut."""
        x = np.maximum((1 - cut) * self.R * s, 1.0)
        return Y + s * (x - 1 - np.log(x)) / x


def reduced(form: Arino) -> Reduced | None:
    """None with several susceptible classes, or where nobody transmits."""
    found = reduction(form, np.ones(1)) if len(form.s) == 1 else None
    if found is None:
        return None
    stays = person_time(form, form.alpha[0])
    held = float(stays @ found.weights)
    R = found.R * float(found.entry[0])
    return Reduced(R, held / float(found.entry[0]), found.weights / found.entry[0], stays * found.entry[0] / held)
