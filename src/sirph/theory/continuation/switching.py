"""From a transcritical point to the branch that an invader's presence makes there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import Positions
from sirph.theory.continuation.curve import FLAT
from sirph.theory.continuation.special import Inspection, Special
from sirph.theory.continuation.support import BranchNode, Support, support_of
from sirph.theory.equilibria.newton import solve_each
from sirph.theory.equilibria.stability import reduced
from sirph.theory.perron import reach

Direction = Literal["forward", "backward"]
# Larger for a branch that barely leans, and smaller for one that ends again close by.
_AMPLITUDES = (1e-6, 1e-4, 1e-2, 1e-8, 1e-10)


@dataclass(frozen=True)
class Offshoot:
    """Forward is toward the side on which the invader grows. A branch that leans neither way has no direction."""

    direction: Direction | None
    seed: tuple[Support, BranchNode] | None


def offshoot(parent: Inspection, point: Special, face_of: Callable[[Array, float], Support]) -> Offshoot | None:
    """None where the branch that crosses has a negative compartment on both sides."""
    mix = _mix(parent.face, point)
    if mix is None:
        return None
    mix = mix / _strength(parent.face, point.node, mix)
    leaning = []
    for amplitude in _AMPLITUDES:
        state = _filled(parent.face, point.node.state + amplitude * mix, point.node.q)
        face = face_of(state, point.node.q)
        start, doubled = (face.point(state + more * amplitude * mix, point.node.q) for more in (0, 1))
        node = face.correct(start, (doubled - start) / np.linalg.norm(doubled - start), 40)
        if node and abs(node.tangent[-1]) > node.noise:
            leaning.append(node.tangent[-1] * _rise(parent, point))
            if abs(node.tangent[-1]) > 10 * max(FLAT, node.noise):
                return Offshoot("forward" if leaning[0] > 0 else "backward", (face, node))
    return Offshoot(None, None)


def _mix(face: Support, point: Special) -> Array | None:
    """The null vector over the absent positions: the invader, and the classes that it fills."""
    jacobian, block = point.node.jacobian, point.invader
    assert block is not None
    values, vectors = np.linalg.eig(jacobian[np.ix_(block, block)])
    mix = np.zeros(len(jacobian))
    mix[block] = abs(vectors[:, np.argmax(values.real)])
    links = jacobian[np.ix_(face.absent, face.absent)].T != 0
    after = np.setdiff1d(face.absent[reach(links, np.isin(face.absent, block))], block)
    if len(after):
        mix[after] = solve_each(jacobian[np.ix_(after, after)][None], -(jacobian[after] @ mix)[None])[0]
    return mix.clip(0) if (mix >= -1e-9 * abs(mix).max()).all() else None


def _strength(face: Support, node: BranchNode, mix: Array) -> float:
    """The greatest relative change that this mix makes in those who are there, so that 1e-6 is truly small."""
    sizes, felt = face.sizes(node.state), node.jacobian[face.support] @ mix
    kept = np.ones(len(sizes), bool)
    for conserved in face.totals:
        kept[np.argmax(np.isin(face.support, conserved.members))] = False
    matrix = reduced(node.jacobian, face.support, face.totals)
    response = solve_each(matrix[None], felt[None, kept])[0] if kept.any() else felt[:0]
    people = face.family.layout.of(face.family.scenario.system.people)
    shares = [mix[people].sum() / node.state[people].sum(), *abs(response / sizes[kept])]
    return float(max(shares)) or float(mix.sum())


def _filled(face: Support, state: Array, q: float) -> Array:
    """With a rough value for each class that only a product of new ones fills, such as the doubly infected."""
    family = face.family
    for _ in range(len(face.absent)):
        slopes, jacobian, _ = family.linearised(state, q)
        empty: Positions = np.setdiff1d(family.free, support_of(family, state))
        if not len(entered := empty[slopes[empty] > 0]):
            break
        state = state.copy()
        state[entered] = slopes[entered] / np.where(jacobian[entered, entered], abs(jacobian[entered, entered]), 1)
    return state


def _rise(parent: Inspection, point: Special) -> float:
    """Positive if the invader's growth rate rises with the parameter."""
    curve, k = parent.curve, next(k for k, block in enumerate(parent.face.invaders) if block is point.invader)
    gaps = [abs(other.place - point.place) / 2 for other in parent.points if other.invader is point.invader]
    step = min([1e-3, *filter(None, gaps)])
    before, after = (curve.at(float(np.clip(point.place + side, 0, len(curve.nodes) - 1))) for side in (-step, step))
    rates = [parent.face.invasion_rates(node)[k] for node in (before, after)]
    return float(np.sign(rates[1] - rates[0]) * np.sign(after.q - before.q))
