"""Which groups keep an infection going, and where immunity does most. K is from the case's class to the new one's."""

import numpy as np
from numpy.typing import NDArray

from sirph.arrays import Array
from sirph.theory.perron import leading

_STARTS = 6
_GREEDY_STEPS = 200


def type_number(K: Array, own: NDArray[np.bool_]) -> float | None:
    """The cases in some classes per case in them, by way of all others (Roberts and Heesterbeek 2003).

    None where the others sustain the infection alone.
    """
    within, others = K[np.ix_(own, own)], K[np.ix_(~own, ~own)]
    if own.all() or not own.any():
        return leading(within).value if own.any() else None if leading(K).value >= 1 else 0.0
    if leading(others).value >= 1:
        return None
    detours = K[np.ix_(own, ~own)] @ np.linalg.solve(np.eye(len(others)) - others, K[np.ix_(~own, own)])
    return leading(within + np.maximum(detours, 0)).value


def least_coverage(K: Array, groups: NDArray[np.intp], people: Array, efficacy: float) -> Array | None:
    """The share of each group to vaccinate, with the fewest doses found that bring the radius to 1.

    `groups` has each class's group. The problem is not convex (Duijzer et al. 2016, Math. Biosci. 277:15), so it is
    solved from several starts. None where vaccinating everyone is not enough.
    """
    from scipy.optimize import brentq, minimize

    size, costs = len(people), people / people.sum()

    def radius(coverage: Array) -> tuple[float, Array]:
        """With its gradient."""
        spared = K * (1 - efficacy * coverage)[groups]
        (values, rights), (others, lefts) = np.linalg.eig(spared), np.linalg.eig(spared.T)
        right, left = abs(rights[:, values.real.argmax()]), abs(lefts[:, others.real.argmax()])
        slopes = -efficacy * (left @ K) * right / max(left @ right, 1e-300)
        return float(values.real.max()), np.asarray(np.bincount(groups, slopes, size), float)

    def enough(coverage: Array) -> Array:
        """Raised towards everyone until the radius is 1."""
        if radius(coverage)[0] <= 1:
            return coverage
        more = brentq(lambda share: radius(coverage + share * (1 - coverage))[0] - 1, 0, 1, xtol=1e-14)
        return np.asarray(coverage + more * (1 - coverage))

    if radius(np.zeros(size))[0] <= 1 or radius(np.ones(size))[0] > 1:
        return np.zeros(size) if radius(np.zeros(size))[0] <= 1 else None
    greedy = np.zeros(size)
    for _ in range(_GREEDY_STEPS):
        value, slopes = radius(greedy)
        if value <= 1:
            break
        best = np.argmin(np.where(greedy < 1, slopes / np.maximum(costs, 1e-300), np.inf))
        greedy[best] = min(1.0, greedy[best] + min(1.0, max(0.05, 2 * size / _GREEDY_STEPS)))
    random = np.random.default_rng(0)
    found = [enough(start) for start in (greedy, np.zeros(size), *random.random((_STARTS - 2, size)) ** 3)]
    limit = {"type": "ineq", "fun": lambda v: 1 - radius(v)[0], "jac": lambda v: -radius(v)[1]}
    for start in found[:]:
        options = {"maxiter": 100, "ftol": 1e-12}
        best = minimize(
            costs.dot, start, jac=lambda _: costs, bounds=[(0, 1)] * size, constraints=limit, options=options
        )
        coverage = best.x.clip(0, 1)
        found.append(enough(np.where(abs(coverage - coverage.round()) < 1e-9, coverage.round(), coverage)))
    return np.asarray(min(found, key=costs.dot) * (people > 0))
