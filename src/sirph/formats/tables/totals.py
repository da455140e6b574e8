"""From running totals to the counts between them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sirph.errors import Place, SirphError

Vector = NDArray[np.float64]
POLICIES = {
    "skip": "leaves that interval out",
    "lower": "lowers the earlier totals to the corrected one",
    "hold": "holds the total until it is passed",
}


def increments(
    totals: Vector, policy: str | None, locate: Callable[[int], tuple[str, Place]]
) -> tuple[Vector, NDArray[np.intp], int]:
    """The rise to each total, the index of the total that it rose from, and the number of falls.

    The first total is only a baseline, as nothing says since when it counts. A missing total widens the next interval.
    """
    known = np.flatnonzero(~np.isnan(totals))
    levels = totals[known]
    falls = np.flatnonzero(np.diff(levels) < 0)
    if falls.size and policy is None:
        what, place = locate(int(known[falls[0] + 1]))
        more = f", the first of {falls.size} falls" if falls.size > 1 else ""
        cause = (
            f"{what} falls from {levels[falls[0]]:.15g} to {levels[falls[0] + 1]:.15g}{more}, but is a running total"
        )
        raise SirphError(cause, place, "; ".join(f"--falling {name} {does}" for name, does in POLICIES.items()) + ".")
    if policy == "lower":
        levels = np.minimum.accumulate(levels[::-1])[::-1]
    elif policy == "hold":
        levels = np.maximum.accumulate(levels)
    rises, sources = np.full(len(totals), np.nan), np.full(len(totals), -1)
    rises[known[1:]], sources[known[1:]] = np.diff(levels), known[:-1]
    rises[rises < 0] = np.nan
    return rises, sources, falls.size
