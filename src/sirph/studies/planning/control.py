"""The best intervention."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from sirph.errors import Place, SirphError, import_extra, listing, warn
from sirph.model.model import Model
from sirph.studies.planning.approximate import Simple, simple_policy
from sirph.studies.planning.plan import Outcome, Plan, outcome
from sirph.studies.planning.plant import Plant, open_plant
from sirph.studies.planning.policy import NO_CUT
from sirph.studies.planning.request import checked_request
from sirph.studies.planning.verdict import Verdict, judge
from sirph.studies.planning.wording import rule_text, source_of_rule, worst_peak

_TRY_A_LOCKDOWN = "The best start for one lockdown can be found for any model: give its length as --lockdown."


def control(
    model: Model,
    *,
    reduce: str | Sequence[str],
    at_most: float,
    until: float,
    start: float = 0.0,
    cap: Mapping[str, float] | None = None,
    minimize: str | None = None,
    budget: float | None = None,
    lockdown: float | None = None,
    optimal: bool = True,
) -> Plan:
    """How to cut the parameters in `reduce`, by a share of at most `at_most`, between `start` and `until`.

    The aim is the fewest infections, or the least final value of `minimize`, with an effort within `budget`.
    With `cap`, as in `{"I": 0.05}`, it is the least effort that keeps each expression under its limit for all time.
    `lockdown` asks only when to begin one spell of that length. `optimal=False` leaves out the optimiser.
    """
    request = checked_request(reduce, at_most, start, until, cap, minimize, budget, lockdown)
    if not isinstance(optimal, bool):
        raise SirphError(f"optimal is {repr(optimal)[:60]}", mend="Give True or False.")
    with np.errstate(all="ignore"):
        plant = open_plant(model, request)
        free = judge(plant, NO_CUT)
        _refuse_pointless(plant, free)
        if request.lockdown:
            return _lockdown(plant, free)
        if plant.caps and free.keeps_cap:
            idle = outcome(plant, free, "Cut nothing.")
            return _plan(plant, free, "optimal", idle, idle if plant.form else None, ["The cap holds with no cut."])
        return _policies(plant, free, optimal)


def _refuse_pointless(plant: Plant, free: Verdict) -> None:
    place, roles = Place(plant.scenario.model.name), plant.scenario.roles
    if not free.highest[
        np.repeat(np.isin(plant.scenario.system.compartments, roles.infected), plant.layout.width)
    ].any():
        mend = f"Give a seed, as in {roles.infected[0]}(0) = …: the timing of a plan depends on it."
        raise SirphError("nobody is infected at the start", place, mend)
    if not plant.caps and not np.isfinite(free.cost + free.infections):
        cause = (
            "the infection does not die out"
            if np.isnan(free.infections)
            else f"{plant.request.minimize} does not settle"
        )
        raise SirphError(f"{cause}, so there is no final size to make least", place, "Give a cap to keep instead.")
    if np.isnan(free.peaks).any():
        name = plant.cap_names[int(np.argmax(np.isnan(free.peaks)))]
        mend = "Cap something that stays bounded, such as the infected as a share of the population."
        raise SirphError(
            f"{name} is still rising at t = {free.horizon:.4g}, so no cap can hold for all time", place, mend
        )


def _lockdown(plant: Plant, free: Verdict) -> Plan:
    simple = simple_policy(plant)
    if not simple.verdict.keeps_cap:
        cap, peak = worst_peak(plant, simple.verdict)
        cause = f"no such lockdown keeps {cap}: the lowest peak is {peak}, with a start at t = {simple.rule.full:.4g}"
        raise SirphError(cause, mend="Raise the cap, or make the lockdown longer or stronger.")
    return _plan(plant, free, "lockdown", outcome(plant, simple.verdict, rule_text(plant, simple)), None, [])


def _policies(plant: Plant, free: Verdict, optimise: bool) -> Plan:
    simple, approximate = simple_policy(plant), None
    if simple.obstacle:
        notes = [f"Feng's reduction does not apply, so there is no approximate policy: {simple.obstacle}."]
    elif not simple.verdict.keeps_cap:
        notes = [
            "No rule from the reduced model was found that keeps {}: the best peaks at {}.".format(
                *worst_peak(plant, simple.verdict)
            )
        ]
    else:
        approximate, notes = outcome(plant, simple.verdict, rule_text(plant, simple)), [source_of_rule(plant, simple)]
    best = _optimum(plant, simple) if optimise else "the optimiser was not asked for"
    if isinstance(best, str):
        if approximate is None and not simple.verdict.keeps_cap:
            cause = "no cut that keeps {} was found: the lowest peak under a simple rule is {}"
            mend = f"A lower peak may be possible, but {best}."
            raise SirphError(cause.format(*worst_peak(plant, simple.verdict)), mend=mend)
        if approximate is None:
            raise SirphError(f"there is no policy to give: {best}", mend=f"{notes[0]} {_TRY_A_LOCKDOWN}")
        if optimise:
            warn(f"only the approximate policy is given: {best}")
        return _plan(
            plant, free, None, Outcome(_plant=plant), approximate, [f"There is no optimal policy here: {best}.", *notes]
        )
    if not best.keeps_cap:
        raise _out_of_reach(plant, best)
    if simple.verdict.keeps_cap and best.cost >= simple.verdict.cost - 1e-8 * abs(best.cost):
        notes.append(_why_the_rule_stands(best, simple.verdict))
        return _plan(plant, free, "optimal", approximate or outcome(plant, simple.verdict), approximate, notes)
    return _plan(plant, free, "optimal", outcome(plant, best), approximate, notes)


def _optimum(plant: Plant, simple: Simple) -> Verdict | str:
    """Or the reason that there is none."""
    try:
        import_extra("casadi", "control", "the optimiser")
    except SirphError as missing:
        return missing.cause
    from sirph.studies.planning.optimiser.equations import Unsolved
    from sirph.studies.planning.optimiser.optimal import optimal

    try:
        return optimal(plant, simple.verdict)
    except Unsolved as failure:
        return str(failure)


def _why_the_rule_stands(best: Verdict, rule: Verdict) -> str:
    text = "The optimiser found nothing better than the simple rule that it started from, which stands as the optimum"
    if (loss := best.cost - rule.cost) > 1e-4 * abs(rule.cost):
        return (
            f"{text}. Its own answer was {100 * loss / (abs(rule.cost) or loss):.2g}% worse, so a better one may exist."
        )
    return f"{text}."


def _out_of_reach(plant: Plant, lowest: Verdict) -> SirphError:
    request, (cap, peak) = plant.request, worst_peak(plant, lowest)
    allowed = f"cut of {listing(request.reduce)} by at most {request.at_most:g}, from t = {request.start:g} until {request.until:g},"
    together = ", with every cap raised in the same proportion" * (len(plant.limits) > 1)
    cause = f"no {allowed} keeps {cap}: the lowest peak that can be had is {peak}{together}"
    return SirphError(cause, mend="Raise the cap, allow a greater cut, or widen the window.")


def _plan(
    plant: Plant, free: Verdict, method: str | None, best: Outcome, approximate: Outcome | None, notes: list[str]
) -> Plan:
    request, gap, uncontrolled = plant.request, None, outcome(plant, free)
    if approximate and approximate._cost is not None and best._cost is not None:
        gap = (approximate._cost - best._cost) / abs(best._cost) if best._cost else 0.0
    if best.effort == 0 and not plant.caps:
        notes.append(f"No allowed cut in this window was found that lowers the {request.minimize or 'infections'}.")
    if any("new(" in text for text in request.caps):
        notes.append("In a cap, new(X) is the rate of entering X, in people per unit of time.")
    if None in (*(uncontrolled.final or {}).values(), *(uncontrolled.highest or {}).values(), uncontrolled.infections):
        notes.append(f"Figures that never settle, or had not by t = {free.horizon:.4g}, are left out.")
    return Plan(
        **{part.name: getattr(best, part.name) for part in fields(Outcome)},
        model=plant.scenario.model.name,
        aim=("peak" if request.lockdown else "effort") if plant.caps else request.minimize or "infections",
        method=method,
        approximate=approximate,
        gap=gap,
        uncontrolled=uncontrolled,
        notes=[*notes, *(law.note for law in plant.scenario.folded.stays.values() if law.note)],
    )
