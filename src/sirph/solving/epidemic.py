"""One model's whole epidemic: by the closed forms where they hold, and by simulation."""

from dataclasses import dataclass, replace

import numpy as np

from sirph.algebra.expr import add_up, symbol, total
from sirph.arrays import Array
from sirph.engine.problem import Status
from sirph.solving.case import Case
from sirph.solving.course import OVER, Course, Runner
from sirph.solving.ending import closed_ending
from sirph.solving.equilibria import MOST_LISTED, stability
from sirph.solving.per_run import is_restless, leaving_rates
from sirph.solving.seeding import peaked, seeded
from sirph.structure.layout import is_vast
from sirph.structure.observables import is_internal
from sirph.theory.final_size.relation import Ending
from sirph.theory.reproduction.next_generation import next_generation

_MOST_STAYS = 1e4


@dataclass(frozen=True)
class Epidemic:
    """`run` has the peaks of each infected compartment, the prevalence, the incidence and Y. NaN is for unknown."""

    run: Course | None
    end: Ending | None
    final: Array
    infections: float
    Y_peak: float


def epidemic(case: Case) -> Epidemic:
    run = None if case.missing else _course(case)
    end = closed_ending(case.scenario, case.form) if case.form and (case.is_steady or not case.missing) else None
    final, infections = case.start * np.nan, np.nan
    if run and not case.approximation:
        final, infections = run.final, float(run.infections) if run.ended else np.nan
    if end:
        final, infections = np.where(np.isnan(end.state), final, end.state), end.infections
    simulated_Y = float(run.peaks[-1]) if run and case.reduction else np.nan
    return Epidemic(run, end, final, infections, highest_Y(case) if case.is_steady else simulated_Y)


def highest_Y(case: Case) -> float:
    """Seeds that can never transmit, as in a ward, start no epidemic."""
    if case.form is None or case.reduction is None:
        return np.nan
    s, i = case.start[case.form.s], case.start[case.form.i]
    return 0.0 if case.is_seeded and not i @ case.reduction.weights else case.reduction.peak(s, i)


def _course(case: Case) -> Course | None:
    system, roles, form = case.scenario.system, case.scenario.roles, case.form
    if case.structure.closed_form and case.is_steady and not case.is_seeded and case.initial.radius <= 1 + 1e-13:
        none, nowhere = np.zeros(len(system.labels(roles.infected)) + 3), case.start * np.nan
        return Course(nowhere, nowhere[:1], none, none * np.nan, np.array(0.0), np.array(True), np.array(0, np.int8))
    infected = [system.states[name].symbol for name in system.states_of(roles.passing)]
    Y = add_up(total(symbol(f"Y#{x.name}", x.shape) * x for x in infected))
    weights = case.spread(form.i, case.reduction.weights) if form and case.reduction else case.start * 0
    inputs = {f"Y#{name}": value for name, value in case.layout.named(weights).items()}
    all_closed = form is not None and len(form.s) + len(form.i) + len(form.r) == case.layout.size
    persists = case.endemic and (case.endemic.states or is_restless(case))
    endemic = case.endemic.states[:MOST_LISTED] if case.endemic and case.is_steady else []
    attractors = [state for state in endemic if stability(case, "endemic", state)[1]]
    runner = Runner(case, seeded(case), (*peaked(system, roles), Y), inputs, attractors=attractors)
    if is_vast(system) and case.is_seeded and case.is_steady and not (roles.replenished or case.has_imports):
        run = _until_it_is_over(case, runner)
    else:
        run = runner.with_vanishing_seed({}, needs_ends=not (all_closed or persists))[0]
    if run.status:
        reason = Status(int(run.status)).reason
        case.note(f"The simulation stops at t = {run.until:g}: {reason}. Results that need it are left out.")
        return None
    return replace(run, ended=np.array(False)) if persists or (case.endemic and _comes_back(case, run)) else run


def _until_it_is_over(case: Case, runner: Runner) -> Course:
    """One run, for a model that is too large to be run again and again until travel has come to rest as well."""
    infected = case.layout.of(case.scenario.roles.infected)
    run = runner.run({}, _MOST_STAYS / leaving_rates(case, {}, 0.0)[:, infected].min(), over=OVER)[0]
    if run.status or not run.ended or _comes_back(case, run):
        return run if run.status else runner.to_the_end({}, needs_ends=True)[0]
    run.states[infected] = 0
    if any(t.leaves not in case.scenario.roles.infected and is_internal(t) for t in case.scenario.system.transfers):
        case.note(f"The final state is that at t = {run.until:.3g}, when the epidemic is over. People still move then.")
    return run


def _comes_back(case: Case, run: Course) -> bool:
    """In a deep trough the infected can fall below the least number, and still come back."""
    if not run.ended:
        return False
    end = next_generation(case.scenario, np.where(np.isnan(run.states), case.start, run.states), float(run.until))
    end = end.sharing(case.linearised)
    return not end.fault and end.is_growing
