"""The final size from many states at once, as a linear map of what each susceptible class loses."""

from dataclasses import dataclass

import numpy as np

from sirph.engine.problem import Array
from sirph.structure.matrices import Arino
from sirph.theory.perron import reach, solve

_MOST_STEPS = 100


@dataclass(frozen=True)
class Endings:
    """With x = ln(s/s∞) and `lost` = s (1 - e⁻ˣ):  x = i `force` + lost `onward`,  r∞ = r + i `left` + lost `fate`."""

    form: Arino
    force: Array
    onward: Array
    left: Array
    fate: Array

    def exposures(self, states: Array) -> Array:
        """Over (case, class), for states over (position, case). Newton's method falls to the root from above."""
        s, seeded = states[self.form.s].T, states[self.form.i].T @ self.force
        K = s[:, :, None] * self.onward
        lit = reach(K.max(axis=0) > 0, seeded.max(axis=0) > 0) if seeded.any() else np.ones(s.shape[1], bool)
        K, identity = K * lit[:, None], np.eye(s.shape[1])
        x = seeded + K.sum(axis=1)
        for _ in range(_MOST_STEPS):
            excess = x - seeded + np.einsum("cj,cjk->ck", np.expm1(-x), K)
            slope = (1 + 1e-15) * identity - np.exp(-x)[:, :, None] * K
            step = np.linalg.solve(slope.transpose(0, 2, 1), excess[:, :, None])[:, :, 0]
            x = np.clip(x - step, seeded, x)
            if np.all(step <= 1e-7 * x):
                break
        return x

    def finals(self, states: Array) -> tuple[Array, Array]:
        """The states at the end, and the infections still to come."""
        form, final = self.form, states.copy()
        lost = -states[form.s].T * np.expm1(-self.exposures(states))
        final[form.s] -= lost.T
        final[form.r] += (states[form.i].T @ self.left + lost @ self.fate).T
        final[form.i] = 0
        return final, lost @ form.counted


def endings(form: Arino) -> Endings:
    force = np.maximum(solve(form.V, form.b), 0.0)
    left = solve(form.V, form.W) if form.W.size else form.W
    return Endings(form, force, form.alpha @ force, left, form.alpha @ left + form.direct)
