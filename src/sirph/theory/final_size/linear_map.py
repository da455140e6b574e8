"""The final size from many states at once, as a linear map of what each susceptible class loses."""

from dataclasses import dataclass

import numpy as np

from sirph.arrays import Array
from sirph.structure.matrices import Arino
from sirph.theory.final_size.relation import exposure, reach_of
from sirph.theory.perron import solve


@dataclass(frozen=True)
class Endings:
    """With x = ln(s/s∞) and `lost` = s (1 - e⁻ˣ):  x = i `force` + lost `onward`,  r∞ = r + i `left` + lost `fate`."""

    form: Arino
    force: Array
    onward: Array
    left: Array
    fate: Array

    def exposures(self, states: Array) -> Array:
        """Over (case, class), for states over (position, case)."""
        s, seeded = states[self.form.s].T, states[self.form.i].T @ self.force
        return exposure(s[:, :, None] * self.onward, seeded, vanishing=not seeded.any())

    def finals(self, states: Array) -> tuple[Array, Array]:
        """The states at the end, and the infections still to come."""
        form, final = self.form, states.copy()
        lost = -states[form.s].T * np.expm1(-self.exposures(states))
        final[form.s] -= lost.T
        final[form.r] += (states[form.i].T @ self.left + lost @ self.fate).T
        final[form.i] = 0
        return final, lost @ form.counted


def endings(form: Arino) -> Endings:
    force = np.maximum(reach_of(form), 0.0)
    left = solve(form.V, form.W) if form.W.size else form.W
    return Endings(form, force, form.alpha @ force, left, form.alpha @ left + form.direct)
