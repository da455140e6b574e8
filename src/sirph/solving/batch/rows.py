"""The results of some parameter sets, and why some have none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.arrays import Array
from sirph.engine.problem import Status
from sirph.solving.per_run import taken

Codes = NDArray[np.int8]
"""For each set: 0, a position in `REASONS`, or `DOUBTFUL` where it needs a closer look."""

DOUBTFUL = -1
REASONS = [
    *(status.reason for status in Status),
    "the simulation did not settle, or depends on a vanishing seed",
    "the forcing has no period",
    "no disease-free cycle attracts, or the infected have no way out",
]
UNSETTLED, NO_PERIOD, NO_CYCLE = range(len(Status), len(REASONS))


@dataclass
class Rows:
    """`failures` has each set's reason, empty for a good one. It is None while all are good."""

    values: dict[str, Array]
    failures: NDArray[np.object_] | None = None

    @classmethod
    def empty(cls, columns: Sequence[str], count: int) -> "Rows":
        """Zeros, which cost nothing where they stay."""
        # An odd number of cache lines to a column keeps the columns from competing for the same ones.
        block = np.zeros((len(columns), count - count % 16 + 24))
        return cls(dict(zip(columns, block[:, :count], strict=True)))

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def mark(self, chosen: Any, reasons: Any) -> None:
        if self.failures is None:
            self.failures = np.full(len(self), "", dtype=object)
        self.failures[chosen] = reasons

    def fail(self, chosen: Any, reasons: Any) -> None:
        self.put(chosen, Rows({}))
        self.mark(chosen, reasons)

    def put(self, chosen: Any, other: "Rows") -> None:
        """A column that the other lacks is NaN."""
        for name, column in self.values.items():
            column[chosen] = other.values.get(name, np.nan)
        if other.failures is not None or self.failures is not None:
            self.mark(chosen, "" if other.failures is None else other.failures)

    def __getitem__(self, part: slice) -> "Rows":
        failures = None if self.failures is None or not self.failures[part].any() else self.failures[part]
        return Rows(taken(self.values, part), failures)

    def reasons(self) -> NDArray[Any]:
        return np.broadcast_to(np.array(""), len(self)) if self.failures is None else self.failures
