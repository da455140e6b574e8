"""A chain of phases, entered anywhere and left at its end. Every acyclic law has this form (Cumani 1982)."""

import math
from dataclasses import dataclass

MOST_PHASES = 1000
# A dispersion is a squared coefficient of variation. With n phases it is at least 1 / n.
LEAST_DISPERSION, MOST_DISPERSION = 1 / MOST_PHASES, 100.0**2


@dataclass(frozen=True)
class CanonicalForm:
    """A law of mean 1. `note` tells of a fit that misses its aim."""

    entry: tuple[float, ...]
    rates: tuple[float, ...]
    note: str = ""


def rounded(dispersion: float) -> float:
    """Without the last digits, so that a change of scale finds the same fit."""
    return float(f"{dispersion:.13g}")


def erlang(k: int) -> CanonicalForm:
    return CanonicalForm((1.0,) + (0.0,) * (k - 1), (float(k),) * k)


def whole_shape(dispersion: float) -> int | None:
    """The k of the Erlang law with this dispersion, if there is one."""
    k = round(1 / dispersion)
    return k if abs(k * dispersion - 1) < 1e-11 else None


def shortest(dispersion: float) -> CanonicalForm:
    """The fewest phases with this dispersion (the two-moment fits of Tijms 1994)."""
    if k := whole_shape(dispersion):
        return erlang(k)
    if dispersion > 1:
        # Two exponential laws that give half of the mean each.
        root = math.sqrt((dispersion - 1) / (dispersion + 1))
        rare = 1 / ((dispersion + 1) * (1 + root))
        slow, fast = 2 * rare, 2 * (1 - rare)
        first = rare * (1 - slow / fast)
        return CanonicalForm((first, 1 - first), (slow, fast))
    k = math.ceil(1 / dispersion)
    skip = (k * dispersion - math.sqrt(k * (1 + dispersion - k * dispersion))) / (1 + dispersion)
    return CanonicalForm((1 - skip, skip) + (0.0,) * (k - 2), (k - skip,) * k)
