"""The laws of a model over many parameter sets."""

from collections.abc import Mapping
from typing import Any

from sirph.lazy import xarray
from sirph.model.model import Model
from sirph.solving.batch.designs import design_of
from sirph.solving.batch.job import Sweep


def sweep(
    model: Model,
    *,
    parameters: Any = None,
    grid: Mapping[str, Any] | None = None,
    ranges: Mapping[str, Any] | None = None,
    samples: int | None = None,
    design: str | None = None,
    seed: int | None = None,
    until: Any = None,
    peaks: bool = False,
    threads: int | None = None,
    client: Any = None,
) -> "xarray.Dataset":
    """R0, `infections`, each `final_X` and `Y_peak` over `run`; for an open model, R0 and each `endemic_X`.

    One of `parameters`, `grid` and `ranges` gives the sets. A set that is invalid or fails is NaN, with its reason in
    the coordinate `failure`.

    Args:
        model: A model from `load` or `parse`.
        parameters: Names with equally long arrays, or a DataFrame, with a set in each row. Words in its index,
            or in a column `scenario`, name the sets.
        grid: Names with their values. Every combination is a set.
        ranges: Names with `(low, high)` or `(low, high, "log")`, to be sampled.
        samples: How many sets to draw from `ranges`. By default 4096.
        design: "sobol", the default, or "lhs" for a Latin hypercube.
        seed: Decides the draws from `ranges`. By default 0.
        until: A time or a date. `infections`, each `final_X` and the peaks are then those up to it, for any model.
        peaks: Whether to add each peak and its time.
        threads: How many threads to use. By default, one for each core.
        client: A dask.distributed.Client to run on.
    """
    job = Sweep(model, design_of(parameters, grid, ranges, samples, design, seed), peaks, threads, client, until)
    sets, rows = job.whole()
    job.warn_of_failures()
    return job.dataset(sets, rows)
