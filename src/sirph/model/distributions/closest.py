"""The chain of a given length that comes closest to a target, with its exact mean and variance.

The law is linear in the entries, so non-negative least squares gives them for any stays, and only the stays are
searched (variable projection, with Kaufman's Jacobian). Lawson's reweighting then evens out the largest errors.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from sirph.model.distributions.canonical_form import CanonicalForm
from sirph.model.distributions.targets import CDF_TOLERANCE, GROWTH_RATES, GROWTH_TOLERANCE, Target
from sirph.model.distributions.transform import inversion, passages

FASTEST = 1e7  # in units of 1 / mean
_GRID = 34
_OWN_STAYS = 3  # in a narrow law, the phases after these share one stay
_MOMENT_WEIGHTS = (2e3, 1e5)  # loose while far off, where a narrow valley would stall the search
_REWEIGHTINGS = 3
_CHEAP = 10  # phases: up to here, a second start is worth its time


def closest(target: Target, size: int) -> CanonicalForm | None:
    """None if the moments are out of reach."""
    search = _ClosestSearch(target, size)
    starts = sorted(search.starts(), key=search.cost)
    logs = search.descend(starts[0], 10)
    if size <= _CHEAP and search.outcome(logs)[0] > target.noise:
        logs = min(logs, search.descend(starts[1], 10), key=search.cost)
    search.tighten()
    logs = search.descend(logs, 5)
    best = search.outcome(logs)
    for _ in range(_REWEIGHTINGS):
        if not 0.9 * target.noise < best[0] < 2 * target.noise:
            break
        search.reweigh(logs)
        logs = search.descend(logs, 3)
        best = min(best, search.outcome(logs), key=lambda outcome: outcome[0])
    return _with_exact_moments(best[1], best[2], target.dispersion)


class _ClosestSearch:
    """The unknowns are the logarithms of the distinct stays. Errors are in units of their tolerance."""

    def __init__(self, target: Target, size: int) -> None:
        self.target, self.size = target, size
        self.owner = np.minimum(np.arange(size), size if target.dispersion > 0.5 else _OWN_STAYS)
        self.shared = np.eye(self.owner[-1] + 1)[self.owner]
        # Times too early for any phase would only spoil the fit of the rest.
        first = np.searchsorted(target.times[:-1], 0.1 / FASTEST)
        rows = np.unique(np.linspace(first, len(target.times) - 1, _GRID).round().astype(int))
        points, weights = inversion(target.times[rows], target.dispersion)
        transform, unit = target.growth
        alone = np.eye(1, points.shape[1])  # a growth rate is one more row, with a single point
        self.points = np.vstack([points, GROWTH_RATES[:, None] * alone])
        self.weights = np.vstack([weights / CDF_TOLERANCE, alone / (unit[:, None] * GROWTH_TOLERANCE)])
        self.aims = np.r_[target.levels[rows] / CDF_TOLERANCE, transform / (unit * GROWTH_TOLERANCE), 1, 1, 1]
        self.emphasis = np.r_[np.ones(len(self.points)), np.full(3, _MOMENT_WEIGHTS[0])]
        # Nothing is gained by a phase much faster than the earliest stays, and it would be stiff.
        early = 1.5 / target.quantile(0.02) if target.dispersion > 1 else 0
        fastest = min(FASTEST, max(2.5 * size, early))
        self.bounds = (-np.log(fastest), np.log(100 * (1 + target.dispersion) ** 2))
        self._solved = b""

    def starts(self) -> Iterator[np.ndarray]:
        """Equal stays; equal stays after a few slow ones; and stays that fall geometrically."""
        size, dispersion = self.size, self.target.dispersion
        slowest = self.target.quantile(0.999) / 8 * (1 + dispersion) ** 0.25
        guesses = [np.full(size, dispersion ** (1 - power) / size**power) for power in (0.5, 0.8)]
        for slow in range(1, min(size, _OWN_STAYS + 1)):
            for body in np.array([0.6, 0.9]) * self.target.quantile(0.5) / (size - slow):
                guesses.append(np.r_[np.geomspace(slowest, body, slow + 1), np.full(size - slow - 1, body)])
        if dispersion > 0.5:
            for level in (0.03, 0.1, 0.3):
                fall = np.linspace(0, 1, size)
                quickest = max(self.target.quantile(level), 1 / FASTEST)
                guesses += [slowest * (quickest / slowest) ** fall**bend for bend in (1, 1.5)]
        for stays in guesses:
            yield (np.log(stays) @ self.shared / self.shared.sum(axis=0)).clip(*self.bounds)

    def descend(self, logs: np.ndarray, steps: int) -> np.ndarray:
        # With the origin at the start, and clear of the bounds, the first step is at most 1.
        logs = logs.clip(self.bounds[0] + 1e-3, self.bounds[1] - 1e-3)
        low, high = (bound - logs for bound in self.bounds)
        found = optimize.least_squares(
            lambda step: self.residuals(logs + step), 0 * logs, lambda step: self.slopes(logs + step),
            bounds=(low, high), ftol=3e-3, max_nfev=steps,
        )  # fmt: skip
        return logs + found.x

    def cost(self, logs: np.ndarray) -> float:
        return float(np.sum(self.residuals(logs) ** 2))

    def residuals(self, logs: np.ndarray) -> np.ndarray:
        self._solve(logs)
        return self.errors * self.emphasis

    def slopes(self, logs: np.ndarray) -> np.ndarray:
        self._solve(logs)
        through = np.cumsum(self.onward * self.entry[:, None, None], axis=0)
        by_stay = np.einsum("ktj,ktj->tk", through, (self.each - 1) * self.weights).real
        by_stay = np.vstack([by_stay, _moment_slopes(self.entry, self.stays, self.target.dispersion)])
        slopes = self.emphasis[:, None] * by_stay @ self.shared
        used = np.linalg.qr(self.emphasis[:, None] * self.basis[:, self.entry > 0])[0]
        return slopes - used @ (used.T @ slopes)

    def tighten(self) -> None:
        self.emphasis[-3:] = _MOMENT_WEIGHTS[1]
        self._find_entry()

    def reweigh(self, logs: np.ndarray) -> None:
        self._solve(logs)
        for _ in range(3):
            weights = self.emphasis[:-3] ** 2 * np.abs(self.errors[:-3])
            self.emphasis[:-3] = np.sqrt(weights / (weights.mean() or 1) + 0.01)
            self._find_entry()

    def outcome(self, logs: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The largest error, the entries and the stays."""
        self._solve(logs)
        return float(np.abs(self.errors[:-3]).max()), self.entry, self.stays

    def _solve(self, logs: np.ndarray) -> None:
        if logs.tobytes() != self._solved:
            self._solved, self.stays = logs.tobytes(), np.exp(logs)[self.owner]
            self.each, self.onward = passages(self.stays, self.points)
            curves = np.einsum("ktj,tj->tk", self.onward, self.weights).real
            self.basis = np.vstack([curves, _moments(self.stays, self.target.dispersion)])
            self._find_entry()

    def _find_entry(self) -> None:
        weighted = self.emphasis[:, None] * self.basis
        self.entry = optimize.nnls(weighted, self.emphasis * self.aims, maxiter=100 * self.size)[0]
        self.errors = self.basis @ self.entry - self.aims


