"""What forcing changes in the laws: the periodic R0, pulse vaccination, and cycles in place of equilibria."""

import math
from typing import Any

import numpy as np

from sirph.errors import SirphError, quietly
from sirph.solving.case import Case
from sirph.solving.cycles import late_flow
from sirph.solving.periodic import R0_of, growth_rate_of, number, periodic, why_none
from sirph.structure.layout import is_vast
from sirph.structure.validity import check_values
from sirph.studies.analyze import cycles, equilibria
from sirph.studies.analyze.parts import Reproduction
from sirph.studies.analyze.seasonal_parts import PulseVaccination
from sirph.theory.periodic.forcing import MOST_MULTIPLE, forcing_period, held, period_names
from sirph.theory.periodic.pulses import pulses, without
from sirph.theory.reproduction.numbers import basic_number
from sirph.theory.reproduction.unvaccinated import without_vaccination


def laws(case: Case, found: dict[str, Any]) -> dict[str, Any]:
    """The long run of any model, and the thresholds of a periodic one. `found` are its other laws."""
    first, last = (forcing_period(case.scenario, time) for time in (0.0, late_flow(case).time))
    if np.isnan(first) or np.isnan(last):
        _explain_drift(case, np.isfinite(first))
        return _periodic(case, first, found) if np.isfinite(first) else {"_is_aperiodic": True}
    if is_vast(case.scenario.system) and not np.isfinite(first):
        return {}
    lasting = _periodic(case, first, found) if np.isfinite(first) else equilibria.laws(case)
    if case.structure.kind != "open" or case.missing or case.is_brief:
        return lasting
    return lasting | (cycles.forced(case, last) if np.isfinite(last) else cycles.unforced(case))


def _explain_drift(case: Case, is_periodic_at_first: bool) -> None:
    text = f"Some rates change with t, and have no period (one of at most {MOST_MULTIPLE} times the longest is sought)."
    if case.scenario.timing.tables:
        text = "Some rates follow a table, and have no period."
    if not is_periodic_at_first:
        text += " The reproduction number, and all else that is not simulated, take them as they are at t = 0."
        text += " That is no threshold of the changing model; simulate --output Rt follows it."
    case.note(text + " There are no equilibria to list." * (case.structure.kind == "open"))


def _periodic(case: Case, period: float, found: dict[str, Any]) -> dict[str, Any]:
    if case.missing:
        case.note("The R0 of a periodic model has no formula, so it needs every value.")
        is_known = period_names(case.scenario).isdisjoint(case.missing)
        return {"forcing_period": period if is_known else math.nan, "periods": None}
    R0, rate, own = R0_of(case), growth_rate_of(case), periodic(case)
    naive = None if R0 is None else _naive(case, R0)
    periods, infected = found.get("periods") or [], case.scenario.system.states_of(case.scenario.roles.infected)
    try:
        with quietly():
            check_values(case.counts, np.linspace(0, period, 257))
    except SirphError as fault:
        case.note(f"The model is taken as written, though {fault.cause}.")
    if R0 is None:
        case.note(why_none(case))
    else:
        case.note("R0 is the threshold of the periodic model, and the growth rate is that over a whole period.")
    if any(x.name in infected for trigger in held(case.scenario.system).triggers for x, _ in trigger.assignments):
        case.note("The R0 of the mean rates leaves out the events that act on the infected.")
    case.aside("Under forcing there is no one generation time, and the matrices are those of t = 0.")
    return {
        "forcing_period": period,
        "R0": Reproduction(R0),
        "R0_mean_rates": number(own.of_mean_rates[0]) if own and R0 is not None else None,
        "R0_naive": naive,
        "herd_immunity": None
        if naive is None or len(case.scenario.system.populations) > 1
        else 1 - 1 / max(1.0, naive),
        "growth_rate": rate,
        "doubling_time": math.log(2) / rate if rate and rate > 0 else None,
        "halving_time": -math.log(2) / rate if rate and rate < 0 else None,
        "periods": periods if any(other.R0 != periods[0].R0 for other in periods) else None,
        "pulse_vaccination": _pulses(case) if R0 is not None else None,
    }


def _naive(case: Case, R0: float) -> float | None:
    if not case.scenario.roles.replenished:
        return R0
    unvaccinated = without_vaccination(case.scenario)
    unvaccinated = without(unvaccinated, pulses(unvaccinated))
    return R0 if unvaccinated is case.scenario else basic_number(unvaccinated)


def _pulses(case: Case) -> list[PulseVaccination] | None:
    if case.is_brief or not case.scenario.roles.replenished:
        return None
    found = [
        PulseVaccination(pulse.coverage, pulse.interval, coverage, pulse.critical_interval() if coverage != 0 else None)
        for pulse in pulses(case.scenario)
        for coverage in [pulse.critical_coverage()]
    ]
    return found or None
