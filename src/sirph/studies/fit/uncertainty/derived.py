"""R0, the final size and each period's R0, as functions of the estimates."""

import math
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.solving.batch.dispatch import plan_for
from sirph.solving.per_run import count_of, taken
from sirph.studies.fit.data.observations import TimeAxis
from sirph.studies.fit.estimates import Estimate
from sirph.studies.fit.optimum.random_walk import RandomWalk
from sirph.studies.fit.result import FittedPeriod
from sirph.studies.fit.uncertainty.periods import Change
from sirph.studies.fit.uncertainty.profiles import IntervalEnd, differenced_gauge, profile
from sirph.studies.fit.uncertainty.region import Region

LAWS = ("R0", "infections")
_MOST_PERIODS = 12
_HAIR, _ROUNDING = 1e-7, 1e-9
_FAR = math.log(1e4)


class Derived:
    """The quantities are numbered: R0, the infections, and then R0 just after each change.

    A smooth rate is not known beyond the data, so only the R0 of its first value is given.
    """

    def __init__(self, region: Region, walk: RandomWalk | None, axis: TimeAxis) -> None:
        self.region, self.space, self.notes, self._axis = region, region.space, list[str](), axis
        model, self._laws = region.objective.predictor.scenario.model, LAWS[:1] if walk else LAWS
        self._plan = plan_for(walk.held(model) if walk else model, tuple(self.space.names), False, 1e-11)
        self._changes = self._find_changes() if "R0" in self._plan.columns and not walk else {}
        timing = self._plan.family.scenario.timing
        if "R0" in self._plan.columns and self._plan.family.is_periodic:
            self.notes.append("R0 is the threshold of the periodic model, and Rt follows the seasons.")
        elif "R0" in self._plan.columns and (timing.gradual or len(timing.changes) >= _MOST_PERIODS):
            self.notes.append("R0 is for the rates at time 0. They change later, and Rt follows them.")

    def laws(self, points: Array) -> Array:
        """R0 and the infections, over (quantity, point); NaN where there is none."""
        found = self._columns(self.space.estimates(points)) if "R0" in self._plan.columns else {}
        lacking = np.full(len(points), np.nan)
        return np.array([found.get(name, lacking) if name in self._laws else lacking for name in LAWS])

    def _columns(self, batch: dict[str, Array]) -> dict[str, Array]:
        """An open model's R0 alone, where that can be had: its endemic states would cost far more."""
        family, count = self._plan.family, count_of(batch)
        if "infections" in self._plan.columns or not (invasion := self._plan.method and self._plan.method.invasion):
            return self._plan.rows(batch).values
        with np.errstate(all="ignore"):
            R0 = invasion.numbers(batch, invasion.disease_free(batch, count))
            is_left = np.isnan(R0) | family.loses_a_flow(batch, count)
        if is_left.any():
            R0[is_left] = self._plan.rows(taken(batch, is_left)).values["R0"]
        return {"R0": R0}

    def _find_changes(self) -> dict[float, Change]:
        """By time, those at which R0 changes."""
        scenario, best = self._plan.family.scenario, self.space.estimates(self.region.best[None])
        inputs = scenario.inputs | {name: column[0] for name, column in best.items()}
        moments = {float(evaluate(moment, inputs)): moment for moment in scenario.timing.changes if not moment.shape}
        if len(moments) >= _MOST_PERIODS:
            return {}
        changes = {time: Change(self._plan, moments[time]) for time in sorted(moments) if time > 0}
        if not changes:
            return {}
        numbers = np.concatenate([self.laws(self.region.best[None])[0], *(c.numbers(best) for c in changes.values())])
        is_same = np.isclose(numbers[1:], numbers[:-1], rtol=1e-9, atol=0, equal_nan=True)
        return {time: change for (time, change), same in zip(changes.items(), is_same, strict=True) if not same}

    def _values(self, points: Array, which: Any) -> Array:
        values = np.empty(len(points))
        if (is_law := which < len(LAWS)).any():
            values[is_law] = self.laws(points[is_law])[which[is_law], np.arange(is_law.sum())]
        for k, change in enumerate(self._changes.values(), len(LAWS)):
            if (chosen := which == k).any():
                values[chosen] = change.numbers(self.space.estimates(points[chosen]))
        return values

    def _logs(self, points: Array, which: Any) -> Array:
        """A rate of exactly 0 may leave no R0, and so each is a hair above it."""
        return np.log(self._values(points + _HAIR * (self.space.lower == 0) * np.exp(-abs(points)), which))

    def estimates(self) -> tuple[Estimate, Estimate, list[FittedPeriod] | None]:
        every = np.arange(len(LAWS) + len(self._changes))
        best = np.tile(self.region.best, (len(every), 1))
        with np.errstate(all="ignore"):
            exact, logs = self._values(best, every), self._logs(best, every)
        values = [float(value) if math.isfinite(value) else None for value in exact]
        found = [Estimate(value, value, value) for value in values]
        usable = every[np.array([np.isfinite(logs[k]) and not self._is_fixed(int(k)) for k in every])]
        if len(usable):
            fences = np.column_stack([np.minimum(logs[usable], 0.0) - _FAR, logs[usable] + _FAR])
            gauge = differenced_gauge(self.space, lambda points, which: self._logs(points, usable[which]), fences)
            for k, ends in zip(usable, profile(self.region, gauge), strict=True):
                found[k] = self._estimate(int(k), values[k], ends)
        self._explain(found[0], found[1])
        times = [0.0, *self._changes]
        periods = list(map(FittedPeriod, times, [found[0], *found[len(LAWS) :]], map(self._axis.date, times)))
        return found[0], found[1], periods if self._changes else None

    def _is_fixed(self, k: int) -> bool:
        """Whether it is the same at the ends of every estimate's interval, as R0 is where only a start is estimated."""
        points = self.region.points
        points = points[np.unique([points.argmin(axis=0), points.argmax(axis=0)])]
        with np.errstate(all="ignore"):
            return len(points) > 1 and bool(np.ptp(self._logs(points, np.full(len(points), k))) < _ROUNDING)

    def _estimate(self, k: int, value: float | None, ends: tuple[IntervalEnd, IntervalEnd]) -> Estimate:
        if any(end.kind == "rough" for end in ends[: 1 if value is None else 2]):
            name = ("R0", "the infections", "a later R0")[min(k, 2)]
            self.notes.append(f"The profile of {name} did not settle, so its interval may be too narrow.")
        low, high = (None if end.kind in ("open", "endless") else math.exp(end.value) for end in ends)
        if value is None:
            return Estimate(None, low or 0.0, high if k == LAWS.index("infections") else None)
        return Estimate(value, min(low or 0.0, value), high and max(high, value))

    def _explain(self, R0: Estimate, infections: Estimate) -> None:
        if "R0" not in self._plan.columns:
            self.notes.append("This model has no infection, and so no R0 and no final size.")
            return
        is_open = "infections" not in self._plan.columns
        if is_open:
            self.notes.append("The susceptible are replenished, so there is no final size.")
        is_open |= "infections" not in self._laws
        if lacking := ["R0"] * (R0.value is None) + ["final size"] * (infections.value is None and not is_open):
            [reason] = self._plan.rows(self.space.estimates(self.region.best[None])).reasons()
            why = f": {reason}" if reason else "; analyze the fitted model to see why"
            self.notes.append(f"At the estimates there is no {' and no '.join(lacking)}{why}.")


def derive(region: Region, walk: RandomWalk | None, axis: TimeAxis) -> tuple[Derived | None, list[str]]:
    """A model that can be run and fitted may yet be one whose laws are refused."""
    try:
        return (derived := Derived(region, walk, axis)), derived.notes
    except SirphError as refusal:
        return None, [f"R0 and the final size are left out: {refusal.cause}."]
