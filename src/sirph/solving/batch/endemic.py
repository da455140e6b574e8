"""The endemic state for many parameter sets. A set whose equilibria do not add up is left for a closer look."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sirph.algebra.expr import total
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.solving.batch.columns import Columns
from sirph.solving.batch.family import Family
from sirph.solving.per_run import taken
from sirph.structure.flat import Mask, every, table
from sirph.structure.network import Network, Positions
from sirph.theory.equilibria.batched_force_scan import BatchedScan
from sirph.theory.equilibria.batched_newton import BatchedBalance, Cases
from sirph.theory.equilibria.strain_supports import faces
from sirph.theory.equilibria.totals import conserved_totals, essential_states
from sirph.theory.tolerances import SAME_STATE

_AT_THRESHOLD = 1e-12


@dataclass(frozen=True)
class _Effort:
    """The steps of the scan; and further starts, as the share infected and the turns of relaxation."""

    steps: int
    starts: tuple[tuple[float, int], ...]


_USUAL = _Effort(24, ((1.0, 8), (1e-2, 1), (1e-5, 1)))
_GREAT = _Effort(160, ((1.0, 8), (1.0, 40), *((10 ** (-k / 2), 1) for k in range(-3, 20))))


class EndemicSweep:
    def __init__(self, family: Family) -> None:
        self._family, flat, scenario = family, family.flat, family.case.scenario
        network, self._columns = Network(family.system, scenario.values()), Columns(family)
        self._free = free = flat.layout.positions(essential_states(family.system))
        totals = conserved_totals(network, free, network.start)
        self._amounts = [total(flat.starts[k] for k in kept.members) for kept in totals]
        self._whole = BatchedBalance(flat, free, totals)
        self._faces = [BatchedBalance(flat, face, totals) for face in faces(scenario, network, free)]
        self._infected = flat.layout.of(family.roles.infected)
        self._ill = flat.layout.of(name for name in family.roles.infected if name in family.system.people)

    def fill(self, batch: Batch, columns: Mapping[str, Array], quiet: Array | None) -> Mask:
        """Takes R0 from the columns, and the disease-free states if there are any. Gives the doubtful sets."""
        doubtful = self._search(batch, columns, quiet, _USUAL)
        if (again := doubtful & (np.isfinite(columns["R0"]) | (quiet is None))).any():
            found = taken(columns, again)
            doubtful[again] = self._search(taken(batch, again), found, None if quiet is None else quiet[again], _GREAT)
            for name, column in found.items():
                columns[name][again] = column
        return doubtful

    def _search(self, batch: Batch, columns: Mapping[str, Array], quiet: Array | None, effort: _Effort) -> Mask:
        family, R0 = self._family, columns["R0"]
        count, values = len(R0), {**family.fixed, **family.varying(batch)}
        cases = Cases(family.fixed, family.varying(batch), table(self._amounts, values, count))
        base = table(family.flat.starts, values, count) if quiet is None else quiet
        at_threshold = abs(R0 - 1) < _AT_THRESHOLD
        state = np.full(base.shape, np.nan) if quiet is None else quiet.copy()
        stable, (number, index, ill) = np.where(at_threshold, np.nan, R0 < 1), np.zeros((3, count))
        for found in self._equilibria(cases, base, at_threshold, effort):
            some = np.flatnonzero(~np.isnan(found[:, 0]))
            holds, sign = self._whole.stability(cases[some], found[some][:, self._free])
            size, rank, best = found[some][:, self._ill].sum(axis=1), holds == 1, stable[some] == 1
            better = (number[some] == 0) | (rank > best) | ((rank == best) & (size > ill[some]))
            state[some[better]], stable[some[better]] = found[some[better]], holds[better]
            ill[some[better]] = size[better]
            number[some] += 1
            index[some] += sign
        for name, column in self._columns.of_equilibrium(state, number, stable).items():
            columns[name][:] = column
        # By degree theory the indices of one strain's equilibria add up to 1 above the threshold, and to 0 below.
        persists = (R0 > 1) | (quiet is None)
        if len(self._faces) > 1:
            return persists & ~at_threshold & ((stable != 1) | (number == 0))
        return (index != persists) & ~(at_threshold & (index >= 0))

    def _equilibria(self, cases: Cases, base: Array, at_threshold: Mask, effort: _Effort) -> list[Array]:
        """From each start, over (case, position); NaN where there is nothing new."""
        size, distinct = base[:, self._free].sum(axis=1, keepdims=True), list[Array]()
        for face in self._faces:
            infected = np.isin(face.free, self._infected)
            for some, points in _starts(face, infected, cases, base[:, face.free], size, effort):
                found = np.full(base.shape, np.nan)
                found[some] = 0.0
                found[np.ix_(some, face.free)] = face.roots(cases[some], points, positive=True, watched=infected)
                is_new = self._whole.is_steady(cases, found[:, self._free])
                is_new &= ~at_threshold | (found[:, self._infected].sum(axis=1) > 1e-10 * size[:, 0])
                for other in distinct:
                    is_new &= ~every(abs(found - other) <= SAME_STATE * other)
                if is_new.any():
                    distinct.append(np.where(is_new[:, None], found, np.nan))
        return distinct


def _starts(
    face: BatchedBalance, infected: Mask, cases: Cases, base: Array, size: Array, effort: _Effort
) -> Iterator[tuple[Positions, Array]]:
    def with_infected(share: float) -> Array:
        return np.where(infected, share, 1e-3) * size / len(face.free) + base * ~infected

    yield from BatchedScan(face, infected).starts(cases, with_infected(1e-3), effort.steps)
    for share, turns in effort.starts:
        points = face.relaxed(cases, with_infected(share))
        for _ in range(turns - 1):
            points = np.sqrt(points * face.relaxed(cases, points))
        yield np.arange(len(base)), points
