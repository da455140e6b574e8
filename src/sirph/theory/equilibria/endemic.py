"""The endemic equilibria of an open model."""

from dataclasses import dataclass

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import OUTSIDE, Network, Positions
from sirph.structure.scenario import Scenario
from sirph.theory.equilibria.force_scan import scan
from sirph.theory.equilibria.newton import distinct, is_steady, roots, solve_each
from sirph.theory.equilibria.own_run import late_states
from sirph.theory.equilibria.stability import eigenvalues, reduced
from sirph.theory.equilibria.strain_supports import EVERY_SET_UP_TO, seed_sets, strains_of, support, with_or_without
from sirph.theory.equilibria.totals import Total, conserved_totals, essential_states, with_totals

_STARTS = 48
_MOST_STRAINS = 20


@dataclass(frozen=True)
class Endemic:
    """`states` by rising number infected. `free` leaves out the sinks, and `totals` are the sums that it keeps.

    `has_fold` is whether the infection can persist below R0 = 1, and `backward` whether the smallest endemic states
    lie there. Both are known only where the list is complete.
    """

    states: list[Array]
    complete: bool
    backward: bool
    has_fold: bool
    free: Positions
    totals: list[Total]


def endemic(scenario: Scenario, time: float = 0.0, *, witnessed: bool = False) -> Endemic:
    """With `witnessed`, a search also starts from where the model's own run goes."""
    network = Network(scenario.system, scenario.values(time))
    layout = network.layout
    free, infected = layout.positions(essential_states(scenario.system)), layout.of(scenario.roles.infected)
    totals = conserved_totals(network, free, network.start)
    scanned = scan(network, free, totals, infected)
    polished = [_polished(network, state, totals) for state in scanned.states] if scanned else []
    found = [state for state in polished if is_steady(network, state, free)]
    complete = scanned is not None and len(found) == len(scanned.states)
    if not complete:
        strains, rooms = strains_of(scenario, network, free, time), with_or_without(scenario, network, free)
        searched = [state for room in rooms for state in _by_strains(network, strains, room, infected, totals)]
        for late in late_states(scenario, network) if witnessed else ():
            late[np.setdiff1d(np.arange(layout.size), free)] = 0
            near = (
                roots(network, late[:, None], np.flatnonzero(late), totals, positive=True)
                if late[infected].any()
                else []
            )
            searched += [state for state in near if is_steady(network, state, free) and _keeps(state, totals)]
        people = np.intersect1d(free, layout.of(scenario.system.people))
        found += [state for state in searched if _is_above_rounding(network, state, people, infected)]
    ill = layout.of(name for name in scenario.roles.infected if name in scenario.system.people)
    states = sorted(distinct([state for state in found if state[infected].any()]), key=lambda state: state[ill].sum())
    backward, has_fold = (scanned.backward, scanned.has_fold) if complete and scanned else (False, False)
    return Endemic(states, complete, backward, has_fold, free, totals)


def _is_above_rounding(network: Network, state: Array, free: Positions, infected: Positions) -> bool:
    """A search can run off to where the infected, or the births, are lost in the rounding of larger flows."""
    rates, leaves, enters = (
        network.rates(state[:, None])[:, 0],
        np.isin(network.source, free),
        np.isin(network.target, free),
    )
    crossing = np.concatenate([rates[enters & ~leaves], -rates[leaves & ~enters]])
    return bool(state[infected].sum() > 1e-14 * state.sum() and abs(crossing.sum()) <= 1e-4 * abs(crossing).sum())


def _polished(network: Network, state: Array, totals: list[Total]) -> Array:
    better = roots(network, state[:, None], np.flatnonzero(state > 0), totals, positive=True)
    return better[0] if better and np.allclose(better[0], state, rtol=1e-3, atol=0) else state


