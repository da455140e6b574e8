"""The columns of a sweep that come from simulation: the peaks, and the ends that no formula gives."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sirph.algebra.expr import Expr, add_up, make, symbol, total
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.solving.batch.columns import Columns
from sirph.solving.batch.family import Family
from sirph.solving.batch.rows import UNSETTLED, Codes
from sirph.solving.course import Course, Runner
from sirph.solving.per_run import count_of
from sirph.solving.seeding import SEED, peaked, seeded


class Simulated:
    """Fills the peaks and `Y_peak` if they are asked for, and the columns named in `ends`."""

    def __init__(
        self, family: Family, ends: list[str], *, peaks: bool = False, Y: bool = False, tolerance: float | None = None
    ) -> None:
        self._columns, self._ends, self._wants_peaks = Columns(family), ends, peaks
        self._family = family = family.followed
        watched = (*(peaked(family.system, family.roles) if peaks else ()), *([self._Y()] if Y else ()))
        self._runner = Runner(family.case, seeded(family.case), watched, {}, tolerance)

    def _Y(self) -> Expr:
        system, terms = self._family.system, []
        for name in system.states_of(self._family.roles.passing):
            weights = [symbol(f"Y#{k}") for k in self._family.case.layout.positions([name])]
            terms.append((make("vector", *weights) if system.groups else weights[0]) * system.states[name].symbol)
        return add_up(total(terms))

    def course(self, batch: Batch, **more: Array) -> Course:
        inputs = self._family.varying(batch) | more | {SEED.name: np.zeros(count_of(batch))}
        if until := self._family.until:
            run = self._runner.run(inputs, until)
            return replace(run, times=np.nan_to_num(run.times, nan=until), ended=run.status == 0)
        return self._runner.with_vanishing_seed(inputs, needs_ends=bool(self._ends))

    def fill(self, batch: Batch, columns: Mapping[str, Array], weights: Mapping[int, Array]) -> Codes:
        run = self.course(batch, **{f"Y#{k}": np.nan_to_num(weight) for k, weight in weights.items()})
        if weights:
            columns["Y_peak"][:] = run.peaks[:, -1] + 0 * sum(weights.values())
        ends = self._columns.of_end(run.final, run.infections)
        found = {name: ends[name] for name in self._ends} | (self._columns.of_peaks(run) if self._wants_peaks else {})
        for name, column in found.items():
            columns[name][:] = column
        lacking = np.isnan(run.infections) & bool(self._ends) | np.isnan(run.peaks).any(axis=1)
        return np.where((run.status == 0) & lacking, np.int8(UNSETTLED), run.status)
