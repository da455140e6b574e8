"""A branch of cycles over a parameter, by pseudo-arclength continuation, with its folds and its period doublings."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from sirph.algebra.expr import Expr
from sirph.arrays import Array
from sirph.theory.periodic.cycles import CycleEquations, Orbit
from sirph.theory.periodic.newton import nudged, with_slopes
from sirph.theory.root_finding import root

SPAN = 8.0
"""The parameter's coordinate runs from 0 to this."""
Kind = Literal["fold of cycles", "period doubling", "torus"]
End = Literal["range", "merged", "vanished", "long", "unstable", "left", "lost"]
"""The branch leaves the range; shrinks onto an equilibrium or a shorter cycle; loses its infection; slows without
bound; grows too unstable to be followed; is left, as a long cycle that is far from stable; or is lost."""

_MOST_NODES = 400
_LONGEST_STEP, _SHORTEST_STEP, _ACROSS_RANGE = 4.0, 1e-4, 48
_MOST_UNSTABLE, _OF_NO_INTEREST = 1e4, 12.0
_FIRST_SWINGS = (0.02, 0.005, 0.001, 0.08)


@dataclass(eq=False)
class CycleCurve:
    """`ranges` has the lowest and the highest of what is watched on each orbit. Special points are among the orbits."""

    orbits: list[Orbit]
    ranges: list[tuple[float, float]]
    end: End = "lost"
    points: list[tuple[Kind, Orbit]] = field(default_factory=list)
    beginning: End | None = None


def follow(first: Orbit, heading: Array, watched: Expr, *, swings: bool = False) -> CycleCurve:
    """One way from an orbit. One that `swings` about an equilibrium or a cycle of half its period ends on another."""
    curve, tangent, length = CycleCurve([first], [range_of(first, watched)]), _tangent(first, heading), 0.05
    while len(curve.orbits) < _MOST_NODES and length > _SHORTEST_STEP:
        here = curve.orbits[-1]
        length = min(length, _LONGEST_STEP, SPAN / _ACROSS_RANGE / max(abs(tangent[-1]), 1e-9))
        if swings and (swing := _swing(here)) @ tangent[: len(swing)] > 0.5 * np.linalg.norm(swing):
            if np.linalg.norm(swing) < 2 * _FIRST_SWINGS[0]:
                return replace(curve, end="merged")
            length = min(length, float(np.linalg.norm(swing)) / 4)
        there = _step(here, tangent, length)
        if there is None or _tangent(there, tangent) @ tangent < 0.9:
            length /= 2
            continue
        if swings and _swing(here) @ _swing(there) < 0:
            return replace(curve, end="merged")
        special = _special(here, there, tangent)
        curve.points += special
        curve.orbits += [*(orbit for _, orbit in special), there]
        curve.ranges += [range_of(orbit, watched) for orbit in curve.orbits[len(curve.ranges) :]]
        tangent, length = _tangent(there, tangent), length * (1.6 if there.effort <= 3 else 1.0)
        if end := _end(curve, tangent):
            return replace(curve, end=end)
    return curve


def _end(curve: CycleCurve, tangent: Array) -> End | None:
    last, highest = curve.orbits[-1], [high for _, high in curve.ranges]
    if not 1e-9 < last.point[-1] < SPAN - 1e-9:
        return "range"
    if highest[-1] < 1e-4 * max(highest) and abs(tangent[-1]) < 1e-3:
        return "vanished"
    if not last.shooting.turns and last.period > 30 * curve.orbits[0].period:
        return "long"
    largest = abs(last.multipliers).max(initial=0.0)
    if last.shooting.turns > 1 and largest > _OF_NO_INTEREST:
        return "left"
    return "unstable" if largest > _MOST_UNSTABLE else None


def range_of(orbit: Orbit, watched: Expr) -> tuple[float, float]:
    [lowest], [highest] = orbit.extremes((watched,))
    return float(lowest), float(highest)


def _tangent(orbit: Orbit, heading: Array) -> Array:
    tangent = np.linalg.svd(orbit.slopes)[2][-1]
    return tangent if tangent @ heading >= 0 else -tangent


def _step(here: Orbit, tangent: Array, length: float) -> Orbit | None:
    guess, normal = here.point + length * tangent, tangent
    if not 0 <= guess[-1] <= SPAN:
        length = (np.clip(guess[-1], 0, SPAN) - here.point[-1]) / tangent[-1]
        guess, normal = here.point + length * tangent, np.eye(len(guess))[-1]
    there = here.shooting.corrected(guess, normal, 7)
    is_near = there and np.linalg.norm(there.point - guess) <= 0.3 * length + 1e-8
    return there if there and is_near and -1e-9 <= there.point[-1] <= SPAN + 1e-9 else None


