"""How a family is solved for many sets at once. Whatever it is not sure of, it calls doubtful."""

from collections.abc import Mapping

import numpy as np

from sirph.algebra.sparse import TooDense
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.solving.batch.closed import Closed
from sirph.solving.batch.columns import Columns
from sirph.solving.batch.endemic import EndemicSweep
from sirph.solving.batch.family import Family
from sirph.solving.batch.invasion import Invasion
from sirph.solving.batch.periodic import fill_periodic
from sirph.solving.batch.rows import DOUBTFUL, Codes
from sirph.solving.batch.simulated import Simulated
from sirph.solving.per_run import taken
from sirph.structure.flat import Mask, every, table
from sirph.structure.validity import invalid_runs

FUSED_BLOCK = 2**16
_BLOCK = 2**12
_WORK_OF_A_BLOCK = 2**21


class SweepMethod:
    """`block` is how many sets to take at once: few enough for Ctrl-C to be prompt, and always the same."""

    def __init__(self, family: Family, peaks: bool, tolerance: float | None) -> None:
        self._family, case, self._is_lasting = family, family.case, family.kind == "open" and not family.until
        self.closed = Closed(family, tolerance) if case.structure.closed_form and not family.until else None
        has_R0 = not self.closed and family.roles.infected and not family.is_periodic and case.generation
        self.invasion = Invasion(family) if has_R0 else None
        self._endemic = EndemicSweep(family) if self._is_lasting and not family.is_periodic else None
        self._ends = self._simulated_ends()
        self._simulates_Y = bool(self.closed and family.has_Y and not case.is_steady)
        self.simulated = None
        if peaks or self._simulates_Y or self._ends:
            self.simulated = Simulated(family, self._ends, peaks=peaks, Y=self._simulates_Y, tolerance=tolerance)
        self.is_fused = bool(self.closed and self.closed.is_fused) and not self.simulated
        width = 2 * len(self.closed.s) if self.closed and not self.simulated else case.layout.size
        slow = 2**6 if self.simulated and self._is_lasting else 2**3 if self._ends or family.is_periodic else 1
        fitting = max(8, min(_BLOCK, _WORK_OF_A_BLOCK // width**2) // slow)
        fused = FUSED_BLOCK if family.kind == "sir-ph" else _BLOCK
        self.block = fused if self.is_fused else 2 ** (fitting.bit_length() - 1)
        if self.closed:
            self.closed.prepare()

    def _simulated_ends(self) -> list[str]:
        if self._is_lasting:
            return []
        wanted = [name for name in Columns(self._family).names(peaks=False) if name not in ("R0", "Y_peak")]
        return [name for name in wanted if not self.closed or name not in self.closed.finals]

    def fill(self, batch: Batch, columns: Mapping[str, Array]) -> Codes | None:
        """Into columns of zeros. None means that every set is good."""
        count = len(next(iter(columns.values())))
        if self.closed and self.is_fused:
            with np.errstate(all="ignore"):
                codes = self.closed.fill(batch, columns)
                # Where the kernel settles every set, each class is exposed, so none has lost its infection.
                if codes is not None and len(self.closed.s) > 1:
                    codes[self._family.loses_a_flow(batch, count)] = DOUBTFUL
            return codes
        with np.errstate(all="ignore"):
            usable = (invalid_runs(self._family.counts, batch)[0] == 0) & ~self._family.loses_a_flow(batch, count)
            codes = np.where(usable, 0, DOUBTFUL).astype(np.int8)
            for stage in (self._solve, self._simulate):
                if len(some := np.flatnonzero(codes == 0)):
                    found = taken(columns, some)
                    codes[some] = stage(taken(batch, some), found, len(some))
                    for name, column in found.items():
                        columns[name][some] = column
        return codes if codes.any() else None

    def _solve(self, batch: Batch, columns: Mapping[str, Array], count: int) -> Codes | int:
        if self.closed:
            codes = self.closed.fill(batch, columns)
            return 0 if codes is None else codes
        if self._family.is_periodic:
            for column in columns.values():
                column[:] = np.nan
            codes = fill_periodic(self._family, batch, columns)
            return 0 if self._family.until else codes
        doubtful, quiet = np.zeros(count, bool), None
        if self.invasion:
            quiet = self.invasion.disease_free(batch, count)
            columns["R0"][:] = self.invasion.numbers(batch, quiet)
            doubtful = np.isnan(columns["R0"])
        elif "R0" in columns:
            columns["R0"][:] = np.nan
        if self._endemic:
            doubtful |= self._endemic.fill(batch, columns, quiet)
        return doubtful * np.int8(DOUBTFUL)

    def _simulate(self, batch: Batch, columns: Mapping[str, Array], count: int) -> Codes | int:
        if not self.simulated:
            return 0
        weights = self.closed.Y_weights(batch, count) if self.closed and self._simulates_Y else {}
        return self.simulated.fill(batch, columns, weights)

    def has_negative_rate(self, batch: Batch, count: int) -> Mask:
        """Equations are taken as written, so nothing has refused such a set yet."""
        family = self._family
        if self.closed:
            signs, at = self.closed.signs, {}
        elif self.invasion and family.case.disease_free.state is not None:
            signs = self.invasion.generation.signs
            at = dict(zip((x.name for x in family.flat.states), family.case.disease_free.state, strict=True))
        else:
            return np.zeros(count, bool)
        own = [sign for sign in signs if not family.in_fractions or sign.names.isdisjoint(at)]
        return ~every(~(table(own, {**family.fixed, **family.varying(batch), **at}, count) < 0))


def method_for(family: Family, peaks: bool, tolerance: float | None) -> SweepMethod | None:
    """None where the sets must be taken one by one."""
    lacks_R0 = family.roles.infected and not (family.is_periodic or family.until) and family.case.generation is None
    if (lacks_R0 and family.kind == "open" and not family.case.has_imports) or _needs_own_starts(
        family, peaks and not family.until
    ):
        return None
    try:
        return SweepMethod(family, peaks, tolerance)
    except TooDense:
        return None


def _needs_own_starts(family: Family, peaks: bool) -> bool:
    """A model in fractions has its starts as plain numbers."""
    if not family.in_fractions:
        return False
    problem, names = family.counts.system.problem, set(family.names)
    in_rates = any(name.endswith("(0)") for slope in problem.slopes for name in slope.names & names)
    return in_rates or (peaks and any(start.names & names for start in problem.starts))
