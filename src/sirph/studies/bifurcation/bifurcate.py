"""Branches of equilibria over the range of one parameter, and their special points."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sirph.engine.problem import Array
from sirph.errors import Place, SirphError, listing
from sirph.model.model import Model
from sirph.structure.network import Positions
from sirph.studies.bifurcation import threshold
from sirph.studies.bifurcation.regimes import regimes
from sirph.studies.bifurcation.result import Bifurcations, Branch, Point, Regime
from sirph.studies.bifurcation.setup import checked_range, family_of
from sirph.theory.continuation.diagram import MOST_BRANCHES, Diagram, diagram
from sirph.theory.continuation.family import Family
from sirph.theory.continuation.special import Inspection, Special
from sirph.theory.reproduction import basic_number


def bifurcate(model: Model, *, vary: Mapping[str, Sequence[float]], approximation: str | None = None) -> Bifurcations:
    """The equilibria as one parameter moves, as in `vary={"beta": (0, 2)}`: their stability, and where it changes.

    The name is any that `Model.set` takes. A population that varies through births in proportion to it is followed
    in fractions, and `approximation` then chooses `scaled`, which is exact, `first` or `intermediate`.
    """
    name, low, high = checked_range(vary)
    with np.errstate(all="ignore"):
        family, approximation, notes = family_of(model, name, low, high, approximation)
        if family.scenario.roles.replenished:
            found = diagram(family, in_fractions=approximation is not None)
            points, stretches, branches = _results(found)
            notes += _notes(found, points)
        else:
            points, stretches, branches = threshold.thresholds(family)
            notes.append(threshold.NOTE)
    return Bifurcations(
        model=model.name,
        parameter=name,
        range=(low, high),
        approximation=approximation,
        points=points,
        regimes=stretches,
        branches=branches,
        notes=list(dict.fromkeys(notes)),
    )


def _results(found: Diagram) -> tuple[list[Point], list[Regime], list[Branch]]:
    family = found.family
    if not found.branches:
        cause = f"no isolated equilibrium was found for {family.name} from {family.low:g} to {family.high:g}"
        raise SirphError(cause, Place(family.scenario.model.name), " ".join([*found.faults[:1], "simulate runs it."]))
    points = [_point(family, point, direction) for point, direction in found.points if point.kind != "other"]
    branches = [_branch(found, branch) for branch in found.branches]
    branches.sort(key=lambda branch: branch.infected.max())
    cuts = [family.value(point.node.q) for point, _ in found.points]
    return _distinct(points), regimes(branches, cuts, family.low, family.high), branches


def _distinct(points: list[Point]) -> list[Point]:
    """By rising parameter, and at one value by rising number infected."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (float(f"{point.at:.11g}"), point.infected)):
        twins = (other for other in kept if (other.kind, other.invader) == (point.kind, point.invader))
        numbers = [point.at, *point.state.values()]
        if not any(np.allclose(numbers, [twin.at, *twin.state.values()], rtol=1e-9, atol=0) for twin in twins):
            kept.append(point)
    return kept


def _names(family: Family, positions: Positions) -> list[str]:
    marked = np.isin(np.arange(family.layout.size), positions) * 1.0
    return [name for name, count in family.layout.by_compartment(marked).items() if count]


def _columns(family: Family, states: Array) -> tuple[dict[str, Array], Array]:
    """For states over (position, case): each compartment but the sinks, and the people infected."""
    system, layout = family.scenario.system, family.layout
    shown = [name for name in system.compartments if np.isin(layout.of([name]), family.free).any()]
    sums = [states[layout.of([name])].reshape(-1, layout.width, states.shape[1]).sum(axis=0) for name in shown]
    ill = np.intersect1d(family.infected, layout.of(system.people))
    return dict(zip(system.labels(shown), np.vstack(sums), strict=True)), states[ill].sum(axis=0)


def _point(family: Family, point: Special, direction: str | None) -> Point:
    at = family.value(point.node.q)
    columns, infected = _columns(family, point.node.state[:, None])
    state = {name: float(column[0]) for name, column in columns.items()}
    invader = None if point.invader is None else _names(family, point.invader)
    R0 = basic_number(family.at(at), family.time)
    return Point(point.kind, at, state, float(infected[0]), R0, direction, invader, point.period)


def _branch(found: Diagram, branch: Inspection) -> Branch:
    samples = branch.samples()
    for side in (0, -1):
        limit = found.limits.get((branch.curve, side))
        if junction := limit and found.junction(limit):
            samples.insert(len(samples) if side else 0, (junction, None))
    if samples[0][0].q > samples[-1][0].q:
        samples.reverse()
    at = np.array([found.family.value(node.q) for node, _ in samples])
    columns, infected = _columns(found.family, np.transpose([node.state for node, _ in samples]))
    kind = "endemic" if branch.face.is_endemic else "disease-free"
    return Branch(kind, at, columns, infected, [stable for _, stable in samples])


def _notes(found: Diagram, points: list[Point]) -> Iterator[str]:
    family, name = found.family, found.family.name

    def inner(values: list[float]) -> str:
        """The ends of a range are often degenerate, as where a rate is 0."""
        margin = 1e-7 * (family.high - family.low)
        return listing(
            dict.fromkeys(f"{v:.6g}" for v in sorted(values) if family.low + margin < v < family.high - margin), 4
        )

    for limit in found.limits.values():
        if not found.junction(limit) and (at := inner([family.value(limit.node.q)])):
            fates = ((limit.vanishing, "falls to 0"), (limit.unbounded, "grows without bound"))
            told = [f"{' + '.join(_names(family, part)[:6])} {fate}" for part, fate in fates if len(part)]
            yield f"A branch ends at {name} = {at}, where {listing(told)}."
    if at := inner([point.at for point in points if point.kind == "transcritical" and not point.direction]):
        yield f"At {name} = {at} a line of equilibria crosses, as when two strains tie, so the point has no direction."
    if at := inner([family.value(point.node.q) for point, _ in found.points if point.kind == "other"]):
        yield f"At {name} = {at} an eigenvalue changes sign in another way: at a kink of a rate, or where branches fork."
    if at := inner(found.lost):
        yield f"A branch could not be followed near {name} = {at}, so the diagram is incomplete. Does a rate jump there?"
    if len(set(found.loose)) > 2:
        yield f"Equilibria that are not isolated are left out, as at {name} = {inner(found.loose)}."
    if len(found.faults) == len(found.searched):
        yield found.faults[0]
    if found.is_full:
        yield f"Branches past the first {MOST_BRANCHES} are left out."
    yield (
        f"Branches were followed from the equilibria at {len(found.searched)} values of {name}. "
        "One that meets no other and lies wholly between two of them would be missed."
    )
