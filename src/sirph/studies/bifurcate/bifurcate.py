"""Branches of equilibria over the range of one parameter, and their special points."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sirph.errors import Place, SirphError
from sirph.model.model import Model
from sirph.solving.reasons import why_no_state
from sirph.studies.bifurcate import cycles, threshold
from sirph.studies.bifurcate.caveats import caveats
from sirph.studies.bifurcate.forced import forced
from sirph.studies.bifurcate.regimes import regimes
from sirph.studies.bifurcate.result import Bifurcations, Branch, Point, Regime
from sirph.studies.bifurcate.setup import Setup, checked_range, set_up
from sirph.theory.continuation.diagram import Diagram, diagram
from sirph.theory.continuation.special import Inspection, Special
from sirph.theory.reproduction.numbers import basic_number


def bifurcate(model: Model, *, vary: Mapping[str, Sequence[float]], approximation: str | None = None) -> Bifurcations:
    """The equilibria and the cycles as one parameter moves: their stability, and where it changes.

    Limit cycles are followed from Hopf points. A model with periodic forcing has cycles in place of equilibria.
    A population that varies through births in proportion to it is followed in fractions.

    Args:
        model: A model from `load` or `parse`.
        vary: One name that `Model.set` takes, with its range, as in `{"beta": (0, 2)}`.
        approximation: For a population that varies: "scaled", which is exact and in fractions, "first" or
            "intermediate".
    """
    name, low, high = checked_range(vary)
    found: dict[str, Any]
    with np.errstate(all="ignore"):
        setup = set_up(model, name, low, high, approximation)
        if not setup.family.scenario.roles.replenished:
            points, stretches, branches = threshold.thresholds(setup.family)
            found = {
                "points": points,
                "regimes": stretches,
                "branches": branches,
                "notes": [*setup.notes, threshold.NOTE],
            }
        else:
            found = forced(setup) if setup.is_periodic else _unforced(setup)
    found["notes"] = list(dict.fromkeys(found["notes"]))
    return Bifurcations(model=model.name, parameter=name, range=(low, high), approximation=setup.approximation, **found)


def _unforced(setup: Setup) -> dict[str, Any]:
    found = diagram(setup.family, in_fractions=setup.approximation is not None)
    points, stretches, branches = _results(setup, found)
    points, waves = cycles.from_hopf_points(setup, found, points)
    return {
        "points": points,
        "regimes": stretches,
        "branches": branches,
        "cycles": cycles.branches(waves),
        "cycle_points": cycles.points(waves),
        "notes": [
            *setup.notes,
            *cycles.beside_equilibria(setup.family.name, cycles.branches(waves), stretches),
            *cycles.caveats(waves),
            *caveats(setup, found, points),
        ],
    }


def _results(setup: Setup, found: Diagram) -> tuple[list[Point], list[Regime], list[Branch]]:
    family = found.family
    if not found.branches:
        cause = f"no isolated equilibrium was found for {family.name} from {family.low:g} to {family.high:g}"
        raise SirphError(
            cause,
            Place(family.scenario.model.name),
            " ".join([*map(why_no_state, found.faults[:1]), "simulate runs it."]),
        )
    points = [_point(setup, point, direction) for point, direction in found.points if point.kind != "other"]
    branches = [_branch(setup, found, branch) for branch in found.branches]
    branches.sort(key=lambda branch: branch.infected.max())
    cuts = [family.value(point.node.q) for point, _ in found.points]
    return _distinct(points), regimes(branches, cuts, family), branches


def _distinct(points: list[Point]) -> list[Point]:
    """By rising parameter, and at one value by rising number infected."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (float(f"{point.at:.11g}"), point.infected)):
        twins = (other for other in kept if (other.kind, other.invader) == (point.kind, point.invader))
        numbers = [point.at, *point.state.values()]
        if not any(np.allclose(numbers, [twin.at, *twin.state.values()], rtol=1e-9, atol=0) for twin in twins):
            kept.append(point)
    return kept


def _point(setup: Setup, point: Special, direction: str | None) -> Point:
    family = setup.family
    at = family.value(point.node.q)
    columns, infected = setup.columns(point.node.state[:, None])
    state = {name: float(column[0]) for name, column in columns.items()}
    invader = None if point.invader is None else setup.names(point.invader)
    R0 = basic_number(family.at(at), family.time)
    return Point(point.kind, at, state, float(infected[0]), R0, direction, invader, point.period)


def _branch(setup: Setup, found: Diagram, branch: Inspection) -> Branch:
    samples = branch.samples()
    for side in (0, -1):
        limit = found.limits.get((branch.curve, side))
        if junction := limit and found.junction(limit):
            samples.insert(len(samples) if side else 0, (junction, None))
    if samples[0][0].q > samples[-1][0].q:
        samples.reverse()
    at = np.array([found.family.value(node.q) for node, _ in samples])
    columns, infected = setup.columns(np.transpose([node.state for node, _ in samples]))
    kind = "endemic" if branch.face.is_endemic else "disease-free"
    return Branch(kind, at, columns, infected, [stable for _, stable in samples])
