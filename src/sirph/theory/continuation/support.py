"""The equilibria at which just some compartments hold anyone, as equations in logarithms and rates per person.

In these the roots with a further zero lie infinitely far away, so no branch can be mistaken for another, and a
compartment of 1e-9 keeps as many digits as one of 1e9.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import Network, Positions
from sirph.theory.continuation.family import ParameterFamily
from sirph.theory.equilibria.disease_free import returned
from sirph.theory.equilibria.stability import eigenvalues, reduced
from sirph.theory.equilibria.totals import Total, conserved_totals
from sirph.theory.perron import blocks

_LONGEST_STEP = 2.0
_ROUNDING = 4e-16


@dataclass(frozen=True, eq=False)
class BranchNode:
    """An equilibrium. `point` and `tangent` are in a face's coordinates, of which the last is q.

    `noise` is the size below which the tangent's last entry is rounding. `hand` is the sign of the determinant
    of the equations with the tangent, which a branch keeps around a corner.
    """

    point: Array
    tangent: Array
    noise: float
    hand: float
    state: Array
    jacobian: Array

    @property
    def q(self) -> float:
        return float(self.point[-1])


def support_of(family: ParameterFamily, state: Array) -> Positions:
    """The positions that hold someone, with the other phases of their compartments."""
    owners = _owners(family)
    return family.free[np.isin(owners[family.free], owners[state > 0])]


def _owners(family: ParameterFamily) -> Positions:
    system, width = family.scenario.system, family.layout.width
    compartments = [system.compartments.index(state.compartment) for state in system.states.values()]
    return (np.array(compartments)[:, None] * width + np.arange(width)).ravel()


class Support:
    """A phase may be empty, so its coordinate is its share, plus the logarithm of its compartment over √(phases)."""

    def __init__(self, family: ParameterFamily, state: Array, q: float) -> None:
        self.family, self.support = family, support_of(family, state)
        self.absent = np.setdiff1d(family.free, self.support)
        self.is_endemic = bool(np.isin(self.support, family.infected).any())
        owners = _owners(family)[self.support]
        self._kin = (owners[:, None] == owners) * 1.0
        self._phases = self._kin.sum(axis=1)
        self._gone = np.intersect1d(self.absent, family.infected)
        network = family.network(family.scenario.inputs[family.name])
        found = conserved_totals(network, np.setdiff1d(family.free, self._gone), self._start(network))
        self.totals: list[Total] = [kept for kept in found if np.isin(kept.members, self.support).any()]
        # Nobody can come to a population that is empty, such as a group with no members.
        empty = [position for kept in found if not kept.amount for position in kept.members]
        self.absent = np.setdiff1d(self.absent, empty)
        self._inside = [np.isin(self.support, kept.members) for kept in self.totals]
        links = family.linearised(network.samples(self.support, 1)[:, 0], q)[1] != 0
        links |= family.linearised(state, q)[1] != 0
        self.invaders = [self.absent[block] for block in blocks(links[np.ix_(self.absent, self.absent)])]

    def _start(self, network: Network) -> Array:
        return returned(network, self.family.scenario.roles, self._gone)

    def _amounts(self, q: float) -> tuple[Array, Array]:
        """The conserved totals, and the derivatives of their logarithms by q."""
        if not (self.totals and self.family.moves_start):
            return np.array([kept.amount for kept in self.totals]), np.zeros(len(self.totals))
        starts = (self._start(self.family.network(self.family.value(at))) for at in (q, q + 1e-7))
        here, next_to = (np.array([start[kept.members].sum() for kept in self.totals]) for start in starts)
        return here, np.log(next_to / here) / 1e-7

    def sizes(self, state: Array) -> Array:
        """For each position of the support, the size of its compartment."""
        return self._kin @ state[self.support]

    def point(self, state: Array, q: float) -> Array:
        sizes = self.sizes(state)
        return np.append(state[self.support] / sizes + np.log(sizes) / np.sqrt(self._phases), q)

    def _unpacked(self, point: Array) -> tuple[Array, Array]:
        """Each position's share of its compartment, and that compartment's size."""
        excess = self._kin @ point[:-1] - 1
        shares = np.where(self._phases > 1, point[:-1] - excess / self._phases, 1.0)
        return shares, np.exp(excess / np.sqrt(self._phases))

    def growth(self, tangent: Array) -> Array:
        """The change in the logarithm of each position's compartment."""
        return self._kin @ tangent[:-1] / np.sqrt(self._phases)

    def _equations(self, point: Array) -> tuple[Array, Array, Array, Array]:
        """The residual and its derivatives, each row scaled to 1; then the state and the model's own Jacobian."""
        shares, sizes = self._unpacked(point)
        state = np.zeros(self.family.layout.size)
        state[self.support] = shares * sizes
        slopes, jacobian, change = self.family.linearised(state, float(point[-1]))
        of_logs = self._kin / np.sqrt(self._phases)
        of_state = sizes[:, None] * (np.eye(len(sizes)) - self._kin / self._phases + shares[:, None] * of_logs)
        residual = slopes[self.support] / sizes
        own = jacobian[np.ix_(self.support, self.support)] @ of_state / sizes[:, None] - residual[:, None] * of_logs
        matrix = np.column_stack([own, change[self.support] / sizes])
        for inside, amount, rise in zip(self._inside, *self._amounts(point[-1]), strict=True):
            held, row = state[self.support] @ inside, np.argmax(state[self.support] * inside)
            residual[row], matrix[row] = np.log(held / amount), np.append(inside @ of_state / held, -rise)
        if (abs(slopes[self.absent]) > 1e-13 * abs(jacobian[np.ix_(self.absent, self.support)]) @ sizes).any():
            residual[:] = np.nan
        scale = abs(matrix).sum(axis=1)
        return residual / scale, matrix / scale[:, None], state, jacobian

    def correct(self, guess: Array, normal: Array, most_steps: int = 8) -> BranchNode | None:
        """Newton's method in the plane through a guess. The tangent is on the side of the plane's normal."""
        point, last = guess.copy(), np.inf
        for _ in range(most_steps):
            residual, matrix, state, jacobian = self._equations(point)
            inverse = _inverse(np.vstack([matrix, normal]))
            if inverse is None or not np.isfinite(residual).all():
                return None
            step = -inverse[:, :-1] @ residual
            size = abs(step).max()
            rounding = _ROUNDING * max(1.0, abs(point).max())
            if size < 1e-13 or (size < 1e-4 and size > last / 4 and abs(residual).max() < 30 * rounding):
                return _node(point, matrix, inverse, state, jacobian)
            point, last = point + step * min(1, _LONGEST_STEP / size), size
            if not normal[:-1].any():
                point[-1] = guess[-1]
        return None

    def through(self, point: Array, normal: Array) -> BranchNode | None:
        """The direction of the curves near a point that need not be an equilibrium."""
        _, matrix, state, jacobian = self._equations(point)
        inverse = _inverse(np.vstack([matrix, normal]))
        return None if inverse is None else _node(point, matrix, inverse, state, jacobian)

    def spectrum(self, node: BranchNode) -> Any:
        """The eigenvalues within the face."""
        return eigenvalues(reduced(node.jacobian, self.support, self.totals))

    def invasion_rates(self, node: BranchNode) -> Array:
        """How fast each set of absent classes, such as a strain, grows from a few."""
        return np.array([np.linalg.eigvals(node.jacobian[np.ix_(block, block)]).real.max() for block in self.invaders])


def _inverse(matrix: Array) -> Array | None:
    try:
        inverse: Any = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return None
    return inverse if abs(inverse).max() < 1e15 else None


def _node(point: Array, matrix: Array, inverse: Array, state: Array, jacobian: Array) -> BranchNode | None:
    tangent = inverse[:, -1] / np.linalg.norm(inverse[:, -1])
    response = inverse[-1, :-1] - tangent[-1] * (tangent @ inverse[:, :-1])
    noise = 10 * _ROUNDING * max(1.0, abs(point).max()) * abs(response).sum()
    hand = np.linalg.slogdet(np.vstack([matrix, tangent]))[0]
    return (
        BranchNode(point, tangent, float(noise), hand, state.clip(0), jacobian) if np.isfinite(jacobian).all() else None
    )
