"""Arrays to the xarray Datasets that the verbs return."""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.errors import SirphError
from sirph.lazy import xarray
from sirph.model.calendar import Calendar

_LONGEST_KEPT_AXIS = 100_000


def dataset(
    study: str,
    model: str,
    dimensions: Sequence[str],
    variables: Mapping[str, NDArray[Any]],
    coordinates: Mapping[str, tuple[str, NDArray[Any]]],
    **attributes: Any,
) -> "xarray.Dataset":
    """Every variable is over `dimensions`. `study` names the module of `sirph.views` that draws the result."""
    if clash := variables.keys() & {*dimensions, *coordinates}:
        raise SirphError(f"{min(clash)} is also the name of an axis of the result", mend="Rename it in the model.")
    build = _assembled if _can_assemble() else _constructed
    found = build(tuple(dimensions), variables, coordinates, {"study": study, "model": model, **attributes})
    if any("/" in name for name in (*variables, *coordinates)):
        from sirph.solving.storable import QuotientDataset

        return QuotientDataset(found.data_vars.variables, found.coords, found.attrs)
    return found


def time_coordinates(times: NDArray[Any], calendar: Calendar) -> dict[str, tuple[str, NDArray[Any]]]:
    """`t`, and beside it `date` where the model has a start."""
    return {"t": ("t", times), **({} if calendar.start is None else {"date": ("t", calendar.date_of(times))})}


def _constructed(dimensions: tuple[str, ...], variables: Any, coordinates: Any, attributes: Any) -> "xarray.Dataset":
    return xarray.Dataset({name: (dimensions, x) for name, x in variables.items()}, dict(coordinates), attributes)


def _assembled(dimensions: tuple[str, ...], variables: Any, coordinates: Any, attributes: Any) -> "xarray.Dataset":
    """The same without xarray's aligning and merging, which take ten times as long as a run."""
    shapes = {values.shape if type(values) is np.ndarray else () for values in variables.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != len(dimensions):
        return _constructed(dimensions, variables, coordinates, attributes)
    sizes, indexes = dict(zip(dimensions, shape, strict=True)), {}
    found = {name: xarray.Variable(dimensions, values, fastpath=True) for name, values in variables.items()}
    for name, (axis, values) in coordinates.items():
        if type(values) is not np.ndarray or values.shape != (sizes.get(axis),):
            return _constructed(dimensions, variables, coordinates, attributes)
        if name != axis:
            found[name] = xarray.Variable((axis,), values, fastpath=True)
        elif values.dtype.kind in "if" and len(values) <= _LONGEST_KEPT_AXIS:
            indexes[name] = _index(name, values.dtype, values.tobytes()).copy(deep=False)
            found |= indexes[name].create_variables()
        else:
            return _constructed(dimensions, variables, coordinates, attributes)
    return xarray.Dataset._construct_direct(found, set(coordinates), sizes, attributes, indexes)


@lru_cache(maxsize=16)
def _index(name: str, kind: np.dtype[Any], values: bytes) -> Any:
    return xarray.Dataset(coords={name: np.frombuffer(values, kind)}).xindexes[name]


@cache
def _can_assemble() -> bool:
    """The short way uses a private part of xarray, so it is first tried against the public one."""
    parts = ("t",), {"x": np.ones(2)}, {"t": ("t", np.arange(2.0)), "y": ("t", np.zeros(2))}, {"study": ""}
    try:
        return bool(_assembled(*parts).sel(t=[1.0]).identical(_constructed(*parts).sel(t=[1.0])))
    except (AttributeError, KeyError, TypeError, ValueError):
        return False


def failure_texts(codes: NDArray[np.integer[Any]], reasons: Sequence[str]) -> NDArray[np.object_]:
    """Each run's reason, empty for a good run. The runs share the strings, so a million cost little."""
    if codes.any():
        return np.array(reasons, dtype=object)[codes]
    texts = np.empty(codes.shape, dtype=object)
    texts.fill(reasons[0])
    return texts
