"""The best intervention."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from sirph.errors import SirphError, import_extra, warn
from sirph.model.model import Model
from sirph.studies.control import refusals
from sirph.studies.control.approximate import Simple, meets_threshold, simple_policy
from sirph.studies.control.evaluation import Evaluation, judge
from sirph.studies.control.plan import Outcome, Plan, outcome
from sirph.studies.control.policy import NO_CUT
from sirph.studies.control.problem import ControlProblem, open_plant
from sirph.studies.control.request import checked_request
from sirph.studies.control.wording import rule_text, source_of_rule, why_the_rule_stands

_TIE = 1e-8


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
        refusals.refuse_pointless(plant, free)
        if request.lockdown:
            return _lockdown(plant, free)
        if plant.caps and free.keeps_cap:
            idle = outcome(plant, free, "Cut nothing.")
            return _plan(plant, free, "optimal", idle, idle if plant.form else None, ["The cap holds with no cut."])
        return _policies(plant, free, optimal)


def _lockdown(plant: ControlProblem, free: Evaluation) -> Plan:
    simple = simple_policy(plant)
    if not simple.verdict.keeps_cap:
        raise refusals.weak_lockdown(plant, simple)
    return _plan(plant, free, "lockdown", outcome(plant, simple.verdict, rule_text(plant, simple)), None, [])


def _policies(plant: ControlProblem, free: Evaluation, optimise: bool) -> Plan:
    simple = simple_policy(plant)
    rule, notes = simple.verdict, [source_of_rule(plant, simple)]
    approximate = outcome(plant, rule, rule_text(plant, simple)) if rule.keeps_cap and not simple.obstacle else None
    if approximate and meets_threshold(plant, rule):
        notes.append(
            "The rule ends the epidemic within 0.01% of its herd-immunity threshold, so it is optimal. "
            "A shorter window, or a budget, may do almost as well with less effort."
        )
        return _plan(plant, free, "optimal", approximate, approximate, notes)
    best = _optimum(plant, simple) if optimise else "the optimiser was not asked for"
    if isinstance(best, str):
        if approximate is None:
            raise refusals.no_policy(plant, simple, best)
        if optimise:
            warn(f"only the approximate policy is given: {best}")
        return _plan(plant, free, None, Outcome(_plant=plant), approximate, [f"No optimal policy: {best}.", *notes])
    if not best.keeps_cap:
        raise refusals.out_of_reach(plant, best)
    if rule.keeps_cap and best.cost >= rule.cost - _TIE * abs(rule.cost):
        notes.append(why_the_rule_stands(best, rule))
        return _plan(plant, free, "optimal", approximate or outcome(plant, rule), approximate, notes)
    return _plan(plant, free, "optimal", outcome(plant, best), approximate, notes)


def _optimum(plant: ControlProblem, simple: Simple) -> Evaluation | str:
    """Or the reason that there is none."""
    try:
        import_extra("casadi", "control", "the optimiser")
    except SirphError as missing:
        return missing.cause
    from sirph.studies.control.optimiser.equations import Unsolved
    from sirph.studies.control.optimiser.optimal import refined_optimum

    try:
        return refined_optimum(plant, simple.verdict)
    except Unsolved as failure:
        return str(failure)


def _plan(
    plant: ControlProblem,
    free: Evaluation,
    method: str | None,
    best: Outcome,
    approximate: Outcome | None,
    notes: list[str],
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
