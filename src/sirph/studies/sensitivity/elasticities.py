"""Elasticities, (p/y) ∂y/∂p, of R0 and of the infections: by differentiating the equations that define them."""

import numpy as np

from sirph.algebra.expr import ZERO, Expr
from sirph.algebra.sparse import Row
from sirph.arrays import Array
from sirph.solving.batch.closed import SO_FAR, Closed
from sirph.solving.batch.course import Course
from sirph.solving.batch.dispatch import Dispatcher
from sirph.solving.batch.invasion import Invasion
from sirph.structure.flat import Mask, matrices, table
from sirph.structure.validity import invalid_runs
from sirph.studies.sensitivity.multipliers import changes
from sirph.studies.sensitivity.variations import switching, varied_end
from sirph.theory.equilibria.batched_newton import Cases, solved
from sirph.theory.final_size.batched_relation import exposures
from sirph.theory.perron import blocks, perron

_STEP = 2e-3
_WEIGHTS = np.array([672, -168, 32, -3]) / 840
_LOWER_ORDER = np.array([45, -9, 1, 0]) / 60


class Elasticities:
    """For a plan whose names are multipliers at 1. Each result is over the levers, and NaN where there is no slope.

    `differenced` are the levers for which the equations could not be differentiated.
    """

    def __init__(self, plan: Dispatcher) -> None:
        self._plan, self._family, self._count = plan, plan.family, len(plan.names)
        self._ones = {name: np.ones(1) for name in plan.names}
        self._levers = dict(zip(plan.names, np.eye(self._count), strict=True))
        self.differenced: dict[str, list[str]] = {}

    def tied(self) -> Mask:
        """The levers that cannot move alone, as shares that must add up."""
        steps = {name: 1 + 1e-6 * np.concatenate([unit, -unit]) for name, unit in self._levers.items()}
        return (invalid_runs(self._family.counts, steps)[0] != 0).reshape(2, -1).all(axis=0)

    def of_R0(self) -> Array:
        family = self._family
        if not self._plan.method or not family.case.generation:
            return self._by_differences("R0", np.ones(self._count, bool))
        invasion = Invasion(family)
        [state] = invasion.disease_free(self._ones, 1)
        if np.isnan(state).any():
            return self._by_differences("R0", np.ones(self._count, bool))
        names = [x.name for x in family.flat.states]
        values = family.fixed | dict(zip(names, state, strict=True))
        moves = self._levers | dict(zip(names, self._state_changes(invasion, state, values).T, strict=True))
        K = invasion.generation.K
        return _radius_elasticities(matrices(K, len(K), values, 1)[0], _matrix_changes(K, values, moves))

    def _state_changes(self, invasion: Invasion, state: Array, values: dict[str, float]) -> Array:
        if not self._family.roles.replenished:
            return changes(invasion.starts, values, self._levers)
        balance, found = invasion.balance, np.zeros((self._count, len(state)))
        amounts = table(invasion.amounts, values, 1) + changes(invasion.amounts, values, self._levers)
        points = np.tile(state[balance.free], (self._count, 1))
        cases = Cases(self._family.fixed, {}, amounts)
        found[:, balance.free] = balance.step(cases, points, changes(balance.slopes, values, self._levers))
        return found

    def of_infections(self) -> Array:
        family, method = self._family, self._plan.method
        jumping = np.isin(family.names, list(switching(family)))
        if not method or jumping.all() or not (method.closed or family.case.is_seeded):
            return self._by_differences("infections", np.ones(self._count, bool))
        if method.closed:
            found = self._of_closed_form(method.closed)
        else:
            until = Course(family, peaks=False, Y=False, ends=True).runs(self._ones, 1).until[0]
            ends, moved = varied_end(family, until)
            found = moved[:, -1] / ends[-1]
        unknown = jumping | ~np.isfinite(found)
        return np.where(unknown, self._by_differences("infections", unknown), found)

    def _of_closed_form(self, closed: Closed) -> Array:
        values, moves = dict(self._family.fixed), dict(self._levers)
        if not closed.is_steady:
            ends, moved = varied_end(self._family, 1.01 * self._family.last_change(self._ones, 1)[0])
            names = [x.name for x in [*closed.state, SO_FAR]]
            values |= dict(zip(names, ends, strict=True))
            moves |= dict(zip(names, moved.T, strict=True))
        K, seeded = matrices(closed.K, len(closed.K), values, 1), table(closed.seeded, values, 1)
        [x] = exposures(K, seeded, table([closed.vanishing], values, 1)[0] != 0)
        lost, slope = -np.expm1(-x), np.eye(len(x)) - K[0].T
        pushes = changes(closed.seeded, values, moves) + lost @ _matrix_changes(closed.K, values, moves)
        steps = solved(np.tile(slope + K[0].T * lost, (self._count, 1, 1)), pushes) * np.exp(-x)
        values |= {share.name: value for share, value in zip(closed.lost, lost, strict=True)}
        moves |= {share.name: step for share, step in zip(closed.lost, steps.T, strict=True)}
        infections = [closed.finals["infections"]]
        return changes(infections, values, moves)[:, 0] / table(infections, values, 1)[0]

    def _by_differences(self, output: str, chosen: Mask) -> Array:
        """Central differences of order 8. They count if those of order 6 agree, and the curve has no corner."""
        found = np.full(self._count, np.nan)
        if not chosen.any():
            return found
        self.differenced[output] = [name for name, taken in zip(self._plan.names, chosen, strict=True) if taken]
        offsets = _STEP * np.arange(-4, 5)
        batch = {name: np.exp(np.outer(unit[chosen], offsets)).ravel() for name, unit in self._levers.items()}
        logs = np.log(self._plan.rows(batch, None).values[output]).reshape(-1, len(offsets))
        odd, even = logs[:, 5:] - logs[:, 3::-1], logs[:, 5:] + logs[:, 3::-1] - 2 * logs[:, 4:5]
        best = odd @ _WEIGHTS / _STEP
        doubt = np.maximum(abs(best - odd @ _LOWER_ORDER / _STEP), abs(even @ np.array([56, -28, 8, -1])) / 20 / _STEP)
        found[chosen] = np.where(doubt <= 1e-7 * np.maximum(abs(best), 1), best, np.nan)
        return found


def _matrix_changes(rows: list[Row], values: dict[str, float], moves: dict[str, Array]) -> Array:
    """Over (lever, row, column)."""
    entries: list[Expr] = [row.get(k, ZERO) for row in rows for k in range(len(rows))]
    return changes(entries, values, moves).reshape(-1, len(rows), len(rows))


def _radius_elasticities(K: Array, moved: Array) -> Array:
    """From the Perron vectors. Where several blocks share the radius, a lever has a slope only if they agree on it."""
    roots = [(perron(K[np.ix_(block, block)]), block) for block in blocks(K)]
    radius, found = max(root for (root, _), _ in roots), []
    for (root, right), block in roots:
        if root >= radius * (1 - 1e-12):
            left = perron(K[np.ix_(block, block)].T)[1]
            found.append(left @ moved[:, block][:, :, block] @ right / (left @ right * radius))
    return np.where(np.ptp(found, axis=0) <= 1e-10, found[0], np.nan)
