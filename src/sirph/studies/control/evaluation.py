"""What a policy leads to, over all time. Every reported figure comes from here."""

from dataclasses import dataclass, replace

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.solving.failures import run_failure
from sirph.studies.control.policy import Policy, steps
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import Ends, ends, law_of
from sirph.theory.final_size.relation import ending

_OVER = 1e-11
_STAYS_AT_MOST = 1e4
_STAYS = (10, 30, 90, 270, 810, 2430, 7290)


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


def judge(plant: ControlProblem, policy: Policy) -> Evaluation:
    found = _closed(plant, policy) if plant.form else _simulated(plant, policy)
    if plant.caps:
        load = np.max(np.where(np.isnan(found.peaks), np.inf, found.peaks) / plant.limits)
        return replace(found, cost=policy.effort, load=float(load))
    [aim] = plant.values([plant.aim], found.final[:, None], found.infections, found.horizon)
    return replace(found, cost=float(np.ravel(aim)[0]))


def unavoidable_load(plant: ControlProblem) -> float:
    """The highest load up to the opening of the window."""
    request = plant.request
    law = law_of(steps([request.start, request.until], [request.at_most]))
    return float(np.max(ends(plant, law, request.start, watched=plant.caps).peaks[:, 0] / plant.limits))


def far_horizon(plant: ControlProblem) -> float:
    """For a model of the form, whose runs stop once the epidemic is over."""
    return plant.last + _STAYS_AT_MOST / plant.rates.min()


def _run(plant: ControlProblem, policy: Policy, until: float, over: float = 0.0) -> Ends:
    system = plant.scenario.system
    watched = (*(system.aliases[name] for name in system.compartments), *plant.caps)
    run = ends(plant, law_of(policy), until, watched=watched, over=over)
    if run.survey.status[0]:
        raise run_failure(plant.scenario, run.survey.status[0], run.survey.end_time[0])
    if (undefined := ~np.isfinite(run.peaks[len(run.peaks) - len(plant.limits) :, 0])).any():
        mend = "Guard a division or a log, as in: a/b if b > 0 else 0"
        raise SirphError(f"{plant.cap_names[np.argmax(undefined)]} does not always have a finite value", mend=mend)
    return run


def _verdict(
    plant: ControlProblem, policy: Policy, run: Ends, final: Array, infections: float, peaks: Array
) -> Evaluation:
    count, horizon = len(peaks) - len(plant.limits), float(run.survey.end_time[0])
    at_end = np.array([*plant.layout.by_compartment(final).values()])
    highest = np.where(at_end > peaks[:count], at_end, peaks[:count])
    return Evaluation(policy, final, infections, highest, peaks[count:], run.peak_times[count:, 0], horizon)


def _closed(plant: ControlProblem, policy: Policy) -> Evaluation:
    assert plant.form
    for horizon in (far_horizon(plant), 1e5 * far_horizon(plant)):
        run = _run(plant, policy, horizon, _OVER)
        rest, peaks = ending(plant.form, np.maximum(run.states[:, 0], 0.0)), run.peaks[:, 0]
        if rest.infections <= 0.01 * run.infections[0] or not run.infections[0]:
            break
    else:
        # A wave is still to come, after a trough too deep or too long to follow.
        peaks = peaks * np.nan
    final = np.where(np.isnan(rest.state), run.states[:, 0], rest.state)
    if plant.caps:
        # Near the threshold the last cases take for ever, and a cap on a total must count them.
        at_end = plant.capped(final, plant.last)
        peaks[-len(at_end) :] = np.maximum(peaks[-len(at_end) :], np.where(plant.totals, at_end, -np.inf))
    return _verdict(plant, policy, run, final, float(run.infections[0]) + rest.infections, peaks)


def _simulated(plant: ControlProblem, policy: Policy) -> Evaluation:
    """Outside the form a lull proves nothing, so go on until a run three times as long changes nothing."""
    layout, scenario = plant.layout, plant.scenario
    infected, aimed = layout.of(scenario.roles.infected), plant.aim.names & scenario.system.states.keys()
    needed = np.append(layout.of(scenario.system.people), layout.positions(aimed))
    run = _run(plant, policy, plant.last + _STAYS[0] / plant.rates.min())
    before, floor = run, 1e-12 * plant.population
    for stays in _STAYS[1 : 5 if plant.structure.kind == "open" else None]:
        before, run = run, _run(plant, policy, plant.last + stays / plant.rates.min())
        same = np.isclose(run.states, before.states, rtol=1e-8, atol=floor)[:, 0]
        left, earlier = run.states[infected].sum(), before.states[infected].sum()
        smouldering = 1.001 * earlier < left < 1e3 * floor
        counted = np.isclose(run.infections[0], before.infections[0], rtol=1e-8, atol=0) and not smouldering
        if (same[needed].all() and (counted or left > 1e3 * floor)) or abs(run.states).max() > 1e20 * plant.population:
            break
    final = np.where(same & (not smouldering), run.states[:, 0], np.nan)
    if counted:
        final[infected] *= abs(final[infected]) > floor
    level = np.isclose(run.peaks, before.peaks, rtol=1e-6, atol=0)[:, 0] & (not smouldering)
    infections = float(run.infections[0]) if counted else np.nan
    return _verdict(plant, policy, run, final, infections, np.where(level, run.peaks[:, 0], np.nan))
