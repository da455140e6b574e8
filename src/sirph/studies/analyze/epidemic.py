"""The laws of the whole epidemic: Y, the peaks and the end."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import listing
from sirph.solving.case import Case
from sirph.solving.course import Course
from sirph.solving.epidemic import Epidemic, epidemic, highest_Y
from sirph.solving.outcomes import case_ends, changing_case_ends
from sirph.structure.matrices import Arino
from sirph.studies.analyze import orbits
from sirph.studies.analyze.parts import Combination, Peak, Quantity, Susceptibility, SusceptibleClass
from sirph.theory.final_size.feng import Reduction, invariants
from sirph.theory.final_size.relation import Ending, reach_of

_AGREEMENT = 1e-6


def laws(case: Case) -> dict[str, Any]:
    if not case.is_seeded and not case.disease_free.fault and not (case.missing and case.form is None):
        case.note("Nobody is infected at the start, so the results are the limit of a vanishing seed, with no times.")
    whole = epidemic(case)
    run, end = whole.run, whole.end
    found = _simulated(case, run) if run else {}
    if case.form is None:
        _name_unsettled(case, found.get("final") or {})
    if case.sirv and case.is_seeded:
        found["invariant"] = Quantity(finite(orbits.invariant(case, case.start)))
    if case.form is None:
        case.why_absent("Y, the invariant, the time in each class, outcomes and overshoot need the matrix form.")
        return found
    if case.reduction:
        found |= _combination(case, case.form, case.reduction, whole.Y_peak)
    else:
        case.why_absent("Y, the invariant and the overshoot need one force of infection that all classes feel.")
    return found | _closed(case, case.form, end, whole) if end else found


def finite(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def peaks_of(run: Course) -> list[Peak]:
    return [Peak(finite(time + 0 * value), finite(value)) for time, value in zip(run.times, run.peaks, strict=True)]


def _simulated(case: Case, run: Course) -> dict[str, Any]:
    system = case.scenario.system
    *own, prevalence, incidence, _ = peaks_of(run)
    found = {
        "peaks": dict(zip(system.labels(case.scenario.roles.infected), own, strict=True)),
        "prevalence_peak": prevalence,
        "incidence_peak": incidence,
    }
    if np.isnan(run.peaks).any():
        case.note(f"A peak with no value was still rising at t = {run.until:.3g}, or depends on the size of the seed.")
    elif case.is_seeded and np.isnan(run.times[:-1]).any():
        case.aside("A peak with no time is a level that is approached and never passed.")
    if run.ended and not case.approximation:
        return found | {"final": _final(case, run.final), "infections": finite(run.infections)}
    if case.structure.kind == "open":
        case.aside(
            f"The peaks are the highest up to t = {run.until:.3g}. No end was found, so there is no final state."
        )
    else:
        lacking = "cannot check the closed forms" if case.form else "gives no final state"
        case.note(f"The simulation had not ended by t = {run.until:.3g}, so it {lacking}, and may miss a peak.")
    return found


def _final(case: Case, state: Array) -> dict[str, float | None]:
    return {name: finite(value) for name, value in case.layout.by_compartment(state).items()}


def _name_unsettled(case: Case, final: dict[str, float | None]) -> None:
    if not case.missing and (unsettled := [name for name, value in final.items() if value is None]):
        case.note(f"The simulation gives no final value for {listing(unsettled)}, which had not settled.")


def _combination(case: Case, form: Arino, reduced: Reduction, peak: float) -> dict[str, Any]:
    weights = case.for_entrants(form.i, reduced.weights)
    if not case.is_steady:
        case.aside("Y has the weights of time 0, and its peak is simulated. Under changes there is no invariant.")
        return {"Y": Combination(weights, finite(peak))}
    found: dict[str, Any] = {"Y": Combination(weights, peak)}
    if len(form.s) == 1:
        found["invariant"] = Quantity(finite(orbits.invariant(case, case.start)))
    return found


def _closed(case: Case, form: Arino, end: Ending, whole: Epidemic) -> dict[str, Any]:
    final, run = whole.final, whole.run
    found = {
        "final": _final(case, final),
        "infections": end.infections,
        "person_time": case.layout.by_compartment(case.spread(form.i, end.person_time), case.scenario.roles.infected),
        "outcomes": _outcomes(case, form, end),
        "classes": _classes(case, form, end) if len(form.s) > 1 else None,
        "agreement": run and _agreement(case, end, run),
    }
    _name_unsettled(case, _final(case, final))
    if case.reduction and case.is_steady:
        s = case.start[form.s]
        rises = case.reduction.number(s) > 1 and end.infections > 0
        at_peak = s * np.exp(-case.reduction.susceptibility * case.reduction.exposure_at_peak(s) * rises)
        found["overshoot"] = float((at_peak - end.state[form.s]).sum()) if rises else 0.0
        if len(s) > 1 and s.any():
            found["susceptibility"] = _susceptibility(case, form, case.reduction, at_peak, end)
    return found


def _agreement(case: Case, end: Ending, run: Course) -> float | None:
    gaps = abs(np.array([*(end.state - run.final), end.infections - run.infections]))
    if case.form and case.reduction and case.is_steady and run.until:
        gaps = np.append(gaps, abs(run.peaks[-1] - highest_Y(case)))
    if not run.ended or np.isnan(run.infections) or not case.population:
        return None
    gap = float(np.nanmax(gaps) / max(case.population, np.nanmax(abs(end.state))))
    if gap > _AGREEMENT:
        case.note(f"The closed forms and the simulation differ by {gap:.2g} of the population. Trust neither further.")
    return gap


def _outcomes(case: Case, form: Arino, end: Ending) -> dict[str, float] | None:
    """The shares of the hosts' cases that end in each removed class, under the rates that they meet."""
    roles = case.scenario.roles
    if case.is_steady:
        mix = np.ones(1) if len(form.s) == 1 else end.contacted * (form.counted > 0)
        ends, cases = case_ends(case.scenario, form, np.zeros(len(form.i)), mix)
    else:
        ends, cases = changing_case_ends(case.scenario)
    removed = [name for name in roles.removed if name in roles.hosts]
    return {name: float(ends[case.layout.of([name])].sum() / cases) for name in removed} if cases else None


