"""The best point: many starts as one batch, and then the winner to full accuracy."""

import math

import numpy as np

from sirph.arrays import Array
from sirph.errors import Place, SirphError, listing
from sirph.studies.fit.optimum.objective import Objective
from sirph.studies.fit.optimum.space import Space
from sirph.theory.estimation.trust_region import Minima, minimise

_CANDIDATES_PER_START = 8
_SLIGHT_KINK = 0.02
_SCALING_ROUNDS, _NEAR = 8, 0.5
_RACE_ROUNDS, _POLISH_ROUNDS, _MOST_POLISHES = 80, 300, 6


def starting_points(objective: Objective, count: int, seed: int) -> Array:
    """The model's own values, and the best of many points around them."""
    space = objective.space
    candidates = np.vstack([space.guess, _scattered(space, _CANDIDATES_PER_START * (count - 1), seed)])
    costs = objective.costs(candidates)
    if costs.min() == np.inf:
        cause = objective.predictor.fault(space.guess) or "the model is too far from the data"
        mend = "Give first guesses at which the model runs, with --set."
        mend = "Divide it by the number of people." if "must be a share" in cause else mend
        raise SirphError(f"the fit cannot begin: {cause}", Place(objective.predictor.scenario.model.name), mend)
    order = np.concatenate([[0], 1 + np.argsort(costs[1:])])
    return candidates[order[costs[order] < np.inf][:count]]


def well_scaled(objective: Objective, count: int, seed: int) -> Array:
    """Further starts, where a background is estimated: the best once it and the curve's scale alone are fitted.

    With a poor guess of those, a search would rather do away with the epidemic.
    """
    space, held = objective.space, objective.predictor.driving
    if not (count and objective.predictor.has_background):
        return np.empty((0, len(space.lower)))
    points = np.vstack([space.guess, _scattered(space, _CANDIDATES_PER_START * count, seed, _NEAR)])
    lower, upper = np.tile(space.lower, (len(points), 1)), np.tile(space.upper, (len(points), 1))
    lower[:, held] = upper[:, held] = points[:, held]
    points[:, [k for k in range(space.count) if k not in held]] = np.delete(space.guess[: space.count], held)
    found = minimise(lambda x, _: objective.local(x), points, lower, upper, tolerance=1, rounds=_SCALING_ROUNDS)
    return found.points[np.argsort(found.cost)[: -(-count // 2)]]


def _scattered(space: Space, count: int, seed: int, reach: float = 1.0) -> Array:
    """A Latin hypercube. Half of the points stay nearer to the guess."""
    random = np.random.default_rng(seed)
    points, is_far = np.tile(space.guess, (count, 1)), np.arange(count) % 2 == 0
    for k, each in enumerate(space.ranges):
        shares = (random.permutation(count) + 0.5) / max(count, 1)
        width = math.log(each.spread) * np.where(is_far, reach, reach / 2)
        low, high = np.maximum(points[:, k] - width, space.lower[k]), np.minimum(points[:, k] + width, space.upper[k])
        points[:, k] = low + shares * (high - low)
        if each.span:
            points[is_far, k] = np.arcsinh((each.span[0] + shares[is_far] * np.diff(each.span)) / each.scale)
    return points.clip(space.lower, space.upper)


def race(objective: Objective, starts: Array) -> Minima:
    found = _minimised(objective, starts, 1e-4, _RACE_ROUNDS, race=True)
    if found.cost.min() == np.inf:
        # The model runs, but its derivatives do not exist, as with I^p at I = 0.
        objective.predictor.use_differences(frozenset(objective.space.inputs))
        found = _minimised(objective, starts, 1e-4, _RACE_ROUNDS, race=True)
    return found


def refuse_indifference(objective: Objective, points: Array) -> None:
    """Where no estimate makes any difference, the first guesses must not pass for results."""
    with np.errstate(all="ignore"):
        if any(
            jacobian[:, : len(objective.space.inputs)].any()
            for _, jacobian in objective.predictor.linearised(points[:1])
        ):
            return
        if any(np.ptp(means, axis=0).any() for means in objective.predictor.means(points)):
            return
    cause = f"the observed values do not change with {listing(objective.space.names)}"
    mend = "Check that someone is infected at the start, and that each estimate acts before the last report."
    raise SirphError(cause, Place(objective.predictor.scenario.model.name), mend)


def polish(objective: Objective, point: Array) -> tuple[Array, float]:
    """The minimum near a point, and its cost. A search that does not get there is refused."""
    for _ in range(_MOST_POLISHES):
        found = _minimised(objective, point[None], 1e-11, _POLISH_ROUNDS)
        [point], [cost] = found.points, found.cost
        if found.converged[0]:
            return point, float(cost)
        held = _each_held(objective, point)
        is_kink = held.converged.any() or found.gain[0] < _SLIGHT_KINK
        if is_kink and held.cost.min() > cost - 1e-6 and _is_lowest(objective, point, cost):
            return point, float(cost)
        if not held.cost.min() < cost:
            break
        point = held.points[np.argmin(held.cost)]
    raise _unfinished(objective, point)


def _minimised(objective: Objective, starts: Array, tolerance: float, rounds: int, race: bool = False) -> Minima:
    bounds = objective.space.lower, objective.space.upper
    return minimise(lambda x, _: objective.local(x), starts, *bounds, tolerance=tolerance, rounds=rounds, race=race)


def _each_held(objective: Objective, point: Array) -> Minima:
    """A minimum may lie on a kink, as where a switch meets a report. With that estimate held, the rest is smooth."""
    space = objective.space
    held = np.eye(space.count, len(point), dtype=bool)
    bounds = np.where(held, point, space.lower), np.where(held, point, space.upper)
    starts = np.tile(point, (space.count, 1))
    return minimise(lambda x, _: objective.local(x), starts, *bounds, tolerance=1e-9, rounds=_RACE_ROUNDS)


def _around(space: Space, point: Array) -> Array:
    steps = np.concatenate([size * np.eye(len(point)) for size in (1e-5, -1e-5, 1e-3, -1e-3)])
    return (point + steps).clip(space.lower, space.upper)


def _is_lowest(objective: Objective, point: Array, cost: float) -> bool:
    costs = objective.costs(_around(objective.space, point))
    return bool(costs.min() > cost - 1e-6 and costs.max() < np.inf)


def _unfinished(objective: Objective, point: Array) -> SirphError:
    space, predictor = objective.space, objective.predictor
    around = _around(space, point)
    walls = around[objective.costs(around) == np.inf]
    where = ", ".join(f"{name} = {value:.6g}" for name, value in zip(space.names, space.values(point), strict=True))
    cause = f"the fit does not converge. It stops at {where}, which is not known to be an optimum"
    mend = "Give nearer first guesses with --set, or bounds as in --estimate NAME=LO:HI, or estimate fewer names."
    if len(walls) and (fault := predictor.fault(walls[0])):
        mend = f"Just beyond, {fault}. Keep clear of that with bounds, as in --estimate NAME=LO:HI."
    return SirphError(cause, Place(predictor.scenario.model.name), mend)
