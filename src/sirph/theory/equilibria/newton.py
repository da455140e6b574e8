"""Equilibria by Newton's method, from many starts at once."""

import numpy as np

from sirph.arrays import Array
from sirph.structure.network import Network, Positions
from sirph.theory.equilibria.totals import Total, with_totals
from sirph.theory.tolerances import BALANCED, CONVERGED, DUST, LONGEST_LOG_STEP, NEWTON_STEPS, SAME_STATE

_HOPELESS = 1e7


def roots(network: Network, starts: Array, free: Positions, totals: list[Total], *, positive: bool) -> list[Array]:
    """The distinct equilibria reached from the columns of `starts`, with only `free` moving.

    With `positive` the method works on logarithms and rates per person, which hides the roots that have a zero.
    """
    points, found, last = starts.copy(), [], np.full(starts.shape[1], np.inf)
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            step = _step(network, points, free, totals, positive)
            if positive:
                size = abs(step).max(axis=0)
                points[free] *= np.exp(step * np.minimum(1, LONGEST_LOG_STEP / size))
            else:
                points[free] += step
                size = abs(step).max(axis=0) / abs(points[free]).max(axis=0)
            found += list(points[:, size < CONVERGED].T)
            # Ever longer steps are a slide toward a root that has a zero.
            going = (size >= CONVERGED) & ~(positive & (size > _HOPELESS) & (size > 2 * last))
            points, last = points[:, going], size[going]
            if not points.size:
                break
        if not positive:
            found = [_without_dust(network, point, free) for point in found]
        return distinct([point for point in found if (point >= 0).all() and is_steady(network, point, free)])


def _without_dust(network: Network, point: Array, free: Positions) -> Array:
    """Rounding leaves traces in a class that is empty, but a class may also be truly tiny."""
    swept = np.where(abs(point) > DUST * abs(point).max(), point, 0.0)
    return swept if is_steady(network, swept, free) else np.where(abs(point) > 1e-25 * abs(point).max(), point, 0.0)


def _step(network: Network, points: Array, free: Positions, totals: list[Total], positive: bool) -> Array:
    slopes, jacobians = network.balance(points)[0][free].T, network.jacobians(points)[:, free][:, :, free]
    scale = points[free].T if positive else np.ones_like(slopes)
    if positive:
        slopes = slopes / scale
        jacobians = jacobians * scale[:, None, :] / scale[:, :, None] - slopes[:, :, None] * np.eye(len(free))
    rights = -slopes
    gaps = np.array([kept.amount - points[kept.members].sum(axis=0) for kept in totals])
    with_totals(jacobians, rights, free, totals, scale, gaps, points[free].T)
    return solve_each(jacobians, rights).T


def solve_each(matrices: Array, rights: Array) -> Array:
    """Over cases. A singular case gets its least-squares answer, and one that is not finite gets NaN."""
    usable = np.isfinite(matrices).all(axis=(1, 2)) & np.isfinite(rights).all(axis=1)
    size = abs(matrices[usable]).max(axis=2, keepdims=True)
    size[size == 0] = 1
    scaled, sides = matrices[usable] / size, rights[usable][..., None] / size
    answers = np.full(rights.shape, np.nan)
    try:
        answers[usable] = np.linalg.solve(scaled, sides)[..., 0]
    except np.linalg.LinAlgError:
        answers[usable] = (np.linalg.pinv(scaled) @ sides)[..., 0]
    return answers


def is_steady(network: Network, point: Array, free: Positions) -> bool:
    slopes, turnover = network.balance(point[:, None])
    return bool(np.all(abs(slopes[free]) <= BALANCED * turnover[free]))


def distinct(points: list[Array]) -> list[Array]:
    kept: list[Array] = []
    for point in points:
        if not any(np.allclose(point, other, rtol=SAME_STATE, atol=0) for other in kept):
            kept.append(point)
    return kept
