"""Draws from a fit's uncertainty without a long run of a sampler, for forecasts and for other verbs.

Draws from the normal distribution at the best point miss the curved valley in which the data hold the estimates.
Each is moved into it, to where the model's means are what its linear form promised (randomise-then-optimise,
without its weights). Without knots, Metropolis steps then take them to the posterior itself.
"""

from typing import Any, NamedTuple

import numpy as np

from sirph.arrays import Array
from sirph.studies.fit.optimum.objective import Objective
from sirph.studies.fit.optimum.smoothing import Mixture
from sirph.studies.fit.uncertainty.region import Region
from sirph.theory.estimation.transport import Transport

COUNT = 1000
_CHAINS, _WARM_UP, _THINNING = 250, 16, 5
_MOVES, _ATTEMPTS = 8, 6
_FLAT = 1.0


class Draws(NamedTuple):
    """`points` are over (draw, coordinate). The share `drawn_in` had to be moved nearer to the best point."""

    points: Array
    drawn_in: float = 0.0


def quick_draws(region: Region, mixture: Mixture | None, seed: int) -> Draws:
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        if mixture is None:
            starts = _in_valley(region.objective, region.best, _CHAINS, random).points
            return Draws(_metropolis(region.objective, starts, random))
        parts = zip(mixture.objectives, mixture.points, random.multinomial(COUNT, mixture.weights), strict=True)
        found = [_in_valley(*part, random) for part in parts if part[2]]
    points = random.permutation(np.vstack([each.points for each in found]))
    return Draws(points, sum(each.drawn_in * len(each.points) for each in found) / COUNT)


def _in_valley(objective: Objective, best: Array, count: int, random: np.random.Generator) -> Draws:
    """A draw that does not get there is drawn in towards the best point."""
    space, acting = objective.space, objective.space.acting
    cost, _, [curvature] = objective.local(best[None])
    values, vectors = np.linalg.eigh(curvature)
    values = np.maximum(values, _FLAT)
    aims = best + (random.normal(size=(count, len(best))) / np.sqrt(values)) @ vectors.T
    points, left, size = np.tile(best, (count, 1)), np.arange(count), len(best)
    missed = []
    for _ in range(_ATTEMPTS):
        moved = _moved(
            objective,
            best,
            aims[left].clip(space.lower, space.upper),
            (vectors / values) @ vectors[:acting].T,
            curvature,
        )
        is_good = objective.costs(moved) < cost + size / 2 + 4 * np.sqrt(size / 2) + 6
        points[left[is_good]], left = moved[is_good], left[~is_good]
        missed.append(len(left) / count)
        if not len(left):
            break
        aims[left] = best + 0.7 * (aims[left] - best)
    return Draws(points, missed[0])


def _moved(objective: Objective, best: Array, aims: Array, covariance: Array, curvature: Array) -> Array:
    """The chord method, with steps that halve where they do not help. Positive means are compared by their logs."""
    space, linear = objective.space, objective.predictor.linearised(best[None])
    series = list(zip(objective.likelihoods, linear, objective.own, objective.weights, strict=True))
    pulls = [(weight * each.terms(m, best[None, own]).weight * j[0]).T for each, (m, j), own, weight in series]

    def steps(points: Array) -> tuple[Array, Array]:
        pull = np.zeros((len(points), space.acting))
        for means, (centre, [jacobian]), own in zip(objective.predictor.means(points), linear, pulls, strict=True):
            floor = 1e-9 * abs(centre).max()
            change = (
                (centre + floor) * np.log((means + floor) / (centre + floor))
                if centre.min() > -floor / 2
                else means - centre
            )
            pull += (change - (points - best)[:, : space.acting] @ jacobian) @ own
        found = (aims - pull @ covariance.T).clip(space.lower, space.upper) - points
        return np.nan_to_num(found), np.nan_to_num(((found @ curvature) * found).sum(axis=1), nan=np.inf)

    points, shares = aims.copy(), np.ones((len(aims), 1))
    step, miss = steps(points)
    for _ in range(_MOVES):
        if miss.max() < 0.1:
            break
        further, there = steps(trials := points + shares * step)
        is_better = there < miss
        points[is_better], step[is_better], miss[is_better] = trials[is_better], further[is_better], there[is_better]
        shares[~is_better] /= 2
    return points


def _metropolis(objective: Objective, points: Array, random: np.random.Generator) -> Array:
    """Each half of the chains steps along differences within the other, and then all leap afresh."""
    density, (count, size), history = objective.log_posterior(points), points.shape, [points.copy()]
    halves, warm_up = np.arange(count).reshape(2, -1), _WARM_UP + 2 * size

    def judge(chains: Any, trials: Array, bias: Any = 0.0) -> None:
        there = objective.log_posterior(trials)
        taken = there + bias - density[chains] > -random.exponential(size=len(trials))
        points[chains[taken]], density[chains[taken]] = trials[taken], there[taken]

    for step in range(warm_up + _THINNING * (COUNT // count)):
        if step in (0, warm_up // 2, warm_up):
            transport = Transport(np.vstack(history[step // 2 :]))
        for own, other in (halves, halves[::-1]):
            lengths = 2.38 / np.sqrt(2 * size) * np.exp(random.uniform(-1.5, 0.3, (len(own), 1)))
            judge(own, points[own] + lengths * (points[random.permutation(other)] - points[random.permutation(other)]))
        judge(halves.ravel(), *transport.propose(points, random))
        history.append(points.copy())
    return np.vstack(history[warm_up + _THINNING :: _THINNING])