def _moments(stays: np.ndarray, dispersion: float) -> np.ndarray:
    """The moments of order 0, 1 and 2 from entering each phase, over those of the target."""
    left, squares = stays[::-1].cumsum()[::-1], (stays**2)[::-1].cumsum()[::-1]
    return np.array([np.ones(len(stays)), left, (left**2 + squares) / (1 + dispersion)])


def _moment_slopes(entry: np.ndarray, stays: np.ndarray, dispersion: float) -> np.ndarray:
    """The change of the same moments with the logarithm of each stay."""
    left, reach = stays[::-1].cumsum()[::-1], entry.cumsum()
    return np.array([0 * stays, reach, 2 * ((entry * left).cumsum() + reach * stays) / (1 + dispersion)]) * stays


def _with_exact_moments(entry: np.ndarray, stays: np.ndarray, dispersion: float) -> CanonicalForm | None:
    """Newton's method, by the least relative changes. Phases that nobody reaches are dropped."""
    first = int(np.argmax(entry > 0))
    entry, stays = entry[first:], stays[first:]
    for _ in range(20):
        moments = _moments(stays, dispersion)
        errors = moments @ entry - 1
        if np.abs(errors).max() < 4e-15:
            return CanonicalForm(tuple(entry.tolist()), tuple((1 / stays).tolist()))
        slopes = np.hstack([moments * entry, _moment_slopes(entry, stays, dispersion)])
        entry, stays = np.array([entry, stays]) * (
            1 - np.linalg.lstsq(slopes, errors)[0].clip(-0.5, 0.5).reshape(2, -1)
        )
    return None
