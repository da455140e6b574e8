"""The special points of a branch, as zeros of test functions.

A fold is a zero of the parameter's change along the branch, and a transcritical point one of an invader's growth
rate. A Hopf point is a zero of an eigenvalue's damping, its real part over its size: that is ±1 for a real
eigenvalue, so a neutral saddle gives no zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import Positions
from sirph.theory.continuation.curve import Curve, Lost
from sirph.theory.continuation.support import BranchNode
from sirph.theory.root_finding import Measure, brackets, root

_DAMPINGS = 12
_BESIDE_FOLD = 1e-6
_ROUNDING = 1e-14
_DRAWN_STEPS = 40


@dataclass(frozen=True, eq=False)
class Special:
    """An `other` point changes the count of unstable directions in another way: at a kink, or a symmetric fork."""

    kind: Literal["fold", "transcritical", "hopf", "other"]
    place: float
    node: BranchNode
    invader: Positions | None = None
    period: float | None = None


class Inspection:
    """A branch's special points, and its stability at enough places to draw it."""

    def __init__(self, curve: Curve) -> None:
        self.curve, self.face = curve, curve.face
        self._spectrum = cache(lambda place: self.face.spectrum(curve.at(place)))
        self._invasion = cache(self._invasion_rates)
        self.grid = self._grid()
        # Where another branch crosses with the same compartments, the equations are too singular to look closer.
        self._forks = [k for k, (a, b) in enumerate(pairwise(curve.nodes)) if a.hand != b.hand]
        self.points = [*self._folds()]
        self.points += [*self._invasions(), *self._waves(), *(Special("other", k, curve.at(k)) for k in self._forks)]

    def _grid(self) -> list[float]:
        sizes = np.array([node.state[self.face.family.infected].sum() for node in self.curve.nodes])
        parts = np.ceil(_DRAWN_STEPS * abs(np.diff(sizes)) / (sizes.max() or 1)).clip(1).astype(int)
        return [k + step / count for k, count in enumerate(parts.tolist()) for step in range(count)] + [len(parts)]

    def _root(self, measure: Measure, k: int, low: float, high: float) -> float:
        place = root(lambda at: float(measure(at)[0][k]), low, high, 1e-13)
        if place is None:
            raise Lost
        return place

    def _turning(self, place: float) -> tuple[Array, Array]:
        node = self.curve.at(place)
        return node.tangent[-1:], np.array([node.noise])

    def _folds(self) -> Iterator[Special]:
        for k, low, high in brackets(self._turning, self.grid):
            if not self._forks_within(low, high):
                place = self._root(self._turning, k, low, high)
                yield Special("fold", place, self.curve.at(place))

    def _forks_within(self, low: float, high: float) -> bool:
        return any(low < fork + 1 and fork < high for fork in self._forks)

    def _invasion_rates(self, place: float) -> tuple[Array, Array]:
        node, support = self.curve.at(place), self.face.support
        fastest = abs(node.jacobian.diagonal()[support]).max()
        sizes = [max(fastest, abs(node.jacobian.diagonal()[block]).max()) for block in self.face.invaders]
        return self.face.invasion_rates(node), 10 * _ROUNDING * np.array(sizes)

    def _invasions(self) -> Iterator[Special]:
        found = brackets(self._invasion, self.grid) if self.face.invaders else []
        places = [(bracket[0], self._root(self._invasion, *bracket)) for bracket in found]
        family = self.face.family
        for end, inner in ((self.grid[0], self.grid[1]), (self.grid[-1], self.grid[-2])):
            if family.value(self.curve.at(end).q) in (family.low, family.high):
                (rates, noise), beside = self._invasion(end), self._invasion(inner)[0]
                places += [(int(k), end) for k in np.flatnonzero((abs(rates) <= noise) & (abs(beside) > 100 * noise))]
        for k, place in places:
            yield Special("transcritical", place, self.curve.at(place), invader=self.face.invaders[k])

    def _by_damping(self, place: float) -> Any:
        spectrum = self._spectrum(place)
        return spectrum[np.argsort(-np.cos(np.angle(spectrum)), kind="stable")][:_DAMPINGS]

    def _dampings(self, place: float) -> tuple[Array, Array]:
        spectrum = self._by_damping(place)
        rounding = _ROUNDING * abs(self._spectrum(place)).max(initial=0)
        # An eigenvalue that is 0 to rounding has no damping, and so no certain rank among the others.
        is_clear = (abs(self._spectrum(place)) > 100 * rounding).all()
        return np.cos(np.angle(spectrum)), rounding / abs(spectrum) if is_clear else np.full(len(spectrum), 2.0)

    def _waves(self) -> Iterator[Special]:
        folds = [point.place for point in self.points]
        beside = [fold + side * _BESIDE_FOLD for fold in folds for side in (-1e3, -1, 1, 1e3)]
        grid = [*self.grid, *(place for place in beside if 0 < place < self.grid[-1])]
        seen: list[float] = []
        for k, low, high in brackets(self._dampings, grid):
            is_real = not (self._by_damping(low)[k].imag or self._by_damping(high)[k].imag)
            if is_real and (self._forks_within(low, high) or any(low <= fold <= high for fold in folds)):
                continue
            place = self._root(self._dampings, k, low, high)
            if all(abs(place - other) > 1e-8 for other in seen):
                seen.append(place)
                value = self._by_damping(place)[k]
                if abs(value.real) < 1e-5 * abs(value.imag):
                    yield Special("hopf", place, self.curve.at(place), period=float(2 * np.pi / abs(value.imag)))
                elif all(abs(self.curve.at(fold).point - self.curve.at(place).point).max() > 1e-5 for fold in folds):
                    yield Special("other", place, self.curve.at(place))

    def stable(self, place: float) -> bool | None:
        spectrum, (rates, noise) = self._spectrum(place), self._invasion(place)
        reals = np.append(spectrum.real, rates)
        rounding = np.append(np.full(len(spectrum), _ROUNDING * abs(spectrum).max(initial=0)), noise)
        return False if (reals > rounding).any() else True if (reals < -rounding).all() else None

    def samples(self) -> list[tuple[BranchNode, bool | None]]:
        """Stability is undecided at the special points, and there is a sample between any two of them."""
        special = np.unique([point.place for point in self.points])
        places = np.unique([*self.grid, *special, *((special[1:] + special[:-1]) / 2)]).tolist()
        found = [(self.curve.at(place), None if place in special else self.stable(place)) for place in places]
        return [(node, stable) for node, stable in found if self.face.family.holds(node.q)]
