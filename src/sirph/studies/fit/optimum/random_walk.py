"""A rate that varies smoothly: its log is a quadratic spline, whose coefficients take a random walk."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, number, symbol
from sirph.algebra.typography import plain
from sirph.arrays import Array
from sirph.errors import Place, SirphError
from sirph.model.model import Model
from sirph.model.parts import Definition
from sirph.model.settings import current
from sirph.studies.fit.data.observations import Data

_LEAST_KNOTS, _MOST_KNOTS, _KNOTS_AHEAD, _REPORTS_PER_MORE_KNOT = 25, 80, 4, 10
_LEAST_REPORTS = 8
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """`beta` becomes `beta_0*exp(beta_walk)`. The walk begins at 0, with parabolas between the `times`.

    The `knots` name its coefficients. Those past the last report follow the walk alone, which widens a forecast.
    """

    name: str
    stem: str
    times: Array
    spacing: float

    @property
    def first(self) -> str:
        return f"{self.stem}_0"

    @cached_property
    def knots(self) -> list[str]:
        return [f"{self.stem}_walk_{k}" for k in range(1, len(self.times) + 1)]

    @cached_property
    def precision(self) -> Array:
        """Of the knots, for a walk with an sd of 1 per unit of time."""
        steps = np.diff(np.eye(len(self.times) + 1), axis=0)[:, 1:]
        centres = np.concatenate([[0.0], (self.times[1:] + self.times[:-1]) / 2, self.times[-1:]])
        return steps.T @ (steps / np.diff(centres)[:, None])

    def is_first(self, name: str) -> bool:
        return name.startswith(self.first)

    def renamed(self, given: Mapping[str, T]) -> dict[str, T]:
        """What is said of the rate, or of its levels or entries, holds for its first value."""
        whole = re.compile(rf"^{re.escape(self.name)}(?=$|[.\[])")
        return {whole.sub(self.first, name): value for name, value in given.items()}

    def within(self, model: Model) -> Model:
        """Each parabola is in Bézier's form. Its three points are schedules, which cost the solver next to nothing."""
        walk, logs, widths = f"{self.stem}_walk", [ZERO, *map(symbol, self.knots)], np.diff(self.times)
        shares = np.concatenate([[0.0], widths[:-1] / (widths[:-1] + widths[1:]), [1.0]]).tolist()
        joints = [(1 - share) * logs[k] + share * logs[k + 1] for k, share in enumerate(shares)]
        parts = {
            "from": [*joints[:-1], logs[-1]],
            "via": logs[1:],
            "to": [*joints[1:], logs[-1]],
            "since": list(map(number, self.times)),
            "length": [*map(number, widths), ONE],
        }
        first, middle, last, since, length = (symbol(f"{walk}_{part}") for part in parts)
        share = (TIME - since) / length
        values = {walk: first + share * (2 * (middle - first) + share * (first - 2 * middle + last))}
        values |= {f"{walk}_{part}": self._schedule(levels) for part, levels in parts.items()}
        values |= dict.fromkeys(self.knots, ZERO)
        added = [replace(model.defined[self.name], name=self.first)] if self.name in model.defined else []
        added += [Definition(name, value, Place("--smooth")) for name, value in values.items()]
        changed = model.set({self.name: symbol(self.first) * build("exp", symbol(walk))})
        return replace(changed, definitions=(*changed.definitions, *added))

    def _schedule(self, levels: list[Expr]) -> Expr:
        path = levels[-1]
        for end, level in zip(self.times[:0:-1].tolist(), levels[-2::-1], strict=True):
            path = make("where", make("lt", TIME, number(end)), level, path)
        return path

    def held(self, model: Model) -> Model:
        """With the first value for ever."""
        return model.set({f"{self.stem}_walk": 0.0})


def plan_walk(model: Model, name: str, data: Data, horizon: float, is_fine: bool = False) -> RandomWalk:
    """Knots lie whole reporting intervals before the last report, and after it as far as the forecast goes."""
    name, last = plain(name).strip(), float(data.times[-1])
    current(model, name)
    if not name.isidentifier() or name in model.assigned:
        mend = "Multiply it by a new parameter in the model, and smooth that."
        raise SirphError(f"{name} is no plain parameter, so it cannot vary smoothly", Place(model.name), mend)
    if len(data.times) < _LEAST_REPORTS:
        cause = f"{len(data.times)} reports are too few to show how {name} varies"
        raise SirphError(cause, mend=f"Give at least {_LEAST_REPORTS}, or leave out --smooth.")
    intervals = last / data.step
    pieces = _MOST_KNOTS if is_fine else min(_LEAST_KNOTS + intervals / _REPORTS_PER_MORE_KNOT, _MOST_KNOTS)
    spacing = data.step * math.ceil(intervals / pieces - 1e-9)
    past = last - spacing * np.arange(max(round(last / spacing), 1))[::-1]
    # The first piece ahead is like those before, so that the length of the forecast does not change the fit.
    more = min(max(math.ceil(horizon / spacing - 1 - 1e-9), 0), _KNOTS_AHEAD)
    ahead = np.linspace(last + spacing, last + max(horizon, spacing), more + 1)
    stem = name
    while any(other == f"{stem}_0" or other.startswith(f"{stem}_walk") for other in {*model.defined, *model.used}):
        stem += "_"
    return RandomWalk(name, stem, np.concatenate([[0.0], past, ahead]), spacing)
