"""Equilibria of an open model for many parameter sets at once, by Newton's method. Points are over (case, free)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.algebra.expr import ZERO, Expr, substitute_all
from sirph.algebra.sparse import Row, jacobian
from sirph.arrays import Array
from sirph.structure.flat import Flat, Mask, every, matrices, table
from sirph.structure.network import Network, Positions
from sirph.theory.equilibria.totals import Total
from sirph.theory.tolerances import BALANCED, CONVERGED, DUST, LONGEST_LOG_STEP, NEUTRAL, NEWTON_STEPS

_GONE = 1e-15


@dataclass(frozen=True)
class Cases:
    """`amounts` is over (case, total)."""

    fixed: Mapping[str, Any]
    batch: Mapping[str, Array]
    amounts: Array

    def __getitem__(self, chosen: Any) -> "Cases":
        return Cases(self.fixed, {name: column[chosen] for name, column in self.batch.items()}, self.amounts[chosen])


def solved(matrices: Array, rights: Array) -> Array:
    """Over cases. A singular case is NaN, and changes no other."""
    try:
        return np.asarray(np.linalg.solve(matrices, rights[..., None])[..., 0], dtype=float)
    except np.linalg.LinAlgError:
        regular, found = np.linalg.slogdet(matrices)[0] != 0, np.full(rights.shape, np.nan)
        found[regular] = np.linalg.solve(matrices[regular], rights[regular][..., None])[..., 0]
        return found


class BatchedBalance:
    """The equations of the positions in `free`, with all others 0 and the members of each total adding up."""

    def __init__(self, flat: Flat, free: Positions, totals: Sequence[Total]) -> None:
        system = flat.system
        self.free, self._names = free, flat.names(free.tolist())
        empty = {x.name: ZERO for x in flat.states if x.name not in self._names}

        def own(entries: list[Expr]) -> list[Expr]:
            return substitute_all([entries[k] for k in free], empty)

        self.slopes = own(flat.slopes)
        self._gains = own(flat.entries(system.gains(system.transfers).values()))
        self._jacobian = jacobian(self.slopes, self._names, {})
        self._frozen = self._flows(flat, empty)
        inside = (np.isin(free, kept.members) for kept in totals)
        self._totals = [(k, members) for k, members in enumerate(inside) if members.any()]

    def _values(self, cases: Cases, points: Array) -> dict[str, Any]:
        return {**cases.fixed, **cases.batch, **dict(zip(self._names, np.ascontiguousarray(points.T), strict=True))}

    def jacobians(self, cases: Cases, points: Array) -> Array:
        """Over (case, slope, position)."""
        return matrices(self._jacobian, len(self.free), self._values(cases, points), len(points)).transpose(0, 2, 1)

    def step(self, cases: Cases, points: Array, slopes: Array, *, positive: bool = False) -> Array:
        """Newton's step. With `positive` it is in logarithms and on rates per person, which hides roots with a 0."""
        slope, right = self.jacobians(cases, points), -slopes
        if positive:
            right = right / points
            slope = slope * (points[:, None, :] / points[:, :, None]) + right[:, :, None] * np.eye(len(self.free))
        for k, members in self._totals:
            first, amount = np.argmax(members), cases.amounts[:, k]
            slope[:, first] = members * (points / amount[:, None] if positive else 1.0)
            right[:, first] = (amount - (points * members).sum(axis=1)) / (amount if positive else 1.0)
        return solved(slope, right)

    def roots(self, cases: Cases, points: Array, *, positive: bool, watched: Any = None) -> Array:
        """The equilibrium reached from each point, or NaN. A search ends once the `watched` positions have emptied."""
        found, left, active = np.full(points.shape, np.nan), np.arange(len(points)), cases
        for _ in range(NEWTON_STEPS):
            slopes = table(self.slopes, self._values(active, points), len(points))
            step = self.step(active, points, slopes, positive=positive)
            size = abs(step).max(axis=1) / (1.0 if positive else abs(points + step).max(axis=1))
            if positive:
                points = points * np.exp(step * np.minimum(1, LONGEST_LOG_STEP / size)[:, None])
                size[(size >= CONVERGED) & (points[:, watched].max(axis=1) < _GONE * points.max(axis=1))] = np.nan
            else:
                points = points + step
            found[left[size < CONVERGED]] = points[size < CONVERGED]
            if not (going := size >= CONVERGED).any():
                break
            left, points, active = left[going], points[going], active[going]
        if not positive:
            found[abs(found) <= DUST * abs(found).max(axis=1, keepdims=True)] = 0.0
        return np.where(self.is_steady(cases, found)[:, None], found, np.nan)

    def is_steady(self, cases: Cases, points: Array) -> Mask:
        slopes, gains = np.hsplit(table([*self.slopes, *self._gains], self._values(cases, points), len(points)), 2)
        return every((abs(slopes) <= BALANCED * (abs(gains) + abs(gains - slopes))) & (points >= 0))

    def relaxed(self, cases: Cases, points: Array) -> Array:
        """The steady state if every rate per person, and every inflow, stayed as it is; the point if there is none."""
        found = matrices(self._frozen, len(self.free), self._values(cases, points), len(points))
        moves, right = found[:, :-1].transpose(0, 2, 1) / points[:, None, :], -found[:, -1]
        for k, members in self._totals:
            moves[:, np.argmax(members)], right[:, np.argmax(members)] = members, cases.amounts[:, k]
        relaxed = solved(moves, right)
        return np.where(every(relaxed > 0)[:, None], relaxed, points)

    def _flows(self, flat: Flat, empty: Mapping[str, Expr]) -> list[Row]:
        """What the flows from each position bring to others and take from it. The last row is the outside's."""
        system, place, width = flat.system, {k: j for j, k in enumerate(self.free.tolist())}, flat.layout.width
        network = Network(system, {}, whole=True)
        entries = substitute_all(flat.entries(t.rate for t in network.transfers), empty)
        rates = [rate for k, count in enumerate(network.widths) for rate in entries[k * width : k * width + count]]
        rows: list[Row] = [{} for _ in range(len(place) + 1)]
        for source, target, rate in zip(network.source.tolist(), network.target.tolist(), rates, strict=True):
            row = rows[place.get(source, -1)]
            for end, change in ((source, -rate), (target, rate)):
                if end in place:
                    row[place[end]] = row.get(place[end], ZERO) + change
        return rows

    def stability(self, cases: Cases, points: Array) -> tuple[Array, Array]:
        """1 if stable, 0 if not, NaN if eigenvalues do not decide; and the index, -1 for an odd number that grow."""
        slope, kept = self.jacobians(cases, points), np.ones(len(self.free), bool)
        for _, members in self._totals:
            slope = slope - slope[:, :, np.argmax(members), None] * members
            kept[np.argmax(members)] = False
        finite = every(np.isfinite(slope))
        if not kept.any():
            return np.where(finite, 1.0, np.nan), np.ones(len(points))
        spectrum = np.linalg.eigvals(np.where(finite[:, None, None], slope, 0.0)[:, kept][:, :, kept])
        leading = spectrum.real.max(axis=1)
        stable = np.where(abs(leading) > NEUTRAL * abs(spectrum).max(axis=1), leading < 0, np.nan)
        return stable, 1.0 - 2 * ((spectrum.real > 0).sum(axis=1) % 2)