def _classes(case: Case, form: Arino, end: Ending) -> dict[str, SusceptibleClass]:
    s, everyone = case.start[form.s], case.disease_free.state
    offspring = form.alpha @ reach_of(form)
    cases = offspring @ (form.entering * everyone[form.s]) / form.entering if everyone is not None else s * np.nan
    attack = (end.contacted if case.is_steady else s - end.state[form.s]) * form.caught / s
    constant = invariants(form, case.start)
    labels = case.scenario.system.labels(case.scenario.roles.susceptible)
    found = {
        name: SusceptibleClass(float(offspring[k, k]), float(cases[k]), finite(attack[k]), finite(constant[k]))
        for k, name in enumerate(labels)
    }
    if case.scenario.system.triggers:
        found = {name: replace(part, attack_rate=None) for name, part in found.items()}
    return found if case.is_steady else {name: replace(part, invariant=None) for name, part in found.items()}


def _susceptibility(case: Case, form: Arino, reduced: Reduction, at_peak: Array, end: Ending) -> Susceptibility:
    relative, s = reduced.susceptibility, case.start[form.s]
    everyone = s if case.disease_free.state is None else case.disease_free.state[form.s]
    immune = -everyone @ np.expm1(-relative * reduced.exposure_at_peak(everyone)) / everyone.sum()
    first, middle, last = (float(relative @ state / state.sum()) for state in (s, at_peak, end.state[form.s]))
    labels = case.scenario.system.labels(case.scenario.roles.susceptible)
    exposure = float(end.person_time @ form.b[:, np.argmax(relative)])
    return Susceptibility(
        dict(zip(labels, map(float, relative), strict=True)), first, middle, last, exposure, float(immune)
    )
