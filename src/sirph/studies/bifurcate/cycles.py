"""The branches of cycles as results, and the limit cycles that are born at Hopf points."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, product

import numpy as np

from sirph.errors import listing
from sirph.studies.bifurcate.result import CycleBranch, CyclePoint, Point, Regime
from sirph.studies.bifurcate.setup import Setup
from sirph.theory.continuation.diagram import Diagram
from sirph.theory.periodic.continuation import CycleCurve, range_of
from sirph.theory.periodic.diagram import MOST_CURVES, MOST_TURNS, CycleDiagram
from sirph.theory.periodic.forcing import held

MOST_POSITIONS = 60
_CRITICALITY = {True: "supercritical", False: "subcritical", None: None}
_ENDS = {
    "long": "A cycle's period grows without bound near {at}, as where it meets a saddle.",
    "unstable": "A cycle grows too unstable to be followed past {at}.",
    "lost": "A cycle could not be followed past {at}.",
}


def from_hopf_points(setup: Setup, found: Diagram, points: list[Point]) -> tuple[list[Point], CycleDiagram]:
    """The points, with the criticality of each Hopf point."""
    family, cycles, kinds = setup.family, CycleDiagram(setup.family), {}
    if len(family.free) <= MOST_POSITIONS and not held(family.scenario.system).triggers and not setup.drifts:
        for special, _ in found.points:
            if special.kind == "hopf" and special.period:
                at, state = family.value(special.node.q), special.node.state
                kinds[at] = _CRITICALITY[cycles.from_hopf(state, at, special.period)]
    return [replace(p, criticality=kinds.get(p.at)) if p.kind == "hopf" else p for p in points], cycles


def branches(found: CycleDiagram) -> list[CycleBranch]:
    return [_branch(found, curve) for curve in found.curves]


def _branch(found: CycleDiagram, curve: CycleCurve) -> CycleBranch:
    """A branch that is born at a doubling is drawn from the doubling itself."""
    orbits, ranges, special = list(curve.orbits), list(curve.ranges), {orbit for _, orbit in curve.points}
    for side, end in ((0, curve.beginning), (-1, curve.end)):
        if end == "merged" and (birth := found.birth_of(curve.orbits[side])):
            orbits.insert(-side * len(orbits), birth)
            ranges.insert(-side * len(ranges), range_of(birth, found.infected))
            special.add(birth)
    at = found.values(np.array([orbit.point[-1] for orbit in orbits])).clip(found.family.low, found.family.high)
    turns, (lowest, highest) = curve.orbits[0].shooting.turns, np.transpose(ranges)
    periods = [orbit.period * (1 + (orbit not in curve.orbits)) for orbit in orbits]
    samples = np.array([found.once_a_period(orbit, turns) for orbit in orbits]) if turns else None
    stable = [None if orbit in special else orbit.stable for orbit in orbits]
    return CycleBranch(at, np.array(periods), lowest, highest, stable, samples)


def points(found: CycleDiagram) -> list[CyclePoint]:
    listed = [
        CyclePoint(
            kind,
            float(found.values(orbit.point[-1])),
            orbit.period,
            *curve.ranges[curve.orbits.index(orbit)],
            _CRITICALITY[found.is_stable_beyond.get(orbit)],
        )
        for curve in found.curves
        for kind, orbit in curve.points
    ]
    distinct = {(point.kind, f"{point.at:.6g}", f"{point.period:.4g}"): point for point in listed}
    return sorted(distinct.values(), key=lambda point: point.at)


def beside_equilibria(name: str, cycles: list[CycleBranch], regimes: list[Regime]) -> Iterator[str]:
    """Where a stable cycle shares a stretch with a stable equilibrium, the start decides between them."""
    for branch in cycles:
        runs = (list(run) for kept, run in groupby(enumerate(branch.stable), lambda own: own[1] is not False) if kept)
        for stable, part in product((branch.at[[k for k, _ in run]] for run in runs), regimes):
            low, high = max(part.from_, stable.min()), min(part.to, stable.max())
            if part.outcome != "unsettled" and high - low > 1e-6 * (regimes[-1].to - regimes[0].from_):
                yield f"From {name} = {low:.6g} to {high:.6g} there is a stable cycle too: the start decides."


def caveats(found: CycleDiagram) -> Iterator[str]:
    for end, sentence in _ENDS.items():
        last = [c.orbits[side] for c in found.curves for side, own in ((0, c.beginning), (-1, c.end)) if own == end]
        if values := sorted({float(f"{found.values(orbit.point[-1]):.4g}") for orbit in last}):
            yield sentence.format(at=f"{found.family.name} = {listing((f'{value:g}' for value in values), 4)}")
    if any("left" in (curve.beginning, curve.end) for curve in found.curves):
        yield "A cycle of several periods is followed only until it is far from stable."
    if any(2 * orbit.shooting.turns > MOST_TURNS for orbit in found.is_stable_beyond):
        yield f"Cycles of more than {MOST_TURNS} periods of the forcing are not followed."
    if len(found.curves) >= MOST_CURVES:
        yield f"Branches of cycles past the first {MOST_CURVES} are left out."
