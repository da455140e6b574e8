"""Sensitivity over ranges: partial rank correlations, and Sobol's shares of the variance. Intervals are of 95%."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import import_extra

_Z = 1.959963984540054


@dataclass(frozen=True)
class Interval:
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Shares:
    """Of the variance: `first` is due to a parameter alone, and `total` counts its interactions too."""

    first: Interval
    total: Interval


def saltelli(names: int, samples: int, seed: int) -> Array:
    """Points in the unit cube, over (sample, variant, name). The first and last variants are independent."""
    sampler = import_extra("SALib.sample.sobol", "sensitivity", "Sensitivity over ranges")
    # SciPy warns of a count that is no power of 2. A longer sequence begins with the same points.
    drawn = 1 << (samples - 1).bit_length()
    points = sampler.sample(_problem(names), drawn, calc_second_order=False, seed=seed)
    return points.reshape(drawn, names + 2, names)[:samples]


def sobol(results: Array, seed: int) -> list[Shares]:
    """For the results at the points of `saltelli`."""
    from SALib.analyze.sobol import analyze

    # SALib takes a seed of 0 for none.
    found = analyze(_problem(results.shape[1] - 2), results.ravel(), calc_second_order=False, seed=seed + 1)
    first, total = (
        [Interval(*map(float, (v, v - half, v + half))) for v, half in zip(found[k], found[f"{k}_conf"], strict=True)]
        for k in ("S1", "ST")
    )
    return list(map(Shares, first, total))


def _problem(names: int) -> dict[str, Any]:
    return {"num_vars": names, "names": [f"x{k}" for k in range(names)], "bounds": [[0.0, 1.0]] * names}


def prcc(points: Array, results: Array) -> list[Interval | None]:
    """Marino et al. 2008, with Fisher's interval. None where the other parameters leave nothing to explain."""
    from scipy.stats import rankdata

    count, names = points.shape
    products = np.cov(rankdata(np.column_stack([points, results]), axis=0).T)
    found: list[Interval | None] = []
    for k in range(names):
        pair, rest = [k, names], [j for j in range(names) if j != k]
        across = products[np.ix_(rest, pair)]
        left = products[np.ix_(pair, pair)] - across.T @ np.linalg.lstsq(products[np.ix_(rest, rest)], across)[0]
        if left.diagonal().min() <= 1e-12 * products[k, k]:
            found.append(None)
            continue
        value = float(np.clip(left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]), -1, 1))
        ends = np.tanh(np.arctanh(value) + np.array([-_Z, _Z]) / np.sqrt(count - names - 2))
        found.append(Interval(value, *map(float, ends)))
    return found
