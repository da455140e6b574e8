"""The epidemic as a chain of Runge-Kutta intervals, in coordinates that keep a tiny seed as exact as a peak."""

from dataclasses import dataclass
from functools import cached_property

import casadi
import numpy as np

from sirph.arrays import Array
from sirph.studies.control.optimiser.equations import Dynamics, Unsolved, uses
from sirph.studies.control.optimiser.mesh import Mesh
from sirph.studies.control.policy import Policy, steps
from sirph.studies.control.problem import ControlProblem
from sirph.studies.control.runs import path, signal_of
from sirph.theory.final_size.linear_map import endings
from sirph.theory.perron import reach

_STEP = 0.9
"""The longest step, in the shortest mean stay. Up to 1, Runge-Kutta keeps every class positive."""
_EMBERS = 1e-9
"""An exposure that never goes out. It rounds off the corner that the final size has at the threshold."""
_WATCHED = 3
_INWARD = 1e-9
_MOST_WORK = 5e7


@dataclass(frozen=True, eq=False)
class Shooting:
    """The optimiser sees z = asinh(x / scale): the logarithm of an infected class, and about linear for the others."""

    problem: ControlProblem
    equations: Dynamics
    mesh: Mesh
    guess: Policy
    fineness: int

    def along(self, policy: Policy) -> Array:
        """The state at each time of the mesh, with the infections last."""
        run = path(self.problem, signal_of(policy), self.mesh.times * (1 + 1e-15))
        return np.vstack([run.states, run.infections])

    @cached_property
    def _guessed(self) -> Array:
        return self.along(self.guess)

    @cached_property
    def _largest(self) -> Array:
        """A slight cut opens the flows that only a cut opens."""
        request = self.problem.request
        other = self.along(steps([request.start, request.until], [request.at_most / 20]))
        own = abs(self._guessed).max(axis=1)
        return np.where(own > 0, own, abs(other).max(axis=1))

    @cached_property
    def kept(self) -> np.ndarray:
        """The positions that matter to the aim and are not always empty."""
        found, form = self.equations, self.problem.form
        wanted = np.array(uses(found.loads if self.problem.caps else found.aim).any(axis=0))
        if form and self.problem.needs_ending:
            ahead = endings(form)
            wanted[form.s] = True
            wanted[form.i] |= ahead.force.any(axis=1) | ahead.left[:, wanted[form.r]].any(axis=1)
        return np.flatnonzero(reach(uses(found.slopes) | uses(found.jump), wanted) & (self._largest > 0))

    @cached_property
    def _scale(self) -> Array:
        infected = self.problem.layout.of(self.problem.scenario.roles.passing)
        cases, scale = self._guessed[infected].sum(axis=0), self._largest.copy()
        if (cases > 0).any():
            scale[infected] = 1e-3 * max(cases[cases > 0].min(), 1e-60 * cases.max())
        return scale[self.kept]

    def coordinates(self, states: Array) -> Array:
        return np.arcsinh(states[self.kept] / self._scale[:, None])

    def state(self, z: casadi.SX) -> casadi.SX:
        return self._whole(casadi.sinh(z) * self._scale)

    def _whole(self, part: casadi.SX) -> casadi.SX:
        x = casadi.SX.zeros(len(self._largest))
        x[self.kept.tolist()] = part
        return x

    @cached_property
    def _substeps(self) -> np.ndarray:
        """For each interval, from a short list of counts, since each count is built on its own."""
        slopes, times, kept = self.equations.slopes, self.mesh.times, self.kept.tolist()
        x, cut, time = casadi.SX.sym("x", len(self._largest)), casadi.SX.sym("u"), casadi.SX.sym("t")
        own = casadi.diag(casadi.jacobian(slopes(x, cut, time), x))[kept]
        rates = casadi.Function("rates", [x, cut, time], [casadi.densify(own)])
        found = np.array([rates(self._guessed, level, times[None]) for level in (0.0, self.problem.request.at_most)])
        fastest = np.where(np.isfinite(found), abs(found), 0.0).max(axis=(0, 1), initial=np.median(self.problem.rates))
        needed = np.maximum(np.diff(times) * np.maximum(fastest[1:], fastest[:-1]) / _STEP, 1.0)
        counts = self.fineness * np.ceil(1.5 ** np.ceil(np.log(needed) / np.log(1.5))).astype(int)
        if counts.sum() * (slopes.n_instructions() + 50) * (len(kept) + 10) > _MOST_WORK:
            size = f"{len(kept)} classes over {counts.sum():,} steps"
            raise Unsolved(f"the problem is too large or too stiff for the optimiser, with {size}")
        return counts

    def chain(self, z: casadi.MX, cuts: casadi.MX) -> tuple[casadi.MX, casadi.MX]:
        """By how much each interval misses the next one's z, and the loads on the way."""
        times, gaps, loads = self.mesh.times, [], []
        for count in np.unique(self._substeps):
            at = np.flatnonzero(self._substeps == count)
            intervals = self._interval(int(count)).map(len(at))
            after, met = intervals(z[:, at.tolist()], cuts[:, at.tolist()], times[None, at], np.diff(times)[None, at])
            gaps.append(casadi.vec(after - z[:, (at + 1).tolist()]))
            loads.append(casadi.vec(met))
        return casadi.vertcat(*gaps), casadi.vertcat(*loads)

    def _interval(self, count: int) -> casadi.Function:
        """From z, the cut, and the interval's start and length, to the next z and the loads on the way."""
        found, kept = self.equations, self.kept.tolist()
        z, (cut, start, length) = casadi.SX.sym("z", len(kept)), map(casadi.SX.sym, ("u", "t", "h"))
        x, h = casadi.sinh(z) * self._scale, length / count

        def time(step: float) -> casadi.SX:
            """Kept inside the interval, so that a schedule's change at either end is not felt."""
            return start + length * float(np.clip(step / count, _INWARD, 1 - _INWARD))

        def slope(at: casadi.SX, step: float) -> casadi.SX:
            return found.slopes(self._whole(at), cut, time(step))[kept]

        # A load that depends on the cut, or follows a jump, may be highest where the interval begins.
        jumps = found.loads.jac_sparsity(0, 1).nnz() or len(self.problem.scenario.changes)
        loads = [found.loads(self._whole(x), cut, time(0))] if jumps else []
        watched = count * np.arange(1, _WATCHED + 1) / _WATCHED
        for k in range(count):
            a = slope(x, k)
            b = slope(x + h / 2 * a, k + 0.5)
            c = slope(x + h / 2 * b, k + 0.5)
            stages = (a, b + c, slope(x + h * c, k + 1))
            for step in watched[(watched > k) & (watched <= k + 1)]:
                loads.append(found.loads(self._whole(x + h * _advance(stages, float(step - k))), cut, time(step)))
            x = x + h * _advance(stages, 1.0)
        x = found.jump(self._whole(x), cut, start + length * (1 + _INWARD), time(count))[kept]
        results = [casadi.asinh(x / self._scale), casadi.vertcat(*loads)]
        return casadi.Function("interval", [z, cut, start, length], results, {"cse": True})

    def ending(self) -> tuple[casadi.Function, Array]:
        """From the last z and the logarithms of the exposures to come, to their equations, the aim and the last loads.

        Also a start for them. The equations are in logarithms,
        since 0 would nearly solve the plain ones after a deep suppression.
        """
        form, z = self.problem.form, casadi.SX.sym("z", len(self.kept))
        x, logs, start, excess = self.state(z), casadi.SX(0, 1), np.zeros(0), casadi.SX(0, 1)
        if form and self.problem.needs_ending:
            ahead = endings(form)
            embers = _EMBERS * self._guessed[-1, -1] / self.problem.case.population
            guessed = ahead.exposures(self._guessed[:-1, -1:].clip(0))[0]
            lit = np.flatnonzero((guessed > 0) | (self._guessed[form.s, -1] < self._guessed[form.s, 0]))
            logs, start = casadi.SX.sym("q", len(lit)), np.log(guessed[lit] + 1e3 * embers)
            s, r, i = form.s[lit].tolist(), form.r.tolist(), x[form.i.tolist()]
            lost = -x[s] * casadi.expm1(-casadi.exp(logs))
            caused = embers + _times(i, ahead.force[:, lit]) + _times(lost, ahead.onward[np.ix_(lit, lit)])
            excess = casadi.log(caused) - logs
            x[s] -= lost
            x[r] += _times(i, ahead.left) + _times(lost, ahead.fate[lit])
            x[form.i.tolist()] = 0
            x[-1] += _times(lost, form.counted[lit, None])
        found, last = self.equations, self.problem.last
        loads = found.loads(x, 0, last)[np.flatnonzero(self.problem.totals).tolist()]
        return casadi.Function("ending", [z, logs], [excess, found.aim(x, 0, last), casadi.vec(loads)]), start


def _advance(stages: tuple[casadi.SX, casadi.SX, casadi.SX], share: float) -> casadi.SX:
    """Runge and Kutta's weights for a share of a step, given the first stage, the middle two together, and the last."""
    square, cube = share**2, 2 * share**3 / 3
    return (share - 1.5 * square + cube) * stages[0] + (square - cube) * stages[1] + (cube - square / 2) * stages[2]


def _times(row: casadi.SX, matrix: Array) -> casadi.SX:
    return casadi.mtimes(casadi.sparsify(casadi.DM(matrix.T)), row) if matrix.size else casadi.SX(matrix.shape[1], 1)
