"""Where parameter sets come from: a table, a grid, or a sample of ranges. They are made only as they are needed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.arrays import Array
from sirph.errors import SirphError, listing
from sirph.solving.options import as_batch, check_count, checked_seed

MAX_SETS = 10**9
USUAL_SAMPLES = 2**12
SCENARIO = "scenario"
Sets = dict[str, Array]


@dataclass(frozen=True)
class VariedRange:
    low: float
    high: float
    log: bool = False

    def at(self, shares: Array) -> Array:
        if self.log:
            return np.exp(math.log(self.low) + shares * (math.log(self.high) - math.log(self.low)))
        return self.low + shares * (self.high - self.low)


def as_ranges(ranges: Any) -> dict[str, VariedRange]:
    mend = 'Give each name its least and greatest value, as in {"beta": (0.1, 0.5)}, or (0.1, 0.5, "log").'
    if not isinstance(ranges, Mapping) or not ranges:
        raise SirphError("ranges must be a mapping that is not empty", mend=mend)
    found = {}
    for name, given in ranges.items():
        parts = list(given) if isinstance(given, list | tuple) or np.ndim(given) == 1 else []
        if not (len(parts) > 1 and all(isinstance(end, Real) for end in parts[:2]) and parts[2:] in ([], ["log"])):
            raise SirphError(f"the range of {name} is {repr(given)[:60]}", mend=mend)
        found[name] = checked_range(name, float(parts[0]), float(parts[1]), log=len(parts) > 2)
    return found


def checked_range(name: str, low: float, high: float, *, log: bool) -> VariedRange:
    if not (low < high and math.isfinite(high - low)):
        raise SirphError(f"the range of {name} is {low:g} to {high:g}", mend="Give finite ends, the lower one first.")
    if log and low <= 0:
        raise SirphError(f"the range of {name} starts at {low:g}, which has no logarithm", mend="Start it above 0.")
    return VariedRange(low, high, log)


class TableDesign:
    """`labels` name the sets: those given, or the words of a column `scenario`, or of a DataFrame's index."""

    kind = "table"

    def __init__(self, parameters: Any, labels: Any = None) -> None:
        if isinstance(parameters, Mapping) or hasattr(parameters, "columns"):
            if SCENARIO in parameters and _are_words(parameters[SCENARIO]):
                labels = parameters[SCENARIO]
                parameters = {name: parameters[name] for name in parameters if name != SCENARIO}
            elif _are_words(getattr(parameters, "index", None)):
                labels = parameters.index
        self._columns = as_batch(parameters)
        self.names, self.count = tuple(self._columns), len(next(iter(self._columns.values())))
        self.labels = None if labels is None else np.array(labels, dtype=object)
        if self.labels is not None and len(self.labels) != self.count:
            raise SirphError(f"{len(self.labels)} scenarios are named, for {self.count} sets", mend="Name each set.")

    def typical(self, name: str) -> float:
        return _middle(self._columns[name])

    def chunks(self, size: int) -> Iterator[Sets]:
        for first in range(0, self.count, size):
            yield {name: column[first : first + size] for name, column in self._columns.items()}

    def drawn(self, runs: NDArray[np.int64], most: int) -> NDArray[np.bool_]:
        """Which of some sets belong to a picture that holds at most so many."""
        return runs % math.ceil(self.count / most) == 0


