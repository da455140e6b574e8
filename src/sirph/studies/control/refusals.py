"""Why there is no plan."""

import numpy as np

from sirph.errors import Place, SirphError, listing
from sirph.studies.control.approximate import Simple
from sirph.studies.control.evaluation import Evaluation
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.wording import rule_text, source_of_rule, worst_peak


def refuse_pointless(problem: ControlProblem, free: Evaluation) -> None:
    """Judged by the epidemic with no cut."""
    place, infected = Place(problem.scenario.model.name), problem.scenario.roles.infected
    if not infected:
        mend = "With these values no new case ever transmits. Look for a rate that is 0."
        raise SirphError("the model has no infection to control", place, mend)
    if not free.highest[np.isin(problem.scenario.system.compartments, infected).repeat(problem.layout.width)].any():
        mend = f"Give a seed, as in {infected[0]}(0) = …: the timing of a plan depends on it."
        raise SirphError("nobody is infected at the start", place, mend)
    if not problem.caps and not np.isfinite(free.cost + free.infections):
        fault = (
            "the infection does not die out"
            if np.isnan(free.infections)
            else f"{problem.request.minimize} never settles"
        )
        raise SirphError(f"{fault}, so there is no final size to make least", place, "Give a cap to keep instead.")
    if np.isnan(free.peaks).any():
        name = problem.cap_names[int(np.argmax(np.isnan(free.peaks)))]
        cause = (
            f"{name} has not reached its peak by t = {free.horizon:.4g}, so no cap can be shown to hold for all time"
        )
        raise SirphError(cause, place, "Cap something that stays bounded, such as the share of people infected.")


def weak_lockdown(problem: ControlProblem, simple: Simple) -> SirphError:
    cap, peak = worst_peak(problem, simple.evaluation)
    start = f"t = {simple.rule.full:.4g}{problem.request.calendar.beside(simple.rule.full)}"
    cause = f"no such lockdown keeps {cap}: the lowest peak is {peak}, with a start at {start}"
    return SirphError(cause, mend="Raise the cap, or make the lockdown longer or stronger.")


def no_policy(problem: ControlProblem, simple: Simple, reason: str) -> SirphError:
    """There is no approximate policy, and for that reason no optimal one."""
    if not simple.evaluation.keeps_cap:
        cap, peak = worst_peak(problem, simple.evaluation)
        cause = f"no cut that keeps {cap} was found: the lowest peak under a simple rule is {peak}"
        return SirphError(cause, mend=f"A lower peak may be possible, but {reason}.")
    found = f"A search of simple rules gives this, which may be far from the best: {rule_text(problem, simple)}"
    return SirphError(
        f"there is no optimal policy to give: {reason}", mend=f"{source_of_rule(problem, simple)}\n{found}"
    )


def out_of_reach(problem: ControlProblem, lowest: Evaluation) -> SirphError:
    request, (cap, peak) = problem.request, worst_peak(problem, lowest)
    cut = f"cut of {listing(request.reduce)} by at most {100 * request.at_most:.6g}%"
    together = ", with every cap raised in the same proportion" * (len(problem.limits) > 1)
    cause = f"no {cut} {request.window} keeps {cap}: the lowest peak that can be had is {peak}{together}"
    return SirphError(cause, mend="Raise the cap, allow a greater cut, or widen the window.")
