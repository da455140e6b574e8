"""Elasticities, (p/y) ∂y/∂p, of R0 and of the infections: by differentiating the equations that define them."""

from dataclasses import replace

import numpy as np

from sirph.algebra.expr import ZERO, Expr, symbol
from sirph.algebra.sparse import Row
from sirph.arrays import Array
from sirph.engine.integrate import survey
from sirph.solving.batch.closed import Closed
from sirph.solving.batch.dispatch import Dispatcher
from sirph.solving.batch.invasion import Invasion
from sirph.solving.batch.simulated import Simulated
from sirph.solving.per_run import last_changes
from sirph.solving.seeding import INFECTIONS
from sirph.solving.variational import extend, moving_switches
from sirph.structure.flat import Mask, matrices, table
from sirph.structure.observables import incidence
from sirph.structure.validity import invalid_runs
from sirph.studies.sensitivity.multipliers import changes
from sirph.theory.elasticities import STEPS, by_differences, of_radius, of_share_lost
from sirph.theory.equilibria.batched_newton import Cases
from sirph.theory.final_size.batched_relation import exposures

TOLERANCE = 1e-13


class Elasticities:
    """For a plan whose names are multipliers at 1. Each result is over them, and NaN where there is no slope.

    `differenced` are the multipliers for which the equations could not be differentiated.
    """

    def __init__(self, plan: Dispatcher) -> None:
        self._plan, self._family, self._count = plan, plan.family, len(plan.names)
        self._ones = {name: np.ones(1) for name in plan.names}
        self._units = dict(zip(plan.names, np.eye(self._count), strict=True))
        self.differenced: dict[str, list[str]] = {}

    def tied(self) -> Mask:
        """The multipliers that cannot move alone, as shares that must add up."""
        steps = {name: 1 + 1e-6 * np.concatenate([unit, -unit]) for name, unit in self._units.items()}
        return (invalid_runs(self._family.counts, steps)[0] != 0).reshape(2, -1).all(axis=0)

    def of_R0(self) -> Array:
        family = self._family
        if not self._plan.method or family.is_periodic or not family.case.generation:
            return self._by_differences("R0", np.ones(self._count, bool))
        invasion = Invasion(family)
        [state] = invasion.disease_free(self._ones, 1)
        if np.isnan(state).any():
            return self._by_differences("R0", np.ones(self._count, bool))
        names = [x.name for x in family.flat.states]
        values = family.fixed | dict(zip(names, state, strict=True))
        moves = self._units | dict(zip(names, self._state_changes(invasion, state, values).T, strict=True))
        K = invasion.generation.K
        moved = _matrix_changes(K, values, moves)
        if not np.isfinite(moved).all():  # as for P^n at P = 0, whose slope has 0*log(0)
            return self._by_differences("R0", np.ones(self._count, bool))
        return of_radius(matrices(K, len(K), values, 1)[0], moved)

    def _state_changes(self, invasion: Invasion, state: Array, values: dict[str, float]) -> Array:
        if not self._family.roles.replenished:
            return changes(invasion.starts, values, self._units)
        balance, found = invasion.balance, np.zeros((self._count, len(state)))
        amounts = table(invasion.amounts, values, 1) + changes(invasion.amounts, values, self._units)
        points = np.tile(state[balance.free], (self._count, 1))
        cases = Cases(self._family.fixed, {}, amounts)
        found[:, balance.free] = balance.step(cases, points, changes(balance.slopes, values, self._units))
        return found

    def of_infections(self) -> Array:
        family, method = self._family, self._plan.method
        jumping = np.isin(family.names, list(moving_switches(family.system.problem)))
        if not method or jumping.all() or not (method.closed or family.case.is_seeded):
            return self._by_differences("infections", np.ones(self._count, bool))
        if method.closed:
            found = self._of_closed_form(method.closed)
        else:
            until = Simulated(family, ["infections"]).course(self._ones).until[0]
            ends, moved = self._varied_end(until)
            found = moved[:, -1] / ends[-1]
        unknown = jumping | ~np.isfinite(found)
        return np.where(unknown, self._by_differences("infections", unknown), found)

    def _of_closed_form(self, closed: Closed) -> Array:
        values, moves = dict(self._family.fixed), dict(self._units)
        if not closed.is_steady:
            ends, moved = self._varied_end(1.01 * last_changes(self._family.scenario, self._ones)[0])
            names = [x.name for x in [*closed.state, INFECTIONS]]
            values |= dict(zip(names, ends, strict=True))
            moves |= dict(zip(names, moved.T, strict=True))
        K, seeded = matrices(closed.K, len(closed.K), values, 1), table(closed.seeded, values, 1)
        [x] = exposures(K, seeded, table([closed.vanishing], values, 1)[0] != 0)
        lost = -np.expm1(-x)
        pushes = changes(closed.seeded, values, moves) + lost @ _matrix_changes(closed.K, values, moves)
        steps = of_share_lost(K[0], x, pushes)
        values |= {share.name: value for share, value in zip(closed.lost, lost, strict=True)}
        moves |= {share.name: step for share, step in zip(closed.lost, steps.T, strict=True)}
        infections = [closed.finals["infections"]]
        return changes(infections, values, moves)[:, 0] / table(infections, values, 1)[0]

    def _varied_end(self, until: float) -> tuple[Array, Array]:
        """The flat state and then the infections, at a time; and their changes, over (multiplier, entry)."""
        system, own = self._family.system, self._family.system.problem
        slopes = (*own.slopes, *system.inline([incidence(system, self._family.roles)]))
        counted = replace(own, states=(*own.states, INFECTIONS), slopes=slopes, starts=(*own.starts, ZERO))
        varied = extend(counted, counted.states, (tuple((name, symbol(f"d#{name}")) for name in self._units),))
        batch = {f"d#{name}": unit for name, unit in self._units.items()}
        inputs = self._family.scenario.inputs | dict.fromkeys(batch, 0.0)
        run = survey(
            varied.problem, inputs, until=until, finals=varied.outputs, peaks=(), batch=batch, tolerance=TOLERANCE
        )
        ends, moved = np.hsplit(np.column_stack(run.finals), 2)
        return ends[0], moved

    def _by_differences(self, output: str, chosen: Mask) -> Array:
        found = np.full(self._count, np.nan)
        if not chosen.any():
            return found
        self.differenced[output] = [name for name, taken in zip(self._plan.names, chosen, strict=True) if taken]
        batch = {name: np.exp(np.outer(unit[chosen], STEPS)).ravel() for name, unit in self._units.items()}
        found[chosen] = by_differences(self._plan.rows(batch, None).values[output].reshape(-1, len(STEPS)))
        return found


def _matrix_changes(rows: list[Row], values: dict[str, float], moves: dict[str, Array]) -> Array:
    """Over (multiplier, row, column)."""
    entries: list[Expr] = [row.get(k, ZERO) for row in rows for k in range(len(rows))]
    return changes(entries, values, moves).reshape(-1, len(rows), len(rows))
