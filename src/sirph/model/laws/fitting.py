"""Chains fitted to a law."""

import numpy as np

from sirph.model.laws.chain import Chain, shortest

_NOTE = "only the mean and the variance of this law are matched"


def fit_named(law: str, dispersion: float) -> Chain:
    chain = shortest(dispersion)
    return Chain(chain.entry, chain.rates, _NOTE)


def fit_observed(durations: bytes) -> Chain:
    return fit_named("observed", float(np.frombuffer(durations).var()))


def blend_note(law: str, knots: tuple[float, ...], dispersions: tuple[float, ...]) -> str:
    return _NOTE
