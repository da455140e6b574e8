"""The phase portrait of an open model, in the plane of the susceptible and the infected of its first population."""

from dataclasses import dataclass

import numpy as np

from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.errors import Place, SirphError
from sirph.solving.case import Case
from sirph.solving.plane import Plane
from sirph.studies.analyze import equilibria, varying
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Equilibrium

_GRID = 61
_TIMES = 3000
_MOST_WAVES = 15


@dataclass(frozen=True)
class PlaneOrbit:
    """One model in the plane: its orbit over (axis, time), and each equilibrium with its place."""

    approximation: str | None
    orbit: Array | None
    equilibria: list[tuple[Equilibrium, Array]]


@dataclass(frozen=True)
class Portrait:
    """`flow` is over (axis, y, x), NaN where there is no state. It belongs to the first track.

    `projected` is whether further states shape the flow, so that streamlines only approximate the orbits.
    """

    susceptible: list[str]
    infected: list[str]
    x: Array
    y: Array
    flow: Array
    projected: bool
    threshold: float | None
    tracks: list[PlaneOrbit]


def portrait(laws: Laws) -> Portrait:
    case = laws._case
    if laws.kind != "open" or case.missing or laws.equilibria is None:
        cause = "a phase portrait needs an open model, with a value for every name and a list of equilibria"
        raise SirphError(cause, Place(laws.model), "Draw its simulation instead.")
    with np.errstate(all="ignore"):
        plane = _plane(case)
        tracks = [_track(plane, laws.equilibria)]
        for name, other in varying.all_three(case).items() if laws.approximations else ():
            if other is not case and laws.approximations:
                tracks.append(_track(_plane(other), laws.approximations[name]))
        x, y = _axes(plane, tracks)
        flow = plane.flow(*np.meshgrid(x, y))
        return Portrait(*plane.names, x, y, flow, plane.is_projected(x[-1], y[-1]), plane.threshold(x[-1]), tracks)


def _plane(case: Case) -> Plane:
    return Plane(case, [state for _, state in equilibria.states(case)])


def _track(plane: Plane, found: list[Equilibrium]) -> PlaneOrbit:
    places = [(equilibrium, plane.project(state)) for equilibrium, state in zip(found, plane.states, strict=True)]
    return PlaneOrbit(plane.case.approximation, _orbit(plane, found) if plane.case.is_seeded else None, places)


def _orbit(plane: Plane, found: list[Equilibrium]) -> Array | None:
    """Run twice: the second run puts its times where the first moved fast."""
    scenario, until = plane.case.scenario, _horizon(plane, found)
    problem = scenario.system.problem
    times = np.union1d(np.linspace(0, until, _TIMES), np.geomspace(1e-7 * until, until, _TIMES))
    for _ in range(2):
        solved = integrate(problem, scenario.inputs, times, problem.states, tolerance=1e-9)
        orbit = plane.project(np.vstack([values[0].T for values in solved.values]))
        reached = np.isfinite(orbit).all(axis=0)
        times, orbit = times[reached], orbit[:, reached]
        if len(times) < 2:
            return None
        way = np.cumsum([0, *np.hypot(*(np.diff(orbit) / (orbit.max(axis=1, keepdims=True) + 1e-300)))])
        times = np.union1d(times, np.interp(np.linspace(0, way[-1], _TIMES), way, times))
    return orbit


def _horizon(plane: Plane, found: list[Equilibrium]) -> float:
    """Time for the seed to grow, and then to settle or to make some waves."""
    case = plane.case
    growth = abs(case.initial.growth_rate) if case.initial.is_finite else 0.0
    onset = 25 / growth if growth > 0 else 0.0
    last = next((e for e in reversed(found) if e.stable), found[-1] if found else None)
    rates = [abs(value.real) for value in (last and last.eigenvalues) or [] if value.real]
    settling = 12 / min(rates) if rates else 3 * onset or 100.0
    if last and last.period:
        settling = min(settling, _MOST_WAVES * last.period) if last.stable else _MOST_WAVES * last.period
    return float(min(onset, 20 * settling) + settling + max(case.scenario.changes, default=0.0))


def _axes(plane: Plane, tracks: list[PlaneOrbit]) -> tuple[Array, Array]:
    seen = [plane.project(plane.case.start), *(place for track in tracks for _, place in track.equilibria)]
    x, y = np.max([*seen, *(track.orbit.max(axis=1) for track in tracks if track.orbit is not None)], axis=0)
    size = x or plane.population or 1.0
    is_endemic = any(place[1] for track in tracks for _, place in track.equilibria)
    across = np.linspace(0, size, _GRID)
    # Small waves around an endemic state would be a sliver beside the disease-free one.
    near = [place[0] for track in tracks for _, place in track.equilibria if place[1]]
    near += [end(track.orbit[0]) for track in tracks if track.orbit is not None for end in (np.min, np.max)]
    if is_endemic and tracks[0].orbit is not None and 1e-6 * size < np.ptp(near) < size / 8:
        across = np.linspace(max(0.0, min(near) - np.ptp(near) / 4), max(near) + np.ptp(near) / 4, _GRID)
    return across, np.linspace(0, max(1.2 * y, 0 if is_endemic else size / 4), _GRID)
