"""What a policy leads to, over all time. Every reported figure comes from here."""

from dataclasses import dataclass, replace

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.solving.course import Course
from sirph.solving.failures import run_failure
from sirph.structure.matrices import Arino
from sirph.studies.control.policy import Policy, steps
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import runner, signal_of
from sirph.theory.final_size.relation import ending


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`highest` is by compartment, `peaks` by cap. NaN stands for what had not settled by the `horizon`.

    `cost` is the figure that is made least, and `load` the highest peak as a multiple of its cap.
    """

    policy: Policy
    final: Array
    infections: float
    highest: Array
    peaks: Array
    peak_times: Array
    horizon: float
    cost: float = np.nan
    load: float = 0.0

    @property
    def keeps_cap(self) -> bool:
        return self.load <= 1 + 1e-14


def evaluate_policy(problem: ControlProblem, policy: Policy) -> Evaluation:
    found = _to_the_end(problem, policy)
    if problem.caps:
        load = np.max(np.where(np.isnan(found.peaks), np.inf, found.peaks) / problem.limits)
        return replace(found, cost=policy.effort, load=float(load))
    [aim] = problem.values([problem.aim], found.final[:, None], found.infections, found.horizon)
    return replace(found, cost=float(np.ravel(aim)[0]))


def unavoidable_load(problem: ControlProblem) -> float:
    """The highest load up to the opening of the window."""
    request = problem.request
    signal = signal_of(steps([request.start, request.until], [request.at_most]))
    return float(np.max(runner(problem, signal, problem.caps).run({}, request.start).peaks[0] / problem.limits))


def _to_the_end(problem: ControlProblem, policy: Policy) -> Evaluation:
    system = problem.scenario.system
    watched = (*(system.aliases[name] for name in system.compartments), *problem.caps)
    follower, count = runner(problem, signal_of(policy), watched), len(system.labels(system.compartments))
    run = follower.to_the_end({}, needs_ends=not problem.form, last=problem.last, slowest=problem.rates.min())[0]
    if run.status:
        raise run_failure(problem.scenario, int(run.status), float(run.until))
    if not np.isfinite(run.peaks[count:]).all():
        _refuse_undefined(problem, follower.run({}, run.until).peaks[0, count:])
    final, infections, peaks = (
        _closed(problem, problem.form, run) if problem.form else (run.states, run.infections, run.peaks)
    )
    at_end = np.array([*problem.layout.by_compartment(final).values()])
    highest = np.where(at_end > peaks[:count], at_end, peaks[:count])
    return Evaluation(policy, final, float(infections), highest, peaks[count:], run.times[count:], float(run.until))


def _refuse_undefined(problem: ControlProblem, peaks: Array) -> None:
    if (undefined := ~np.isfinite(peaks)).any():
        mend = "Guard a division or a log, as in: a/b if b > 0 else 0"
        raise SirphError(f"{problem.cap_names[np.argmax(undefined)]} does not always have a finite value", mend=mend)


def _closed(problem: ControlProblem, form: Arino, run: Course) -> tuple[Array, Array, Array]:
    """The final state, the infections and the peaks, with what the closed forms say of the time after the run."""
    rest, peaks = ending(form, np.maximum(run.states, 0.0)), run.peaks
    if run.infections and rest.infections > 0.01 * run.infections:
        # A wave is still to come, after a trough too deep or too long to follow.
        peaks = peaks * np.nan
    final = np.where(np.isnan(rest.state), run.states, rest.state)
    if problem.caps:
        # Near the threshold the last cases take for ever, and a cap on a total must count them.
        at_end = problem.capped(final, problem.last)
        peaks[-len(at_end) :] = np.maximum(peaks[-len(at_end) :], np.where(problem.totals, at_end, -np.inf))
    return final, run.infections + rest.infections, peaks
