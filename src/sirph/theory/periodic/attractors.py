"""The cycle on which a run settles: guessed from ever longer runs, and then made exact."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sirph.arrays import Array
from sirph.structure.layout import Layout
from sirph.structure.network import Positions
from sirph.theory.periodic.cycles import GONE, CycleEquations, Orbit, chart_at, fixed_surroundings
from sirph.theory.periodic.period_map import PeriodMap

MOST_TURNS = 32
SAMPLES = 4 * MOST_TURNS
_NEAR = 0.05
_POINTS = 4096


@dataclass(frozen=True)
class Attractor:
    """What a run had come to at the time `until`. `samples` are its last states, a period of the forcing apart.

    `orbit` is a stable cycle near them, which the run may not yet have `reached`. `shooting` finds those of one turn.
    """

    until: float
    samples: Array
    orbit: Orbit | None = None
    reached: bool = False
    died_out: bool = False
    shooting: CycleEquations | None = None


def forced_attractor(
    flow: PeriodMap, state: Array, period: float, horizons: Iterable[float], floor: float
) -> Attractor:
    """The infection has died out once the infected are below `floor`."""
    infected, elapsed = Layout(flow.scenario.system).of(flow.scenario.roles.infected), 0.0
    found = Attractor(0.0, state[None])
    for horizon in horizons:
        turns = max(1.0, np.ceil((horizon - elapsed) / period))
        samples = flow.path(flow.ends(state[None], {}, period, turns), {}, period, SAMPLES, SAMPLES)[0]
        elapsed += (turns + SAMPLES) * period
        if not np.isfinite(samples).all():
            break
        if samples[:, infected].max() < max(floor, GONE):
            return Attractor(elapsed, samples, died_out=True)
        samples = without_losers(samples, infected)
        chart = chart_at(flow, state := samples[-1], period)
        once = CycleEquations(flow, chart, fixed_surroundings(period, state), 1)
        found = Attractor(elapsed, samples, shooting=once)
        for count in likely_turns(chart.points(samples)):
            shooting = replace(once, turns=count)
            orbit = shooting.corrected(shooting.point(state, period))
            if orbit and orbit.stable and is_primitive(orbit):
                found = replace(found, orbit=orbit, reached=_closes_in(orbit, chart.points(samples)))
                break
        if found.reached:
            break
    return found


def without_losers(samples: Array, infected: Positions) -> Array:
    """A strain that falls all the while, far below the others, is on its way out."""
    first, last = (part[:, infected].max(axis=0) for part in np.array_split(samples, 2))
    kept = samples.copy()
    kept[:, infected[(last < first) & (first < 1e-30 * last.max())]] = 0.0
    return kept


def likely_turns(points: Array) -> Iterator[int]:
    """The numbers of periods after which the last samples nearly repeat, rising."""
    for turns in range(1, min(MOST_TURNS, len(points) // 2) + 1):
        if abs(points[-turns:] - points[-2 * turns : -turns]).max() < _NEAR:
            yield turns


def is_primitive(orbit: Orbit) -> bool:
    """Whether it is more than a shorter cycle, gone through several times."""
    shooting = orbit.shooting
    state, batch, periods, turns = shooting.runs(orbit.point[None])
    points = shooting.chart.points(shooting.flow.path(state, batch, periods, turns, turns)[0])
    return bool((abs(points[1:-1] - points[0]).max(axis=1, initial=0.0) > 1e-6).all())


def _closes_in(orbit: Orbit, points: Array) -> bool:
    gaps = abs(points[:: -orbit.shooting.turns] - orbit.point[:-1]).max(axis=1)
    later, earlier = (part.max() for part in np.array_split(gaps, 2))
    return bool(later < 1e-6 or later < min(earlier, _NEAR))


def limit_cycle(flow: PeriodMap, state: Array, wave: float, horizons: Iterable[float]) -> Attractor:
    """Of a model with constant rates, whose small waves have the period `wave`."""
    found, elapsed = Attractor(0.0, state[None]), 0.0
    for horizon in horizons:
        state, elapsed = flow.ends(state[None], {}, horizon - elapsed)[0], horizon
        if not np.isfinite(state).all():
            break
        chart = chart_at(flow, state, wave)
        found = Attractor(elapsed, state[None])
        for span in (4 * wave, 32 * wave, 256 * wave):
            path = flow.path(state[None], {}, span, 1, _POINTS)[0]
            points = chart.points(path)
            if not np.ptp(points, axis=0).max(initial=0.0) > 1e-6:
                return found
            for first, count in _returns(points):
                shooting = CycleEquations(flow, chart, fixed_surroundings(wave, state), 0)
                orbit = shooting.corrected(guess := shooting.point(path[first], count * span / _POINTS))
                if orbit and orbit.stable and abs(orbit.slopes[:-1, -2]).max() > 1e-6:
                    found = Attractor(elapsed, path, orbit, bool(abs(orbit.point - guess).max() < _NEAR))
                    break
            if found.orbit:
                break
        if found.reached:
            break
    return found


def _returns(points: Array) -> list[tuple[int, int]]:
    """A sample where the run is slow, and after how many more it first comes back there."""
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1)
    first = int(np.argmin(speeds[: len(speeds) // 4]))
    gaps = np.linalg.norm(points[first:] - points[first], axis=1)
    is_least = (gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] <= gaps[2:])
    close = gaps[1:-1] < np.minimum(0.02 * gaps.max() + speeds[first], np.maximum.accumulate(gaps)[1:-1] / 4)
    return [(first, int(count) + 1) for count in np.flatnonzero(is_least & close)[:4]]
