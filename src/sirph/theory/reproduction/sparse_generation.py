"""The next-generation matrix of many groups: V is sparse, F stays in its factors, and Arnoldi's method finds roots."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres, splu

from sirph.arrays import Array, mostly_zeros
from sirph.errors import SirphError
from sirph.structure.network import Positions
from sirph.theory.reproduction.next_generation import NextGeneration, SplittingFault

_ROUNDING, _TOLERANCE = 1e-13, 1e-10
_MOST_RESTARTS, _MOST_STEPS = 500, 200
_COLUMNS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class SparseGeneration(NextGeneration):
    """`F` is a linear operator, and `V` and `shed` are sparse arrays. `guess` is near K's right vector."""

    F: Any
    V: Any
    shed: Any
    guess: Array | None = None

    @cached_property
    def _factors(self) -> Any:
        return _factored(self.V)

    def solve(self, right: Array, *, turned: bool = False) -> Array:
        return np.asarray(self._factors.solve(np.asarray(right, float), "T" if turned else "N"))

    def with_infections(self, F: Any) -> "SparseGeneration":
        other = replace(self, F=F, guess=self._whole(self._right[1]))
        vars(other)["_factors"] = self._factors
        return other

    def sharing(self, other: NextGeneration | None) -> "SparseGeneration":
        if isinstance(other, SparseGeneration) and not other.fault:
            is_same = not ((self.V != other.V).nnz or (self.shed != other.shed).nnz)
            return other.with_infections(self.F) if is_same else self
        return self

    @cached_property
    def _ones(self) -> Array:
        return np.ones(self.V.shape[0])

    @cached_property
    def trapped(self) -> Positions:
        moves = self.V + self.shed
        exits = moves @ self._ones > _ROUNDING * moves.diagonal()
        return np.flatnonzero(~_leading_to(moves, exits)) if self.is_finite else np.zeros(0, int)

    @cached_property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.F @ self._ones).all() and np.isfinite(self.V.data).all())

    @cached_property
    def fault(self) -> SplittingFault | None:
        """F is tried on vectors whose entries differ by many powers of ten, so that single columns show."""
        if not self.is_finite:
            return SplittingFault.NOT_FINITE
        probes = np.random.default_rng(0).random((len(self._ones), 4)) ** [1, 10, 100, 1000]
        if (self.F @ probes < 0).any() or (self.F.T @ probes < 0).any():
            return SplittingFault.NEGATIVE
        if np.count_nonzero(self.V.data > 0) > np.count_nonzero(self.V.diagonal() > 0):
            return SplittingFault.DRAINING
        try:
            return None if not len(self.trapped) and (self.solve(self._ones) > 0).all() else SplittingFault.LASTING
        except RuntimeError:
            return SplittingFault.LASTING

    @cached_property
    def receiving(self) -> Positions:
        entered = np.flatnonzero(self.F.T @ self._ones)
        return entered if len(entered) else np.zeros(1, np.intp)

    def _whole(self, cases: Array) -> Array:
        whole = np.zeros((len(self._ones), *cases.shape[1:]))
        whole[self.receiving] = cases
        return whole

    def _columns(self, rule: Callable[[Array], Array]) -> Array:
        units = np.array_split(np.eye(len(self.receiving)), -(-len(self.receiving) // _COLUMNS_AT_ONCE), axis=1)
        return np.hstack([rule(self.F @ self._whole(part)) for part in units])

    @cached_property
    def offspring(self) -> Array:
        return np.maximum(self._columns(self.solve), 0.0)

    def written_out(self) -> tuple[Array, Array]:
        F, V, entries = mostly_zeros(*self.V.shape), mostly_zeros(*self.V.shape), self.V.tocoo()
        columns = self._columns(np.asarray)
        rows = np.flatnonzero(columns.any(axis=1))
        F[np.ix_(rows, self.receiving)], V[entries.row, entries.col] = columns[rows], entries.data
        return F, V

    @cached_property
    def _right(self) -> tuple[float, Array]:
        guess = None if self.guess is None else self.guess[self.receiving]
        if len(self.receiving) <= _COLUMNS_AT_ONCE:
            return _leading(self.K.dot, len(self.receiving), guess)
        return _leading(lambda x: self.solve(self.F @ self._whole(x))[self.receiving], len(self.receiving), guess)

    @property
    def is_growing(self) -> bool:
        """No root is needed where every case has fewer than one successor."""
        return bool(self.solve(self.F @ self._ones)[self.receiving].max() > 1 and self.radius > 1)

    @property
    def radius(self) -> float:
        return self._right[0]

    def radius_at(self, growth: float) -> float | None:
        used = _leading_to(self.V, self.F @ self._ones != 0)
        discounted = replace(self, V=self.V + sparse.diags_array(growth * used))
        try:
            return discounted.radius if used.any() and (discounted.solve(used * 1.0)[used] > 0).all() else None
        except RuntimeError:
            return None

    @cached_property
    def growth_rate(self) -> float:
        """Among the classes that new cases reach and that lead to new cases: a slow ward does not count."""
        used = _leading_to(self.V, self.F @ self._ones != 0) & _leading_to(self.V.T, self.F.T @ self._ones != 0)
        used, shift = used if used.any() else ~used, 2 * abs(self.V.diagonal()).max()

        def shifted(x: Array) -> Array:
            whole = np.zeros(len(used))
            whole[used] = x
            return np.asarray((self.F @ whole - self.V @ whole)[used] + shift * x)

        return _leading(shifted, int(used.sum()))[0] - float(shift)

    @cached_property
    def typical(self) -> tuple[Array, Array]:
        size = len(self.receiving)
        if size <= _COLUMNS_AT_ONCE:
            left = _leading(self.K.T.dot, size)[1]
        else:
            left = _leading(lambda x: (self.F.T @ self.solve(self._whole(x), turned=True))[self.receiving], size)[1]
        entry, right = self._whole(left / left.sum()), self._whole(self._right[1])
        return entry, self.F @ right / (entry @ right)

    @cached_property
    def worth(self) -> Array:
        pressure = self.typical[1]
        return np.where(_leading_to(self.V, pressure > 0), self.solve(pressure), 0.0)

    def survival(self) -> Array:
        """As `branching.survival`, with each of Newton's steps by GMRES."""
        moves, chance = self.V + self.shed, self._ones * (self.radius > 1 + 1e-14)

        def births(x: Array) -> Array:
            return np.asarray(self.F @ x + self.shed @ x)

        for _ in range(_MOST_STEPS if chance.any() else 0):
            pressure = births(chance)
            solve = _factored(moves + sparse.diags_array(pressure)).solve
            mapped = solve(pressure)
            slope = LinearOperator(moves.shape, lambda x, a=solve, b=1 - mapped: x - a(b * births(x)), dtype=float)
            step = gmres(slope, chance - mapped, rtol=1e-10, atol=1e-16, restart=50, maxiter=20)[0]
            chance = chance - step
            if abs(step).max() <= 1e-13:
                break
        return np.asarray(chance.clip(0, 1))


def _factored(matrix: Any) -> Any:
    """An M-matrix needs no pivoting, and travel makes its pattern nearly symmetric."""
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def _leading_to(links: Any, goals: Any) -> Any:
    """Which classes lead to the marked ones, themselves included, along entries from row to column."""
    back = sparse.csr_array((links != 0).T)
    size = back.shape[0]
    graph = sparse.vstack([back, sparse.csr_array(goals[None])], format="csr")
    graph.resize((size + 1, size + 1))
    reached = np.zeros(size + 1, bool)
    reached[breadth_first_order(graph, size, return_predecessors=False)] = True
    return reached[:-1]


def _leading(product: Callable[[Array], Array], size: int, guess: Array | None = None) -> tuple[float, Array]:
    """The Perron root and vector of a matrix with no negative entry."""
    guess = guess if guess is not None and guess.all() else np.ones(size)
    start = product(guess)
    if np.ptp(ratios := start / guess) <= _TOLERANCE * ratios.max():  # the root lies between them (Collatz)
        return float(ratios.mean()), guess
    if size < 3:
        values, vectors = np.linalg.eig(np.column_stack([product(unit) for unit in np.eye(size)]))
    else:
        try:
            matrix = LinearOperator((size, size), product, dtype=float)
            values, vectors = eigs(matrix, 1, which="LR", v0=start, tol=_TOLERANCE / 10, maxiter=_MOST_RESTARTS)
        except ArpackError:
            cause = "the leading eigenvalue of these many groups was not found"
            raise SirphError(cause, mend="Merge groups. simulate runs the model as it is.") from None
    return float(values.real.max()), abs(vectors[:, values.real.argmax()])
