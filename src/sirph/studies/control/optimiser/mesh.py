"""The times at which the optimiser may change the cut, and how far past the window it looks."""

from dataclasses import dataclass, replace

import numpy as np

from sirph.arrays import Array
from sirph.studies.control.evaluation import Evaluation
from sirph.studies.control.policy import Policy
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import path, signal_of

_INTERVALS = 150
_MOST_AFTER = 120
_SAMPLES = 1000


@dataclass(frozen=True)
class Mesh:
    """The first `free` intervals are the window."""

    times: Array
    free: int


def mesh(problem: ControlProblem, guess: Policy, horizon: float, trim: bool) -> Mesh:
    """Finest where the guess's epidemic is, and with its jumps among the times, so that it can be matched.

    With `trim`, it ends where that epidemic does.
    """
    request = problem.request
    if trim and problem.form and (spent := _spent(problem, guess)) < request.until:
        request, horizon = replace(request, until=spent), spent
    times = np.linspace(request.start, request.until, _SAMPLES)
    run = path(problem, signal_of(guess), times)
    activity = np.sqrt(np.diff(run.infections).clip(0))
    density = 0.5 + activity / (activity.mean() or 1.0)
    if problem.caps and guess.effort:
        # The least effort follows the cap with a cut that changes all the time, and begins with sharp turns.
        effort = guess.means(times)
        cutting = np.convolve(effort, np.ones(2 * int(np.count_nonzero(effort) / 8) + 1), "same")
        tight = np.max((run.caps / problem.limits[:, None])[~problem.totals, 1:], axis=0, initial=0.0) > 0.98
        density += cutting / cutting.mean() + tight / (tight.mean() or 1.0)
    weights = np.append(0.0, np.cumsum(density))
    window = np.interp(np.linspace(0, weights[-1], _INTERVALS + 1), weights, times)
    window = window.round(2 - int(np.floor(np.log10(np.diff(window).min()))))
    jumps = guess.t[1:][abs(np.diff(guess.reduction)) > request.at_most / 10]
    fixed = np.concatenate([[request.start, request.until], jumps[:8], problem.scenario.changes])
    window = _through(window, fixed[(fixed >= request.start) & (fixed <= request.until)])
    if horizon <= request.until * (1 + 1e-12):
        return Mesh(window, len(window) - 1)
    count = int(np.clip((horizon - request.until) / np.diff(window).max(), 20, _MOST_AFTER))
    fixed = np.append(problem.scenario.changes, [request.until, horizon])
    after = _through(
        np.linspace(request.until, horizon, count + 1), fixed[(fixed >= request.until) & (fixed <= horizon)]
    )
    return Mesh(np.append(window, after[1:]), len(window) - 1)


def _spent(problem: ControlProblem, guess: Policy) -> float:
    """When the guess's epidemic has died down for good. Whatever window is left then is of no use."""
    request = problem.request
    run = path(problem, signal_of(guess), np.linspace(request.start, request.until, _SAMPLES))
    infected = run.states[problem.layout.of(problem.scenario.roles.passing)].sum(axis=0)
    few = 1e-13 if problem.needs_ending else 1e-6
    alive = (infected > few * run.infections) | (run.times <= problem.scenario.changes.max(initial=request.start))
    return float(run.times[min(np.flatnonzero(alive)[-1] + 1, _SAMPLES - 1)])


def _through(times: Array, fixed: Array) -> Array:
    """With the fixed times in place of those that lie close to them."""
    distance = abs(times[:, None] - fixed).min(axis=1)
    return np.union1d(times[distance > np.gradient(times) / 4], fixed)


def first_horizon(problem: ControlProblem, guess: Evaluation) -> float:
    """Past the guess's last peak, or where its aim has settled. The closed form needs no time after the last change."""
    if problem.form and not problem.caps:
        return max([problem.request.until, *problem.scenario.changes])
    wait = 2 / np.median(problem.rates)
    times = problem.last + np.append(0.0, np.geomspace(wait / 10, max(guess.horizon - problem.last, wait), _SAMPLES))
    run = path(problem, signal_of(guess.policy), times)
    if problem.caps:
        loads = np.max((run.caps / problem.limits[:, None])[~problem.totals], axis=0, initial=0.0)
        reached = times[np.argmax(loads >= loads.max() * (1 - 1e-5))] if loads.max() > 0.3 else problem.last
    else:
        [aim] = problem.values([problem.aim], run.states, run.infections, times)
        reached = times[np.argmax(abs(aim - aim[-1]) <= 1e-5 * abs(aim[-1]))]
    return beyond(problem, float(reached) + wait)


def beyond(problem: ControlProblem, time: float) -> float:
    return problem.last + 1.3 * (time - problem.last)
