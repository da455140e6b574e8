"""The effective reproduction number of a fit over time, with its band."""

import numpy as np

from sirph.arrays import Array
from sirph.solving.effective import effective_numbers
from sirph.structure.layout import Layout
from sirph.studies.fit.uncertainty.bands import Bands
from sirph.studies.fit.uncertainty.region import Region

_MOST_TIMES, _FEWEST_TIMES, _PROBED_TIMES = 1000, 12, 24
_MOST_ENTRIES = 100_000
"""Of the next-generation matrices along one run."""


def effective_band(region: Region, bands: Bands, times: Array, last: float) -> Array:
    """Rows of a time, Rt, and the ends of its band. A large model has fewer times, with `last` among them."""
    scenario, space = region.objective.predictor.scenario, region.space
    if not (size := len(Layout(scenario.system).of(scenario.roles.infected))):
        return np.empty((0, 4))
    most = min(max(_MOST_ENTRIES // size**2, _FEWEST_TIMES), _MOST_TIMES)
    every = -(-len(times) // most)
    times = times[np.searchsorted(times, last) % every :: every]

    def numbers(points: Array, times: Array) -> Array:
        return effective_numbers(scenario, times, space.batch(points), tolerance=1e-10)

    def slopes() -> list[Array]:
        around, widths = space.neighbours(region.best[None], range(space.count))
        probed = np.union1d(times[:: -(-len(times) // _PROBED_TIMES)], last)
        below, above = numbers(around.reshape(-1, len(region.best)), probed).reshape(2, space.count, -1)
        return [np.nan_to_num((above - below) / widths)]

    with np.errstate(all="ignore"):
        values = numbers(bands.points(slopes), times)
        rows = np.vstack([times, values[0], bands.ends(values)]).T
    return rows[np.isfinite(rows).all(axis=1)]
