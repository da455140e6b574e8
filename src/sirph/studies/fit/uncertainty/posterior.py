"""Draws from the posterior by emcee, whose walkers are run as one batch."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from sirph.arrays import Array
from sirph.errors import SirphError
from sirph.lazy import pandas
from sirph.studies.fit.estimates import Estimate
from sirph.studies.fit.result import Mixing, Posterior
from sirph.studies.fit.uncertainty.derived import LAWS, Derived
from sirph.studies.fit.uncertainty.draws import quick_draws
from sirph.studies.fit.uncertainty.region import Region
from sirph.theory.estimation.transport import Transport

_FIRST_STEPS, _MOST_STEPS = 1000, 16_000
_TIMES_NEEDED, _MOST_R_HAT, _KEPT_DRAWS = 50, 1.01, 4000


def sample_posterior(
    emcee: ModuleType, region: Region, derived: Derived | None, seed: int, progress: Callable[[float], None]
) -> Posterior:
    """The chains double in length until they have converged. The first quarter is dropped."""
    space, random = region.space, np.random.default_rng(seed)
    walkers = max(32, 8 * math.ceil(len(region.best) / 2))
    transport = Transport(quick_draws(region, None, seed).points)
    leap = emcee.moves.MHMove(transport.propose)
    moves = [(emcee.moves.DEMove(), 0.4), (leap, 0.5), (emcee.moves.StretchMove(), 0.1)]
    sampler = emcee.EnsembleSampler(
        walkers, len(region.best), region.objective.log_posterior, moves=moves, vectorize=True
    )
    generator = np.random.RandomState(random.integers(2**32))
    state = emcee.State(_first_walkers(region, walkers, random), random_state=generator.get_state())
    while True:
        steps = sampler.iteration or _FIRST_STEPS
        for _ in sampler.sample(state, iterations=steps, skip_initial_state_check=True):
            progress(1 - 0.8 * _FIRST_STEPS / (_FIRST_STEPS + 2 * sampler.iteration))
        state, chain = sampler.get_last_sample(), sampler.get_chain(discard=sampler.iteration // 4)
        mixing = _mixing(emcee, chain)
        converged = all(m.autocorrelation_time * _TIMES_NEEDED < len(chain) and m.R_hat < _MOST_R_HAT for m in mixing)
        if converged or sampler.iteration >= _MOST_STEPS:
            break
        leap.get_proposal = Transport(chain[:: len(chain) // 250].reshape(-1, chain.shape[2])).propose
    points = chain[:: max(1, len(chain) * walkers // _KEPT_DRAWS)].reshape(-1, len(region.best))
    draws = space.batch(points)
    laws = derived.laws(points) if derived else np.full((2, len(points)), np.nan)
    R0, infections = map(_summary, laws)
    return Posterior(
        estimates={name: _summary(values) for name, values in draws.items()},
        R0=R0,
        infections=infections,
        converged=converged,
        diagnostics=dict(zip(space.names, mixing, strict=False)),
        acceptance=float(sampler.acceptance_fraction.mean()),
        walkers=walkers,
        steps=sampler.iteration,
        draws=pandas.DataFrame(draws),
        _points=points,
        _laws={name: values for name, values in zip(LAWS, laws, strict=True) if np.isfinite(values).all()},
    )


def _first_walkers(region: Region, count: int, random: np.random.Generator) -> Array:
    """Near points all over the region, so that chains which do not mix can be seen to disagree."""
    values, vectors = np.linalg.eigh(region.covariance)
    points, left = np.empty((count, len(values))), np.arange(count)
    for attempt in range(200):
        centres = region.points[random.integers(len(region.points), size=len(left))]
        moves = (random.normal(size=centres.shape) * np.sqrt(abs(values))) @ vectors.T
        points[left] = centres + 0.5 * 0.93**attempt * moves
        points[left] += 2 * (points[left].clip(region.space.lower, region.space.upper) - points[left])
        left = left[region.objective.costs(points[left]) > region.cost + region.margin + 2 * len(values)]
        if not len(left):
            return points.clip(region.space.lower, region.space.upper)
    raise SirphError("the walkers find no room around the estimates", mend="Give bounds, or estimate fewer names.")


def _mixing(emcee: ModuleType, chain: Array) -> list[Mixing]:
    """R̂ compares the halves of all walkers' chains (Gelman et al. 2013, section 11.4)."""
    half = len(chain) // 2
    halves = np.concatenate([chain[:half], chain[half : 2 * half]], axis=1)
    with np.errstate(all="ignore"):
        times = np.nan_to_num(emcee.autocorr.integrated_time(chain, tol=0), nan=len(chain))
        R_hat = np.sqrt(
            1 - 1 / half + halves.mean(axis=0).var(axis=0, ddof=1) / halves.var(axis=0, ddof=1).mean(axis=0)
        )
    size = chain.shape[0] * chain.shape[1]
    return [Mixing(float(time), float(size / time), float(ratio)) for time, ratio in zip(times, R_hat, strict=True)]


def _summary(values: Any) -> Estimate:
    if not np.isfinite(values).all():
        return Estimate()
    return Estimate(*map(float, np.quantile(values, [0.5, 0.025, 0.975])))
