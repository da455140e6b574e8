"""The laws that take an argument: points along the orbit, intervals of time, an observed growth."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sirph.arrays import Array
from sirph.errors import SirphError, listing
from sirph.solving.case import Case
from sirph.solving.ending import closed_ending, elapsed
from sirph.solving.epidemic import highest_Y
from sirph.structure.matrices import Arino
from sirph.theory.final_size.feng import Reduction
from sirph.theory.final_size.relation import ending, person_time

_SLACK = 1e-9


def _reduced(case: Case) -> tuple[Arino, Reduction]:
    case.structure.scenario.require_values()
    if case.form is None or case.reduction is None or not case.is_steady:
        mend = "It needs the matrix form with one force of infection, and constant rates. Use simulate."
        raise SirphError(f"{case.scenario.model.name} has no orbit by formula", mend=mend)
    return case.form, case.reduction


def invariant(case: Case, state: Array) -> float:
    """μ = s + Y - ln(s)/ℛ, or SIRV's own."""
    s, i = (state[case.layout.of(names)] for names in (case.scenario.roles.susceptible, case.scenario.roles.passing))
    if case.sirv:
        return case.sirv.invariant(s[0], i[0])
    return float((s @ r.entry + i @ r.weights - np.log(s[0]) / r.R) if (r := case.reduction) else np.nan)


def invariant_at(case: Case, state: Mapping[str, float]) -> float:
    system, roles = case.scenario.system, case.scenario.roles
    case.structure.scenario.require_values()
    if not case.sirv and len(_reduced(case)[0].s) > 1:
        raise SirphError("each susceptible class has its own invariant", mend="They are in laws.classes.")
    values = dict.fromkeys(system.labels(system.states), 0.0)
    weights = case.spread(case.form.i, case.reduction.weights) if case.form and case.reduction else case.start * 0 + 1
    for name in (*roles.susceptible, *roles.passing):
        own = weights[case.layout.of([name])]
        if name in roles.passing and not own.any():
            continue
        if not np.allclose(own, own[0], rtol=1e-12):
            raise SirphError(f"the invariant depends on the hidden phases of {name}", mend="Use Y_at instead.")
        [label] = system.labels([name])
        if label not in state:
            raise SirphError(f"the state lacks {label}", mend=f"Give {listing([*roles.susceptible, *roles.passing])}.")
        values[system.labels(system.states_of([name]))[0]] = float(state[label])
    with np.errstate(all="ignore"):
        value = invariant(case, np.array(list(values.values())))
    if not math.isfinite(value):
        raise SirphError("the invariant has no value at this state", mend="It takes logarithms: give positive amounts.")
    return value


def Y_at(case: Case, susceptible: ArrayLike) -> Any:
    s, start = np.asarray(susceptible, dtype=float), case.start[case.layout.of(case.scenario.roles.susceptible)]
    case.structure.scenario.require_values()
    is_sirv = case.sirv is not None and case.is_seeded
    form = None if is_sirv else _reduced(case)[0]
    lowest = ending(form, case.start, vanishing=not case.is_seeded).state[form.s].sum() if form else 0.0
    if not ((s > 0) & (s >= lowest * (1 - _SLACK)) & (s <= start.sum() * (1 + _SLACK))).all():
        raise SirphError(
            "the epidemic never has that many susceptible", mend=f"They fall from {start.sum():g} to {lowest:g}."
        )
    if case.sirv and is_sirv:
        return case.sirv.infected(s, invariant(case, case.start))[()]
    form, reduced = _reduced(case)
    return reduced.along(start, case.start[form.i], reduced.exposure_leaving(start, s)).clip(0)[()]


def susceptible_at(case: Case, level: float, branch: str) -> float:
    form, reduced = _reduced(case)
    if branch not in ("rising", "falling"):
        raise SirphError(f"there is no branch {branch!r}", mend='Choose "rising" or "falling".')
    s, i = case.start[form.s], case.start[form.i]
    low, high = i @ reduced.weights if branch == "rising" else 0.0, highest_Y(case)
    if not (isinstance(level, Real) and low * (1 - _SLACK) <= level <= high * (1 + _SLACK)):
        raise SirphError(f"Y is never {level} while it is {branch}", mend=f"It lies between {low:g} and {high:g}.")
    return float(s @ np.exp(-reduced.susceptibility * reduced.exposure_at(s, i, level, branch == "rising")))


def person_time_between(case: Case, start: float, end: float) -> dict[str, float]:
    """(J(a) - J(b)) V⁻¹ where that holds and keeps its digits; else the integral itself."""
    case.structure.scenario.require_values()
    if not (isinstance(start, Real) and isinstance(end, Real) and 0 <= start <= end and start < math.inf):
        raise SirphError(f"{start} to {end} is not an interval of time", mend="Give 0 ≤ start ≤ end.")
    scenario, form = case.scenario, case.form
    states, spent, _ = elapsed(scenario, [0.0, start, start if end == math.inf else end])
    time = spent[2]
    if end == math.inf:
        whole = closed_ending(scenario, form) if form and case.is_seeded else None
        if whole is None:
            raise SirphError(
                "only a seeded epidemic of the matrix form has an end by formula", mend="Give a finite end."
            )
        time = (
            ending(form, states[1], vanishing=False).person_time
            if form and case.is_steady
            else whole.person_time - spent[1]
        )
    elif form and case.is_steady and (fall := states[1] - states[2])[form.s].sum() > 0.01 * states[1][form.s].sum():
        by_law = person_time(form, fall[form.i] + fall[form.s] @ form.alpha)
        time = np.where(by_law > 0.01 * by_law.max(), by_law, time)
    return case.layout.by_compartment(
        case.spread(case.layout.of(scenario.roles.passing), time), scenario.roles.infected
    )


def R0_from_growth(case: Case, rate: Any) -> float:
    """Transmission is scaled until the growth is as observed: R0 = ρ(K(0)) / ρ(K(rate))."""
    case.structure.scenario.require_values()
    generation = case.generation if case.scenario.roles.infected else None
    if generation is None or not generation.radius:
        raise SirphError(f"{case.scenario.model.name} has no generation time", mend="The notes say why.")
    discounted = generation.radius_at(float(rate)) if isinstance(rate, Real) and math.isfinite(rate) else None
    if not discounted:
        raise SirphError(
            f"no R0 gives a growth rate of {rate}", mend="Cases cannot fall faster than the infected leave."
        )
    return generation.radius / discounted
