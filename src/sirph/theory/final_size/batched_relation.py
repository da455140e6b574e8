"""The exposure x = ln(s₀/s∞), which solves x = seeded + (1 - e⁻ˣ) K, and the peak of Y. See `relation`."""

import math
from collections.abc import Sequence

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, build, number, symbol
from sirph.algebra.sparse import Row
from sirph.arrays import Array
from sirph.engine.formulas import Root, expm1, log1p
from sirph.engine.m_matrices import Shifted
from sirph.engine.matrix_roots import ENTRY, MatrixRoots
from sirph.structure.flat import Mask
from sirph.theory.final_size.relation import SERIES_BELOW, series
from sirph.theory.tolerances import EXPOSURE_CONVERGED

_MOST_STEPS = 200


def scalar_exposure(K: Expr, seeded: Expr, vanishing: Expr) -> Root:
    """For one class. Schröder's method of order 5, from the bound that 1 - e⁻ˣ ≤ min(1, 2x/(2 + x)) gives."""
    x, half = symbol("exposure#"), K - 1 + 0.5 * seeded
    wide = build("sqrt", half * half + 2 * seeded) + build("abs", half)
    bound = build("where", build("gt", half, ZERO), wide, build("share", 2 * seeded, wide))
    start = build("min", seeded + K, bound - _overshoot(K))
    is_lit = build("or", build("gt", seeded, ZERO), vanishing)
    lost = -expm1(-x)
    is_small = build("lt", x, number(SERIES_BELOW))
    curvature = build("where", is_small, series(x), lost - x * (1 - lost))
    slope = build("where", is_small, 1 - K + K * lost, 1 - K * (1 - lost))
    inverse = build("share", ONE, slope)
    newton = (seeded + K * curvature) * inverse
    # The inverse function's series in Newton's step v.
    v = x - newton
    w = K * (1 - lost) * inverse * v
    bend = v * w * (0.5 + v * (1 / 6 + v * (1 / 24)) + w * (0.5 + 5 / 12 * v + 5 / 8 * w))
    return Root(x, build("where", is_lit, start, ZERO), newton - bend)


def _overshoot(K: Expr) -> Expr:
    """How far that bound lies above the root for a vanishing seed. It is a fit, good to 5e-5 of the root."""
    e = build("where", build("gt", K, ONE), build("where", build("lt", K, number(100)), K - 1, number(99)), ZERO)
    return e * e * (2 / 3 + e * (0.2640128 + e * 0.04045306)) / (1 + e * (1.0597195 + e * (0.2884726 + e * 0.04126404)))


def matrix_exposures(K: Sequence[Row], seeded: Sequence[Expr], basic: Sequence[Row]) -> MatrixRoots:
    """For several classes that the seeds all reach, with the spectral radius of another matrix."""
    size, lost = len(K), -expm1(-ENTRY)
    curvature = build("where", build("lt", ENTRY, number(SERIES_BELOW)), series(ENTRY), lost - ENTRY * (1 - lost))
    A, B = (tuple(rows[j].get(i, ZERO) for i in range(size) for j in range(size)) for rows in (K, basic))
    unknowns = tuple(symbol(f"exposure#{k}") for k in range(size))
    return MatrixRoots(unknowns, symbol("radius#"), A, B, tuple(seeded), lost, lost, curvature)


def scalar_peak(K: Expr, seeded: Expr, worth: Expr, exposure: Expr) -> Expr:
    """Undefined where nobody transmits."""
    excess = build("where", build("gt", exposure, ZERO), build("max", K, ONE) - 1, ZERO)
    return (seeded + (excess - log1p(excess))) / build("where", build("gt", worth, ZERO), worth, number(math.nan))


def exposures(K: Array, seeded: Array, vanishing: Mask) -> Array:
    """Over (case, class); NaN where Newton's method does not settle. A vanishing seed reaches every class."""
    K, seeded = K.transpose(2, 1, 0), seeded.T
    lit = (seeded > 0) | vanishing
    if not lit.all():
        while (new := ((K > 0) & lit).any(axis=1) & ~lit).any():
            lit |= new
        K = np.where(lit[:, None] & lit, K, 0.0)
    systems, x, moving = Shifted(K), seeded + K.sum(axis=1), np.ones(len(vanishing), bool)
    for _ in range(_MOST_STEPS):
        lost = -np.expm1(-x)
        curvature, small = lost - x * (1 - lost), x < SERIES_BELOW
        curvature[small] = series(x[small])
        better = np.clip(systems.solve(1.0, seeded, moving, relief=lost, through=curvature), 0.0, x)
        x, moving = np.where(moving, better, x), moving & (x - better > EXPOSURE_CONVERGED * better).any(axis=0)
        if not moving.any():
            break
    return np.where(moving, np.nan, x).T


def peaks(K: Array, seeded: Array, forces: Array, worth: Array, spreads: Mask) -> Array:
    """The peak of Y for several classes that feel one force, each in proportion to `forces`."""
    shares, reach = forces / forces.sum(axis=1, keepdims=True), K.sum(axis=2)
    x = np.zeros(len(K))
    for _ in range(_MOST_STEPS):
        left = reach * shares * np.exp(-shares * x[:, None])
        level = left.sum(axis=1)
        better = x + np.where(level > 1, np.log(level) * level / (left * shares).sum(axis=1), 0.0)
        if not (better > x).any():
            break
        x = better
    rise = np.maximum(-(reach * np.expm1(-shares * x[:, None])).sum(axis=1) - x, 0.0)
    return np.where(worth > 0, (seeded.sum(axis=1) + rise * spreads) / worth, np.nan)
