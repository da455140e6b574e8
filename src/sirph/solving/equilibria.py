"""The equilibria of one open model, and their stability."""

from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.solving.case import Case
from sirph.structure.fractions import are_fractions
from sirph.structure.network import Network
from sirph.theory.equilibria.stability import eigenvalues, is_stable, reduced
from sirph.theory.reproduction.next_generation import next_generation

MOST_LISTED = 64


def states(case: Case) -> list[tuple[str, Array]]:
    """The kind and the flat state of each equilibrium. An approximation's roots that pass 1 are left out."""
    free, endemic = case.disease_free, None if case.missing else case.endemic
    found = [("disease-free", state) for state in (free.state, *free.others) if state is not None]
    found += [("endemic", state) for state in (endemic.states[:MOST_LISTED] if endemic else [])]
    return [(kind, state) for kind, state in found if not case.approximation or are_fractions(case.scenario, state)]


def stability(case: Case, kind: str, state: Array) -> tuple[Any, bool | None]:
    """The eigenvalues, or None where there are none; and whether the state is stable, if that is decided."""
    jacobian = Network(case.scenario.system, case.scenario.values()).jacobians(state[:, None])[0]
    is_explosive = False
    if kind == "endemic" and case.endemic:
        parts = [reduced(jacobian, case.endemic.free, case.endemic.totals)]
    else:
        generation, free = next_generation(case.scenario, state), case.disease_free
        parts = [reduced(jacobian, free.free, free.totals), generation.F - generation.V]
        # An incidence such as sqrt(I) has no eigenvalue here, since a few cases grow faster than at any rate.
        is_explosive = not generation.is_finite and jacobian.diagonal()[generation.positions].max() > 1e6
    spectrum = eigenvalues(*parts) if all(np.isfinite(part).all() for part in parts) else None
    return spectrum, False if is_explosive else None if spectrum is None else is_stable(spectrum)
