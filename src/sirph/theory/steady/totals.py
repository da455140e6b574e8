"""What an equilibrium leaves aside: pure sinks, which only fill, and totals, which the start decides."""

from dataclasses import dataclass

import numpy as np

from sirph.engine.problem import Array
from sirph.structure.network import Network, Positions
from sirph.structure.system import System

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Total:
    """Positions whose sum stays at `amount`. With `repels`, it stays there only if it starts exactly there."""

    members: Positions
    amount: float
    repels: bool = False


def essential_states(system: System) -> list[str]:
    """All but the sinks, such as the dead and cumulative cases, on which no other state depends."""
    needed = set(system.states)
    while True:
        used = set().union(*(t.rate.names for t in system.transfers if t.leaves in needed or t.enters in needed))
        if needed <= used:
            return [name for name in system.states if name in needed]
        needed &= used


def conserved_totals(network: Network, free: Positions, start: Array) -> list[Total]:
    """The sums that the dynamics keeps while all other positions are 0: one for each closed population."""
    points = network.samples(free, 3)
    islands = [np.array(part) for part in network.graph(free, network.rates(points).any(axis=1)).islands(free.tolist())]
    slopes, turnover = network.balance(points)
    found = []
    for members in islands:
        amount = float(start[members].sum())
        if np.all(abs(slopes[members].sum(axis=0)) <= _ROUNDING * turnover[members].sum(axis=0)):
            found.append(Total(members, amount))
        elif amount and not network.system.groups and _is_repelling_plane(network, free, members, amount):
            found.append(Total(members, amount, repels=True))
    # Births that replace every death join classes between which nobody moves.
    rest = np.setdiff1d(free, [position for kept in found for position in kept.members])
    if len(rest) and np.all(abs(slopes[rest].sum(axis=0)) <= _ROUNDING * turnover[rest].sum(axis=0)):
        found.append(Total(rest, float(start[rest].sum())))
    return found


def _is_repelling_plane(network: Network, free: Positions, members: Positions, amount: float) -> bool:
    """As in fractions written by hand, whose sum obeys n' = (Λ - d)(1 - n)."""
    points = network.samples(free, len(members))
    points[members] += np.eye(len(members)) * 100 * points[members].sum(axis=0)
    points[members] *= amount / points[members].sum(axis=0)
    slopes, turnover = network.balance(points)
    if not np.all(abs(slopes[members].sum(axis=0)) <= _ROUNDING * turnover[members].sum(axis=0)):
        return False
    points[members] *= 1.001
    return bool((network.balance(points)[0][members].sum(axis=0) > 0).any())


def with_totals(matrices: Array, rights: Array, free: Positions, totals: list[Total], rows: Array, gaps: Array) -> None:
    """Put each total's equation in place of one of its members', which the others imply.

    `matrices` and `rights` are over (case, free, …). `rows` is each position's weight in a sum, and `gaps` what
    each total lacks, both by case.
    """
    for k, kept in enumerate(totals):
        inside = np.isin(free, kept.members)
        if inside.any():
            matrices[:, np.argmax(inside)] = inside * rows
            rights[:, np.argmax(inside)] = gaps[k]
