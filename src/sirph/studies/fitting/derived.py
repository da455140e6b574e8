"""R0, the final size and each period's R0, as functions of the estimates."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr
from sirph.engine.problem import Array
from sirph.errors import SirphError
from sirph.studies.fitting.profiles import End, differenced_gauge, profile
from sirph.studies.fitting.region import Region
from sirph.studies.fitting.result import Estimate, Period
from sirph.studies.sweeps.plan import plan_for
from sirph.theory.reproduction import basic_number, just_after

LAWS = ("R0", "infections")
_MOST_PERIODS = 12
_HAIR = 1e-7
_FAR = math.log(1e4)


class Derived:
    """The quantities are numbered: R0, the infections, and then R0 just after each of `moments`."""

    def __init__(self, region: Region) -> None:
        self.region, self.space, self.notes = region, region.space, list[str]()
        self._plan = plan_for(region.objective.predictor.scenario.model, tuple(self.space.names), False, 1e-11)
        self._moments = self._changes() if "R0" in self._plan.columns else []

    def laws(self, points: Array) -> Array:
        """R0 and the infections, over (quantity, point); NaN where there is none."""
        found = self._plan.rows(self.space.batch(points)).values if "R0" in self._plan.columns else {}
        return np.array([found.get(name, np.full(len(points), np.nan)) for name in LAWS])

    def _inputs(self, point: Array) -> dict[str, Any]:
        return self._plan.family.scenario.inputs | dict(zip(self.space.names, self.space.values(point), strict=True))

    def _after(self, moment: Expr, point: Array) -> float:
        inputs = self._inputs(point)
        time = just_after(max(float(evaluate(moment, inputs)), 0.0))
        found = basic_number(replace(self._plan.family.scenario, inputs=inputs), time)
        return math.nan if found is None else found

    def _changes(self) -> list[Expr]:
        """The times at which R0 changes."""
        best, scenario = self.region.best, self._plan.family.scenario
        times = {float(evaluate(m, self._inputs(best))): m for m in scenario.timing.changes if not m.shape}
        if len(times) >= _MOST_PERIODS:
            self.notes.append(
                f"R0 by period is left out past {_MOST_PERIODS} periods; analyze the fitted model for it."
            )
            return []
        moments = [times[time] for time in sorted(times) if time > 0]
        numbers = [self.laws(best[None])[0, 0], *(self._after(moment, best) for moment in moments)] if moments else []
        return [m for k, m in enumerate(moments) if not math.isclose(numbers[k], numbers[k + 1], rel_tol=1e-9)]

    def _values(self, points: Array, which: Any) -> Array:
        values = np.empty(len(points))
        if (is_law := which < len(LAWS)).any():
            values[is_law] = self.laws(points[is_law])[which[is_law], np.arange(is_law.sum())]
        for k in np.flatnonzero(~is_law):
            values[k] = self._after(self._moments[which[k] - len(LAWS)], points[k])
        return values

    def _logs(self, points: Array, which: Any) -> Array:
        """A rate of exactly 0 may leave no R0, and so each is a hair above it."""
        return np.log(self._values(points + _HAIR * (self.space.lower == 0) * np.exp(-abs(points)), which))

    def estimates(self) -> tuple[Estimate, Estimate, list[Period] | None]:
        every = np.arange(len(LAWS) + len(self._moments))
        best = np.tile(self.region.best, (len(every), 1))
        with np.errstate(all="ignore"):
            values, logs = self._values(best, every), self._logs(best, every)
        values = [float(value) if math.isfinite(value) else None for value in values]
        found, usable = [Estimate(value) for value in values], every[np.isfinite(logs)]
        if len(usable):
            fences = np.column_stack([np.minimum(logs[usable], 0.0) - _FAR, logs[usable] + _FAR])
            gauge = differenced_gauge(self.space, lambda points, which: self._logs(points, usable[which]), fences)
            for k, ends in zip(usable, profile(self.region, gauge), strict=True):
                found[k] = self._estimate(int(k), values[k], ends)
        self._explain(found[0], found[1])
        times = [0.0, *(float(evaluate(moment, self._inputs(best[0]))) for moment in self._moments)]
        periods = list(map(Period, times, [found[0], *found[len(LAWS) :]]))
        return found[0], found[1], periods if self._moments else None

    def _estimate(self, k: int, value: float | None, ends: tuple[End, End]) -> Estimate:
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
        if lacking := ["R0"] * (R0.value is None) + ["final size"] * (infections.value is None and not is_open):
            [reason] = self._plan.rows(self.space.batch(self.region.best[None])).reasons()
            why = f": {reason}" if reason else "; analyze the fitted model to see why"
            self.notes.append(f"At the estimates there is no {' and no '.join(lacking)}{why}.")


def derive(region: Region) -> tuple[Derived | None, list[str]]:
    """A model that can be run and fitted may yet be one whose laws are refused."""
    try:
        return (derived := Derived(region)), derived.notes
    except SirphError as refusal:
        return None, [f"R0 and the final size are left out: {refusal.cause}."]
