"""The best intervention."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np

from sirph.errors import SirphError, import_extra, warn
from sirph.model.calendar import Time
from sirph.model.model import Model
from sirph.solving.options import checked_model
from sirph.studies.control import refusals
from sirph.studies.control.approximate import Simple, meets_threshold, simple_policy
from sirph.studies.control.evaluation import Evaluation, evaluate_policy
from sirph.studies.control.plan import Outcome, Plan, outcome
from sirph.studies.control.policy import NO_CUT
from sirph.studies.control.problem import ControlProblem, open_problem
from sirph.studies.control.request import checked_request
from sirph.studies.control.wording import rule_text, source_of_rule, why_the_rule_stands

_TIE = 1e-8


def control(
    model: Model,
    *,
    reduce: str | Sequence[str],
    at_most: float,
    until: Time,
    start: Time = 0.0,
    cap: Mapping[str, float] | None = None,
    minimize: str | None = None,
    budget: float | None = None,
    lockdown: float | None = None,
    optimal: bool = True,
) -> Plan:
    """How to cut some parameters for a time: a simple rule, and the optimal policy.

    The aim is the fewest infections, unless `cap` or `minimize` gives another.

    Args:
        model: A model from `load` or `parse`.
        reduce: The parameter, or parameters, to cut.
        at_most: The greatest share by which they may be cut.
        until: When the cut must end: a time, or a date if the model has a `start:`.
        start: When the cut may begin.
        cap: Limits, as in `{"I": 0.05}`. The aim is then the least effort that keeps each for all time.
        minimize: An expression whose final value is to be least.
        budget: The most effort allowed: the cut, added up over time.
        lockdown: The length of one spell of the greatest cut. Only its start is then chosen.
        optimal: False leaves out the optimiser, and gives the rule alone.
    """
    request = checked_request(
        reduce, at_most, start, until, cap, minimize, budget, lockdown, checked_model(model).calendar
    )
    if not isinstance(optimal, bool):
        raise SirphError(f"optimal is {repr(optimal)[:60]}", mend="Give True or False.")
    with np.errstate(all="ignore"):
        problem = open_problem(model, request)
        free = evaluate_policy(problem, NO_CUT)
        refusals.refuse_pointless(problem, free)
        if request.lockdown:
            return _lockdown(problem, free)
        if problem.caps and free.keeps_cap:
            idle = outcome(problem, free, "Cut nothing.")
            return _plan(problem, free, "optimal", idle, idle if problem.form else None, ["The cap holds with no cut."])
        return _policies(problem, free, optimal)


def _lockdown(problem: ControlProblem, free: Evaluation) -> Plan:
    simple = simple_policy(problem)
    if not simple.evaluation.keeps_cap:
        raise refusals.weak_lockdown(problem, simple)
    return _plan(problem, free, "lockdown", outcome(problem, simple.evaluation, rule_text(problem, simple)), None, [])


def _policies(problem: ControlProblem, free: Evaluation, optimise: bool) -> Plan:
    simple = simple_policy(problem)
    rule, notes = simple.evaluation, [source_of_rule(problem, simple)]
    approximate = outcome(problem, rule, rule_text(problem, simple)) if rule.keeps_cap and not simple.obstacle else None
    if approximate and meets_threshold(problem, rule):
        notes.append(
            "The rule ends the epidemic within 0.01% of its herd-immunity threshold, so it is optimal. "
            "A shorter window, or a budget, may do almost as well with less effort."
        )
        return _plan(problem, free, "optimal", approximate, approximate, notes)
    best = _optimum(problem, simple) if optimise else "the optimiser was not asked for"
    if isinstance(best, str):
        if approximate is None:
            raise refusals.no_policy(problem, simple, best)
        if optimise:
            warn(f"only the approximate policy is given: {best}")
        return _plan(
            problem, free, None, Outcome(_problem=problem), approximate, [f"No optimal policy: {best}.", *notes]
        )
    if not best.keeps_cap:
        raise refusals.out_of_reach(problem, best)
    if rule.keeps_cap and best.cost >= rule.cost - _TIE * abs(rule.cost):
        notes.append(why_the_rule_stands(best, rule))
        return _plan(problem, free, "optimal", approximate or outcome(problem, rule), approximate, notes)
    return _plan(problem, free, "optimal", outcome(problem, best), approximate, notes)


def _optimum(problem: ControlProblem, simple: Simple) -> Evaluation | str:
    """Or the reason that there is none."""
    try:
        import_extra("casadi", "control", "the optimiser")
    except SirphError as missing:
        return missing.cause
    from sirph.studies.control.optimiser.equations import Unsolved
    from sirph.studies.control.optimiser.optimal import refined_optimum

    try:
        return refined_optimum(problem, simple.evaluation)
    except Unsolved as failure:
        return str(failure)


def _plan(
    problem: ControlProblem,
    free: Evaluation,
    method: str | None,
    best: Outcome,
    approximate: Outcome | None,
    notes: list[str],
) -> Plan:
    request, gap, uncontrolled = problem.request, None, outcome(problem, free)
    if approximate and approximate._cost is not None and best._cost is not None:
        gap = (approximate._cost - best._cost) / abs(best._cost) if best._cost else 0.0
    if best.effort == 0 and not problem.caps:
        notes.append(f"No allowed cut in this window was found that lowers the {request.minimize or 'infections'}.")
    if any("new(" in text for text in request.caps):
        notes.append("In a cap, new(X) is the rate of entering X, in people per unit of time.")
    if None in (*(uncontrolled.final or {}).values(), *(uncontrolled.highest or {}).values(), uncontrolled.infections):
        notes.append(f"Figures that never settle, or had not by t = {free.horizon:.4g}, are left out.")
    return Plan(
        **{part.name: getattr(best, part.name) for part in fields(Outcome)},
        model=problem.scenario.model.name,
        aim=("peak" if request.lockdown else "effort") if problem.caps else request.minimize or "infections",
        method=method,
        approximate=approximate,
        gap=gap,
        uncontrolled=uncontrolled,
        notes=[*notes, *(law.note for law in problem.scenario.folded.stays.values() if law.note)],
    )
