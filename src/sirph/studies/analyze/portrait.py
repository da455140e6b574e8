"""The phase portrait of an open model, in the plane of the susceptible and the infected of its first population."""

from dataclasses import dataclass

import numpy as np

from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.errors import Place, SirphError
from sirph.solving.case import Case
from sirph.structure.lowering.people import populations
from sirph.structure.network import Network, Positions
from sirph.studies.analyze import equilibria, varying
from sirph.studies.analyze.laws import Laws
from sirph.studies.analyze.parts import Equilibrium
from sirph.theory.equilibria.totals import essential_states
from sirph.theory.reproduction.next_generation import next_generation
from sirph.theory.root_finding import root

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
        plane = _Plane(case)
        tracks = [_track(plane, laws.equilibria)]
        for name, other in varying.all_three(case).items() if laws.approximations else ():
            if other is not case and laws.approximations:
                tracks.append(_track(_Plane(other), laws.approximations[name]))
        x, y = _axes(plane, tracks)
        flow = plane.flow(*np.meshgrid(x, y))
        return Portrait(*plane.names, x, y, flow, plane.is_projected(x[-1], y[-1]), plane.threshold(x[-1]), tracks)


class _Plane:
    """Each point of the plane stands for one whole state, such that the equilibria stand for themselves.

    The population's size, the mix within the susceptible, the infected and the rest, and all other states are
    interpolated between the equilibria by the number infected. The rest are whoever remains. Past the last
    equilibrium, infected vectors and reservoirs grow in proportion.
    """

    def __init__(self, case: Case) -> None:
        system, roles, layout = case.scenario.folded, case.scenario.roles, case.layout
        parts = populations(system.people, system.transfers)
        people = next((part for part in parts if {*part} & {*roles.susceptible}), list(system.people))
        self.case, self.network = case, Network(case.scenario.system, case.scenario.values())
        self.names = [n for n in roles.susceptible if n in people], [n for n in roles.infected if n in people]
        self._s, self._i = (layout.of(names) for names in self.names)
        self._free = layout.positions(essential_states(case.scenario.system))
        self._rest = np.setdiff1d(np.intersect1d(layout.of(people), self._free), [*self._s, *self._i])
        self._carriers = np.setdiff1d(layout.of(roles.infected), self._i)
        self.states = [state for _, state in equilibria.states(case)]
        anchors = np.transpose(self.states or [case.start])
        self._levels, first = np.unique(anchors[self._i].sum(axis=0), return_index=True)
        self._anchors = anchors[:, first]
        self._people = np.concatenate([self._s, self._i, self._rest])
        self._is_bounded = bool(case.disease_free.state is not None and (len(self._rest) or case.disease_free.totals))
        self.population = float(max(self._anchors[self._people].sum(axis=0).max(), case.start[self._people].sum()))

    def project(self, states: Array) -> Array:
        return np.array([states[self._s].sum(axis=0), states[self._i].sum(axis=0)])

    def _lift(self, x: Array, y: Array) -> Array:
        states = np.array([np.interp(y, self._levels, row) for row in self._anchors])
        if self._levels[-1]:
            states[self._carriers] *= np.maximum(y / self._levels[-1], 1)
        remaining = (states[self._people].sum(axis=0) - x - y).clip(0)
        for part, amount in ((self._s, x), (self._i, y), (self._rest, remaining)):
            states[part] = self._mix(part, y) * amount
        return states

    def _mix(self, part: Positions, y: Array) -> Array:
        sums = self._anchors[part].sum(axis=0)
        if not sums.any():
            return np.full((len(part), len(y)), 1 / max(1, len(part)))
        shares = self._anchors[part][:, sums > 0] / sums[sums > 0]
        return np.array([np.interp(y, self._levels[sums > 0], row) for row in shares])

    def flow(self, x: Array, y: Array) -> Array:
        slopes = self.project(self.network.balance(self._lift(x.ravel(), y.ravel()))[0]).reshape(2, *x.shape)
        return np.where((x + y > 1.02 * self.population) & self._is_bounded, np.nan, slopes)

    def is_projected(self, x: float, y: float) -> bool:
        if len(self._s) > 1 or len(self._i) > 1:
            return True
        jacobian = self.network.jacobians(self._lift(np.array([x / 3]), np.array([y / 3])))[0]
        felt = np.setdiff1d(np.flatnonzero(jacobian[[*self._s, *self._i]].any(axis=0)), [*self._s, *self._i])
        totals = self.case.endemic.totals if self.case.endemic else []
        return bool(len(felt)) and not any(len(kept.members) == 3 and {*felt} <= {*kept.members} for kept in totals)

    def threshold(self, highest: float) -> float | None:
        """The susceptible at which a first case just replaces itself."""

        def excess(x: float) -> float:
            # With no class for the immune, the infected stand in for them, so that the population keeps its size.
            immune = 0.0 if len(self._rest) or not self.states else max(0.0, self.states[0][self._s].sum() - x)
            generation = next_generation(self.case.scenario, self._lift(np.array([x]), np.array([immune]))[:, 0])
            return np.nan if generation.fault else generation.radius - 1

        if self.case.generation is None or not excess(1e-9 * highest) < 0 < excess(highest):
            return None
        return root(excess, 1e-9 * highest, highest, 1e-12 * highest)


def _track(plane: _Plane, found: list[Equilibrium]) -> PlaneOrbit:
    places = [(equilibrium, plane.project(state)) for equilibrium, state in zip(found, plane.states, strict=True)]
    return PlaneOrbit(plane.case.approximation, _orbit(plane, found) if plane.case.is_seeded else None, places)


def _orbit(plane: _Plane, found: list[Equilibrium]) -> Array | None:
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


def _horizon(plane: _Plane, found: list[Equilibrium]) -> float:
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


def _axes(plane: _Plane, tracks: list[PlaneOrbit]) -> tuple[Array, Array]:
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
