"""The state without infection at which R0 is taken."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from sirph.arrays import Array
from sirph.structure.layout import is_vast
from sirph.structure.network import Network, Positions
from sirph.structure.obstacles import quote
from sirph.structure.roles import Roles
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.newton import distinct, is_steady, roots
from sirph.theory.equilibria.own_run import late_states
from sirph.theory.equilibria.stability import eigenvalues, is_stable, reduced
from sirph.theory.equilibria.totals import Total, conserved_totals, essential_states

_STARTS = 40
_MOST_ON_A_LINE = 400


class StateFault(Enum):
    IMPORTS, NONE, SEVERAL, NEUTRAL, UNSTABLE, VAST = range(6)


@dataclass(frozen=True)
class DiseaseFree:
    """`state` is None where there is no one such state, and `fault` says why. `others` are further ones found.

    `free` are the uninfected positions but the sinks, and `totals` the sums that they keep.
    `stable` counts the stable states where there are several, and `imports` quotes the flows that bring cases.
    `is_by_start` is whether the state is one of a line, on which the start decides.
    """

    state: Array | None
    fault: StateFault | None = None
    others: list[Array] = field(default_factory=list)
    free: Positions = field(default_factory=lambda: np.zeros(0, np.intp))
    totals: list[Total] = field(default_factory=list)
    stable: int = 0
    imports: list[str] = field(default_factory=list)
    is_by_start: bool = False


def disease_free(scenario: Scenario, time: float = 0.0, returning: Mapping[str, str] = {}) -> DiseaseFree:
    """With no replenishment, everyone susceptible; else the equilibrium that attracts without infection.

    Those who start in a compartment of `returning` are put in the one that it names.
    """
    network, roles = Network(scenario.system, scenario.values(time)), scenario.roles
    if not roles.replenished:
        return DiseaseFree(all_susceptible(network, roles))
    start = returned(network, roles, network.layout.of(roles.infected))
    for name, origin in returning.items():
        own, width = network.layout.of([name]), network.layout.width
        start[network.layout.of([origin])[:width]] += start[own].reshape(-1, width).sum(axis=0)
        start[own] = 0
    infected = network.layout.of(roles.infected)
    free = np.setdiff1d(network.layout.positions(essential_states(scenario.system)), infected)
    if imports := _imports(scenario, network, free, infected):
        return DiseaseFree(None, StateFault.IMPORTS, imports=imports)
    if is_vast(scenario.system):
        from sirph.theory.equilibria.sparse_limit import linear_limit

        ill = scenario.system.states_of(roles.infected)
        limit = linear_limit(network, start, [name for name in essential_states(scenario.system) if name not in ill])
        return DiseaseFree(limit, StateFault.VAST if limit is None else None, [], free)
    totals = conserved_totals(network, free, start)
    base = np.where(np.isin(np.arange(len(start)), free), start, 0.0)
    jacobians = network.jacobians(network.samples(free, 2))[:, free][:, :, free]
    is_linear = np.allclose(jacobians[0], jacobians[1], rtol=1e-12, atol=0)
    if is_linear and (limit := _limit_on_a_line(network, base, free, totals)) is not None:
        return DiseaseFree(limit, None, [], free, totals, is_by_start=True)
    found = roots(network, _starts(network, base, free, 0 if is_linear else _STARTS), free, totals, positive=False)
    susceptible = network.layout.of(roles.susceptible)
    chosen = _choose(network, [state for state in found if state[susceptible].any()], free, totals)
    if is_linear or chosen.fault not in (StateFault.NONE, StateFault.UNSTABLE):
        return chosen
    # Levels that differ by many decades escape the search, but not the model's own run without infection.
    if late := [state * np.isin(np.arange(len(state)), free) for state in late_states(scenario, network, base)]:
        found = distinct([*found, *roots(network, np.transpose(late), free, totals, positive=False)])
    return _choose(network, [state for state in found if state[susceptible].any()], free, totals)


def _limit_on_a_line(network: Network, base: Array, free: Positions, totals: list[Total]) -> Array | None:
    """Where breeding just makes up for deaths, a weighted sum is kept, and the start decides where the rest settles."""
    whole = network.jacobians(network.samples(free, 1))[0]
    if len(free) > _MOST_ON_A_LINE or not np.isfinite(whole).all():
        return None
    spectrum = eigenvalues(reduced(whole, free, totals))
    is_zero = abs(spectrum) <= 1e-13 * abs(spectrum).max(initial=0)
    if not is_zero.any() or is_zero.all() or spectrum[~is_zero].real.max() >= 0:
        return None
    # Long steps of the implicit Euler method keep every linear invariant.
    point, matrix = base.copy(), 1e-3 * abs(spectrum[~is_zero]).min() * np.eye(len(free)) - whole[np.ix_(free, free)]
    for _ in range(6):
        point[free] += np.linalg.solve(matrix, network.balance(point[:, None])[0][free, 0])
    point[abs(point) < 1e-14 * point.max()] = 0
    return point if is_steady(network, point, free) and (point >= 0).all() else None


def _choose(network: Network, found: list[Array], free: Positions, totals: list[Total]) -> DiseaseFree:
    if not found:
        return DiseaseFree(None, StateFault.NONE, [], free, totals)
    jacobians = network.jacobians(np.transpose(found))
    verdicts = [
        np.isfinite(j[np.ix_(free, free)]).all() and is_stable(eigenvalues(reduced(j, free, totals))) for j in jacobians
    ]
    stable = [k for k, verdict in enumerate(verdicts) if verdict]
    # A population that cannot grow from a few, as by the Allee effect, is taken as present.
    fullest = max((np.count_nonzero(found[k]) for k in stable), default=0)
    stable = [k for k in stable if np.count_nonzero(found[k]) == fullest or not _is_within(found, k, stable)]
    if len(stable) == 1:
        return DiseaseFree(found[stable[0]], None, [s for k, s in enumerate(found) if k != stable[0]], free, totals)
    if stable:
        return DiseaseFree(None, StateFault.SEVERAL, found, free, totals, len(stable))
    if None in verdicts:
        return DiseaseFree(None, StateFault.NEUTRAL, [], free, totals)
    return DiseaseFree(None, StateFault.UNSTABLE, found, free, totals)


def _is_within(found: list[Array], k: int, others: list[int]) -> bool:
    return any(j != k and found[j][found[k] != 0].all() for j in others)


def _starts(network: Network, base: Array, free: Positions, count: int) -> Array:
    """The start, a point with no zero, and points of many sizes."""
    random = np.random.default_rng(0)
    points = network.samples(free, count + 1)
    points[:, 1:] *= 10 ** random.uniform(-1, 1, (len(base), count)) * np.logspace(-3, 9, count)
    points[:, 1::2] *= np.logspace(3, -9, count)[::2]
    return np.column_stack([base, points])[:, : max(2, 200_000 // len(base) ** 2)]


def _imports(scenario: Scenario, network: Network, free: Positions, infected: Positions) -> list[str]:
    point = network.samples(free, 1)
    entering = np.isin(network.target, infected) & (abs(network.rates(point)[:, 0]) > 0)
    if not entering.any():
        return []
    names = list(scenario.system.states)
    entered = {scenario.system.states[names[k // network.layout.width]].compartment for k in network.target[entering]}
    uninfected = [
        t for t in scenario.folded.transfers if t.enters in entered and t.leaves not in scenario.roles.infected
    ]
    steady = [t for t in uninfected if t.rate.names.isdisjoint(scenario.roles.infected)] or uninfected
    return [quote(transfer, scenario.folded) for transfer in steady]


def all_susceptible(network: Network, roles: Roles) -> Array:
    """The whole population susceptible, each person in their own group."""
    others = [name for name in network.system.people if name not in roles.susceptible]
    return returned(network, roles, network.layout.of([*others, *roles.infected]))


def returned(network: Network, roles: Roles, emptied: Positions) -> Array:
    """The start, with the people of some positions back in the susceptible classes that they came from.

    Where several could be their origin, those share them in proportion to their own starts.
    """
    layout, start = network.layout, network.start
    people, susceptible = layout.of(network.system.people), layout.of(roles.susceptible)
    own_group = network.source % layout.width == network.target % layout.width
    own_group &= np.isin(network.source % layout.width, emptied[start[emptied] != 0] % layout.width)
    wanted = set(susceptible.tolist())
    graph = network.graph(people, own_group & ~np.isin(network.target, susceptible))
    anywhere = network.graph(people, own_group)
    entry = layout.flat((state.entry for state in network.system.states.values()), network.values)
    state, infected = start.copy(), set(layout.of(roles.infected).tolist())
    for position in emptied[start[emptied] != 0].tolist():
        origins = sorted(graph.upstream([position]) & wanted or anywhere.downstream([position]) & wanted)
        if len(origins):
            weights = start[origins] if start[origins].any() else entry[origins]
            state[origins] += start[position] * weights / weights.sum()
        if len(origins) or position in infected:
            state[position] = 0
    return state
