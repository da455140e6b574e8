"""What an equilibrium leaves aside: pure sinks, which only fill, and totals, which the start decides."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from sirph.algebra.expr import names_in
from sirph.algebra.graphs import Graph
from sirph.arrays import Array
from sirph.structure.network import Network, Positions
from sirph.structure.system import System

_ROUNDING = 1e-12
_MOST_LINKED = 1500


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
        used = names_in(t.rate for t in system.transfers if t.leaves in needed or t.enters in needed)
        if needed <= used:
            return [name for name in system.states if name in needed]
        needed &= used


def conserved_totals(network: Network, free: Positions, start: Array) -> list[Total]:
    """The sums that the dynamics keeps while all other positions are 0: one for each closed population."""
    points = network.samples(free, 3)
    slopes, turnover = network.balance(points)
    found, left = [], free
    for graph in _ever_wider(network, free, points):
        for members in (np.array(part) for part in graph.islands(left.tolist())):
            amount = float(start[members].sum())
            if np.all(abs(slopes[members].sum(axis=0)) <= _ROUNDING * turnover[members].sum(axis=0)):
                found.append(Total(members, amount))
            elif amount and not network.system.groups:
                # Fractions are often started as 1 and 1e-6, which is meant to be on the plane.
                sizes = [amount, 1.0] if 0 < abs(amount - 1) < 0.05 else [amount]
                planes = (size for size in sizes if _is_repelling_plane(network, free, members, size))
                found += [Total(members, size, repels=True) for size in islice(planes, 1)]
        left = np.setdiff1d(left, [position for kept in found for position in kept.members])
        if not len(left):
            break
    return found


def _ever_wider(network: Network, free: Positions, points: Array) -> Iterator[Graph[int]]:
    """Births that replace the dead join classes between which nobody now moves: of one population, or of two sexes."""
    yield network.graph(free, abs(network.rates(points)).sum(axis=1) != 0)
    whole = network.graph(np.arange(network.layout.size))
    yield whole
    if len(whole.islands(free.tolist())) > 1:
        if network.layout.size <= _MOST_LINKED:
            felt = network.jacobians(points[:, :1])[0][np.ix_(free, free)]
            yield Graph(map(tuple, free[np.argwhere(felt)].tolist()))
        yield Graph(pairwise(free.tolist()))


def _is_repelling_plane(network: Network, free: Positions, members: Positions, amount: float) -> bool:
    """As in fractions written by hand, whose sum obeys n' = (Λ - d)(1 - n)."""
    if len(members) < 2:
        return False
    points = network.samples(free, len(members))
    points[members] += np.eye(len(members)) * 100 * points[members].sum(axis=0)
    points[members] *= amount / points[members].sum(axis=0)
    slopes, turnover = network.balance(points)
    if not np.all(abs(slopes[members].sum(axis=0)) <= _ROUNDING * turnover[members].sum(axis=0)):
        return False
    points[members] *= 1.001
    return bool((network.balance(points)[0][members].sum(axis=0) > 0).any())


def with_totals(
    matrices: Array, rights: Array, free: Positions, totals: list[Total], rows: Array, gaps: Array, sizes: Array
) -> None:
    """Put each total's equation in place of its largest member's, which then bears the rounding of the sum.

    `matrices` and `rights` are over (case, free, …). `rows` is each position's weight in a sum, `gaps` what each
    total lacks, and `sizes` the amounts, all by case.
    """
    cases = np.arange(len(matrices))
    for k, kept in enumerate(totals):
        inside = np.isin(free, kept.members)
        if inside.any():
            largest = np.where(inside, np.nan_to_num(abs(sizes)), -1).argmax(axis=-1)
            matrices[cases, largest] = inside * rows
            rights[cases, largest] = gaps[k]
