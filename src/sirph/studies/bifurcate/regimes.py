"""What the infection does in each stretch of the range."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from sirph.studies.bifurcate.result import Branch, Outcome, Regime
from sirph.theory.continuation.family import ParameterFamily


def regimes(branches: list[Branch], cuts: Iterable[float], family: ParameterFamily) -> list[Regime]:
    """Outcomes change only at `cuts`, and where a branch ends."""
    edges, high = [family.low], family.high
    ends = [float(branch.at[side]) for branch in branches for side in (0, -1)]
    for cut in sorted(cuts) + list(filter(family.is_inside, ends)):
        if all(abs(cut - edge) > 1e-9 * abs(cut) for edge in (*edges, high)):
            edges.append(cut)
    found: list[Regime] = []
    for first, last in pairwise([*sorted(edges), high]):
        outcome = _outcome(branches, (first + last) / 2)
        start = found.pop().from_ if found and found[-1].outcome == outcome else first
        found.append(Regime(start, last, outcome))
    return found


def _stabilities(branches: list[Branch], kind: str, value: float) -> Iterator[bool | None]:
    for branch in (branch for branch in branches if branch.kind == kind):
        for k in np.flatnonzero(np.diff(branch.at > value)):
            yield branch.stable[k + 1] if branch.stable[k] is None else branch.stable[k]


def _outcome(branches: list[Branch], value: float) -> Outcome:
    free, endemic = (list(_stabilities(branches, kind, value)) for kind in ("disease-free", "endemic"))
    if True in endemic:
        return "bistable" if True in free else "endemic"
    if True in free:
        return "undecided" if endemic else "eliminated"
    return "unsettled" if (free or endemic) and None not in (*free, *endemic) else "undecided"
