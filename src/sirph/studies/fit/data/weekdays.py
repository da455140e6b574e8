"""A reporting factor for each day of the week, with a mean of 1."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError

NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
LOG_LIMITS = (-12.0, 5.0)
_LEAST_ROWS = 2


@dataclass(frozen=True, eq=False)
class Weekdays:
    """`present` are the weekdays that have reports, the busiest first, and `covered` the days that each reports on.

    The coordinates are the logs of the factors over the first's. They begin at `first` among those of all series.
    `phase` is the weekday of time 0, and `days` the length of the model's unit.
    """

    phase: float
    days: float
    present: Any = ()
    covered: Any = ()
    first: int = 0

    @property
    def count(self) -> int:
        return len(self.present) - 1

    def of(self, times: Array) -> Any:
        return np.floor(self.phase + times * self.days + 1e-6).astype(int) % 7

    def factors(self, coordinates: Array) -> Array:
        """Over (run, weekday). A day with no rows takes the factor of the row that covers it, or else 1."""
        found = np.ones((len(coordinates), 7))
        for factor, day, covered in zip(self._present(coordinates).T, self.present, self.covered, strict=True):
            before = [(day - k) % 7 for k in range(1, min(round(covered), 7))]
            found[:, [day, *(other for other in before if other not in self.present)]] = factor[:, None]
        return found

    def log_slopes(self, coordinates: Array, weekdays: Any) -> Array:
        """Of each report's factor, over (run, coordinate, report)."""
        shares = self._present(coordinates) * self.covered / self.covered.sum()
        return (self.present[1:, None] == weekdays) - shares[:, 1:, None]

    def _present(self, coordinates: Array) -> Array:
        ratios = np.exp(np.column_stack([np.zeros(len(coordinates)), coordinates[:, self.first :][:, : self.count]]))
        return ratios * self.covered.sum() / (ratios @ self.covered)[:, None]


def find_weekdays(week: Weekdays, column: str, times: Array, since: Array | None, values: Array) -> Weekdays:
    days, lengths = week.of(times), np.ones(len(times)) if since is None else (times - since) * week.days
    steps, present = np.diff(times) * week.days, np.unique(days)
    if len(present) < 2 or abs(steps - steps.round()).max() > 1e-3:
        cause = f"{column} does not have one row a day, so it shows no effect of the weekday"
        raise SirphError(cause, mend="Leave out --weekday.")
    if np.bincount(days).max() < _LEAST_ROWS:
        raise SirphError(f"{column} has under two weeks of reports", mend="Give more rows, or leave out --weekday.")
    present = present[np.argsort(-np.bincount(days, abs(values))[present], kind="stable")]
    return replace(week, present=present, covered=np.array([np.median(lengths[days == day]) for day in present]))
