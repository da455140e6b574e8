"""A periodic model over the range of one parameter: its thresholds, its cycles, and its state once in each period."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sirph.algebra.unroll import unroll_values
from sirph.arrays import Array
from sirph.errors import Place, SirphError
from sirph.solving.cycles import horizons, with_few_cases
from sirph.solving.per_run import leaving_rates, starts
from sirph.structure.flat import flattened, returned_starts, table
from sirph.studies.bifurcate import cycles
from sirph.studies.bifurcate.result import Branch, CycleBranch, Outcome, Point, Regime, Samples
from sirph.studies.bifurcate.setup import Setup
from sirph.theory.periodic.attractors import likely_turns
from sirph.theory.periodic.continuation import SPAN
from sirph.theory.periodic.cycles import GONE
from sirph.theory.periodic.diagram import MOST_TURNS, CycleDiagram
from sirph.theory.periodic.linearised import has_imports
from sirph.theory.periodic.period_map import whole_state
from sirph.theory.periodic.threshold import Thresholds
from sirph.theory.root_finding import root

_VALUES, _SAMPLES, _SEEDS_APART = 161, 64, 4
_MOST_STAYS = 1e5
_FEWER = 1e-5
_NEAR = 2e-3 * SPAN


def forced(setup: Setup) -> dict[str, Any]:
    family, found = setup.family, CycleDiagram(setup.family)
    q = np.linspace(0, SPAN, _VALUES)
    values = found.values(q).clip(*family.inner)
    if len(family.free) > cycles.MOST_POSITIONS:
        cause = f"the model has {len(family.free):,} states, and under forcing the limit is {cycles.MOST_POSITIONS}"
        raise SirphError(cause, Place(family.scenario.model.name), "Merge groups or phases, or use sweep for R0.")
    if not np.isfinite(found.periods(values)).all():
        cause = f"the forcing has no period at most values of {family.name}"
        raise SirphError(cause, Place(family.scenario.model.name), "Vary its strength, or use sweep --until.")
    quiet = _thresholds(found, values)
    R0 = quiet.numbers if quiet else values * np.nan
    crossings = [_crossing(setup, found, *values[k : k + 2]) for k in np.flatnonzero((R0[:-1] - 1) * (R0[1:] - 1) < 0)]
    points, samples = [point for point in crossings if point], _samples(setup, found, values, R0)
    # A start with far fewer cases leads to the cycles with deep troughs, which live beside the others.
    some = slice(None, None, _SEEDS_APART)
    others = _samples(setup, found, values[some], R0[some], _FEWER)
    found.from_samples(np.tile(q[some], 2), np.vstack([samples[some], others]))
    branches = [_joined_to(points, branch, found) for branch in cycles.branches(found)]
    points = [_with_direction(point, branches, values, R0) for point in points]
    ill = samples[:, :, found.people_infected].sum(axis=2)
    lost = np.flatnonzero([_wanders(own) for own in ill])
    special = cycles.points(found)
    cuts = [*(point.at for point in (*points, *special)), *(branch.at[side] for branch in branches for side in (0, -1))]  # type: ignore[attr-defined]
    return {
        "forcing_period": found.fixed_period,
        "points": points,
        "regimes": list(_regimes(found, branches, cuts, values, R0)),
        "branches": [_disease_free(setup, quiet, values)] if quiet and np.isfinite(R0).any() else [],
        "cycles": branches,
        "cycle_points": special,
        "samples": Samples(values[lost].repeat(_SAMPLES), ill[lost].ravel()) if len(lost) else None,
        "notes": [*setup.notes, *cycles.caveats(found), *_notes(family.name, values, len(lost), R0)],
    }


def _wanders(infected: Array) -> bool:
    """Not so for samples that repeat, or that move one way, as they do for long near a threshold."""
    if not (infected > GONE).all() or len(np.unique(np.sign(np.diff(infected)))) == 1:
        return False
    return next(likely_turns(np.log(infected)[:, None]), np.inf) > MOST_TURNS


def _thresholds(found: CycleDiagram, values: Array) -> Thresholds | None:
    family, periods = found.family, found.periods(values)
    scenario, batch = family.scenario, {family.name: values}
    if has_imports(scenario, periods[0], family.time):
        return None
    roots = returned_starts(flattened(scenario.system), scenario.roles)
    return Thresholds(
        scenario, batch, periods, table(roots, unroll_values(scenario.inputs) | batch, len(values)), family.time
    )


def _crossing(setup: Setup, found: CycleDiagram, low: float, high: float) -> Point | None:
    def at(value: float) -> Thresholds:
        own = _thresholds(found, np.array([value]))
        assert own
        return own

    value = root(lambda value: float(at(value).numbers[0]) - 1, low, high, 1e-11 * (high - low))
    if value is None:
        return None
    state = {name: float(column[0]) for name, column in setup.columns(at(value).disease_free[0].T)[0].items()}
    return Point("transcritical", value, state, 0.0, 1.0)


def _disease_free(setup: Setup, quiet: Thresholds, values: Array) -> Branch:
    """Its state is that at the start of a period."""
    known = np.isfinite(quiet.numbers)
    columns, infected = setup.columns(quiet.disease_free[0][known].T)
    return Branch("disease-free", values[known], columns, infected, (quiet.numbers[known] < 1).tolist())


def _samples(setup: Setup, found: CycleDiagram, values: Array, R0: Array, share: float = 1.0) -> Array:
    """The last states of long runs from the start, over (value, sample, position). NaN where the infection ends."""
    case, batch, periods = setup.case, {setup.family.name: values}, found.periods(values)
    states = whole_state(
        case.scenario, np.array([with_few_cases(case, own, share) for own in starts(case, batch)]), batch
    )
    rates = leaving_rates(case, {}, setup.family.time + periods[0] / math.e)
    horizon = min(
        8 * horizons(case, setup.family.time, periods[0])[0], _MOST_STAYS / rates[np.isfinite(rates)].max(initial=1e-9)
    )
    settled = found.flow.ends(states, batch, periods, np.maximum(np.ceil(horizon / periods), _SAMPLES))
    samples = found.flow.path(settled, batch, periods, _SAMPLES, _SAMPLES)[:, 1:]
    samples[(R0 < 1) & (samples[:, :, setup.family.infected].max(axis=(1, 2)) < 1e-9 * case.population)] = np.nan
    return samples


def _joined_to(points: list[Point], branch: CycleBranch, found: CycleDiagram) -> CycleBranch:
    """A branch whose infection vanishes is drawn on to its threshold."""
    for side in (0, -1):
        near = [p for p in points if abs(found.coordinate(p.at) - found.coordinate(branch.at[side])) < _NEAR]
        if near and branch.highest[side] < 1e-3 * branch.highest.max():
            k, samples = len(branch.at) * -side, branch.samples
            branch = CycleBranch(
                np.insert(branch.at, k, near[0].at),
                np.insert(branch.period, k, branch.period[side]),
                np.insert(branch.lowest, k, 0.0),
                np.insert(branch.highest, k, 0.0),
                [*branch.stable[:k], None, *branch.stable[k:]],
                None if samples is None else np.insert(samples, k, 0.0, axis=0),
            )
    return branch


def _with_direction(point: Point, branches: list[CycleBranch], values: Array, R0: Array) -> Point:
    """Forward where the cycles that leave the point lie on the side with R0 above 1."""
    rises = R0[min(int(np.searchsorted(values, point.at)), len(R0) - 1)] > 1
    for branch in branches:
        for side, inner in ((0, 1), (-1, -2)):
            if branch.at[side] == point.at:
                return replace(point, direction="forward" if (branch.at[inner] > point.at) == rises else "backward")
    return point


def _regimes(
    found: CycleDiagram, branches: list[CycleBranch], cuts: list[float], values: Array, R0: Array
) -> Iterator[Regime]:
    family, edges, last = found.family, [found.family.low], None
    for cut in sorted(filter(family.is_inside, cuts)):
        edges += [float(cut)] * bool(cut - edges[-1] > 1e-9 * abs(cut))
    for low, high in pairwise([*edges, family.high]):
        middle = (low + high) / 2
        turns = sorted({
            round(branch.period[k] / found.periods(branch.at[k : k + 1])[0])
            for branch in branches
            for k in np.flatnonzero(np.diff(branch.at > middle))
            if (branch.stable[k + 1] if branch.stable[k] is None else branch.stable[k])
        })  # fmt: skip
        is_quiet = np.interp(middle, values, R0) < 1
        outcome: Outcome = (
            ("bistable" if is_quiet else "endemic") if turns else "eliminated" if is_quiet else "unsettled"
        )
        if last and (last.outcome, last.multiples) == (outcome, turns):
            last = replace(last, to=high)
        else:
            yield from [last] if last else []
            last = Regime(low, high, outcome, turns)
    yield from [last] if last else []


def _notes(name: str, values: Array, lost: int, R0: Array) -> Iterator[str]:
    if np.isnan(R0).any():
        yield f"At {'some' if np.isfinite(R0).any() else 'these'} values there is no disease-free cycle, and so no R0."
    if lost:
        yield (
            f"At {lost} of {len(values)} values the start reaches no cycle of up to {MOST_TURNS} periods. "
            "There the picture has the number infected once in each period."
        )
    yield (
        f"Cycles were followed from runs at {len(values[::_SEEDS_APART])} values of {name}, and from their doublings. "
        "One that no such run reaches would be missed."
    )
