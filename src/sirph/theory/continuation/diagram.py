"""Every branch that can be reached: from the equilibria at several values, and from where branches meet."""

from dataclasses import dataclass, field

import numpy as np

from sirph.arrays import Array
from sirph.structure.fractions import are_fractions
from sirph.structure.network import Positions
from sirph.theory.continuation.curve import FLAT, Curve, Lost, trace
from sirph.theory.continuation.family import ParameterFamily
from sirph.theory.continuation.special import Inspection, Special
from sirph.theory.continuation.support import BranchNode, Support, support_of
from sirph.theory.continuation.switching import Direction, offshoot
from sirph.theory.equilibria.disease_free import DiseaseFree, disease_free
from sirph.theory.equilibria.endemic import endemic

MOST_BRANCHES = 40
_SMALL = 60


@dataclass(frozen=True)
class BranchEnd:
    """The end of a branch inside the range, at which some positions vanish or have no bound."""

    node: BranchNode
    vanishing: Positions
    unbounded: Positions


@dataclass
class Diagram:
    """`lost` are the values near which a branch could not be followed, and `loose` those at which an equilibrium
    is not isolated. `searched` are the values at which equilibria were looked for, and `faults` what was amiss.
    """

    family: ParameterFamily
    in_fractions: bool
    branches: list[Inspection] = field(default_factory=list)
    points: list[tuple[Special, Direction | None]] = field(default_factory=list)
    limits: dict[tuple[Curve, int], BranchEnd] = field(default_factory=dict)
    lost: list[float] = field(default_factory=list)
    loose: list[float] = field(default_factory=list)
    searched: list[float] = field(default_factory=list)
    faults: list[DiseaseFree] = field(default_factory=list)
    _curves: list[Curve] = field(default_factory=list)
    _faces: dict[bytes, Support] = field(default_factory=dict)

    @property
    def is_full(self) -> bool:
        return len(self._curves) >= MOST_BRANCHES

    def search(self, value: float) -> None:
        scenario, time = self.family.at(value), self.family.time
        free = disease_free(scenario, time)
        self.searched.append(value)
        self.faults += [free] * bool(free.fault)
        for state in (free.state, *free.others, *endemic(scenario, time).states):
            if state is not None and (not self.in_fractions or are_fractions(scenario, state)):
                self._start(state, self.family.coordinate(value))

    def _face(self, state: Array, q: float) -> Support:
        key = support_of(self.family, state).tobytes()
        if key not in self._faces:
            self._faces[key] = Support(self.family, state, q)
        return self._faces[key]

    def _start(self, state: Array, q: float, is_sure: bool = True) -> None:
        face = self._face(state, q)
        point = face.point(state, q)
        node = face.correct(point, np.eye(len(point))[-1], 12)
        if node is None or abs(node.point - point).max() > 1e-2:
            self.loose += [self.family.value(q)] * is_sure
        elif abs(node.tangent[-1]) > 100 * FLAT:
            self._follow(face, node)

    def _follow(self, face: Support, seed: BranchNode) -> None:
        if self.is_full or not self.family.holds(seed.q):
            return
        if any(curve.face is face and curve.passes(seed) for curve in self._curves):
            return
        curve = trace(face, seed)
        self._curves.append(curve)
        try:
            if len(curve.nodes) > 1:
                self._inspect(curve)
            elif "lost" in curve.ends:
                raise Lost
        except Lost:
            self.lost.append(self.family.value(seed.q))

    def _inspect(self, curve: Curve) -> None:
        branch = Inspection(curve)
        self.branches.append(branch)
        seeds = []
        for point in (point for point in branch.points if self.family.holds(point.node.q)):
            if point.kind != "transcritical":
                self.points.append((point, None))
            elif crossing := offshoot(branch, point, self._face):
                self.points.append((point, crossing.direction))
                seeds += [crossing.seed] if crossing.seed else []
        for seed in seeds:
            self._follow(*seed)
        for side in (0, -1):
            self._end(curve, side)

    def _end(self, curve: Curve, side: int) -> None:
        node, face = curve.nodes[side], curve.face
        if curve.ends[side] == "lost":
            self.lost.append(self.family.value(node.q))
        if curve.ends[side] != "limit":
            return
        growth = face.growth(node.tangent) * (1 if side else -1)
        moving = abs(growth) > 0.01 * abs(growth).max()
        limit = BranchEnd(node, face.support[moving & (growth < 0)], face.support[moving & (growth > 0)])
        self.limits[curve, side] = limit
        rest = np.where(np.isin(np.arange(len(node.state)), limit.vanishing), 0.0, node.state)
        if rest.any() and not len(limit.unbounded):
            self._start(rest, node.q, is_sure=False)

    def junction(self, limit: BranchEnd) -> BranchNode | None:
        """The transcritical point in which a branch ends, if it does."""
        rest = np.where(np.isin(np.arange(len(limit.node.state)), limit.vanishing), 0.0, limit.node.state)
        for point, _ in self.points:
            is_there = point.kind == "transcritical" and abs(point.node.q - limit.node.q) < 1e-6
            if is_there and np.allclose(point.node.state, rest, rtol=1e-3, atol=1e-9 * rest.max()):
                return point.node
        return None


def diagram(family: ParameterFamily, *, in_fractions: bool) -> Diagram:
    found = Diagram(family, in_fractions)
    values = family.spaced(13 if len(family.free) <= _SMALL else 5)
    # From the middle outward, since the ends are the likeliest to be degenerate.
    for value in sorted(values, key=lambda value: abs(value - family.scenario.inputs[family.name])):
        found.search(value)
    return found
