"""One parameter set by the methods of `analyze`: for the sets at which those for many do not hold."""

from typing import Any

import numpy as np

from sirph.solving.batch.columns import Columns
from sirph.solving.batch.family import Family
from sirph.solving.batch.rows import REASONS, UNSETTLED, Rows
from sirph.solving.batch.simulated import Simulated
from sirph.solving.epidemic import epidemic
from sirph.solving.equilibria import stability, states
from sirph.solving.periodic import R0_of, why_none


def single(family: Family, peaks: bool) -> Rows:
    """For a family in which nothing varies."""
    case, columns, failure = family.case, Columns(family), ""
    if family.until or not family.roles.infected:
        rows = Rows.empty(columns.names(peaks), 1)
        ends = [name for name in columns.names(peaks=False) if name != "R0"]
        [code] = Simulated(family, ends, peaks=peaks).fill({}, rows.values, {})
        if family.roles.infected:
            rows.values["R0"][:] = np.array([R0_of(case)], dtype=float)
        return Rows(rows.values, np.array([REASONS[code]], dtype=object))
    found: dict[str, Any] = {"R0": R0_of(case)}
    if found["R0"] is None and not case.has_imports:
        failure = why_none(case).rstrip(".")
    if family.kind == "open" and not family.is_periodic:
        found |= _equilibrium(family, columns)
    if family.kind != "open" or peaks:
        whole = epidemic(case)
        found |= columns.of_end(whole.final, whole.infections) | {"Y_peak": whole.Y_peak}
        found |= columns.of_peaks(whole.run) if whole.run else {}
        failure = failure or REASONS[UNSETTLED] * (family.kind != "open" and bool(np.isnan(whole.infections)))
    rows = Rows({name: np.array([found.get(name)], dtype=float) for name in columns.names(peaks)})
    if failure:
        rows.mark(0, failure[0].lower() + failure[1:])
    return rows


def _equilibrium(family: Family, columns: Columns) -> dict[str, Any]:
    listed = [(kind, state, stability(family.case, kind, state)[1]) for kind, state in states(family.case)]
    endemic = [found for found in listed if found[0] == "endemic"]
    quiet = listed[:1] if family.case.disease_free.state is not None else []
    for _, state, stable in ([found for found in endemic if found[2]] or endemic or quiet)[-1:]:
        return columns.of_equilibrium(state, len(endemic), np.nan if stable is None else stable)
    return {"endemic": 0}
