"""A chain's distribution function through its Laplace transform, which costs the same however stiff it is."""

import math

import numpy as np

from sirph.model.distributions.canonical_form import CanonicalForm

_DAMPING = 18.4  # the inversion errs by about exp(-_DAMPING)
_AVERAGED = 9


def inversion(times: np.ndarray, dispersion: float) -> tuple[np.ndarray, np.ndarray]:
    """Points s and weights w with F(t) = Σ Re(w L(s)): Euler summation (Abate and Whitt 1995).

    Each time has a row of points. A narrow law needs more of them.
    """
    plain = 6 + math.ceil(1.6 / math.sqrt(dispersion))
    k = np.arange(plain + _AVERAGED + 1)
    binomial = np.array([math.comb(_AVERAGED, j) for j in range(_AVERAGED + 1)]) / 2**_AVERAGED
    share = np.concatenate([[0.5], np.ones(plain - 1), binomial[::-1].cumsum()[::-1]])
    points = (_DAMPING / 2 + 1j * np.pi * k) / times[:, None]
    return points, math.exp(_DAMPING / 2) * (-1.0) ** k * share / (times[:, None] * points)


def laplace(chain: CanonicalForm, points: np.ndarray) -> np.ndarray:
    """The transform of the whole stay, by Horner's rule."""
    each = {rate: rate / (rate + points) for rate in set(chain.rates)}
    total = np.zeros_like(points)
    for share, rate in zip(chain.entry, chain.rates, strict=True):
        total += share
        total *= each[rate]
    return total


def passages(stays: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The transforms of the stay in each phase, and of the time from entering each phase to the end."""
    each = 1 / (1 + np.multiply.outer(stays, points))
    onward = each.copy()
    for k in range(len(stays) - 2, -1, -1):
        onward[k] *= onward[k + 1]
    return each, onward
