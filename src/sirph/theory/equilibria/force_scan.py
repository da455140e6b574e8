"""Every endemic equilibrium of a model with one force of infection.

With the force fixed at λ the equations are linear, or in fractions an eigenvalue problem. The equilibria are the
roots of one scalar equation: the force that the resulting state exerts is λ again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.algebra.expr import walk
from sirph.algebra.operations import KINKS
from sirph.arrays import Array
from sirph.structure.network import OUTSIDE, Network, Positions
from sirph.theory.equilibria.newton import solve_each
from sirph.theory.equilibria.totals import Total, with_totals

_MOST_POSITIONS = 250
_PER_DECADE = 12


@dataclass(frozen=True)
class Scan:
    """`has_fold` is whether some endemic state reproduces better than the disease-free one, `backward` the smallest."""

    states: list[Array]
    backward: bool
    has_fold: bool


@dataclass(frozen=True)
class _Family:
    """x' = (linear + λ forced) x + constant, on `free`; with `in_fractions`, plus a multiple of x."""

    network: Network
    free: Positions
    totals: list[Total]
    linear: Array
    forced: Array
    constant: Array
    edge: int
    in_fractions: bool

    def states(self, forces: Array) -> Array:
        matrices = self.linear + forces[:, None, None] * self.forced
        rights = np.tile(-self.constant, (len(forces), 1))
        if self.in_fractions:
            matrices = matrices + self.constant[:, None] / self.totals[0].amount
            matrices -= np.linalg.eigvals(matrices).real.max(axis=1)[:, None, None] * np.eye(len(self.free))
            rights[:] = 0
        amounts, sizes = np.array([kept.amount for kept in self.totals]), np.ones_like(rights)
        # The second pass works relative to the first, which keeps the digits of the few infected.
        for _ in range(2):
            scale = np.maximum(abs(sizes), 1e-30 * abs(sizes).max(axis=1, keepdims=True))
            left, right = matrices * scale[:, None, :], rights.copy()
            with_totals(left, right, self.free, self.totals, scale, amounts, sizes)
            sizes = scale * solve_each(left, right)
        points = np.zeros((self.network.layout.size, len(forces)))
        points[self.free] = sizes.T
        return points

    def gain(self, logs: Array) -> Array:
        """The force exerted over the force assumed, for the logarithms of the latter."""
        points = self.states(np.exp(logs))
        exerted = self.network.rates(points)[self.edge] / points[self.network.source[self.edge]]
        return np.where((points >= -1e-9 * abs(points).max(axis=0)).all(axis=0), exerted / np.exp(logs), np.nan)


def scan(network: Network, free: Positions, totals: list[Total], infected: Positions) -> Scan | None:
    """None unless the model has one force, and the scan is sure to bracket every root."""
    with np.errstate(all="ignore"):
        family = _family(network, free, totals, infected) if len(free) <= _MOST_POSITIONS else None
        if family is None or not family.linear.any():
            return None
        rates = np.log10(abs(family.linear[family.linear != 0]))
        first, last = rates.min() - 14, rates.max() + 7
        logs = np.linspace(first, last, int((last - first) * _PER_DECADE)) * np.log(10)
        gains = family.gain(logs)
        if not np.isfinite(gains).all() or gains[-1] >= 1:
            return None
        logs = np.sort([*logs, *(_summit(family.gain, logs[k - 1], logs[k + 1], up) for k, up in _turns(gains))])
        gains = family.gain(logs)
        above = gains > 1 + 1e-13
        crossings = [_crossing(family.gain, logs[k], logs[k + 1]) for k in np.flatnonzero(above[:-1] != above[1:])]
        states = list(family.states(np.exp(crossings)).T) if crossings else []
        departed = gains[abs(gains - gains[0]) > 1e-6 * gains[0]]
    # A gain that starts from 0, as with I^2, has no threshold for a branch to leave from.
    has_fold, starts_level = bool((departed > gains[0]).any()), np.isclose(gains[1], gains[0], rtol=1e-6, atol=0)
    return Scan([state.clip(0) for state in states], has_fold and starts_level and departed[0] > gains[0], has_fold)


def _family(network: Network, free: Positions, totals: list[Total], infected: Positions) -> _Family | None:
    if any(
        node.op in KINKS and node.names & network.system.states.keys() for node in walk(network.system.slopes.values())
    ):
        return None
    points, source = network.samples(free, 3), network.source
    rates = network.rates(points)
    felt = np.isin(source, free) | np.isin(network.target, free)
    straight = _are_straight(network, points[:, 0], points[:, 1])
    each = rates[:, :3] / points[source]
    contacts = np.flatnonzero(
        ~straight & np.isin(network.target, infected) & np.isin(source, np.setdiff1d(free, infected))
    )
    if not len(contacts) or not np.isfinite(rates[felt]).all():
        return None
    edge = int(contacts[0])
    multiple = each[:, 0] / each[edge, 0]
    forced = felt & ~straight & (source != OUTSIDE) & _equal(each, np.outer(multiple, each[edge])).all(axis=1)

    def net(kept: Array, flows: Array) -> Array:
        flows = np.where(kept[:, None], np.nan_to_num(flows), 0.0)
        return (network.gather(network.target, flows) - network.gather(source, flows))[free]

    rest = net(felt & ~straight & ~forced, rates[:, :3]) / points[free]
    is_one_population = len(totals) == 1 and len(totals[0].members) == len(free)
    if rest.any() and not (is_one_population and _equal(rest, rest[0]).all()):
        return None
    size, units = points[:, 0].sum(), np.eye(network.layout.size)[:, free]
    origin = np.nan_to_num(network.rates(np.zeros((network.layout.size, 1))))
    linear = net(straight, network.rates(units * size) - origin) / size
    moved = net(forced, multiple[:, None] * units[source])
    return _Family(network, free, totals, linear, moved, net(straight, origin)[:, 0], edge, bool(rest.any()))


def _are_straight(network: Network, a: Array, b: Array) -> Any:
    """Which rates are linear, also far from the start: crowding may only show in a far larger population."""
    points = np.column_stack([point * size for size in (1, 1e-6, 1e12) for point in (a, b, (a + b) / 2, 2 * a, 3 * a)])
    at_a, at_b, between, doubled, tripled = network.rates(points).reshape(-1, 3, 5).transpose(2, 0, 1)
    return (_equal(2 * between, at_a + at_b) & _equal(2 * doubled, at_a + tripled)).all(axis=1)


def _equal(a: Array, b: Array) -> Any:
    return np.isclose(a, b, rtol=1e-11, atol=0)


def _turns(gains: Array) -> list[tuple[int, bool]]:
    """Local extremes, which may hide two close roots; each with whether it is a maximum."""
    steps = np.diff(gains)
    clear = np.maximum(abs(steps[:-1]), abs(steps[1:])) > 1e-7 * gains[1:-1]
    return [(int(k) + 1, bool(steps[k] > 0)) for k in np.flatnonzero((steps[:-1] * steps[1:] < 0) & clear)]


def _summit(gain: Callable[[Array], Array], low: float, high: float, is_maximum: bool) -> float:
    for _ in range(8):
        grid = np.linspace(low, high, 17)
        best = int(np.argmax(gain(grid) * (1 if is_maximum else -1)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 16)]
    return (low + high) / 2


def _crossing(gain: Callable[[Array], Array], low: float, high: float) -> float:
    for _ in range(10):
        grid = np.linspace(low, high, 17)
        above = gain(grid) > 1 + 1e-13
        k = int(np.argmax(above[:-1] != above[1:]))
        low, high = grid[k], grid[k + 1]
    return (low + high) / 2
