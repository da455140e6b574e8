"""The next-generation matrix at a state without infection (van den Driessche and Watmough 2002). States are rows."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import Expr, rewrite, symbol, walk
from sirph.algebra.polynomial import plain_sum
from sirph.arrays import Array
from sirph.structure.layout import Layout, is_vast
from sirph.structure.network import Positions
from sirph.structure.roles import Roles, is_infection
from sirph.structure.scenario import Scenario
from sirph.structure.system import System
from sirph.theory.perron import Leading, blocks, leading, perron, reach, solve

_ROUNDING = 1e-13
_MOST_DENSE = 300
_BESIDE = (1e-150, 1e-250)


class SplittingFault(Enum):
    NOT_FINITE, NEGATIVE, DRAINING, LASTING = range(4)


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """i' = i (F - V) near the state. `shed` is the part of -V that takes nobody from its source, as shedding does."""

    F: Array
    V: Array
    shed: Array
    positions: Positions

    def solve(self, right: Array, *, turned: bool = False) -> Array:
        """V⁻¹, or its transpose, times a vector."""
        return solve(self.V.T if turned else self.V, right)

    def with_infections(self, F: Array) -> "NextGeneration":
        return replace(self, F=F)

    def sharing(self, other: "NextGeneration | None") -> "NextGeneration":
        """The same, with whatever work on V another has done already."""
        return self

    def written_out(self) -> tuple[Array, Array]:
        """F and V as plain arrays."""
        return self.F, self.V

    @cached_property
    def trapped(self) -> Positions:
        """The classes from which no flow leads out of infection."""
        moves = self.V + self.shed
        exits = moves.sum(axis=1) > _ROUNDING * moves.diagonal()
        return np.flatnonzero(~reach(np.ascontiguousarray(moves.T != 0), exits)) if self.is_finite else np.zeros(0, int)

    @cached_property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.F).all() and np.isfinite(self.V).all())

    @cached_property
    def fault(self) -> SplittingFault | None:
        """Which condition for an admissible splitting fails, if any."""
        if not self.is_finite:
            return SplittingFault.NOT_FINITE
        if (self.F < 0).any():
            return SplittingFault.NEGATIVE
        if np.count_nonzero(self.V > 0) > np.count_nonzero(self.V.diagonal() > 0):
            return SplittingFault.DRAINING
        try:
            if not len(self.trapped) and (solve(self.V, np.ones(len(self.V))) > 0).all():
                return None
        except np.linalg.LinAlgError:
            pass
        return SplittingFault.LASTING

    @cached_property
    def receiving(self) -> Positions:
        """The classes that new cases enter; the first class if there are none."""
        entered = np.flatnonzero(self.F.any(axis=0))
        return entered if len(entered) else np.zeros(1, np.intp)

    @cached_property
    def offspring(self) -> Array:
        """From each infected class, the new cases in each receiving class."""
        return np.maximum(solve(self.V, self.F[:, self.receiving]), 0.0)

    @cached_property
    def K(self) -> Array:
        """The new cases in each receiving class that one case of each causes."""
        return self.offspring[self.receiving]

    @cached_property
    def _leading(self) -> Leading:
        return leading(self.K)

    @property
    def radius(self) -> float:
        return self._leading.value

    @property
    def is_growing(self) -> bool:
        return self.radius > 1

    def radius_at(self, growth: float) -> float | None:
        """The radius when later infections are discounted at a rate; None if the infected decay more slowly."""
        links = (self.V != 0) | (self.F != 0)
        used = reach(np.ascontiguousarray(links.T), self.F.any(axis=1))
        part = np.ix_(used, used)
        discounted = NextGeneration(
            self.F[part], self.V[part] + growth * np.eye(used.sum()), self.shed[part], self.positions
        )
        try:
            if not used.any() or not (solve(discounted.V, np.ones(used.sum())) > 0).all():
                return None
        except np.linalg.LinAlgError:
            return None
        return discounted.radius

    @cached_property
    def growth_rate(self) -> float:
        """The leading eigenvalue of F - V on the cycles of infection: a slow ward does not count."""
        linear = self.F - self.V
        if np.count_nonzero(linear < 0) > np.count_nonzero(linear.diagonal() < 0):
            return float(np.linalg.eigvals(linear).real.max())
        return leading(linear, self.cycles or None).value

    @cached_property
    def cycles(self) -> list[Positions]:
        """The sets of classes that sustain an infection among themselves, such as strains."""
        return [block for block in blocks(abs(self.F) + abs(self.V)) if self.F[np.ix_(block, block)].any()]

    @cached_property
    def typical(self) -> tuple[Array, Array]:
        """Where a typical new case starts, and what each class is worth per unit time: α and b for rank one."""
        block = self._leading.block
        K, classes = self.K[np.ix_(block, block)], self.receiving[block]
        left, right = perron(K.T)[1], perron(K)[1]
        entry = np.zeros(len(self.V))
        entry[classes] = left / left.sum()
        return entry, self.F[:, classes] @ right / (entry[classes] @ right)

    @cached_property
    def worth(self) -> Array:
        """w = V⁻¹ b, the right Perron vector of V⁻¹ F. It is R0 for a typical new case."""
        pressure = self.typical[1]
        return np.where(reach(np.ascontiguousarray(self.V.T != 0), pressure > 0), solve(self.V, pressure), 0.0)

    @property
    def contributions(self) -> Array:
        """Each class's part of R0: the time that a typical case spends in it, times its rate."""
        entry, pressure = self.typical
        return self.solve(entry, turned=True) * pressure


