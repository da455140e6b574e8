"""Solve, rerun on the integrator, and mend the program until the two agree."""

from contextlib import suppress

import numpy as np

from sirph.studies.control.evaluation import Evaluation, evaluate_policy, unavoidable_load
from sirph.studies.control.optimiser.equations import Unsolved, equations
from sirph.studies.control.optimiser.mesh import beyond, first_horizon, mesh
from sirph.studies.control.optimiser.program import Answer, NonlinearProgram
from sirph.studies.control.optimiser.shooting import Shooting
from sirph.studies.control.problem import ControlProblem

_MOST_PROGRAMS = 6
_MOST_TIGHTENINGS = 5
_FIRST_MARGIN = 1e-4
_AGREEMENT = 1e-4
_NARROW_MISS = 2e-3
_FAR = 0.8
_ENOUGH = 0.9
"""A load that shows that the cap can be kept."""


def refined_optimum(problem: ControlProblem, guess: Evaluation) -> Evaluation:
    """The times suit the guess, so an optimum far from it is solved again on times of its own."""
    best = optimal(problem, guess)
    if not (problem.caps and best.keeps_cap and best.cost < _FAR * guess.cost):
        return best
    with suppress(Unsolved):
        best = min(best, optimal(problem, best), key=lambda evaluation: evaluation.cost)
    return best


def optimal(problem: ControlProblem, guess: Evaluation) -> Evaluation:
    """A local optimum. Where no policy keeps the cap, the one with the lowest peak."""
    if problem.caps and not guess.keeps_cap:
        if guess.load <= _least_load(problem, guess) * (1 + _AGREEMENT) and guess.load > 1 + _NARROW_MISS:
            return guess
        guess = min(_solved(problem, guess, lowest=True), guess, key=lambda evaluation: evaluation.load)
        if not guess.keeps_cap:
            return guess
    return _solved(problem, guess, lowest=False)


def _least_load(problem: ControlProblem, guess: Evaluation) -> float:
    """No cut changes what comes before the window, nor the level at which a lasting infection settles."""
    floor = unavoidable_load(problem)
    if problem.structure.kind != "open" or np.isfinite(guess.infections):
        return floor
    return float(np.fmax.reduce(problem.capped(guess.final, guess.horizon) / problem.limits, initial=floor))


def _solved(problem: ControlProblem, guess: Evaluation, lowest: bool) -> Evaluation:
    found, horizon, fineness = equations(problem), first_horizon(problem, guess), 1
    size = float(np.nan_to_num(abs(guess.load if lowest else guess.cost), nan=problem.case.population)) or 1.0
    for tried in range(_MOST_PROGRAMS):
        times = mesh(problem, guess.policy, horizon, trim=not problem.caps or not (lowest or tried))
        program = NonlinearProgram(Shooting(problem, found, times, guess.policy, fineness), size)
        if lowest:
            answer = program.solve(guess.load, down_to=floor if (floor := _least_load(problem, guess)) > 1 else _ENOUGH)
        else:
            answer = program.solve(1 - _FIRST_MARGIN)
        evaluation = evaluate_policy(problem, answer.policy)
        if problem.caps and not lowest:
            evaluation = _tightened(problem, program, answer, evaluation)
        if _agree(problem, answer, evaluation, lowest):
            return evaluation
        if (needed := _horizon_needed(problem, answer, evaluation)) > horizon * (1 + 1e-3):
            horizon = needed
        else:
            fineness *= 2
    raise Unsolved("IPOPT's answers did not hold when they were run on the integrator")


def _tightened(
    problem: ControlProblem, program: NonlinearProgram, answer: Answer, evaluation: Evaluation
) -> Evaluation:
    """The program sees the loads at its own times alone. Lower its bound by what they pass it by in between."""
    if _FIRST_MARGIN < abs(evaluation.load - answer.load) < 0.05:
        program.calibrate(answer.policy)
        answer = program.solve(answer.load)
        evaluation = evaluate_policy(problem, answer.policy)
    for _ in range(_MOST_TIGHTENINGS):
        if evaluation.keeps_cap or evaluation.load > 1.02:
            break
        answer = program.solve(answer.load - 1.2 * (evaluation.load - 1) - 1e-5)
        evaluation = evaluate_policy(problem, answer.policy)
    return evaluation


def _agree(problem: ControlProblem, answer: Answer, evaluation: Evaluation, lowest: bool) -> bool:
    if lowest:
        return evaluation.keeps_cap or evaluation.load <= answer.load * (1 + _NARROW_MISS)
    return (
        evaluation.keeps_cap if problem.caps else abs(answer.aim - evaluation.cost) <= _AGREEMENT * abs(evaluation.cost)
    )


def _horizon_needed(problem: ControlProblem, answer: Answer, evaluation: Evaluation) -> float:
    """An optimiser gladly puts a wave off past the end of its horizon."""
    missed = evaluation.peak_times[(evaluation.peaks > problem.limits * answer.load) & ~problem.totals]
    latest = float(np.max(missed, initial=problem.last))
    return max(first_horizon(problem, evaluation), beyond(problem, latest) if latest < evaluation.horizon else 0.0)
