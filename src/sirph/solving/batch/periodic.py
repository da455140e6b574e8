"""The periodic R0 for many parameter sets, all in the lanes of the integrator."""

from collections.abc import Mapping

import numpy as np

from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.solving.batch.family import Family
from sirph.solving.batch.rows import NO_CYCLE, NO_PERIOD, Codes
from sirph.solving.per_run import taken
from sirph.structure.flat import returned_starts, table
from sirph.theory.periodic.forcing import common_periods
from sirph.theory.periodic.linearised import has_imports
from sirph.theory.periodic.threshold import MOST_POSITIONS, Thresholds


def fill_periodic(family: Family, batch: Batch, columns: Mapping[str, Array]) -> Codes:
    """Fills R0, and says which sets have none."""
    scenario, R0, own = family.case.scenario, columns["R0"], family.varying(batch)
    periods = np.broadcast_to(common_periods(scenario, own), len(R0))
    R0[:], codes = np.nan, np.where(np.isfinite(periods), 0, NO_PERIOD).astype(np.int8)
    some = np.flatnonzero(codes == 0)
    if not len(some) or family.case.layout.size > MOST_POSITIONS:
        return codes
    if family.roles.replenished and has_imports(scenario, periods[some[0]]):
        return codes
    own = taken(own, some)
    starts = table(returned_starts(family.flat, family.roles), family.fixed | own, len(some))
    R0[some] = Thresholds(scenario, own, periods[some], starts).numbers
    codes[some] = np.isnan(R0[some]) * NO_CYCLE
    return codes