def next_generation(
    scenario: Scenario, state: Array, time: float = 0.0, *, counted: Array | None = None
) -> NextGeneration:
    """The infected of `state` are set to 0, but still count in totals such as N, unless those are of `counted`."""
    system, layout = scenario.system, Layout(scenario.system)
    infected = system.states_of(scenario.roles.infected)
    roots, sums = _split(system, scenario.roles)
    values = scenario.values(time)
    held = dict(
        zip(
            sums,
            evaluate_all(list(sums.values()), values | layout.named(state if counted is None else counted)),
            strict=True,
        )
    )
    cleared = state.copy()
    cleared[layout.positions(infected)] = 0
    at = values | held | layout.named(cleared)
    if is_vast(system) or (layout.width > 1 and len(infected) * layout.width > _MOST_DENSE and _is_plain(scenario)):
        from sirph.structure.operators import structured_jacobian
        from sirph.theory.reproduction.sparse_generation import SparseGeneration

        F, shed, moves = (structured_jacobian(x, infected, layout.width, at, factored=x is roots[0]) for x in roots)
        found = SparseGeneration(F, -moves - shed, shed, layout.positions(infected))
        if is_vast(system) or found.is_finite:
            return found
    F, shed, moves = (_at_or_beside(layout, part, infected, at) for part in roots)
    return NextGeneration(F, -moves - shed, shed, layout.positions(infected))


def _is_plain(scenario: Scenario) -> bool:
    """Whether no other law needs the matrices written out, as those of equilibria and of vectors do."""
    mixes_by_state = any(
        len(x.shape) > 1 and x.names & scenario.system.states.keys() for x in walk(scenario.system.slopes.values())
    )
    return not (scenario.roles.replenished or mixes_by_state) and len(scenario.system.populations) == 1


def _at_or_beside(layout: Layout, roots: list[Expr], infected: list[str], at: dict[str, Any]) -> Array:
    """I*exp(-sqrt(I)) has a derivative at 0, though its parts have none. It is the limit that two points agree on."""
    found = layout.jacobian(roots, infected, at)
    if np.isfinite(found).all():
        return found
    near, nearer = (layout.jacobian(roots, infected, at | {x: at[x] + size for x in infected}) for size in _BESIDE)
    agrees = np.isclose(near, nearer, rtol=1e-12, atol=1e-20)
    return np.where(np.isfinite(found) | ~agrees, found, np.where(abs(nearer) > 1e-20, nearer, 0.0))


@lru_cache(maxsize=64)
def _split(system: System, roles: Roles) -> tuple[list[list[Expr]], dict[str, Expr]]:
    """The infected equations as new infections, shedding and moves; and the totals that they divide by."""
    infected = system.states_of(roles.infected)
    new = [t for t in system.transfers if is_infection(t, system, roles)]
    shed = [t for t in system.transfers if t.source is None and not is_infection(t, system, roles)]
    moves = [t for t in system.transfers if t.source and not is_infection(t, system, roles)]
    parts = [system.gains(new), system.gains(shed), system.net(moves)]
    roots = [part[name] for part in parts for name in infected]
    sums: dict[Expr, Expr] = {}
    for divisor in (node.args[1] for node in walk(roots) if node.op in ("div", "share")):
        for node in walk([divisor]):
            if {*plain_sum(node, system.states.keys())} - {*infected}:
                sums.setdefault(node, symbol(f"held#{len(sums)}", node.shape))
    for node in walk(roots[: len(infected)]):
        if (members := {*plain_sum(node, system.states.keys())}) & {*infected} and members & {
            *system.states_of(roles.susceptible)
        }:
            sums.setdefault(node, symbol(f"held#{len(sums)}", node.shape))
    held = rewrite(roots, sums.get)
    size = len(infected)
    return [held[k * size : (k + 1) * size] for k in range(3)], {name.name: node for node, name in sums.items()}
