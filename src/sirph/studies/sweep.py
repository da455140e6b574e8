"""The laws of a model over many parameter sets."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sirph.model.model import Model
from sirph.solving.batch.designs import design_of
from sirph.solving.batch.job import Sweep

if TYPE_CHECKING:
    import xarray


def sweep(
    model: Model,
    *,
    parameters: Any = None,
    grid: Mapping[str, Any] | None = None,
    ranges: Mapping[str, Any] | None = None,
    samples: int | None = None,
    design: str | None = None,
    seed: int | None = None,
    peaks: bool = False,
    threads: int | None = None,
    client: Any = None,
) -> "xarray.Dataset":
    """R0, `infections`, each `final_X` and `Y_peak` over `run`; for an open model, R0 and each `endemic_X`.

    The sets are the rows of `parameters`, every combination of the values in `grid`, or `samples` draws from
    `ranges` by the `design` "sobol" or "lhs". `peaks` adds each peak and its time. A set that is invalid or fails
    is NaN, with its reason in the coordinate `failure`. `client` is a dask.distributed.Client to run on.
    """
    job = Sweep(model, design_of(parameters, grid, ranges, samples, design, seed), peaks, threads, client)
    sets, rows = job.whole()
    job.warn_of_failures()
    return job.dataset(sets, rows)
