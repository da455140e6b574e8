"""The next-generation matrix as expressions in the inputs and in the uninfected states."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sirph.algebra.evaluate import Values
from sirph.algebra.expr import ONE, ZERO, Expr
from sirph.engine.problem import Array
from sirph.structure.roles import Roles, is_infection
from sirph.theory.batched.flat import Flat, matrices, table
from sirph.theory.batched.sparse import Factors, Row, jacobian, product


@dataclass(frozen=True, eq=False)
class Generation:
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
def generation(flat: Flat, roles: Roles) -> Generation:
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
    return Generation(K, [positions[k] for k in receiving], signs, factors.margins)


def is_admissible(signs: list[Expr], margins: list[Expr], values: Values, count: int) -> Array:
    found = table([*signs, *margins], values, count)
    return (found >= 0).all(axis=1) & (found[:, len(signs) :] > 0).all(axis=1) & np.isfinite(found).all(axis=1)


def radii(K: Array) -> Array:
    """The spectral radius of each matrix that has no negative entry; NaN where one is not finite."""
    if K.shape[1] == 1:
        return np.where(np.isfinite(K[:, 0, 0]), K[:, 0, 0], np.nan)
    found, finite = np.full(len(K), np.nan), np.isfinite(K).all(axis=(1, 2))
    found[finite] = abs(np.linalg.eigvals(K[finite])).max(axis=1)
    return found