def _swing(orbit: Orbit) -> Array:
    return _swings(orbit.shooting, orbit.point[None])[0]


def _swings(shooting: CycleEquations, points: Array) -> Array:
    """From each state to that half a period later."""
    states, batch, periods, turns = shooting.runs(points)
    return shooting.chart.points(shooting.flow.ends(states, batch, periods, turns / 2)) - points[:, : shooting.size]


def _special(here: Orbit, there: Orbit, tangent: Array) -> list[tuple[Kind, Orbit]]:
    """The folds, and each other point at which the cycle gains or loses its stability."""
    chord, found = there.point - here.point, dict[float, Orbit | None]({0.0: here, 1.0: there})

    def at(share: float) -> Orbit | None:
        if share not in found:
            found[share] = here.shooting.corrected(here.point + share * chord, chord / np.linalg.norm(chord), 7)
        return found[share]

    tests: dict[Kind, Callable[[Orbit], float]] = {}
    if here.shooting.turns <= 1 or min(abs(orbit.multipliers).max() for orbit in (here, there)) < 2:
        tests["fold of cycles"] = lambda orbit: _tangent(orbit, tangent)[-1]
    if here.stable or there.stable:
        tests["period doubling"] = lambda orbit: np.prod(orbit.multipliers + 1).real
        tests["torus"] = lambda orbit: abs(orbit.multipliers[orbit.multipliers.imag != 0]).max(initial=0.0) - 1
    points = []
    for kind, test in tests.items():
        if test(here) * test(there) < 0:
            share = root(lambda s, test=test: test(orbit) if (orbit := at(s)) else np.nan, 0.0, 1.0, 1e-8)  # type: ignore[misc]
            orbit = None if share is None else at(share)
            if share is not None and orbit and _is_critical(kind, orbit):
                points.append((share, kind, orbit))
    return [(kind, orbit) for _, kind, orbit in sorted(points, key=lambda point: point[0])]


def _is_critical(kind: Kind, orbit: Orbit) -> bool:
    """A test may also change sign by a jump, as where two multipliers meet."""
    own = orbit.multipliers
    gaps = {"fold of cycles": own - 1, "period doubling": own + 1, "torus": abs(own[own.imag != 0]) - 1}[kind]
    return bool(abs(gaps).min(initial=np.inf) < 1e-3)


def doubled(orbit: Orbit) -> tuple[Orbit, Array] | None:
    """A cycle of twice the period beside a period doubling, and the heading that leads away from it."""
    shooting, size, point = orbit.shooting, orbit.shooting.size, orbit.point.copy()
    values, vectors = np.linalg.eig(orbit.slopes[:size, :size] + np.eye(size))
    if not shooting.turns:
        point[-2] += np.log(2)
    return beside(replace(shooting, turns=2 * shooting.turns), point, vectors[:, np.argmin(abs(values + 1))].real)


def beside(shooting: CycleEquations, point: Array, direction: Array) -> tuple[Orbit, Array] | None:
    """The small cycle that swings about a point in a direction."""
    heading = np.pad(direction / np.linalg.norm(direction), (0, len(point) - len(direction)))
    # The swing is held, not the distance, which the branch that it leaves could also keep.
    normal = -heading[: shooting.size] @ with_slopes(_swings(shooting, nudged(point)))[1]
    for swing in _FIRST_SWINGS:
        orbit = shooting.corrected(point + swing * heading, normal)
        if orbit and 0 <= orbit.point[-1] <= SPAN and np.linalg.norm(_swing(orbit)) > swing / 10:
            return orbit, normal
    return None


def attracts(small: Orbit) -> bool:
    """Whether a cycle beside its point of birth is stable within the plane in which it is born: supercritical."""
    return bool(abs(small.multipliers[np.argmin(abs(small.multipliers - 1))]) < 1)


def passes(curve: CycleCurve, orbit: Orbit, watched: Expr) -> bool:
    """Whether the orbit is on the curve, at whichever phase."""
    q, (_, highest) = orbit.point[-1], range_of(orbit, watched)
    for (a, (_, at_a)), (b, (_, at_b)) in pairwise(zip(curve.orbits, curve.ranges, strict=True)):
        if min(a.point[-1], b.point[-1]) - 1e-8 <= q <= max(a.point[-1], b.point[-1]) + 1e-8:
            is_between = 0.99 * min(at_a, at_b) <= highest <= 1.01 * max(at_a, at_b)
            if is_between and a.shooting.turns == orbit.shooting.turns:
                return True
    return False
