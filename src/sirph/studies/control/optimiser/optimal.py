"""Solve, rerun on the integrator, and mend the program until the two agree."""

from contextlib import suppress

import numpy as np

from sirph.studies.control.evaluation import Evaluation, judge, unavoidable_load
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


def refined_optimum(plant: ControlProblem, guess: Evaluation) -> Evaluation:
    """The times suit the guess, so an optimum far from it is solved again on times of its own."""
    best = optimal(plant, guess)
    if not (plant.caps and best.keeps_cap and best.cost < _FAR * guess.cost):
        return best
    with suppress(Unsolved):
        best = min(best, optimal(plant, best), key=lambda verdict: verdict.cost)
    return best


def optimal(plant: ControlProblem, guess: Evaluation) -> Evaluation:
    """A local optimum. Where no policy keeps the cap, the one with the lowest peak."""
    if plant.caps and not guess.keeps_cap:
        if guess.load <= _least_load(plant, guess) * (1 + _AGREEMENT) and guess.load > 1 + _NARROW_MISS:
            return guess
        guess = min(_solved(plant, guess, lowest=True), guess, key=lambda verdict: verdict.load)
        if not guess.keeps_cap:
            return guess
    return _solved(plant, guess, lowest=False)


def _least_load(plant: ControlProblem, guess: Evaluation) -> float:
    """No cut changes what comes before the window, nor the level at which a lasting infection settles."""
    floor = unavoidable_load(plant)
    if plant.structure.kind != "open" or np.isfinite(guess.infections):
        return floor
    return float(np.fmax.reduce(plant.capped(guess.final, guess.horizon) / plant.limits, initial=floor))


def _solved(plant: ControlProblem, guess: Evaluation, lowest: bool) -> Evaluation:
    found, horizon, fineness = equations(plant), first_horizon(plant, guess), 1
    size = float(np.nan_to_num(abs(guess.load if lowest else guess.cost), nan=plant.population)) or 1.0
    for tried in range(_MOST_PROGRAMS):
        times = mesh(plant, guess.policy, horizon, trim=not plant.caps or not (lowest or tried))
        program = NonlinearProgram(Shooting(plant, found, times, guess.policy, fineness), size)
        if lowest:
            answer = program.solve(guess.load, down_to=floor if (floor := _least_load(plant, guess)) > 1 else _ENOUGH)
        else:
            answer = program.solve(1 - _FIRST_MARGIN)
        verdict = judge(plant, answer.policy)
        if plant.caps and not lowest:
            verdict = _tightened(plant, program, answer, verdict)
        if _agree(plant, answer, verdict, lowest):
            return verdict
        if (needed := _horizon_needed(plant, answer, verdict)) > horizon * (1 + 1e-3):
            horizon = needed
        else:
            fineness *= 2
    raise Unsolved("IPOPT's answers did not hold when they were run on the integrator")


def _tightened(plant: ControlProblem, program: NonlinearProgram, answer: Answer, verdict: Evaluation) -> Evaluation:
    """The program sees the loads at its own times alone. Lower its bound by what they pass it by in between."""
    if _FIRST_MARGIN < abs(verdict.load - answer.load) < 0.05:
        program.calibrate(answer.policy)
        answer = program.solve(answer.load)
        verdict = judge(plant, answer.policy)
    for _ in range(_MOST_TIGHTENINGS):
        if verdict.keeps_cap or verdict.load > 1.02:
            break
        answer = program.solve(answer.load - 1.2 * (verdict.load - 1) - 1e-5)
        verdict = judge(plant, answer.policy)
    return verdict


def _agree(plant: ControlProblem, answer: Answer, verdict: Evaluation, lowest: bool) -> bool:
    if lowest:
        return verdict.keeps_cap or verdict.load <= answer.load * (1 + _NARROW_MISS)
    return verdict.keeps_cap if plant.caps else abs(answer.aim - verdict.cost) <= _AGREEMENT * abs(verdict.cost)


def _horizon_needed(plant: ControlProblem, answer: Answer, verdict: Evaluation) -> float:
    """An optimiser gladly puts a wave off past the end of its horizon."""
    missed = verdict.peak_times[(verdict.peaks > plant.limits * answer.load) & ~plant.totals]
    latest = float(np.max(missed, initial=plant.last))
    return max(first_horizon(plant, verdict), beyond(plant, latest) if latest < verdict.horizon else 0.0)
