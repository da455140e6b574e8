"""A system at fixed parameters as a graph over the flat state: an edge for each transfer and group."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.along import AxisMatrix
from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import Expr, symbol
from sirph.algebra.graphs import Graph
from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.structure.movement import is_move
from sirph.structure.system import End, System, Transfer

Positions = NDArray[np.intp]
OUTSIDE = -1
_MOST_AT_ONCE = 50_000
_LEAST_LINKED = 16


class Network:
    """`source` and `target` give each edge's positions. Points are columns: arrays over (position, case).

    Among many groups, a move has edges only where its matrix is not 0, after those of `transfers`; unless `whole`.
    """

    def __init__(self, system: System, values: dict[str, Any], *, whole: bool = False) -> None:
        self.system, self.values, self.layout = system, values, Layout(system)
        self._moves = [t for t in system.transfers if is_move(t) and len(system.groups) >= _LEAST_LINKED and not whole]
        self.transfers = _edges(system, bool(self._moves))
        self.widths = [
            1 if all(end.group is not None for end in (t.source, t.target) if end) else self.layout.width
            for t in self.transfers
        ]
        self.source = self._ends(transfer.source for transfer in self.transfers)
        self.target = self._ends(transfer.target for transfer in self.transfers)
        self._links = [self._linked(move) for move in self._moves]
        for move, (origins, goals, _) in zip(self._moves, self._links, strict=True):
            own = self.layout.positions([move.leaves or ""])
            self.source, self.target = np.append(self.source, own[origins]), np.append(self.target, own[goals])
        self._cases = {name: np.asarray(value)[..., None] for name, value in values.items()}

    def _linked(self, move: Transfer) -> tuple[Positions, Positions, Array]:
        along = move.rate.args[1]
        if not along.names <= self.values.keys():
            return np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0)
        return AxisMatrix(evaluate_all([along.args[0]], self.values)[0], along.data).entries()

    def _ends(self, ends: Iterable[End | None]) -> Positions:
        found = [np.zeros(0, np.intp)]
        for end, width in zip(ends, self.widths, strict=True):
            every = self.layout.positions([end.state]) if end else np.full(width, OUTSIDE)
            found.append(every if end is None or end.group is None else every[[end.group] * width])
        return np.concatenate(found)

    @cached_property
    def start(self) -> Array:
        return self.layout.start(self.values)

    def rates(self, points: Array) -> Array:
        """Over (edge, case)."""
        roots = [*(transfer.rate for transfer in self.transfers), *(move.rate.args[0] for move in self._moves)]
        found = evaluate_all(roots, self._cases | self.layout.named(points), batched=True)
        rates = [np.broadcast_to(v, (w, points.shape[1])) for v, w in zip(found, self.widths, strict=False)]
        moving = zip(found[len(rates) :], self._links, strict=True)
        return np.vstack([*rates, *(leavers[origins] * each[:, None] for leavers, (origins, _, each) in moving)])

    def gather(self, ends: Positions, rates: Array) -> Array:
        """The rates added up by the position at one of their ends."""
        sums = np.zeros((self.layout.size + 1, *rates.shape[1:]))
        np.add.at(sums, ends, rates)
        return sums[:-1]

    def balance(self, points: Array) -> tuple[Array, Array]:
        """Each position's slope, and its turnover: all that enters and leaves, against which a slope is small."""
        rates = self.rates(points)
        slopes = self.gather(self.target, rates) - self.gather(self.source, rates)
        return slopes, self.gather(self.target, abs(rates)) + self.gather(self.source, abs(rates))

    def jacobians(self, points: Array) -> Array:
        """Over (case, slope, position)."""
        return finite_jacobians(self.layout, list(self.system.slopes.values()), points, self.values)

    def samples(self, free: Positions, count: int, seed: int = 0) -> Array:
        """Arbitrary positive points of the start's size, 0 outside `free`."""
        size = self.start.sum() or 1.0
        points = np.zeros((self.layout.size, count))
        points[free] = np.random.default_rng(seed).uniform(0.2, 1.8, (len(free), count)) * size / max(1, len(free))
        return points

    def graph(self, within: Positions, active: NDArray[np.bool_] | bool = True) -> Graph[int]:
        """The edges between some positions."""
        kept = np.isin(self.source, within) & np.isin(self.target, within) & active
        return Graph(zip(self.source[kept].tolist(), self.target[kept].tolist(), strict=True))


@lru_cache(maxsize=64)
def _edges(system: System, without_moves: bool) -> list[Transfer]:
    return [part for t in system.transfers if not (without_moves and is_move(t)) for part in system.by_origin(t)]


def finite_jacobians(layout: Layout, slopes: Sequence[Expr], points: Array, values: dict[str, Any]) -> Array:
    """A rate such as sqrt(I) has no derivative at I = 0, which would spoil every column; take it just beside."""
    found = _jacobians(layout, slopes, points, values)
    if np.isfinite(found).all() or points.all():
        return found
    beside = _jacobians(layout, slopes, np.where(points == 0, 1e-100, points), values)
    return np.where(np.isfinite(found), found, np.where(abs(beside) > 1e-30, beside, 0 * beside))


def _jacobians(layout: Layout, slopes: Sequence[Expr], points: Array, values: dict[str, Any]) -> Array:
    """With few groups the time goes on walking the expressions, so every point and direction share one walk."""
    size, count = points.shape
    if not layout.system.groups or size * count * layout.width > _MOST_AT_ONCE:
        return layout.jacobians(slopes, points, values)
    cases = {name: np.asarray(value)[..., None] for name, value in values.items()}
    seeds = {f"d#{name}": direction for name, direction in layout.named(np.tile(np.eye(size), count)).items()}
    states = layout.named(np.repeat(points, size, axis=1))
    changes = evaluate_all(_changes(layout.system, tuple(slopes)), cases | states | seeds, batched=True)
    rows = np.vstack([np.broadcast_to(change, (layout.width, count * size)) for change in changes])
    return rows.reshape(-1, count, size).transpose(1, 0, 2)


@lru_cache(maxsize=64)
def _changes(system: System, slopes: tuple[Expr, ...]) -> list[Expr]:
    return derivatives(slopes, {name: symbol(f"d#{name}", system.shape) for name in system.states})
