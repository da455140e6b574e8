"""The notes on what a diagram leaves out, or shows without a name."""

from collections.abc import Iterable, Iterator

from sirph.errors import listing
from sirph.solving.reasons import why_no_state
from sirph.studies.bifurcate.result import Point
from sirph.studies.bifurcate.setup import Setup
from sirph.theory.continuation.diagram import MOST_BRANCHES, Diagram
from sirph.theory.continuation.family import ParameterFamily


def caveats(setup: Setup, found: Diagram, points: list[Point]) -> Iterator[str]:
    family = found.family
    for limit in found.limits.values():
        if not found.junction(limit) and (at := _where(family, [family.value(limit.node.q)])):
            fates = ((limit.vanishing, "falls to 0"), (limit.unbounded, "grows without bound"))
            told = [f"{' + '.join(setup.names(part)[:6])} {fate}" for part, fate in fates if len(part)]
            yield f"A branch ends at {at}, where {listing(told)}."
    if at := _where(family, (point.at for point in points if point.kind == "transcritical" and not point.direction)):
        yield f"At {at} the crossing has no direction: two strains tie there, or nothing sustains an endemic state."
    if at := _where(family, (family.value(point.node.q) for point, _ in found.points if point.kind == "other"), 4):
        yield f"Near {at} an eigenvalue meets 0 in another way: at a kink of a rate, or where branches fork."
    if at := _where(family, found.lost):
        yield f"A branch could not be followed near {at}, so the diagram is incomplete. Does a rate jump there?"
    if len(set(found.loose)) > 2:
        yield f"Equilibria that are not isolated are left out, as at {_where(family, found.loose)}."
    if len(found.faults) == len(found.searched):
        yield why_no_state(found.faults[0])
    if found.is_full:
        yield f"Branches past the first {MOST_BRANCHES} are left out."
    yield (
        f"Branches were followed from the equilibria at {len(found.searched)} values of {family.name}. "
        "One that meets no other and lies wholly between two of them would be missed."
    )


def _where(family: ParameterFamily, values: Iterable[float], digits: int = 6) -> str:
    """Nothing for the ends of the range, which are often degenerate, as where a rate is 0."""
    shown = dict.fromkeys(f"{value:.{digits}g}" for value in sorted(values) if family.is_inside(value))
    return f"{family.name} = {listing(shown, 4)}" if shown else ""
