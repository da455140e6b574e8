"""A model's flow in the plane of the susceptible and the infected of its first population."""

import numpy as np

from sirph.arrays import Array
from sirph.solving.case import Case
from sirph.structure.network import Network, Positions
from sirph.theory.equilibria.totals import essential_states
from sirph.theory.reproduction.next_generation import next_generation
from sirph.theory.root_finding import root


class Plane:
    """Each point of the plane stands for one whole state, such that the equilibria stand for themselves.

    The population's size, the mix within the susceptible, the infected and the rest, and all other states are
    interpolated between the equilibria by the number infected. The rest are whoever remains. Past the last
    equilibrium, infected vectors and reservoirs grow in proportion.
    """

    def __init__(self, case: Case, states: list[Array]) -> None:
        system, roles, layout = case.scenario.folded, case.scenario.roles, case.layout
        parts = system.populations
        people = next((part for part in parts if {*part} & {*roles.susceptible}), system.people)
        self.case, self.network = case, Network(case.scenario.system, case.scenario.values())
        self.names = [n for n in roles.susceptible if n in people], [n for n in roles.infected if n in people]
        self._s, self._i = (layout.of(names) for names in self.names)
        self._free = layout.positions(essential_states(case.scenario.system))
        self._rest = np.setdiff1d(np.intersect1d(layout.of(people), self._free), [*self._s, *self._i])
        self._carriers = np.setdiff1d(layout.of(roles.infected), self._i)
        self.states = states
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
