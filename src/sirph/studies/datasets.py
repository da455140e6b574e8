"""Arrays to the xarray Datasets that the verbs return."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sirph.errors import SirphError

if TYPE_CHECKING:
    import xarray


def dataset(
    study: str,
    model: str,
    dimensions: Sequence[str],
    variables: Mapping[str, NDArray[Any]],
    coordinates: Mapping[str, tuple[str, NDArray[Any]]],
    **attributes: Any,
) -> "xarray.Dataset":
    """Every variable is over `dimensions`. `study` names the module of `sirph.views` that draws the result."""
    import xarray

    if clash := variables.keys() & {*dimensions, *coordinates}:
        raise SirphError(f"{min(clash)} is also the name of an axis of the result", mend="Rename it in the model.")
    return xarray.Dataset(
        {name: (tuple(dimensions), values) for name, values in variables.items()},
        coords=dict(coordinates),
        attrs={"study": study, "model": model, **attributes},
    )


def failure_texts(codes: NDArray[np.integer[Any]], reasons: Sequence[str]) -> NDArray[np.object_]:
    """Each run's reason, empty for a good run. The runs share the strings, so a million cost little."""
    return np.array(reasons, dtype=object)[codes]
