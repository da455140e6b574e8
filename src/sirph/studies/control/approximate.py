"""The approximate policy: solved in the reduced model, carried back by the state, and corrected on the full model."""

from dataclasses import dataclass, replace

import numpy as np

from sirph.arrays import Array
from sirph.errors import listing
from sirph.solving.seeding import INFECTIONS
from sirph.structure.matrices import arino_matrices
from sirph.studies.control.evaluation import Evaluation, evaluate_policy, unavoidable_load
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.rule import Rule
from sirph.studies.control.tuning import Tuning
from sirph.theory.final_size.reduced_sir import Reduced, reduced
from sirph.theory.grid_search import Range, best_time
from sirph.theory.reproduction.numbers import just_after

_MARGIN = 2e-4
_MOST_TRIES = 4
_CLOSE = 1e-4


@dataclass(frozen=True)
class Simple:
    """The best rule that was found. `guess` is when the reduced model alone would begin it.

    `obstacle` says why the reduction does not apply; the rule then serves only as the optimiser's start.
    """

    rule: Rule
    evaluation: Evaluation
    guess: float | None
    obstacle: str


def simple_policy(problem: ControlProblem) -> Simple:
    tuning, obstacle = Tuning(problem), _obstacle(problem)
    is_steady = not (problem.scenario.changes > problem.request.start).any()
    small = reduced(problem.form) if problem.form and is_steady and not obstacle else None
    guess = (_cap_guess if problem.caps else _spell_guess)(tuning, small) if small else None
    near = (guess - small.generation_time / 4, guess + small.generation_time / 4) if small and guess else None
    if problem.request.lockdown or not problem.caps:
        rule = tuning.spell(None if problem.caps else near)
        return Simple(rule, evaluate_policy(problem, tuning.policy(rule)), guess, obstacle)
    return Simple(*_under_cap(tuning, near), guess, obstacle)


def meets_threshold(problem: ControlProblem, evaluation: Evaluation) -> bool:
    """Whether the epidemic ends with s = 1/ℛ. It cannot end above that, so then no policy infects fewer."""
    is_outcome = problem.request.minimize in problem.scenario.roles.removed and not len(problem.scenario.changes)
    small = (
        reduced(problem.form)
        if problem.form and (problem.aim is INFECTIONS or is_outcome) and not problem.caps
        else None
    )
    if not (small and problem.form) or problem.ode.triggers:
        return False
    overshoot = 1 / small.R - evaluation.final[problem.form.s[0]]
    return bool(abs(overshoot) * problem.form.counted[0] <= _CLOSE * evaluation.infections)


def _under_cap(tuning: Tuning, near: Range | None) -> tuple[Rule, Evaluation]:
    """Steps follow a rule only nearly, so a narrow miss is tried again with more room.

    Where the window opens with no room left, a short lead makes some.
    """
    problem, load, floor = tuning.problem, 1 - _MARGIN, unavoidable_load(tuning.problem)
    for tried in range(_MOST_TRIES):
        rule = tuning.holding(max(load, floor * (1 + 1e-7)), near)
        if tried and load < floor and not rule.is_spell:
            rule = replace(rule, lead=rule.lead + 0.01 * 4**tried / float(np.median(problem.rates)))
        evaluation = evaluate_policy(problem, tuning.policy(rule))
        miss = evaluation.load / max(floor, 1.0) - 1
        if not 1e-14 < miss < 0.03:
            break
        load *= 1 - 1.5 * miss - _MARGIN
    return rule, evaluation


def _obstacle(problem: ControlProblem) -> str:
    structure, scenario, request = problem.structure, problem.scenario, problem.request
    if structure.kind == "open":
        return "births or lost immunity refill the susceptible"
    if not problem.form:
        return "; ".join(structure.obstacles[:3]) or "the end of the epidemic has no closed form"
    halved = replace(scenario, inputs=scenario.inputs | {problem.cut: request.at_most / 2})
    within = scenario.changes[(scenario.changes > request.start) & (scenario.changes < request.until)]
    for time in map(just_after, [request.start, *within]):
        whole = arino_matrices(scenario, time) if len(scenario.changes) else problem.form
        cut = arino_matrices(halved, time)
        pairs = (
            (whole.b * (1 - request.at_most / 2), cut.b),
            (whole.V, cut.V),
            (whole.alpha, cut.alpha),
            (whole.W, cut.W),
        )
        if not all(a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0) for a, b in pairs):
            return f"a cut in {listing(request.reduce)} is not the same as a cut in the whole force of infection"
    return ""


def _plane(tuning: Tuning, small: Reduced) -> tuple[Array, Array]:
    """s and Y through the window with no cut. They come from the full model, whose clock is the true one."""
    form, states = tuning.problem.form, tuning.free.states
    assert form
    return states[form.s[0]], np.maximum(small.weights @ states[form.i], 1e-300)


def _spell_guess(tuning: Tuning, small: Reduced) -> float:
    request, times = tuning.problem.request, tuning.free.times
    s, Y = _plane(tuning, small)

    def loss(starts: Array) -> Array:
        length = np.minimum(request.longest, request.until - starts)
        level = np.exp(np.interp(starts, times, np.log(Y)))
        return -small.gain(np.interp(starts, times, s), level, request.at_most, length)

    return best_time(loss, tuning.grid, small.generation_time / 100)


def _cap_guess(tuning: Tuning, small: Reduced) -> float | None:
    """The last moment at which the greatest cut still stops Y at the level that fills a cap."""
    problem, free = tuning.problem, tuning.free
    assert problem.form
    held = free.states.copy()
    held[problem.form.i] = np.outer(small.mix, small.peak(*_plane(tuning, small), problem.request.at_most))
    values = problem.values([*problem.caps], held, 0.0, free.times)
    rows = [np.broadcast_to(v, (*cap.shape, len(free.times))) for cap, v in zip(problem.caps, values, strict=True)]
    load = np.max(np.vstack(rows) / problem.limits[:, None], axis=0)
    first = int(np.argmax(load > 1))
    return float(np.interp(1.0, load[first - 1 : first + 1], free.times[first - 1 : first + 1])) if first else None
