"""What the engine is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.expr import Expr
from sirph.arrays import Array

Inputs = Mapping[str, float | Array]
"""A value for each symbol that is neither a state nor the time, in that symbol's shape."""
Batch = Mapping[str, Array]
"""Scalar inputs that differ between runs, as equally long arrays. They override `Inputs`."""


@dataclass(frozen=True)
class Trigger:
    """When the condition turns true, or is true at time 0, states or inputs get new values, all at once."""

    condition: Expr
    assignments: tuple[tuple[Expr, Expr], ...]


@dataclass(frozen=True)
class Problem:
    """An initial-value problem from time 0. It holds no values, so it is the key of its compiled kernels.

    States are symbols, scalar or vector; a scalar slope or start holds for every entry of a vector.
    A tally is a symbol and a rate. Outputs may use the symbol: it is the integral of the rate since the
    output time before, and 0 at the first. A trigger may add to it, which counts for the first output time that is
    not before the trigger's.
    """

    states: tuple[Expr, ...]
    slopes: tuple[Expr, ...]
    starts: tuple[Expr, ...]
    triggers: tuple[Trigger, ...] = ()
    tallies: tuple[tuple[Expr, Expr], ...] = ()


class Status(IntEnum):
    OK = 0
    NOT_FINITE = 1
    TOO_MANY_STEPS = 2
    TOO_MANY_SWITCHES = 3

    @property
    def reason(self) -> str:
        return (
            "",
            "a value became infinite or undefined",
            "the solver needed too many steps",
            "an event or a condition switches back and forth without end",
        )[self]


@dataclass(frozen=True)
class Trajectories:
    """Per output, an array over (run, time, *shape). A failed run is NaN from its `end_time` on."""

    values: tuple[Array, ...]
    status: NDArray[np.int8]
    end_time: Array


@dataclass(frozen=True)
class Survey:
    """Runs told by their ends and their maxima. Each array is over (run, *shape).

    `settled` is whether the stop condition, rather than the time limit, ended the run.
    """

    finals: tuple[Array, ...]
    peak_times: tuple[Array, ...]
    peak_values: tuple[Array, ...]
    settled: NDArray[np.bool_]
    status: NDArray[np.int8]
    end_time: Array
