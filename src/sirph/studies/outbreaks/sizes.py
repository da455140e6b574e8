"""The line between minor and major outbreaks, and the sizes told in a few numbers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.solving.stochastic.initial_counts import InitialCounts
from sirph.solving.stochastic.summary import LEVELS
from sirph.structure.layout import Layout
from sirph.structure.matrices import arino_matrices
from sirph.theory.final_size.relation import ending
from sirph.theory.reproduction.next_generation import next_generation


@dataclass(frozen=True)
class Spread:
    """`quantiles` are by level, such as "0.5"."""

    mean: float
    sd: float
    quantiles: dict[str, int]


def spread_of(sizes: NDArray[Any]) -> Spread:
    quantiles = np.quantile(sizes, list(LEVELS.values()), method="inverted_cdf")
    by_level = {str(level): int(value) for level, value in zip(LEVELS.values(), quantiles, strict=True)}
    return Spread(float(sizes.mean()), float(sizes.std(ddof=len(sizes) > 1)), by_level)


def closed_form_size(initial: InitialCounts) -> float | None:
    """The infections by the final-size relation; None where the infected never leave."""
    scenario = initial.scenario
    try:
        with np.errstate(all="ignore"):
            size = ending(arino_matrices(scenario), Layout(scenario.system).start(scenario.values())).infections
    except np.linalg.LinAlgError:
        return None
    return size * initial.scale if math.isfinite(size) else None


def minor_limit(initial: InitialCounts, deterministic: float | None) -> int:
    """The most infections of a minor outbreak: S(0)^(2/3), or half an epidemic that takes off, if that is less.

    Minor outbreaks do not grow with the population and major ones grow in proportion to it. At the threshold the two
    meet at the power 2/3 (Martin-Löf 1998). The second limit is for an epidemic that stays within a small group.
    """
    limit = initial.headcount(initial.scenario.roles.susceptible) ** (2 / 3)
    if deterministic is not None and deterministic / 2 < limit and _takes_off(initial):
        limit = deterministic / 2
    return math.floor(limit * (1 + 1e-12))


def _takes_off(initial: InitialCounts) -> bool:
    scenario = initial.scenario
    with np.errstate(all="ignore"):
        generation = next_generation(scenario, Layout(scenario.system).start(scenario.values()))
        return not generation.fault and generation.radius > 1
