"""Values at which a theorem may fail. Each is only a suggestion, for the numerical solvers to confirm."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.arrays import Array
from sirph.theory.proofs.search.forward import CentreManifold
from sirph.theory.proofs.search.points import PointCloud, draws
from sirph.theory.proofs.search.quotients import NotRational, Quotient, plain_sign
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.signs import Domain
from sirph.theory.proofs.search.subject import Subject

Values = dict[str, float]
Score = Callable[[PointCloud], Array]
_POINTS, _ROUNDS, _ELITE, _FARTHEST, _SUGGESTIONS = 500, 9, 25, 8.0, 3


def climb(subject: Subject, domain: Domain, score: Score, names: list[str], goal: float = 0.0) -> Iterator[Values]:
    """Points whose score passes the goal, the most ordinary first. The best of each round breed the next."""
    rows, left = subject.field.ring.nvars(), _SUGGESTIONS
    logarithms = draws(rows, _POINTS, widest=2.5)
    for k in range(1, _ROUNDS + 1):
        cloud = PointCloud(domain, logarithms, subject.meanings)
        with np.errstate(all="ignore"):
            scores = np.where(cloud.feasible, np.nan_to_num(score(cloud), nan=-np.inf), -np.inf)
            oddness = sum((np.log(abs(cloud[name])) ** 2 for name in names), np.zeros(_POINTS))
        good = np.flatnonzero(scores > goal)
        for point in good[np.argsort(oddness[good])][:left]:
            left -= 1
            yield {name: float(cloud[name][point]) for name in names}
        if not left:
            return
        best = np.argsort(-scores)[:_ELITE]
        parents = logarithms[:, best[np.isfinite(scores[best])]]
        parents = parents[:, np.arange(_POINTS) % parents.shape[1]] if parents.size else 0 * logarithms
        logarithms = (parents + draws(rows, _POINTS, k, 2.0) * 0.6).clip(-_FARTHEST, _FARTHEST)


def rounded(values: Mapping[str, float], digits: int) -> Values:
    return {name: float(f"{value:.{digits}g}") for name, value in values.items()}


def at(subject: Subject, domain: Domain, values: Mapping[str, float]) -> PointCloud:
    """One point."""
    roots = {name: subject.value(radical, values) for name, radical in subject.radicals.items()}
    return PointCloud(domain, np.zeros((subject.field.ring.nvars(), 1)), subject.meanings, {**values, **roots})


def admissible(subject: Subject) -> Values | None:
    found = climb(subject, subject.constants, lambda cloud: np.ones(_POINTS), subject.inputs)
    return next((own for values in found for k in (1, 2, 6) if subject.admits(own := rounded(values, k))), None)


def emptying(subject: Subject, name: str) -> Iterator[Values]:
    """Parameters and states at which a class that is empty has a negative slope."""
    domain, names = subject.emptied([name], subject.domain), [*subject.inputs, *subject.states]
    slope = subject.slopes[name]
    for values in climb(subject, domain, lambda cloud: -cloud.lean(slope), names, 0.1) if not subject.jumps else ():
        for own in (rounded(values, digits) for digits in (1, 2, 15)):
            is_on_planes = all(abs(subject.value(p.total / p.size, own) - 1) < 1e-12 for p in subject.planes)
            if (
                is_on_planes
                and subject.admits(own)
                and subject.value(subject.written.slopes[name], {**own, "t": 0}) < 0
            ):
                yield own


def backward(manifold: CentreManifold) -> Iterator[Values]:
    """Values a little below R0 = 1, at which `a` is positive."""
    linear, subject, name = manifold.linear, manifold.linear.subject, manifold.pivot.name
    others = [own for own in subject.inputs if own != name]
    for found in climb(subject, manifold.domain, lambda cloud: cloud.lean(manifold.a), others, 0.02):
        for values in (rounded(found, digits) for digits in (1, 2, 4)):
            point = at(subject, manifold.domain, values)
            if point.sign(manifold.a)[0] > 0:
                for share, digits in ((0.05, 2), (0.005, 3), (2e-4, 5), (1e-5, 6)):
                    near = (values | rounded({name: point[name][0] * (1 + s * share)}, digits) for s in (-1, 1))
                    yield from (own for own in near if subject.value(linear.spectrum[0].margin, own) > 0)
                break


def radius(linear: LinearPart, cloud: PointCloud, *, anywhere: bool = False) -> Array:
    names = linear.subject.infected
    F, V = (np.array([[cloud(M[j, k]) for k in names] for j in names]).transpose(2, 0, 1) for M in (linear.F, linear.V))
    good = (cloud.feasible | anywhere) & np.isfinite(F + V).all(axis=(1, 2))
    good[good] = abs(np.linalg.det(V[good])) > 0
    found = np.full(len(F), np.nan)
    found[good] = abs(np.linalg.eigvals(np.linalg.solve(V[good], F[good]))).max(axis=1)
    return found


def _at_rest(subject: Subject) -> Domain | None:
    """Any positive state is an equilibrium for some parameters, so each equation is solved for whatever is easiest."""
    domain = subject.constants
    hidden = set().union(*(meaning.names for meaning in subject.meanings.values()))
    planes = [subject.field.read(plane.total - plane.size) for plane in subject.planes]
    waiting = [domain.reduced(zero) for zero in [*(subject.slopes[name] for name in subject.states), *planes]]
    while waiting := [zero for zero in waiting if zero]:
        options: list[tuple[bool, int, int, int, str, Quotient]] = []
        for k, zero in enumerate(waiting):
            for name in (n for n in [*subject.parameters, *subject.states] if n in zero.names and n not in hidden):
                if (solved := zero.solved(name)) and solved[1]:
                    sign = plain_sign(solved[1].top) * plain_sign(solved[1].bottom)
                    spread = sum(name in other.names for other in waiting)
                    options += [(not sign, spread, len(solved[1]), k, name, solved[1])] * (sign >= 0)
        if not options:
            return None
        *_, k, name, value = min(options, key=lambda option: option[:5])
        domain = domain.given(name, value)
        try:
            waiting = [zero.at({name: value}) for j, zero in enumerate(waiting) if j != k]
        except NotRational:
            return None
    return domain


def _instability(linear: LinearPart, cloud: PointCloud) -> Array:
    """The largest real part of an eigenvalue, against its size."""
    subject, free, step = linear.subject, linear.free, 1e-6
    values = {name: cloud[name] for name in [*subject.inputs, *subject.states]}
    slopes, columns = [subject.written.slopes[name] for name in free], []
    for name in free:
        moved = [name, *(plane.pivot for plane in subject.planes if name in plane.total.names)]
        ends = []
        for side in (step * values[name], -step * values[name]):
            shifted = values | {own: values[own] + (side if own == name else -side) for own in moved}
            ends.append(np.array([x + 0 * side for x in evaluate_all(slopes, shifted)]))
        columns.append((ends[0] - ends[1]) / (2 * step * values[name]))
    jacobians = np.moveaxis(np.array(columns), -1, 0)
    good, scores = cloud.feasible & np.isfinite(jacobians).all(axis=(1, 2)), np.full(_POINTS, np.nan)
    spectrum = np.linalg.eigvals(jacobians[good])
    scores[good] = (spectrum.real / (abs(spectrum) + 1e-6 * abs(spectrum).max(axis=1, keepdims=True))).max(axis=1)
    return np.where(radius(linear, cloud) > 1.05, scores, np.nan)


class EndemicStates:
    """Suggests values at which an equilibrium has every class positive, and something more is true of it."""

    def __init__(self, linear: LinearPart) -> None:
        self._linear, self._domain = linear, _at_rest(linear.subject)

    def _where(self, score: Score, goal: float, domain: Domain | None) -> Iterator[Values]:
        subject = self._linear.subject
        for values in climb(subject, domain, score, subject.inputs, goal) if domain else ():
            yield from (rounded(values, digits) for digits in (2, 5))

    def below_threshold(self) -> Iterator[Values]:
        return self._where(lambda cloud: -np.log(radius(self._linear, cloud)), 0.02, self._domain)

    def unstable(self) -> Iterator[Values]:
        return self._where(partial(_instability, self._linear), 0.002, self._domain)

    def crowded(self) -> Iterator[Values]:
        """Where others may lie beside it that lack a class, or where several strains can each hold their own."""
        linear = self._linear
        if len(linear.spectrum) > 1 or self._domain is None:
            margins = linear.margins()
            yield from self._where(
                lambda c: -np.max([c(m) for m in margins] or [np.ones(_POINTS)], axis=0), 0.3, linear.subject.constants
            )
        yield from self._where(lambda cloud: radius(linear, cloud), 1.2, self._domain)
