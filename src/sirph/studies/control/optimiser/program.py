"""The nonlinear program, and IPOPT's answers to it."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from sirph.arrays import Array
from sirph.studies.control.optimiser.equations import Unsolved
from sirph.studies.control.optimiser.shooting import Shooting
from sirph.studies.control.policy import Policy, steps

_WEIGHT = 1e3
"""The size of the objective. Each step's share of it must stand clear of the barrier that IPOPT ends with."""
_THRIFT = 1e-7
"""Among policies that are equally good, this prefers the one of less effort."""
_CALM = 1e-4
"""Under a cap, this prefers a steady cut to one that flickers between the times at which the loads are seen."""
_SNAP = 3e-4
_IPOPT: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",
    "tol": 1e-8,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-7,
    "max_iter": 500,
    "max_cpu_time": 300.0,
    "mu_init": 1e-2,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
}
_QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}


@dataclass(frozen=True)
class Answer:
    """`aim` and `load` are the figures as the optimiser's own steps give them."""

    policy: Policy
    aim: float
    load: float


class NonlinearProgram:
    """The unknowns are z at each time, the cut in each interval, the exposures to come, and a bound on the loads.

    Each solution starts from the one before. `size` is about how large the cost is.
    """

    def __init__(self, shooting: Shooting, size: float) -> None:
        self.shooting, self.request = shooting, shooting.problem.request
        times, free = shooting.mesh.times, shooting.mesh.free
        (ending, exposures), lengths = shooting.ending(), np.diff(times)
        z, u = casadi.MX.sym("z", len(shooting.kept), len(times)), casadi.MX.sym("u", free)
        logs, bound, lowest = casadi.MX.sym("q", len(exposures)), casadi.MX.sym("bound"), casadi.MX.sym("lowest")
        cuts = casadi.horzcat(u.T * self.request.at_most, casadi.DM.zeros(1, len(lengths) - free))
        gaps, loads = shooting.chain(z, cuts)
        excess, aim, last_loads = ending(z[:, -1], logs)
        share = casadi.dot(u, lengths[:free]) / self.request.span
        effort = share * self.request.span * self.request.at_most
        cost = (1 - lowest) * effort + lowest * bound if self.request.caps else aim
        equal = casadi.vertcat(gaps, excess)
        below = casadi.vertcat(
            casadi.vertcat(loads, last_loads) - bound,
            *([effort / self.request.budget - 1] if self.request.budget else []),
        )
        unknowns = casadi.vertcat(u, bound, casadi.vec(z), logs)
        objective = _WEIGHT * (
            cost / size + _THRIFT * share + _CALM * bool(self.request.caps) * casadi.sumsqr(casadi.diff(u))
        )
        problem: dict[str, Any] = {"x": unknowns, "p": lowest, "f": objective, "g": casadi.vertcat(equal, below)}
        self._solver = casadi.nlpsol("control", "ipopt", problem, {"ipopt": _IPOPT, **_QUIET})
        self._aim = casadi.Function("aim", [unknowns], [aim])
        self._floor = np.append(np.zeros(equal.numel()), np.full(below.numel(), -np.inf))
        self._gaps, self._ceiling = casadi.Function("gaps", [unknowns], [gaps]), np.zeros(len(self._floor))
        self._point = np.concatenate([np.zeros(unknowns.numel() - len(exposures)), exposures])
        self._move_to(shooting.guess)

    def _move_to(self, policy: Policy) -> None:
        shooting, free = self.shooting, self.shooting.mesh.free
        edges = shooting.mesh.times[: free + 1]
        levels = policy.means(edges)
        states = shooting.coordinates(shooting.along(steps(edges, levels))).ravel("F")
        self._point[:free], self._point[free + 1 : free + 1 + len(states)] = levels / self.request.at_most, states

    def calibrate(self, policy: Policy) -> None:
        """Take the errors of the steps along this policy out, so that those near it are followed exactly."""
        self._move_to(policy)
        errors = np.array(self._gaps(self._point)).ravel()
        self._floor[: len(errors)] = self._ceiling[: len(errors)] = errors

    def solve(self, load: float, *, down_to: float | None = None) -> Answer:
        """With the loads at most `load`; or, with `down_to`, for the lowest load, starting from that one."""
        free, width, lowest = self.shooting.mesh.free, len(self.shooting.kept), down_to is not None
        start, low, high = self._point, np.full(len(self._point), -np.inf), np.full(len(self._point), np.inf)
        low[:free], high[:free], start[free], low[free] = 0.0, 1.0, load, down_to or 0.0
        fixed = slice(free + lowest, free + 1 + width)
        low[fixed] = high[fixed] = start[fixed]
        found = self._solver(x0=start, p=float(lowest), lbx=low, ubx=high, lbg=self._floor, ubg=self._ceiling)
        _refuse_failure(self._solver.stats())
        self._point = np.array(found["x"]).ravel()
        return Answer(self._policy(self._point[:free]), float(self._aim(self._point)), float(self._point[free]))

    def _policy(self, shares: Array) -> Policy:
        """IPOPT stays a little inside its bounds, and has more digits than a file needs."""
        request, edges = self.request, self.shooting.mesh.times[: len(shares) + 1]
        levels = np.where(shares < _SNAP, 0.0, np.where(shares > 1 - _SNAP, 1.0, shares)) * request.at_most
        partial = (levels > 0) & (levels < request.at_most)
        if request.budget and (excess := levels @ np.diff(edges) - request.budget * (1 - 1e-12)) > 0:
            spent = np.diff(edges) * levels
            partial = partial if spent[partial].sum() > excess else levels > 0
            levels[partial] *= 1 - excess / spent[partial].sum()
        return steps(edges, np.where(partial, np.floor(levels * 1e7) / 1e7, levels))


def _refuse_failure(stats: dict[str, Any]) -> None:
    status = stats["return_status"]
    if status in ("NonIpopt_Exception_Thrown", "User_Requested_Stop"):
        raise KeyboardInterrupt
    if status not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
        raise Unsolved(f"IPOPT failed ({status.replace('_', ' ').lower()})")
