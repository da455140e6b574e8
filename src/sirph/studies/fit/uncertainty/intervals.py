"""The estimates with their intervals, and what the data leave open."""

import math
import operator
from itertools import combinations
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import listing
from sirph.studies.fit.estimates import Estimate
from sirph.studies.fit.optimum.space import Bound, SearchRange
from sirph.studies.fit.uncertainty.profiles import IntervalEnd, differenced_gauge, profile
from sirph.studies.fit.uncertainty.region import Region

WIDEST_FACTOR = 100
_LOOSE, _TIGHT = 3.0, 2.0
_OPERATIONS = {"-": operator.sub, "+": operator.add, "*": operator.mul, "/": operator.truediv}
_LIMITS = {
    "given": "its bound {value}",
    "sign": "the bound 0",
    "model": "{value}, the bound past which the model is not valid",
    "search": "{value}, the bound of the search",
}


class Intervals:
    """`loose` are the names whose interval reaches a bound or spans more than a factor of 100."""

    def __init__(self, region: Region, ends: list[tuple[IntervalEnd, IntervalEnd]]) -> None:
        self.region, self.space = region, region.space
        self.estimates, self.loose, self.notes = dict[str, Estimate](), list[str](), list[str]()
        values = self.space.values(region.best)
        for k, each in enumerate(self.space.ranges):
            self._add(each, float(values[k]), self.space.side(region.best, k), ends[k])
        self.combinations = self._combinations() if self.loose else {}

    def _add(self, each: SearchRange, value: float, side: int, ends: tuple[IntervalEnd, IntervalEnd]) -> None:
        k, reached = self.space.names.index(each.name), []
        found: list[float | None] = [each.scale * math.sinh(end.value) for end in ends]
        for position, (end, outward) in enumerate(zip(ends, (-1, 1), strict=True)):
            if self.space.side(end.point, k) == outward:
                reached.append(limit := each.limit(outward))
                found[position] = _shown_limit(limit, outward)
            elif end.kind == "endless":
                found[position] = _shown_limit(each.limit(outward), outward)
        value = each.limit(side).value if side else value
        estimate = self.estimates[each.name] = Estimate(value, *found)
        is_endless = any(end.kind == "endless" for end in ends)
        if reached or is_endless or factor(estimate) > WIDEST_FACTOR:
            self.loose.append(each.name)
        if side:
            self.notes.append(_on_bound(each.name, each.limit(side)))
        elif reached:
            self.notes.append(f"The data do not fix {each.name}: its interval reaches {listing(map(_words, reached))}.")
        elif each.name in self.loose:
            why = "goes as far as the search does" if is_endless else f"spans more than a factor of {WIDEST_FACTOR}"
            self.notes.append(f"The data do not fix {each.name}: its interval {why}.")
        if any(end.kind == "rough" for end in ends):
            self.notes.append(f"The profile of {each.name} did not settle, so its interval may be too narrow.")

    def _combinations(self) -> dict[str, Estimate]:
        """Sums, differences, products and ratios of two wide estimates that are themselves narrow."""
        names, values = self.space.names, self.space.values(self.region.points)
        wide = [k for k, name in enumerate(names) if name in self.loose or factor(self.estimates[name]) > _LOOSE]
        wide = [k for k in wide if np.ptp(values[:, k]) > abs(values[:, k]).max() / 2]
        pairs = [(a, b) for a, b in combinations(wide, 2) if names[a] in self.loose or names[b] in self.loose]
        with np.errstate(all="ignore"):
            tried = [steady for a, b in pairs if (steady := _steadiest(values, a, b))]
            found = self._profiled(tried) if tried else {}
        if found:
            texts = listing(f"{text} = {e.value:.4g} ({e.lower:.4g} to {e.upper:.4g})" for text, e in found.items())
            self.notes.append(
                f"The data fix only the combination{'s' * (len(found) > 1)} {texts}, not the parts. "
                "Take one part from other studies, and estimate the rest."
            )
        if not found and len(partners := self._partners()) > 1:
            self.notes.append(f"{listing(partners)} trade off against each other: the data fix only a combination.")
        return found

    def _profiled(self, tried: list[tuple[int, str, int, float]]) -> dict[str, Estimate]:
        def shares(points: Array, which: Any) -> Array:
            values = self.space.values(points)
            every = np.array([_OPERATIONS[sign](values[:, a], values[:, b]) / size for a, sign, b, size in tried])
            return every[which, np.arange(len(points))]

        gauge = differenced_gauge(self.space, shares, np.tile([1 / _TIGHT, _TIGHT], (len(tried), 1)))
        names, found, family = self.space.names, {}, list(range(self.space.count))
        profiled = zip(tried, profile(self.region, gauge), strict=True)
        for (a, sign, b, size), (low, high) in sorted(profiled, key=lambda each: each[1][1].value - each[1][0].value):
            # A combination of two names that narrower ones already link says nothing new.
            if low.kind == high.kind == "closed" and family[a] != family[b]:
                family = [family[a] if own == family[b] else own for own in family]
                found[f"{names[a]} {sign} {names[b]}"] = Estimate(size, size * low.value, size * high.value)
        return found

    def _partners(self) -> list[str]:
        """The loose names that can hardly move alone, with those that make up for them."""
        count, names = self.space.count, self.space.names
        covariance = self.region.covariance[:count, :count]
        tied = covariance.diagonal() * np.linalg.inv(covariance).diagonal() > 100
        return [name for name, is_tied in zip(names, tied, strict=True) if is_tied and name in self.loose]


def factor(estimate: Estimate) -> float:
    """The ratio of the ends, for a quantity that cannot be negative."""
    if estimate.lower is None or estimate.upper is None or estimate.lower == 0:
        return math.inf
    return estimate.upper / estimate.lower if estimate.lower > 0 else 1.0


def _shown_limit(limit: Bound, side: int) -> float | None:
    if limit.kind != "search":
        return limit.value
    return 0.0 if side < 0 < limit.value else None


def _words(limit: Bound) -> str:
    return _LIMITS[limit.kind].format(value=f"{limit.value:.4g}")


def _on_bound(name: str, limit: Bound) -> str:
    advice = {
        "given": "The data prefer a value beyond it.",
        "sign": f"If it may be negative, give bounds: --estimate {name}=LO:HI.",
        "model": "",
        "search": f"That is no estimate: the fit is as good or better beyond. Set {name}, or give it bounds.",
    }
    return f"{name} sits on {_words(limit)}. {advice[limit.kind]}".strip()


def _steadiest(values: Array, a: int, b: int) -> tuple[int, str, int, float] | None:
    """The operation whose result varies least over the points, if it varies little, with that result at the first."""
    a, b = (a, b) if values[0, a] >= values[0, b] else (b, a)
    results = {sign: operation(values[:, a], values[:, b]) for sign, operation in _OPERATIONS.items()}
    spreads = {sign: own.max() / own.min() for sign, own in results.items() if 0 < own.min() <= own.max() < np.inf}
    sign = min(spreads, key=spreads.__getitem__, default="")
    if not sign or spreads[sign] > _TIGHT**2:
        return None
    first, second = sorted((a, b)) if sign in "+*" else (a, b)
    return first, sign, second, float(results[sign][0])
