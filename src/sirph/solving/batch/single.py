"""One parameter set by the methods of `analyze`: for the sets at which those for many do not hold."""

from typing import Any

import numpy as np

from sirph.solving.batch.course import Course
from sirph.solving.batch.family import Family
from sirph.solving.batch.rows import REASONS, UNSETTLED, Rows
from sirph.studies.analyze import epidemic, equilibria


def single(family: Family, peaks: bool) -> Rows:
    """For a family in which nothing varies."""
    case, found, failure = family.case, dict[str, Any](), ""
    if not family.roles.infected:
        rows = Rows.empty(family.columns(peaks), 1)
        [verdict] = Course(family, peaks=False, Y=False, ends=True).fill({}, rows.values, {}, list(rows.values))
        return Rows(rows.values, np.array([REASONS[verdict]], dtype=object))
    found["R0"] = case.generation and case.generation.radius
    if found["R0"] is None and not family.has_imports:
        failure = case.disease_free.fault.rstrip(".") or f"there is no R0, since {case.initial.fault}"
    if family.kind == "open":
        found |= _equilibrium(family)
    if family.kind != "open" or peaks:
        found |= _epidemic(family)
        failure = failure or REASONS[UNSETTLED] * (family.kind != "open" and found["infections"] is None)
    rows = Rows({name: np.array([found.get(name)], dtype=float) for name in family.columns(peaks)})
    if failure:
        rows.mark(0, failure[0].lower() + failure[1:])
    return rows


def _equilibrium(family: Family) -> dict[str, Any]:
    listed = equilibria.listed(family.case)
    endemic = [found for found in listed if found.kind == "endemic"]
    quiet = listed[:1] if family.case.disease_free.state is not None else []
    for chosen in ([found for found in endemic if found.stable] or endemic or quiet)[-1:]:
        state: dict[str, Any] = {}
        for name, parts in family.lasting.items():
            amounts = np.array([chosen.state[label] for label in family.system.labels(parts)]).reshape(len(parts), -1)
            labels = family.system.labels([name])
            state |= {f"endemic_{label}": x for label, x in zip(labels, sum(amounts), strict=True)}
        return state | {"endemic": len(endemic), "stable": chosen.stable}
    return {"endemic": 0}


def _epidemic(family: Family) -> dict[str, Any]:
    laws = epidemic.laws(family.case)
    found = {f"final_{name}": value for name, value in laws.get("final", {}).items()}
    found |= {"infections": laws.get("infections"), "Y_peak": laws.get("Y") and laws["Y"].peak}
    if "peaks" in laws:
        peaks = [*laws["peaks"].values(), laws["prevalence_peak"], laws["incidence_peak"]]
        for (value, time), peak in zip(family.peak_columns, peaks, strict=True):
            found[value], found[time] = peak.value, peak.time
    return found
