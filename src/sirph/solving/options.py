"""Checks of the options that several verbs share."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.model.calendar import Calendar
from sirph.model.model import Model

MAX_VALUES = 10**9
MAX_TIMES = 10**7


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise SirphError(f"a model is needed, not {repr(model)[:60]}", mend="Get one from sirph.load or sirph.parse.")
    return model


def as_times(times: Any, calendar: Calendar | None = None) -> Array:
    """Numbers, or dates in any of Python's, NumPy's and pandas's forms."""
    mend = "Give rising times from 0 on, such as range(101)."
    if isinstance(times, range) and len(times) > MAX_TIMES:
        raise SirphError(f"{len(times):,} times are asked for, and the limit is {MAX_TIMES:,}", mend="Ask for fewer.")
    try:
        given = np.arange(times.start, times.stop, times.step) if isinstance(times, range) else np.array(times, ndmin=1)
        array = given.astype(float) if given.dtype.kind in "biuf" else _dated(given, calendar or Calendar())
    except (TypeError, ValueError):
        raise SirphError("times must be numbers or dates", mend=mend) from None
    if array.size and array.flat[0] < 0 and calendar and calendar.start is not None:
        cause = f"{calendar.text(array.flat[0])} is before the model's start, {calendar.text(0)}"
        raise SirphError(cause, mend="Ask for later times, or give the model an earlier start.")
    if (
        array.ndim > 1
        or not array.size
        or not (array[0] >= 0 and array[-1] < np.inf and (array[1:] >= array[:-1]).all())
    ):
        raise SirphError("times must be a list of finite numbers that are not negative and do not fall", mend=mend)
    return array


def _dated(given: Any, calendar: Calendar) -> Array:
    if given.dtype.kind == "M":
        return calendar.time_of(given)
    if given.dtype.kind not in "OU":
        raise TypeError
    return np.array([calendar.read(time, "times") for time in given.ravel().tolist()]).reshape(given.shape)


def time_grid(until: Any, every: float, calendar: Calendar | None = None) -> Array:
    """0, every, 2*every and so on, and `until` itself, which may be a date."""
    calendar = calendar or Calendar()
    if (until := calendar.read(until, "--until")) <= 0 and calendar.start is not None:
        cause = f"--until is {calendar.text(until)}, which is not after the model's start, {calendar.text(0)}"
        raise SirphError(cause, mend="Give a later time.")
    for name, value in (("--until", until), ("--every", every)):
        if not (math.isfinite(value) and value > 0):
            raise SirphError(f"{name} is {value:g}", mend="Give a positive time.")
    if until / every > MAX_TIMES:
        raise SirphError(f"that is {until / every:.3g} rows, and the limit is {MAX_TIMES:,}", mend="Raise --every.")
    times = np.arange(math.ceil(until / every * (1 - 1e-12))) * every
    decimals = 14 - math.floor(math.log10(until))
    return np.append(times.round(decimals) if abs(decimals) < 23 else times, until)


def as_batch(parameters: Any) -> dict[str, Array]:
    """A mapping of equally long arrays, or a DataFrame. A single number holds for every run."""
    if not isinstance(parameters, Mapping) and not hasattr(parameters, "columns"):
        raise SirphError("parameters must be a mapping of arrays, or a DataFrame", mend='As in {"beta": [0.2, 0.3]}.')
    columns = {}
    for name in parameters:
        try:
            columns[name] = np.array(parameters[name], dtype=float, ndmin=1, copy=None)
        except (TypeError, ValueError):
            raise SirphError(f"the values of {name} are not all numbers", mend="Give one number per run.") from None
        if columns[name].ndim > 1:
            mend = f'Give one number per run. For one group, name it: "{name}[label]".'
            raise SirphError(f"the values of {name} have {columns[name].ndim} axes", mend=mend)
    lengths = {len(column) for name, column in columns.items() if np.ndim(parameters[name])} or {1}
    if not columns or len(lengths) > 1 or 0 in lengths:
        sizes = ", ".join(f"{name} has {len(column)}" for name, column in columns.items()) or "there are none"
        raise SirphError(f"parameters must be equally long and not empty: {sizes}", mend="Give one value per run.")
    runs = lengths.pop()
    return {name: np.ascontiguousarray(np.broadcast_to(column, runs)) for name, column in columns.items()}


def check_count(name: str, value: Any, most: float = math.inf) -> None:
    """A whole number from 1 up, or None."""
    if value is not None and not (isinstance(value, Integral) and 1 <= int(value) <= most):
        limit = f" and at most {most:,}" if most < math.inf else ""
        raise SirphError(f"{name} is {value!r}", mend=f"Give a whole number, at least 1{limit}.")


def checked_seed(seed: Any) -> int:
    """0 for None."""
    if seed is not None and not (isinstance(seed, Integral) and 0 <= int(seed) < 2**63):
        raise SirphError(f"seed is {repr(seed)[:60]}", mend="Give a whole number from 0 to 2^63 - 1.")
    return int(seed or 0)


def check_tolerance(tolerance: Any) -> None:
    if tolerance is not None and not (isinstance(tolerance, Real) and 1e-15 <= float(tolerance) <= 0.01):
        raise SirphError(f"tolerance is {tolerance!r}", mend="Give a relative error between 1e-15 and 0.01.")


def check_result_size(values: int, mend: str) -> None:
    if values > MAX_VALUES:
        raise SirphError(f"the result would hold {values:.3g} numbers, and the limit is {MAX_VALUES:.0e}", mend=mend)
