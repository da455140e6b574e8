"""The reports of each observed series, with what is known of how they were made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.model.calendar import Calendar
from sirph.studies.fit.data.weekdays import Weekdays
from sirph.theory.estimation.binomial import BetaBinomial, Binomial
from sirph.theory.estimation.delays import Delay
from sirph.theory.estimation.likelihoods import NegativeBinomial, Normal, Poisson

MAX_REPORTS = 100_000
NEARLY_ALL, NEXT_TO_NONE = 0.95, 1e-3
OF_AMOUNTS: dict[str, type[Normal | Poisson]] = {"normal": Normal, "poisson": Poisson, "negbin": NegativeBinomial}
OF_SHARES = {"binomial": Binomial, "betabinomial": BetaBinomial}
Likelihood = Normal | Poisson | Binomial


@dataclass(frozen=True, eq=False)
class Observation:
    """One column, without its missing reports. `since` is where each count's interval begins; None for a level.

    With `trials`, the values are shares of them. `others` are the further columns that the expression names, each
    with its times. Events are dated `delay` after they happen, and reach the table `incomplete` after their date,
    if that is before it `closed`. Rows later than `complete_after` are forecasts of complete counts. `step` is
    the usual time between reports.
    """

    column: str
    expression: str
    likelihood: str
    times: Array
    since: Array | None
    values: Array
    trials: Array | None = None
    others: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    weekdays: Weekdays | None = None
    delay: Delay | None = None
    incomplete: Delay | None = None
    closed: float = np.inf
    complete_after: float = np.inf
    step: float = 0.0

    def __post_init__(self) -> None:
        if not self.step:
            steps = np.diff(self.times) if self.since is None else self.times - self.since
            object.__setattr__(
                self, "step", float(np.median(steps)) if len(steps) else (float(self.times[-1]) or 10) / 10
            )

    @property
    def widths(self) -> Array:
        """How many usual intervals each count covers. Months count as alike."""
        if self.since is None or self.trials is not None:
            return np.ones(len(self.times))
        widths = (self.times - self.since) / self.step
        return np.where(abs(widths - 1) < 0.12, 1.0, widths)

    @property
    def completeness(self) -> Array:
        """Roughly, the share of each count that has been reported."""
        if self.incomplete is None or self.since is None:
            return np.ones(len(self.times))
        return self.incomplete.reported_by(self.closed, self.since, self.times)

    def scatter(self) -> Likelihood:
        if self.trials is None:
            return OF_AMOUNTS[self.likelihood](self.values)
        return OF_SHARES[self.likelihood](self.values, self.trials)

    def rows(self, kept: Any) -> "Observation":
        parts = {name: getattr(self, name) for name in ("times", "since", "values", "trials")}
        return replace(self, **{name: part[kept] for name, part in parts.items() if part is not None})

    def at(self, times: Array, since: Array | None) -> "Observation":
        """The same series at other times, with no values. After the last report, as many are tested as lately."""
        trials = self.trials
        if trials is not None:
            trials = np.interp(times, self.times, trials, right=np.median(trials[-7:]))
        values, last = np.full(len(times), np.nan), min(self.complete_after, self.times[-1])
        return replace(self, times=times, since=since, values=values, trials=trials, complete_after=last)

    def ahead(self, until: float) -> "Observation":
        """Its next rows, one usual interval apart."""
        count = min(int((until - self.times[-1]) / self.step + 1e-9), MAX_REPORTS)
        edges = self.times[-1] + self.step * np.arange(count + 1)
        return self.at(edges[1:], None if self.since is None else edges[:-1])


@dataclass(frozen=True)
class TimeAxis:
    """The model's time in the table's terms: by a calendar with a start, or from `offset`.

    `name` is that of the table's column of times, and is empty if that holds dates.
    """

    calendar: Calendar
    offset: float = 0.0
    name: str = ""

    @property
    def is_dated(self) -> bool:
        return self.calendar.start is not None

    def date(self, time: float | None) -> str | None:
        return (time is not None and self.is_dated and str(self.calendar.labels([time])[0])) or None

    def text(self, time: float) -> str:
        return self.date(time) or (f"{self.name} {time + self.offset:.6g}" if self.offset else f"t = {time:.4g}")


@dataclass(frozen=True, eq=False)
class Data:
    """`how` says how the table was read."""

    observations: list[Observation]
    axis: TimeAxis
    how: str
    notes: list[str]

    def with_series(self, observations: list[Observation]) -> "Data":
        """Their weekday factors are numbered in a row."""
        found, first = [], 0
        for each in observations:
            found.append(replace(each, weekdays=replace(each.weekdays, first=first)) if each.weekdays else each)
            first += each.weekdays.count if each.weekdays else 0
        return replace(self, observations=found)

    @property
    def count(self) -> int:
        return sum(len(each.times) for each in self.observations)

    @cached_property
    def times(self) -> Array:
        return np.unique(np.concatenate([each.times for each in self.observations]))

    @property
    def step(self) -> float:
        """Of the series that reports most often."""
        return max(self.observations, key=lambda each: len(each.times)).step
