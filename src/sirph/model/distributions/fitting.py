"""The shortest chain that is close enough to a law, and a note where there is none.

Close enough is a distribution function within 0.01, and growth rates from a quarter to twice 1 / mean within 0.1%.
The mean and the variance are always exact.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sirph.model.distributions import targets
from sirph.model.distributions.canonical_form import CanonicalForm, shortest
from sirph.model.distributions.targets import CDF_TOLERANCE, GROWTH_TOLERANCE, Target

MOST_FITTED = 50
_MARGIN = 0.99  # for errors that peak between the times that are checked


@dataclass(frozen=True)
class _Trial:
    chain: CanonicalForm
    cdf: float
    growth: float

    @property
    def size(self) -> int:
        return len(self.chain.rates)

    @property
    def score(self) -> float:
        """Below 1 if close enough."""
        return max(self.cdf / CDF_TOLERANCE, self.growth / GROWTH_TOLERANCE) / _MARGIN


@lru_cache(maxsize=1024)
def fit_named(law: str, dispersion: float) -> CanonicalForm:
    """The chain for a gamma, lognormal or Weibull law of mean 1."""
    best = _search(targets.named(law, dispersion))
    return replace(best.chain, note=_note(f"the {best.size} phases of this {law} law have", best.cdf, best.growth))


@lru_cache(maxsize=16)
def fit_observed(durations: bytes) -> CanonicalForm:
    """The chain for sorted durations of mean 1. It follows them only as closely as their number justifies."""
    sample = np.frombuffer(durations)
    target = targets.observed(sample)
    best = _search(target)
    note = _note(f"the {best.size} phases fitted to {len(sample)} durations have", best.cdf, best.growth)
    if note and best.score < target.noise:
        note += ", which is within the noise of such a sample"
    return replace(best.chain, note=note)


@lru_cache(maxsize=256)
def blend_note(law: str, knots: tuple[float, ...], chains: tuple[CanonicalForm, ...], allowed: float) -> str:
    """The errors of a blend, at its knots and halfway between them, if they exceed `allowed` tolerances."""
    worst = np.zeros(2)
    for position in np.arange(0, len(knots) - 0.5, 0.5):
        sides = {math.floor(position), math.ceil(position)}
        target = targets.named(law, sum(knots[side] for side in sides) / len(sides))
        gaps = zip(*(target.gaps(chains[side]) for side in sides), strict=True)
        worst = np.maximum(worst, [np.abs(np.mean(gap, axis=0)).max() for gap in gaps])
    if (worst <= allowed * np.array([CDF_TOLERANCE, GROWTH_TOLERANCE])).all():
        return ""
    span = f"as its sd goes from {math.sqrt(knots[0]):.3g} to {math.sqrt(knots[-1]):.3g} times its mean"
    return _note(f"{span}, the phases of this {law} law have", worst[0], worst[1])


def _note(subject: str, cdf: float, growth: float) -> str:
    misses = [f"the distribution function by up to {cdf:.3g}"] * bool(cdf > CDF_TOLERANCE)
    misses += ["growth rates " + (f"by up to {growth:.2%}" if growth < 1 else "widely")] * bool(
        growth > GROWTH_TOLERANCE
    )
    return f"{subject} the exact mean and variance, but miss {' and '.join(misses)}" if misses else ""


def _trial(target: Target, chain: CanonicalForm) -> _Trial:
    return _Trial(chain, *(float(np.abs(gap).max()) for gap in target.gaps(chain)))


def _search(target: Target) -> _Trial:
    """Lengthen the chain by ever larger steps until it will do, then bisect."""
    trials = [_trial(target, shortest(target.dispersion))]
    if trials[0].score < target.noise or trials[0].size >= MOST_FITTED:
        return trials[0]
    from sirph.model.distributions.closest import closest

    too_few, enough, step = max(1, trials[0].size - 1), MOST_FITTED + 1, 3 + trials[0].size // 4
    while enough - too_few > 1 + too_few // 20 * (enough <= MOST_FITTED):
        size = min(too_few + step, MOST_FITTED) if enough > MOST_FITTED else (too_few + enough + 1) // 2
        with np.errstate(all="ignore"):  # a search may run wild, and is judged by its result
            chain = closest(target, size)
        if chain:
            trials.append(_trial(target, chain))
        if chain and trials[-1].score < target.noise:
            enough = trials[-1].size
        else:
            too_few, step = size, 2 * step
    return _choose(trials, target.noise)


def _choose(trials: list[_Trial], noise: float) -> _Trial:
    """The shortest that will do, or else the shortest whose distribution function is about as close as any."""
    good = [trial for trial in trials if trial.score < noise]
    if not good:
        near = max(_MARGIN * CDF_TOLERANCE, 1.05 * min(trial.cdf for trial in trials))
        good = [trial for trial in trials if trial.cdf <= near]
        good = [trial for trial in good if trial.score <= 1.1 * min(other.score for other in good)]
    return min(good, key=lambda trial: (trial.size, trial.score))
