"""What the equations foresee: how many events a run takes, and how many infections an outbreak brings."""

from dataclasses import dataclass, replace

import numpy as np

from sirph.algebra.expr import Expr, add_up, spread, symbol, total
from sirph.algebra.graphs import Graph
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Status
from sirph.errors import Place, SirphError, warn
from sirph.solving.seeding import INFECTIONS, counted
from sirph.solving.stochastic.initial_counts import InitialCounts
from sirph.structure.observables import headcount
from sirph.structure.system import End, System

MOST_EVENTS = 1e9
_EVENTS = symbol("#events")
_ROUGH = 1e-6
_NOBODY = 1e-3
_HORIZONS = 32.0 ** np.arange(1, 5) / 4


@dataclass(frozen=True)
class Workload:
    """In people, up to the time asked for or the end. `lasting` is the fewest infected in an outbreak with no end."""

    events: float
    infections: float | None
    lasting: float = 0.0


def check_effort(initial: InitialCounts, events: float, insisted: bool) -> None:
    """Refuse an exact run of billions of events, or only warn if it was asked for by name."""
    if events < MOST_EVENTS:
        return
    cause, place = f"one exact run would take about {events:.2g} events", Place(initial.scenario.model.name)
    if not insisted:
        raise SirphError(cause, place, "Use --method leap, which is made for this, or --method exact to insist.")
    warn(f"{cause}; --method leap is made for this", place)


def events_until(initial: InitialCounts, until: float) -> float:
    """The events of one run, or a bound where that settles the matter."""
    system = initial.scenario.system
    moves = Graph((t.leaves or "", t.enters or "#gone") for t in system.transfers)
    repeats = any(not t.source or t.leaves in moves.downstream([t.enters or "#gone"]) for t in system.transfers)
    most = initial.headcount(system.compartments) * len(system.states)
    if most < MOST_EVENTS and not repeats and not system.triggers:
        return most
    return float(_followed(initial, np.array([0, until]))[0, -1])


def outbreak_course(initial: InitialCounts, until: float | None, quiet_from: float) -> Workload:
    """The outbreak is over when next to nobody is infected, from `quiet_from` on."""
    for horizon in [until] if until else quiet_from + _HORIZONS:
        times = np.linspace(0, horizon, 257)
        events, infections, infected = _followed(initial, times)
        if (over := (infected < _NOBODY) & (times >= quiet_from)).any() or until:
            last = int(np.argmax(over)) if over.any() else -1
            return Workload(events[last], infections[last] if np.isfinite(infected[last]) else None)
        if not np.isfinite(infected[-1]):
            return Workload(events[-1], None)
    system = initial.scenario.system
    return Workload(
        initial.headcount(system.people) * len(system.transfers), None, infected[times >= quiet_from][1:].min()
    )


def _followed(initial: InitialCounts, times: Array) -> Array:
    """Events and infections so far, and the infected. Where the equations fail, the totals stay and the last is NaN."""
    scenario, system = initial.scenario, initial.scenario.system
    problem = counted(system, scenario.roles)
    problem = replace(problem, tallies=(*problem.tallies, (_EVENTS, system.inline([_event_rate(system)])[0])))
    outputs = (_EVENTS, INFECTIONS, headcount(system, scenario.roles.passing))
    solved = integrate(problem, scenario.inputs, times, outputs, tolerance=_ROUGH)
    values = np.array([column[0] for column in solved.values]) * initial.scale
    values[:2] = np.nancumsum(values[:2], axis=1)
    if solved.status[0] != Status.OK and solved.end_time[0] > 0:
        # Growth without bound shows itself just before the end.
        almost = np.array([0, solved.end_time[0] * (1 - 1e-12)])
        events = integrate(problem, scenario.inputs, almost, outputs, tolerance=_ROUGH).values[0][0, -1]
        values[0, -1] = np.fmax(values[0, -1], events * initial.scale)
    return values


def _event_rate(system: System) -> Expr:
    def is_picked(ends: tuple[End | None, ...]) -> bool:
        return any(end and end.group is not None for end in ends)

    return total(
        t.rate if is_picked((t.source, t.target)) else add_up(spread(t.rate, system.shape)) for t in system.transfers
    )
