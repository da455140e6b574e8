"""The cycles of an open model, with the one that its start reaches first."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.solving.case import Case
from sirph.solving.cycles import MOST_POSITIONS, around, late_flow, settled_on, shortest_cycle
from sirph.solving.equilibria import stability, states
from sirph.studies.analyze.seasonal_parts import Cycle, CyclePlane
from sirph.theory.periodic.attractors import MOST_TURNS, Attractor
from sirph.theory.periodic.cycles import Orbit, by_size, extremes, is_stable
from sirph.theory.periodic.forcing import lasting_states
from sirph.theory.periodic.linearised import is_reseeded
from sirph.theory.periodic.period_map import PeriodMap
from sirph.theory.periodic.threshold import Thresholds, thresholds

_Found = tuple[Cycle, Array]
_POINTS_PER_TURN = 400


def forced(case: Case, period: float) -> dict[str, Any]:
    if _is_too_large(case):
        return {}
    quiet = None if is_reseeded(case.scenario) else thresholds(case.scenario, late_flow(case).time)
    run = settled_on(case, period, invades=not (quiet and quiet.numbers[0] < 1))
    found = [_endemic(case, run.orbit, run.reached or None)] if run.orbit else []
    is_lost = not run.reached and not run.died_out and len(run.samples) > 1
    if (
        run.shooting
        and (not run.orbit or run.orbit.shooting.turns > 1)
        and (shortest := shortest_cycle(run, run.shooting))
    ):
        found.append(_endemic(case, shortest, reached=False))
    dies = run.died_out and bool(quiet and quiet.numbers[0] < 1)
    if quiet and (free := _disease_free(case, quiet, dies)):
        found.insert(0 if dies else len(found), free)
    if not run.reached:
        case.note(_why_none_is_reached(run, dies))
    return _results(found, _plane(case, run.samples) if is_lost else None)


def _why_none_is_reached(run: Attractor, dies: bool) -> str:
    if dies:
        return "From this start the infection dies out."
    if run.died_out:
        return (
            "No cycle is reached: in a trough the infected fall below the least number that can be held. "
            "In a real population the infection would fade out there."
        )
    if run.orbit:
        return f"By t = {run.until:.3g} the run had not yet settled on the stable cycle, though it is near it."
    if len(run.samples) == 1:
        return "No cycle is given, since a long run of the model fails."
    return (
        f"No cycle of up to {MOST_TURNS} periods is reached by t = {run.until:.3g}: the waves may be chaotic, "
        "quasi-periodic, or still fading. --plot draws the state once in each period."
    )


def unforced(case: Case) -> dict[str, Any]:
    """Around each endemic state from which waves grow."""
    if not case.is_steady or not case.endemic:
        return {}
    spectra = ((state, stability(case, kind, state)[0]) for kind, state in states(case) if kind == "endemic")
    foci = [(state, own[0]) for state, own in spectra if own is not None and len(own) and _repels(own)]
    if not foci or _is_too_large(case):
        return {}
    found: list[_Found] = []
    for state, leading in foci[:3]:
        for from_start, run in zip((True, False), around(case, state, 2 * np.pi / abs(leading)), strict=True):
            if run.orbit and not any(np.isclose(run.orbit.period, other.period, rtol=1e-6) for other, _ in found):
                found.append(_endemic(case, run.orbit, from_start and run.reached))
            if run.orbit and len(foci) == 1:
                break
    if not found:
        case.note("No limit cycle was found around the unstable endemic state: runs leave it, or do not repeat.")
    return _results(found, None)


def _repels(spectrum: Any) -> bool:
    """Waves grow, or have merged into two real directions. A saddle has one."""
    growing = (spectrum.real > 1e-12 * abs(spectrum).max()).sum()
    return bool(growing and growing % 2 == 0)


def _is_too_large(case: Case) -> bool:
    if case.layout.size > MOST_POSITIONS:
        case.note(f"Cycles are left out past {MOST_POSITIONS} states; simulate finds the stable one.")
    return case.layout.size > MOST_POSITIONS


def _results(found: Iterable[_Found], samples: Array | None) -> dict[str, Any]:
    return {"cycles": [cycle for cycle, _ in found], "_plane": CyclePlane([path for _, path in found], samples)}


def _endemic(case: Case, orbit: Orbit, reached: bool | None) -> _Found:
    shooting = orbit.shooting
    return _cycle(case, "endemic", shooting.flow, shooting.runs(orbit.point[None]), orbit.multipliers, reached)


def _disease_free(case: Case, quiet: Thresholds, reached: bool) -> _Found | None:
    """Only if it moves; else it is the plain state without infection."""
    state = quiet.disease_free[0]
    if np.isnan(state).any():
        return None
    found = _cycle(case, "disease-free", quiet.flow, (state, {}, quiet.periods, 1), quiet.multipliers(), reached)
    lowest, highest = ([*part.values()] for part in (found[0].lowest, found[0].highest))
    return None if np.allclose(lowest, highest, rtol=1e-9, atol=1e-12 * max(highest)) else found


def _cycle(
    case: Case, kind: str, flow: PeriodMap, run: tuple[Any, ...], multipliers: Any, reached: bool | None
) -> _Found:
    system, (state, _, periods, turns) = case.scenario.system, run
    names = [name for name in system.compartments if {*system.states_of([name])} & {*lasting_states(system)}]
    ends = extremes(flow, run, tuple(system.inline([system.aliases[name] for name in names])))
    lowest, highest = (dict(zip(system.labels(names), map(float, part + 0.0), strict=True)) for part in ends)
    cycle = Cycle(
        kind,
        float(periods[0] * turns),
        is_stable(multipliers),
        reached,
        [*map(complex, by_size(multipliers))],
        lowest,
        highest,
    )
    return cycle, _plane(case, flow.path(state, {}, periods, turns, _POINTS_PER_TURN * turns)[0])


def _plane(case: Case, states: Array) -> Array:
    roles, people = case.scenario.roles, case.scenario.system.people
    parts = (roles.susceptible, [name for name in roles.infected if name in people])
    return np.array([states[:, case.layout.of(names)].sum(axis=1) for names in parts])
