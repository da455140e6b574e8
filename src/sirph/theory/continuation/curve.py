"""One branch of equilibria, by pseudo-arclength continuation (Keller 1977)."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sirph.arrays import Array
from sirph.theory.continuation.support import BranchNode, Support

End = Literal["range", "limit", "loop", "lost"]
"""The branch leaves the range; nears a limit, where a compartment vanishes or has no bound; closes; or is lost."""

FLAT = 1e-10
_MOST_NODES = 3000
_PATIENCE = 100
_ACROSS_RANGE = 64
_LEAST_COSINE = 0.985
_SHORTEST = 1e-10
_PAST_CORNER = 1e-6
_OVER_KINK = 3e-3


class Lost(Exception):
    """Newton's method failed between two nodes of a branch."""


@dataclass(eq=False)
class Curve:
    """A place on it is a number: node k is at k."""

    face: Support
    nodes: list[BranchNode]
    ends: tuple[End, End]
    _between: dict[float, BranchNode] = field(default_factory=dict)

    def at(self, place: float) -> BranchNode:
        k, share = int(place), place % 1
        if not share:
            return self.nodes[k]
        if place not in self._between:
            self._between[place] = _between(self.face, self.nodes[k], self.nodes[k + 1], share)
        return self._between[place]

    def passes(self, node: BranchNode) -> bool:
        return _passes(self.face, self.nodes, node)


def trace(face: Support, seed: BranchNode) -> Curve:
    """Both ways from a seed."""
    ahead, last = _follow(face, seed)
    behind, first = ([seed], last) if last == "loop" else _follow(face, _turned(seed))
    return Curve(face, [*map(_turned, behind[:0:-1]), *ahead], (first, last))


def _between(face: Support, first: BranchNode, last: BranchNode, share: float) -> BranchNode:
    chord = last.point - first.point
    length = np.linalg.norm(chord)
    is_over_kink = first.tangent @ last.tangent < _LEAST_COSINE and first.tangent[-1] * last.tangent[-1] > 0
    node = face.correct(first.point + share * chord, _along_q(first) if is_over_kink else chord / length, 12)
    if node is None and length > 10 * _PAST_CORNER:
        raise Lost
    return first if node is None else _turned(node) if first.hand == last.hand != node.hand else node


def _along_q(node: BranchNode) -> Array:
    return np.sign(node.tangent[-1]) * np.eye(len(node.tangent))[-1]


def _turned(node: BranchNode) -> BranchNode:
    return replace(node, tangent=-node.tangent, hand=-node.hand)


def _follow(face: Support, seed: BranchNode) -> tuple[list[BranchNode], End]:
    nodes, length = [seed], 0.05
    while len(nodes) < _MOST_NODES and not _is_stalled(nodes):
        here = nodes[-1]
        if here.q == face.family.ends[int(here.tangent[-1] > 0)]:
            return nodes, "range"
        length = min(length, _longest(face, here))
        node = _step(face, here, length) if length > _SHORTEST else _around_corner(face, here)
        if node is None and _SHORTEST < length < _OVER_KINK:
            node = _over_kink(face, here, length)
        if node is None and length <= _SHORTEST:
            break
        if node is None:
            length /= 2
            continue
        if len(nodes) > 3 and here.tangent @ seed.tangent > 0 and _passes(face, [here, node], seed):
            return [*nodes, seed], "loop"
        nodes.append(node)
        if _is_at_limit(here, node):
            return nodes, "limit"
        length = max(
            length * (2 if node.tangent @ here.tangent > 0.997 else 1), 100 * _SHORTEST * (length <= _SHORTEST)
        )
    return nodes, "lost"


def _is_stalled(nodes: list[BranchNode]) -> bool:
    return len(nodes) > _PATIENCE and bool(abs(nodes[-1].point - nodes[-_PATIENCE].point).max() < _PAST_CORNER)


def _longest(face: Support, node: BranchNode) -> float:
    family = face.family
    pace = abs(node.tangent[-1]) * family.stretch(node.q) / (family.high - family.low)
    return 1 / max(abs(node.tangent).max(), _ACROSS_RANGE * pace)


def _step(face: Support, here: BranchNode, length: float) -> BranchNode | None:
    guess, normal = here.point + length * here.tangent, here.tangent
    if not face.family.holds(guess[-1]):
        end = face.family.ends[int(normal[-1] > 0)]
        length = (end - here.q) / normal[-1]
        guess = np.append((here.point + length * normal)[:-1], end)
        normal = _along_q(here)
    node = face.correct(guess, normal)
    if node is None or not face.family.holds(node.q) or node.tangent @ here.tangent < _LEAST_COSINE:
        return None
    is_near = np.linalg.norm(node.point - guess) <= 0.2 * length + 1e-11
    # A change of hand over a long step is a leap to another branch; over a short one, a true crossing.
    return node if is_near and (node.hand == here.hand or length < 1e-4) else None


def _over_kink(face: Support, here: BranchNode, length: float) -> BranchNode | None:
    """A kink at which the parameter moves on need not be located."""
    guess = here.point + length * here.tangent
    node = face.correct(guess, _along_q(here)) if face.family.holds(guess[-1]) else None
    if node is None or node.hand != here.hand or min(abs(node.tangent[-1]), abs(here.tangent[-1])) < 0.01:
        return None
    return node if np.linalg.norm(node.point - guess) < 10 * length else None


def _around_corner(face: Support, here: BranchNode) -> BranchNode | None:
    """Past a kink, such as a full hospital makes, the branch goes on in a new direction, perhaps backward."""
    beyond = face.through(here.point + 100 * _SHORTEST * here.tangent, here.tangent)
    if beyond is None:
        return None
    tangent = beyond.tangent * beyond.hand * here.hand
    if abs(tangent @ here.tangent) > 1 - 1e-6:
        return None
    node = face.correct(here.point + _PAST_CORNER * tangent, tangent)
    return node if node and np.linalg.norm(node.point - here.point) < 5 * _PAST_CORNER else None


def _is_at_limit(before: BranchNode, node: BranchNode) -> bool:
    """The parameter has stopped moving, though the state has not."""
    was, now = abs(before.tangent[-1]), abs(node.tangent[-1])
    is_long = abs(node.point - before.point).max() > 0.2
    is_flat = was < max(FLAT, before.noise) and now <= was + node.noise
    return bool((is_long and is_flat) or abs(node.point[:-1]).max() > 250)


def _passes(face: Support, nodes: list[BranchNode], node: BranchNode) -> bool:
    points = np.array([other.point for other in nodes])
    if (abs(points - node.point).max(axis=1) < 1e-7).any():
        return True
    chords: Array = np.diff(points, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    shares = ((node.point - points[:-1]) * chords).sum(axis=1) / lengths**2
    feet = points[:-1] + shares[:, None] * chords
    near = (abs(shares - 0.5) < 0.55) & (np.linalg.norm(feet - node.point, axis=1) < 0.2 * lengths + 1e-6)
    found = (face.correct(feet[k], chords[k] / lengths[k]) for k in np.flatnonzero(near))
    return any(other and abs(other.point - node.point).max() < 1e-6 for other in found)
