"""A system's states as one flat vector, and expressions as numbers and Jacobians over it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import Values, evaluate_all
from sirph.algebra.expr import ZERO, Expr, symbol
from sirph.arrays import Array, mostly_zeros
from sirph.errors import Place, SirphError
from sirph.structure.system import System

MOST_DENSE = 10_000
"""Past this many states, no matrix over them is written out."""


def is_vast(system: System) -> bool:
    return len(system.states) * max(1, len(system.groups)) > MOST_DENSE


def require_dense(system: System) -> None:
    if is_vast(system):
        cause = f"this needs every state written out, and so takes at most {MOST_DENSE:,}, not {Layout(system).size:,}"
        raise SirphError(cause, Place(system.name), "Merge groups. simulate and analyze take the model as it is.")


class Layout:
    """State by state, and within a state group by group."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.width = max(1, len(system.groups))
        self.size = self.width * len(system.states)
        self._first = {name: k * self.width for k, name in enumerate(system.states)}

    def positions(self, states: Iterable[str]) -> NDArray[np.intp]:
        return (np.array([self._first[name] for name in states], np.intp)[:, None] + np.arange(self.width)).ravel()

    def of(self, compartments: Iterable[str]) -> NDArray[np.intp]:
        """The positions of all the phases of some compartments."""
        return self.positions(self.system.states_of(compartments))

    def named(self, flat: Array) -> dict[str, Any]:
        """Each state's value. Further axes of `flat` are cases."""
        if not self.system.groups:
            return dict(zip(self.system.states, flat, strict=True))
        return {name: flat[first : first + self.width] for name, first in self._first.items()}

    def flat(self, roots: Iterable[Expr], values: Values) -> Array:
        """The values of expressions, one per group each, end to end."""
        found = evaluate_all(list(roots), values)
        return np.array([np.broadcast_to(value, self.system.shape) for value in found], dtype=float).ravel()

    def start(self, values: Values) -> Array:
        return self.flat(
            (s.entry * self.system.start_symbol(s.compartment) for s in self.system.states.values()), values
        )

    def by_compartment(self, flat: Array, compartments: Sequence[str] | None = None) -> dict[str, float]:
        """Phases added up, under the names that results show."""
        names = self.system.compartments if compartments is None else compartments
        sums = [flat[self.of([name])].reshape(-1, self.width).sum(axis=0) for name in names]
        return dict(zip(self.system.labels(names), map(float, np.ravel(sums)), strict=True))

    def jacobian(self, roots: Sequence[Expr], states: Sequence[str], values: Mapping[str, Any]) -> Array:
        """A row for each entry of `states`, a column for each entry of `roots`."""
        require_dense(self.system)
        result = mostly_zeros(len(states) * self.width, len(roots) * self.width)
        cases = {name: np.asarray(value)[..., None] for name, value in values.items()}
        # All scalar states at once; vectors one by one, so that memory stays that of a contact matrix.
        for part in [[name] for name in states] if self.system.groups else [list(states)]:
            directions: Any = np.eye(len(part) * self.width).reshape(len(part), *self.system.shape, -1) if part else []
            seeds = {f"d#{name}": direction for name, direction in zip(part, directions, strict=True)}
            wanted = _changes(tuple(roots), tuple(part), self.system.shape)
            changes = evaluate_all(wanted, cases | seeds, batched=True)
            first = states.index(part[0]) * self.width if part else 0
            rows = slice(first, first + len(part) * self.width)
            for k, change in enumerate(changes):
                if wanted[k] is not ZERO:  # what is never written takes no memory
                    result[rows, k * self.width : (k + 1) * self.width] = np.atleast_2d(change).T
        return result

    def jacobians(self, roots: Sequence[Expr], points: Array, values: Mapping[str, Any]) -> Array:
        """At each column of `points`: over (case, entry of `roots`, position)."""
        require_dense(self.system)
        states = list(self.system.states)
        if self.system.groups:
            return np.array([self.jacobian(roots, states, {**values, **self.named(point)}).T for point in points.T])
        seeds = {f"d#{name}": direction for name, direction in zip(states, np.eye(self.size), strict=True)}
        changes = evaluate_all(
            _changes(tuple(roots), tuple(states), ()), {**values, **self.named(points[..., None]), **seeds}
        )
        return np.stack([np.broadcast_to(change, (points.shape[1], self.size)) for change in changes], axis=1)


@lru_cache(maxsize=256)
def _changes(roots: tuple[Expr, ...], states: tuple[str, ...], shape: tuple[int, ...]) -> list[Expr]:
    return derivatives(roots, {name: symbol(f"d#{name}", shape) for name in states})
