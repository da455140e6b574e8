"""The largest box around the disease-free state that the flow cannot leave, and in which the infection dies out.

This is the second open problem of Avram, Adenane, Basnarkov, Bianchin, Goreac and Halanay, On matrix-SIR Arino models
with linear birth rate, section 5. With the losses to infection dropped, each face's condition is linear.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from sirph.algebra.expr import Expr
from sirph.theory.proofs.certificates import Trap
from sirph.theory.proofs.search.quotients import Polynomial, Quotient
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.solutions import NotFound

Sum = list[tuple[float, tuple[str, ...]]]
Slope = list[tuple[Sum, Sum]]
Box = dict[str, tuple[float, float]]
Sizes = list[tuple[Sequence[str], float, float]]
_ROOM, _SWEEPS, _HALVINGS = 1e-7, 60, 14


def trap(linear: LinearPart, values: Mapping[str, float]) -> Trap:
    search = _Boxes(linear, values)
    high, found = search.population, None
    while high > 1e-13 * search.population and (found := search.around(high := high / 4)) is None:
        continue
    if found is None:
        raise NotFound("box")
    low, high = high, 4 * high
    for _ in range(_HALVINGS):
        if wider := search.around(middle := math.sqrt(low * high)):
            low, found = middle, wider
        else:
            high = middle
    subject, (box, sizes) = linear.subject, found
    exact = {name: Fraction(repr(value)) for name, value in search.values.items()}
    parts: dict[str, Sequence[Expr]] = {n: list(map(subject.namer.written, subject.terms[n])) for n in subject.states}
    return Trap(exact, {name: box[name][1] for name in subject.states}, sizes, parts)


class _Boxes:
    def __init__(self, linear: LinearPart, values: Mapping[str, float]) -> None:
        self.subject = subject = linear.subject
        self.values = {**values, **{name: subject.value(x, values) for name, x in subject.stand_ins.constants.items()}}
        self.levels = {name: subject.value(form, values) for name, form in linear.levels.forms.items()}
        self.population = sum(self.levels.values())
        self.slopes = {name: self._slope(subject.terms[name]) for name in subject.states}
        self.totals: list[tuple[list[str], Slope]] = []
        for members in ([name for name in own if name in subject.states] for own in subject.populations):
            if (
                len(members) > 1
                and any(map(self.levels.get, members))
                and not any({*members} & {*m} for m, _ in self.totals)
            ):
                self.totals.append((members, self._slope([term for name in members for term in subject.terms[name]])))

    def _slope(self, terms: list[Quotient]) -> Slope:
        joined: dict[str, Quotient] = {}
        for term in terms:
            key = str(term.bottom / term.bottom.term_content())
            joined[key] = joined[key] + term if key in joined else term
        return [(self._sum(part.top), self._sum(part.bottom)) for part in joined.values()]

    def _sum(self, polynomial: Polynomial) -> Sum:
        found: dict[tuple[str, ...], float] = {}
        for powers, c in polynomial.terms():
            names = [name for name, k in zip(self.subject.field.names, powers, strict=False) for _ in range(k)]
            key = tuple(name for name in names if name in self.subject.moving)
            found[key] = found.get(key, 0.0) + int(c) * math.prod(self.values[n] for n in names if n not in key)
        return [(c, key) for key, c in found.items()]

    def around(self, scale: float) -> tuple[Box, Sizes] | None:
        """The bounds grow from the disease-free state until each face holds; those of the infected to `scale`."""
        infected = self.subject.infected
        box = {name: (0.0, level * (1 + _ROOM)) for name, level in self.levels.items()}
        box |= dict.fromkeys(self.subject.stand_ins.dampings, (0.0, 1.0))
        sizes: Sizes = []
        for members, _ in self.totals:
            size = sum(self.levels[name] for name in members)
            sizes.append((members, size * (1 - _ROOM), size * (1 + _ROOM)))
        for _ in range(_SWEEPS):
            rates = np.array([self._rates(name, box, sizes) for name in infected])
            if not np.isfinite(rates).all() or (spectrum := np.linalg.eig(rates)).eigenvalues.real.max() >= 0:
                return None
            shape = np.linalg.solve(-rates, abs(spectrum.eigenvectors[:, spectrum.eigenvalues.real.argmax()]) + 1e-4)
            corner = np.array([box[name][1] for name in infected])
            is_settled = bool((rates @ corner < -_ROOM * abs(rates) @ corner).all())
            if not is_settled:
                box |= {name: (0.0, float(scale * x / shape.max())) for name, x in zip(infected, shape, strict=True)}
            before = dict(box), list(sizes)
            for name in (name for name in self.levels if name not in infected):
                box[name] = (0.0, _face(partial(_past_bound, self.slopes[name], box, sizes, name), box[name][1], scale))
            for k, (members, slope) in enumerate(self.totals):
                low = -_face(partial(_past_size, slope, box, sizes, k, -1), -sizes[k][1], scale)
                high = _face(partial(_past_size, slope, box, sizes, k, 1), sizes[k][2], scale)
                sizes[k] = (members, max(low, 0.0), high)
            if not all(math.isfinite(x) for x in [*(b for _, b in box.values()), *(high for _, _, high in sizes)]):
                return None
            if is_settled and before == (box, sizes):
                return box, sizes
        return None

    def _rates(self, name: str, box: Box, sizes: Sizes) -> list[float]:
        """The most that each infected class adds to the slope of one."""
        by_driver: dict[str, Slope] = {other: [] for other in self.subject.infected}
        for top, bottom in self.slopes[name]:
            for c, key in top:
                driver = name if name in key else min(other for other in key if other in by_driver)
                rest = list(key)
                rest.remove(driver)
                by_driver[driver].append(([(c, tuple(rest))], bottom))
        return [max(_highest(own, box, sizes), 0.0 if other != name else -math.inf) for other, own in by_driver.items()]


def _face(outflow: Callable[[float], float], start: float, step: float) -> float:
    """The first place from the start at which nothing flows out, with a little room; by the secant method."""
    x, out = start, outflow(start)
    for _ in range(12):
        if out <= 0:
            return x
        fall = (out - outflow(x + (h := 1e-4 * max(abs(x), step)))) / h
        if not fall > 0:
            break
        x += 1.001 * out / fall + _ROOM * abs(x)
        out = outflow(x)
    return math.inf


def _past_bound(slope: Slope, box: Box, sizes: Sizes, name: str, bound: float) -> float:
    return _highest(slope, box | {name: (bound, bound)}, sizes)


def _past_size(slope: Slope, box: Box, sizes: Sizes, k: int, side: int, size: float) -> float:
    """The size is signed, so that it rises as the range widens."""
    outward = [([(side * c, key) for c, key in top], bottom) for top, bottom in slope]
    face = [*sizes[:k], (sizes[k][0], side * size, side * size), *sizes[k + 1 :]]
    return _highest(outward, box, face) if side * size > 0 else 0.0


def _highest(slope: Slope, box: Box, sizes: Sizes) -> float:
    """A bound that is linear in the classes, at its best corner."""
    constant, rates = 0.0, dict.fromkeys(box, 0.0)
    for top, bottom in slope:
        least = most = bottom[0][0]
        if len(bottom) > 1 or bottom[0][1]:
            least, most = (s * _highest([([(s * c, k) for c, k in bottom], [(1.0, ())])], box, sizes) for s in (-1, 1))
        if least <= 0:
            return math.inf
        for c, key in top:
            *others, kept = sorted(key, key=lambda name: (box[name][0] < box[name][1], box[name][1])) or [""]
            size = c * math.prod(box[name][c > 0] for name in others) / (least if c > 0 else most)
            if kept:
                rates[kept] += size
            else:
                constant += size
    corner = {name: box[name][rate > 0] for name, rate in rates.items()}
    for members, low, high in sizes:
        used = sum(box[name][0] for name in members)
        for name in sorted(members, key=rates.__getitem__, reverse=True):
            more = max(0.0, min((high if rates[name] > 0 else low) - used, box[name][1] - box[name][0]))
            corner[name], used = box[name][0] + more, used + more
    return constant + sum(rate * corner[name] for name, rate in rates.items())
