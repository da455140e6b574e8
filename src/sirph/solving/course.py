"""The epidemic's course by simulation: its peaks, and its end where no formula gives that."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from sirph.algebra.expr import TIME, ZERO, Expr, add_up, build, spread, symbol, total
from sirph.arrays import Array
from sirph.engine.integrate import survey
from sirph.engine.problem import Problem, Status
from sirph.solving.case import Case
from sirph.structure.network import Network
from sirph.structure.observables import incidence, prevalence
from sirph.structure.roles import Roles
from sirph.structure.system import System
from sirph.theory.equilibria.totals import essential_states
from sirph.theory.reproduction.next_generation import next_generation
from sirph.theory.reproduction.numbers import just_after

_INFECTIONS, _NOT_BEFORE = symbol("infections#"), symbol("last#")
_OVER = 1e-11
_PATIENCE, _SURE_TO_END = 1e5, 1e9  # in units of the slowest stay
_HORIZONS = 6


@dataclass(frozen=True)
class Course:
    """`peaks` and `times` hold each infected compartment, then the prevalence, the incidence and Y.

    `final` is NaN where a position had not settled, and a time is NaN where the peak is only approached.
    """

    peaks: Array
    times: Array
    final: Array
    infections: float
    until: float
    ended: bool
    failure: str = ""


def course(case: Case) -> Course:
    """With nobody infected: what two tiny seeds agree on."""
    if case.is_seeded or case.disease_free.fault:
        return _follow(case, 0.0)
    seeds = (1e-13, 1e-16) if case.is_steady else (1e-100, 1e-150)
    first, second = (_follow(case, seed * case.population) for seed in seeds)

    def limit(a: Any, b: Any) -> Any:
        settled = np.where(abs(b) < 1e-10 * case.population, 0.0, b)
        return np.where(np.isclose(a, b, rtol=1e-7, atol=1e-10 * case.population), settled, np.nan)

    peaks, infections = limit(first.peaks, second.peaks), float(limit(first.infections, second.infections))
    return replace(
        second, peaks=peaks, times=peaks * np.nan, final=limit(first.final, second.final), infections=infections
    )


def _follow(case: Case, seed: float) -> Course:
    last = just_after(max(case.scenario.changes, default=0.0))
    slowest = _slowest_rate(case)
    if case.endemic and case.scenario.timing.gradual:
        # Rates that keep changing leave no end to wait for.
        return _highest(case, seed, last + 20 / max(slowest, 0.01 * case.initial.V.diagonal().min()))
    if case.endemic and case.endemic.states:
        return _highest(case, seed, last + 20 / slowest)
    run = _run(
        case, seed, last + (_SURE_TO_END if case.structure.closed_form else _PATIENCE) / slowest, stop_after=last
    )
    if run.failure or not run.ended:
        peaks = run.peaks if case.endemic else np.where(np.isnan(run.times), np.nan, run.peaks)
        return replace(
            _approached(run) if case.endemic else run, peaks=peaks, final=run.final * np.nan, infections=np.nan
        )
    return run if case.structure.closed_form and _is_all_closed(case) else _settle(case, seed, run, last + 10 / slowest)


def _is_all_closed(case: Case) -> bool:
    return case.form is not None and len(case.form.s) + len(case.form.i) + len(case.form.r) == case.layout.size


def _slowest_rate(case: Case) -> float:
    network = Network(case.scenario.system, case.scenario.values(just_after(max(case.scenario.changes, default=0.0))))
    cleared = network.samples(np.setdiff1d(np.arange(case.layout.size), case.initial.positions), 1)
    held = cleared[:, 0] > 0
    leaving = network.gather(network.source, abs(network.rates(cleared)))[held, 0] / cleared[held, 0]
    rates = np.concatenate([leaving, case.initial.V.diagonal()])
    usable = rates[(rates > 0) & (rates < np.inf)]
    return float(usable.min()) if len(usable) else 1.0


def _settle(case: Case, seed: float, run: Course, horizon: float) -> Course:
    """Outside the matrix form a lull proves nothing, so go on until longer runs change nothing."""
    infected = case.layout.of(case.scenario.roles.infected)
    essential = case.layout.positions(essential_states(case.scenario.system))
    horizon = max(horizon, run.until)
    for k in range(1, _HORIZONS + 1):
        before, run = run, _run(case, seed, horizon * 4**k)
        same = np.isclose(run.final, before.final, rtol=1e-9, atol=1e-12 * case.population)
        left = abs(run.final[infected]).sum() / (case.population or 1)
        if run.failure or (same[essential].all() and left < min(1e-60, 1e-3 * seed or 1)):
            break
    ended = not run.failure and left < _OVER and bool(np.isclose(run.infections, before.infections, rtol=1e-8))
    if ended and case.endemic:
        # In a deep trough the infected can fall below the least number, and still come back.
        end = next_generation(case.scenario, run.final, run.until)
        ended = bool(end.fault) or end.radius <= 1 or not (case.is_seeded or seed)
    final = np.where(same & ended, np.where(abs(run.final) < 1e-30 * case.population, 0.0, run.final), np.nan)
    final[infected] *= 0
    return replace(
        run if ended else _approached(run), final=final, infections=run.infections if ended else np.nan, ended=ended
    )


def _highest(case: Case, seed: float, horizon: float) -> Course:
    """For an infection that stays."""
    growth = case.linearised.growth_rate if case.linearised and case.linearised.is_finite else 0.0
    seeds = seed or case.start[case.initial.positions].sum() or case.population or 1.0
    rising = np.log(max(case.population / seeds, 1.0)) / growth if growth > 0 else 0.0
    run = _run(case, seed, horizon + min(4 * rising, 100 * horizon))
    if (run.times > run.until / 2).any() and not run.failure:
        longer = _run(case, seed, 4 * run.until)
        run = replace(
            longer, peaks=np.where(np.isclose(run.peaks, longer.peaks, rtol=1e-6, atol=0), longer.peaks, np.nan)
        )
    return replace(_approached(run), final=run.final * np.nan, infections=np.nan)


def _approached(run: Course) -> Course:
    return replace(run, times=np.where(run.times > run.until / 4, np.nan, run.times), ended=False)


def seeded(case: Case, seed: float) -> tuple[Problem, dict[str, Any]]:
    """The problem and its inputs, with a seed added to each class that new cases enter."""
    if not case.scenario.roles.infected:
        return case.scenario.system.problem, case.scenario.inputs
    entered = case.spread(case.initial.positions[case.initial.receiving], np.array(seed))
    seeds = {f"seed#{name}": value for name, value in case.layout.named(entered).items()}
    return _plan(case.scenario.system, case.scenario.roles)[0], case.scenario.inputs | seeds


def _run(case: Case, seed: float, until: float, stop_after: float = np.inf) -> Course:
    layout, (_, finals, peaks, stop) = case.layout, _plan(case.scenario.system, case.scenario.roles)
    problem, inputs = seeded(case, seed)
    weights = case.spread(case.form.i, case.reduction.weights) if case.form and case.reduction else case.start * 0
    inputs |= {f"Y#{name}": value for name, value in layout.named(weights).items()}
    inputs[_NOT_BEFORE.name] = min(stop_after, 1e300)
    found = survey(problem, inputs, until=until, finals=finals + peaks, peaks=peaks, stop=stop, threads=1)
    ends, times, values = (
        np.concatenate([np.ravel(a) for a in part]) for part in (found.finals, found.peak_times, found.peak_values)
    )
    # A curve that ends at its highest level has only crept up to it.
    times[(times > 0) & np.isclose(values, ends[layout.size + 1 :], rtol=1e-8, atol=0)] = np.nan
    end, status = float(found.end_time[0]), Status(found.status[0])
    failure = f"at t = {end:g}: {status.reason}" if status else ""
    return Course(values, times, ends[: layout.size], float(ends[layout.size]), end, bool(found.settled[0]), failure)


@lru_cache(maxsize=64)
def _plan(system: System, roles: Roles) -> tuple[Problem, tuple[Expr, ...], tuple[Expr, ...], Expr]:
    """The problem with a seed that can be added; what to report; and the condition that the epidemic is over.

    In the matrix form, once every infected class falls, all keep falling, so no peak is still to come.
    """
    infected = [system.states[name].symbol for name in system.states_of(roles.passing)]
    problem = system.problem
    starts = [
        start + symbol(f"seed#{x.name}", x.shape) if x in infected else start
        for x, start in zip(problem.states, problem.starts, strict=True)
    ]
    Y = add_up(total(symbol(f"Y#{x.name}", x.shape) * x for x in infected))
    peaks = system.inline(
        [*(system.aliases[name] for name in roles.infected), prevalence(system, roles), incidence(system, roles), Y]
    )
    by_state = dict(zip(problem.states, zip(starts, problem.slopes, strict=True), strict=True))
    seeds = add_up(spread(total(by_state[x][0] for x in infected), system.shape))
    rising = total(add_up(spread(build("gt", by_state[x][1], ZERO), system.shape)) for x in infected)
    over = build("le", add_up(total(infected)), _OVER * (_INFECTIONS + seeds))
    stop = build("and", build("and", over, build("le", rising, ZERO)), build("gt", TIME, _NOT_BEFORE))
    tallied = replace(problem, starts=tuple(starts), tallies=((_INFECTIONS, peaks[-2]),))
    return tallied, (*problem.states, _INFECTIONS), tuple(peaks), stop