class GridDesign:
    """Every combination. The last name changes fastest."""

    kind, labels = "grid", None

    def __init__(self, grid: Any) -> None:
        if not isinstance(grid, Mapping) or not grid:
            raise SirphError("grid must be a mapping that is not empty", mend='As in {"beta": [0.2, 0.3, 0.4]}.')
        self._axes = {name: as_batch({name: values})[name] for name, values in grid.items()}
        self._shape = tuple(map(len, self._axes.values()))
        self.names, self.count = tuple(self._axes), math.prod(self._shape)
        if self.count > MAX_SETS:
            cause = f"the grid has {self.count:.3g} sets, and the limit is {MAX_SETS:.0e}"
            raise SirphError(cause, mend="Take fewer values, or sample the ranges.")

    def typical(self, name: str) -> float:
        return _middle(self._axes[name])

    def _steps(self, runs: NDArray[np.int64]) -> list[NDArray[np.int64]]:
        return [runs // math.prod(self._shape[k + 1 :]) % size for k, size in enumerate(self._shape)]

    def chunks(self, size: int) -> Iterator[Sets]:
        for first in range(0, self.count, size):
            steps = self._steps(np.arange(first, min(first + size, self.count)))
            yield {name: values[step] for (name, values), step in zip(self._axes.items(), steps, strict=True)}

    def drawn(self, runs: NDArray[np.int64], most: int) -> NDArray[np.bool_]:
        strides = [1] * len(self._shape)
        while math.prod(sizes := [-(-size // k) for size, k in zip(self._shape, strides, strict=True)]) > most:
            strides[int(np.argmax(sizes))] *= 2
        return np.all([step % k == 0 for step, k in zip(self._steps(runs), strides, strict=True)], axis=0)


class SampleDesign:
    labels = None

    def __init__(self, ranges: Any, samples: Any, design: Any, seed: Any) -> None:
        check_count("samples", samples, MAX_SETS)
        if design is not None and not (isinstance(design, str) and design in ("sobol", "lhs")):
            raise SirphError(f"design is {design!r}", mend="Give sobol, or lhs for a Latin hypercube.")
        self._ranges, self._seed = as_ranges(ranges), checked_seed(seed)
        self.kind, self.names, self.count = design or "sobol", tuple(self._ranges), int(samples or USUAL_SAMPLES)

    def typical(self, name: str) -> float:
        return float(self._ranges[name].at(np.array(0.5)))

    def chunks(self, size: int) -> Iterator[Sets]:
        for shares in (self._sobol if self.kind == "sobol" else self._latin)(size):
            yield {name: span.at(own) for (name, span), own in zip(self._ranges.items(), shares.T, strict=True)}

    def _sobol(self, size: int) -> Iterator[Array]:
        from scipy.stats import qmc

        points = qmc.Sobol(len(self.names), rng=self._seed)
        for first in range(0, self.count, size):
            count = min(size, self.count - first)
            # SciPy warns if its first draw is of no power of 2.
            yield points.random(count) if first else np.vstack([points.random(1), points.random(count - 1)])

    def _latin(self, size: int) -> Iterator[Array]:
        random = np.random.default_rng(self._seed)
        keys = random.integers(0, 2**32, (len(self.names), 6), dtype=np.uint32)
        for first in range(0, self.count, size):
            runs = np.arange(first, min(first + size, self.count), dtype=np.uint32)
            strata = np.array([_shuffled(runs, self.count, own) for own in keys]).T
            yield (strata + random.random(strata.shape)) / self.count

    def drawn(self, runs: NDArray[np.int64], most: int) -> NDArray[np.bool_]:
        return runs < most


Design = TableDesign | GridDesign | SampleDesign


def design_of(parameters: Any, grid: Any, ranges: Any, samples: Any, design: Any, seed: Any) -> Design:
    sources = {"parameters": parameters, "grid": grid, "ranges": ranges}
    if len(given := [name for name, source in sources.items() if source is not None]) != 1:
        cause = f"{listing(given)} each give the parameter sets" if given else "no parameter sets are given"
        raise SirphError(cause, mend='Give one of parameters, grid and ranges, as in grid={"beta": [0.2, 0.3]}.')
    if ranges is not None:
        return SampleDesign(ranges, samples, design, seed)
    for name, value in {"samples": samples, "design": design, "seed": seed}.items():
        if value is not None:
            raise SirphError(f"{name} has no effect with {given[0]}", mend="Leave it out, or give ranges to sample.")
    return TableDesign(parameters) if grid is None else GridDesign(grid)


def _shuffled(runs: NDArray[np.uint32], count: int, keys: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Entries of a random permutation that is never stored: a Feistel network, repeated until it lands in range."""
    half = max(2, ((count - 1).bit_length() + 1) // 2)
    found: Any = runs.copy()
    outside, mask = np.arange(len(runs)), (1 << half) - 1
    while len(outside):
        left, right = found[outside] >> half, found[outside] & mask
        for key in keys:
            mixed = (right ^ key) * np.uint32(0x9E3779B1)
            left, right = right, left ^ (((mixed ^ (mixed >> 15)) * np.uint32(0x85EBCA6B)) >> (32 - half))
        found[outside] = left << half | right
        outside = outside[found[outside] >= count]
    return found


def _are_words(column: Any) -> bool:
    return np.ndim(column) == 1 and all(isinstance(cell, str) for cell in column)


def _middle(values: Array) -> float:
    finite = np.sort(values[np.isfinite(values)])
    return float(finite[len(finite) // 2]) if len(finite) else 1.0
