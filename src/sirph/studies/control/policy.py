"""A cut that changes in steps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sirph.arrays import Array


@dataclass(frozen=True, eq=False)
class Policy:
    """`reduction[k]` holds from `t[k]` until the next time. The first time is 0, and the last reduction is 0."""

    t: Array
    reduction: Array

    @property
    def effort(self) -> float:
        return float(np.diff(self.t) @ self.reduction[:-1])

    def at(self, times: ArrayLike) -> Array:
        return self.reduction[np.searchsorted(self.t, times, side="right") - 1]

    def means(self, edges: Array) -> Array:
        """The mean cut between each two edges."""
        spent = np.concatenate([[0.0], np.cumsum(np.diff(self.t) * self.reduction[:-1])])
        return np.diff(np.interp(edges, self.t, spent)) / np.diff(edges)


def steps(edges: ArrayLike, levels: ArrayLike) -> Policy:
    """Each level between two edges, and no cut outside them. Empty steps go, and equal neighbours merge."""
    t, reduction = np.append(0.0, edges), np.concatenate([[0.0], np.asarray(levels, dtype=float), [0.0]])
    lasting = np.append(np.diff(t) > 0, True)
    t, reduction = t[lasting], reduction[lasting]
    changing = np.append(True, np.diff(reduction) != 0)
    return Policy(t[changing], reduction[changing])


NO_CUT = steps([0.0], [])
