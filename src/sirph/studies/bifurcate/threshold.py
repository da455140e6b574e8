"""With no births or lost immunity every epidemic ends, and only its threshold is left to find."""

from functools import cache

import numpy as np

from sirph.arrays import Array
from sirph.studies.bifurcate.regimes import regimes
from sirph.studies.bifurcate.result import Branch, Point, Regime
from sirph.theory.continuation.family import ParameterFamily
from sirph.theory.equilibria.disease_free import all_susceptible
from sirph.theory.reproduction.numbers import basic_number
from sirph.theory.root_finding import brackets, root

NOTE = (
    "With no births or lost immunity there is no endemic state, so a point is the threshold R0 = 1 in a wholly "
    "susceptible population, and has no direction. sweep gives the size of the outbreak."
)
_ROUNDING = 1e-13


def thresholds(family: ParameterFamily) -> tuple[list[Point], list[Regime], list[Branch]]:
    @cache
    def excess(value: float) -> float:
        number = basic_number(family.at(value), family.time)
        return np.nan if number is None else number - 1

    def measure(value: float) -> tuple[Array, Array]:
        return np.array([excess(value)]), np.array([_ROUNDING])

    def state(value: float) -> dict[str, float]:
        return family.layout.by_compartment(all_susceptible(family.network(value), family.scenario.roles))

    grid = sorted({*family.inner, *family.spaced(41)})
    found = [root(excess, low, high) for _, low, high in brackets(measure, grid)]
    found += [
        end for end, by in ((grid[0], grid[1]), (grid[-1], grid[-2])) if abs(excess(end)) <= _ROUNDING < abs(excess(by))
    ]
    values = sorted(value for value in found if value is not None)
    at = np.unique([*grid, *values, *np.convolve(values or [grid[0]], [0.5, 0.5])[1:-1]])
    states = [state(value) for value in at]
    stable = [bool(excess(v) < 0) if abs(excess(v)) > _ROUNDING and v not in values else None for v in at.tolist()]
    columns = {name: np.array([state[name] for state in states]) for name in states[0]}
    branch = Branch("disease-free", at, columns, 0 * at, stable, 1 + np.array([excess(v) for v in at.tolist()]))
    stretches = [
        Regime(part.from_, part.to, "outbreak" if part.outcome == "unsettled" else part.outcome)
        for part in regimes([branch], values, family)
    ]
    return [Point("transcritical", value, state(value), 0.0, 1.0) for value in values], stretches, [branch]