def _by_strains(
    network: Network, strains: list[Positions], free: Positions, infected: Positions, totals: list[Total]
) -> list[Array]:
    """A search for each set of strains. Where those are too many, the sets that invasions lead to."""
    searched: dict[bytes, list[Array]] = {}

    def search(*seeds: Positions) -> list[Array]:
        face = support(network, free, infected, *seeds)
        if face.tobytes() in searched or not np.isin(face, infected).any():
            return []
        return searched.setdefault(face.tobytes(), _search(network, face, free, totals))

    waiting = [state for part in seed_sets(strains[:_MOST_STRAINS], infected) for state in search(*part)]
    while waiting and len(strains) > EVERY_SET_UP_TO and len(searched) < 3 * _MOST_STRAINS:
        state = waiting.pop()
        if not (invaders := _invaders(network, state, strains)):
            break
        residents = np.intersect1d(np.flatnonzero(state), infected)
        waiting += search(residents, *invaders) or search(residents, invaders[0])
    return [state for states in searched.values() for state in states]


def _invaders(network: Network, state: Array, strains: list[Positions]) -> list[Positions]:
    """The absent strains that would grow, the fastest first."""
    jacobian = np.nan_to_num(network.jacobians(state[:, None])[0])
    absent = [strain for strain in strains if not state[strain].any()]
    rates = np.array([np.linalg.eigvals(jacobian[np.ix_(strain, strain)]).real.max() for strain in absent])
    return [absent[k] for k in np.argsort(-rates) if rates[k] > 0]


def _search(network: Network, face: Positions, free: Positions, totals: list[Total]) -> list[Array]:
    """Newton's method from arbitrary states, each first relaxed under its own rates per person."""
    count = int(np.clip(4e6 // len(face) ** 2, 1, _STARTS)) // (4 if network.system.groups else 1) or 1
    points = network.samples(face, count)
    points[face, 1:] *= 10 ** np.random.default_rng(0).uniform(-5, 0, (len(face), count - 1))
    with np.errstate(all="ignore"):
        for turn in range(30):
            relaxed = _relaxed(network, points, face, totals)
            # Later turns favour the stable states, so only some starts take them.
            usable = (relaxed[face] > 0).all(axis=0) & (np.arange(count) % 4 == 0 if turn else True)
            points = np.where(usable, np.sqrt(points * relaxed) if turn else relaxed, points)
    found = roots(network, points, face, totals, positive=True)
    found = [state for state in found if is_steady(network, state, free) and _keeps(state, totals)]
    # One state stands for a whole line of them, as when two strains tie.
    on_line = [len(found) > 1 and _is_singular(network, state, face, totals) for state in found]
    return [state for k, state in enumerate(found) if not (on_line[k] and any(on_line[:k]))]


def _is_singular(network: Network, state: Array, face: Positions, totals: list[Total]) -> bool:
    sizes = abs(eigenvalues(np.nan_to_num(reduced(network.jacobians(state[:, None])[0], face, totals))))
    return bool(len(sizes) and sizes.min() <= 1e-13 * sizes.max())


def _keeps(state: Array, totals: list[Total]) -> bool:
    return all(np.isclose(state[kept.members].sum(), kept.amount, rtol=1e-8, atol=0) for kept in totals)


def _relaxed(network: Network, points: Array, face: Positions, totals: list[Total]) -> Array:
    """The steady state if every rate per person, and every inflow, stayed as it is at the point."""
    rates, size, count = network.rates(points), network.layout.size, points.shape[1]
    moving = np.isin(network.source, face)
    source, target, each = (
        network.source[moving],
        network.target[moving],
        rates[moving] / points[network.source[moving]],
    )
    matrices = np.zeros((size + 1, size, count))
    np.add.at(matrices, (target, source), each)
    np.add.at(matrices, (source, source), -each)
    inflow = network.gather(network.target, np.where((network.source == OUTSIDE)[:, None], rates, 0.0))
    matrices, rights = matrices[np.ix_(face, face)].transpose(2, 0, 1), -inflow[face].T
    with_totals(matrices, rights, face, totals, np.ones(1), np.array([kept.amount for kept in totals]), points[face].T)
    relaxed = np.zeros_like(points)
    relaxed[face] = solve_each(matrices, rights).T
    return relaxed
