"""A table over time, as the data of a node: `steps` holds each row's value until the next, and `series` joins them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

MAX_KNOTS = 100_000


class Knots:
    """Values at rising times, compared by content. Beyond its ends a table holds their values.

    `source` is how the user named it, and empty for one that stands for a schedule.
    """

    def __init__(self, times: ArrayLike, values: ArrayLike, source: str = "") -> None:
        self._rows = np.array([times, values], dtype=float, order="C")
        self._rows.flags.writeable = False
        self.times, self.values, self.source = self._rows[0], self._rows[1], source
        self._key = (self._rows.tobytes(), source)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Knots) and self._key == other._key

    def __reduce__(self) -> tuple[Any, ...]:
        return Knots, (self.times, self.values, self.source)

    def at(self, op: str, time: Any) -> Any:
        if op == "series":
            return np.interp(time, self.times, self.values)
        return self.values[self.times[1:].searchsorted(time, "right")]

    @property
    def location(self) -> tuple[int, int]:
        """For machine code: the address of the times, which the values follow, and their number."""
        return self._rows.ctypes.data, len(self.times)

    def _between(self, values: ArrayLike) -> "Knots":
        """A value before the first knot, and one from each knot on."""
        return Knots(np.r_[self.times[0] - max(1, abs(self.times[0])), self.times], values)

    @cached_property
    def slopes(self) -> "Knots":
        return self._between(np.r_[0, np.diff(self.values) / np.diff(self.times), 0])

    @cached_property
    def edges(self) -> tuple["Knots", "Knots"]:
        """At each time, the knot before it and the one after it."""
        return self._between(np.r_[-np.inf, self.times]), self._between(np.r_[self.times, np.inf])
