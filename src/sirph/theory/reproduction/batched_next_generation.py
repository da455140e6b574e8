"""The next-generation matrix as expressions in the inputs and in the uninfected states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sirph.algebra.evaluate import Values
from sirph.algebra.expr import ONE, ZERO, Expr
from sirph.algebra.sparse import Factors, Row, jacobian, product
from sirph.arrays import Array
from sirph.engine.m_matrices import Shifted
from sirph.structure.flat import Flat, Mask, every, matrices, table
from sirph.structure.roles import Roles, is_infection

_MOST_STEPS = 12


@dataclass(frozen=True, eq=False)
class BatchedNextGeneration:
    """`K` is over the classes that new cases enter, whose positions are `receiving`.

    It means something if none of `signs` is negative and all `margins` are positive.
    """

    K: list[Row]
    receiving: list[int]
    signs: list[Expr]
    margins: list[Expr]

    def numbers(self, values: Values, count: int) -> Array:
        """R0 for each case; NaN where the splitting is not admissible."""
        admissible = is_admissible(self.signs, self.margins, values, count)
        return np.where(admissible, radii(matrices(self.K, len(self.K), values, count)), np.nan)


@lru_cache(maxsize=64)
def generation(flat: Flat, roles: Roles) -> BatchedNextGeneration:
    system, infected = flat.system, flat.system.states_of(roles.infected)
    positions = flat.layout.positions(infected).tolist()
    names = flat.names(positions)
    gains = system.gains(t for t in system.transfers if is_infection(t, system, roles))
    moves = system.net([t for t in system.transfers if not is_infection(t, system, roles)])
    F, linear = (
        jacobian(flat.entries(part[name] for name in infected), names, dict.fromkeys(names, ZERO))
        for part in (gains, moves)
    )
    receiving = sorted({k for row in F for k in row}) or [0]
    column = {k: place for place, k in enumerate(receiving)}
    factors, F = Factors(linear), [{column[k]: entry for k, entry in row.items()} for row in F]
    K = [product(factors.time_spent({k: ONE}), F) for k in receiving]
    signs = [*factors.signs, *(entry for row in F for entry in row.values())]
    return BatchedNextGeneration(K, [positions[k] for k in receiving], signs, factors.margins)


def is_admissible(signs: list[Expr], margins: list[Expr], values: Values, count: int) -> Mask:
    found = table([*signs, *margins], values, count)
    return every((found >= 0) & (found < np.inf)) & every(found[:, len(signs) :] > 0)


def radii(K: Array) -> Array:
    """The spectral radius of each matrix; NaN where an entry is negative or not finite.

    By Noda's iteration, as in `theory.perron`, and by eigenvalues where its bounds do not meet.
    """
    usable, sums = (K.min(axis=(1, 2)) >= 0) & every(np.isfinite(K)), K.sum(axis=2).T
    root = np.where(usable, sums.max(axis=0), np.nan)
    moving = root - sums.min(axis=0) > 1e-15 * root
    if not moving.any():
        return root
    systems, vector = Shifted(K.transpose(1, 2, 0)), np.ones(sums.shape)
    for _ in range(_MOST_STEPS):
        better = systems.solve(root, vector, moving)
        # A vector that is not positive means that rounding has taken the shift to the root.
        moving &= every((better.T > 0) & (np.inf > better.T)) | ~every(vector.T > 0)
        gaps, vector = vector / better, better / better.max(axis=0)
        root = np.where(moving, root - gaps.min(axis=0), root)
        moving &= ~(np.ptp(gaps, axis=0) <= 1e-15 * root)
        if not moving.any():
            return root
    root[moving] = abs(np.linalg.eigvals(K[moving])).max(axis=1)
    return root
