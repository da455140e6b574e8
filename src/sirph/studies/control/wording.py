"""Rules, and the reasons for them, as sentences."""

import math

import numpy as np

from sirph.errors import listing
from sirph.studies.control.approximate import Simple
from sirph.studies.control.evaluation import Evaluation
from sirph.studies.control.policy import NO_CUT
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import path, signal_of


def rule_text(problem: ControlProblem, simple: Simple) -> str:
    request, rule, policy = problem.request, simple.rule, simple.evaluation.policy
    if not policy.effort:
        return "Cut nothing."
    names, most = listing(request.reduce), f"{100 * request.at_most:.6g}%"
    if np.count_nonzero(policy.reduction) == 1 and policy.reduction.max() == request.at_most:
        return f"Cut {names} by {most} {_moment(problem, policy.t[-2])}, until {_when(problem, policy.t[-1])}."
    held = (
        "hold the reproduction number at 1"
        if problem.structure.kind == "sir-ph"
        else f"keep {'Y' if problem.form else 'the infection'} from rising"
    )
    first = _moment(problem, rule.begin)
    how = f"by {most} until {_when(problem, rule.begin + rule.lead)}, and then " if rule.lead else ""
    text = f"{first[0].upper()}{first[1:]}, cut {names} {how}just enough to {held}, by at most {most}"
    if rule.full < rule.end:
        return f"{text}. From {_when(problem, rule.full)} cut by {most}, until {_when(problem, rule.end)}."
    return f"{text}. The cut ends at {_when(problem, policy.t[-1])}."


def _moment(problem: ControlProblem, time: float) -> str:
    """By the state, where that marks the moment."""
    if time > problem.request.start and problem.form:
        before, left = _susceptible(problem, [problem.request.start, time])
        if left < before * (1 - 1e-9):
            when = _when(problem, time).replace(" (", ", ").removesuffix(")")
            return f"once susceptibles fall to {_share(left)} ({when})"
    return f"from {_when(problem, time)}"


def _susceptible(problem: ControlProblem, times: list[float]) -> list[float]:
    """As a share of the population, with no cut so far."""
    states = path(problem, signal_of(NO_CUT), np.array(times)).states
    return [*states[problem.layout.of(problem.scenario.roles.susceptible)].sum(axis=0) / problem.case.population]


def _share(share: float) -> str:
    """With three digits of the share, and of what it lacks."""
    smaller = max(min(share, 1 - share), 1e-12)
    return f"{100 * share:.{max(1, -math.floor(math.log10(smaller)))}f}%"


def _when(problem: ControlProblem, time: float) -> str:
    return f"t = {time:{'.4g' if time < 1000 else '.0f'}}{problem.request.calendar.beside(time)}"


def source_of_rule(problem: ControlProblem, simple: Simple) -> str:
    """Where the approximate policy comes from, or why there is none."""
    if simple.obstacle:
        return f"Feng's reduction does not apply, so there is no approximate policy: {simple.obstacle}."
    if not simple.evaluation.keeps_cap:
        cap, peak = worst_peak(problem, simple.evaluation)
        return f"No rule from the reduced model was found that keeps {cap}: the lowest peak under one is {peak}."
    if simple.guess is not None:
        return (
            f"The reduced model would begin the rule {_moment(problem, simple.guess)}. "
            "The approximate policy is that rule, with its switches corrected on the full model."
        )
    reason = "the cap is no simple level of Y"
    if problem.structure.kind == "multigroup":
        reason = "there are several susceptible classes"
    elif (problem.scenario.changes > problem.request.start).any():
        reason = "the model has a schedule of its own"
    return f"The rule has its shape from the reduced model, but its switches from the full one, since {reason}."


def why_the_rule_stands(best: Evaluation, rule: Evaluation) -> str:
    text = "The optimiser found nothing better than the simple rule that it started from, which stands as the optimum."
    if (loss := best.cost - rule.cost) <= 1e-4 * abs(rule.cost):
        return text
    return f"{text} Its own answer was {100 * loss / (abs(rule.cost) or loss):.2g}% worse, so a better one may exist."


def worst_peak(problem: ControlProblem, evaluation: Evaluation) -> tuple[str, str]:
    """The cap that is passed furthest, as `I under 0.05`, and its peak."""
    k = int(np.argmax(np.where(np.isnan(evaluation.peaks), np.inf, evaluation.peaks) / problem.limits))
    peak, limit = evaluation.peaks[k], problem.limits[k]
    if not np.isfinite(peak):
        return f"{problem.cap_names[k]} under {limit:.12g}", "without bound"
    # Rounded up, so that the figure can be given back as a cap.
    unit = 10.0 ** (math.floor(math.log10(peak)) - 3)
    return f"{problem.cap_names[k]} under {limit:.12g}", f"{math.ceil(peak / unit * (1 - 1e-12)) * unit:.12g}"
