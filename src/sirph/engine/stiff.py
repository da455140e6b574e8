"""Runs that are stiff, or whose series do not exist, as at the root of 0.

LSODA and Taylor's method take turns of doubling length, so a run costs at most a few times what the better one
needs. LSODA only supplies each step's polynomial: outputs, switches, triggers and peaks stay with the driver.
"""

import threading
import warnings
from typing import Any

import numpy as np
from scipy.integrate import LSODA
from scipy.special import comb

from sirph.arrays import Array
from sirph.engine.jit import address
from sirph.engine.problem import Status
from sirph.engine.taylor.job import Workspace
from sirph.engine.taylor.layout import FIELD, HANDED_OVER, ORDER, REGISTERS, TINY

_FIRST_TURN, _LONGEST_TURN = 128, 2**16
_TAYLOR_STEPS_PER_STEP = 32
_COST_OF_A_START = 8
_MOST_STEPS_IN_NO_TIME = 4000
_POWERS = np.arange(ORDER + 1)
_SHIFT_BACK = comb(_POWERS[:, None], _POWERS) * (-1.0) ** (_POWERS[:, None] - _POWERS)
"""Coefficients about 1 to coefficients about 0."""
_one_at_a_time = threading.Lock()  # older SciPy keeps LSODA's state in global variables


class _Failure(Exception):
    pass


def run_with_lsoda(space: Workspace, run: int) -> None:
    """The run is made again from its start, alone in the workspace."""
    summary, turn = space.job.summary, _FIRST_TURN
    space.finish(run, run + 1)
    solver = _Turns(space, run)
    with _one_at_a_time, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            while summary[0, run] == HANDED_OVER:
                if turn > _LONGEST_TURN:
                    raise _Failure(Status.TOO_MANY_STEPS)
                if solver.take_turn(turn):
                    solver.hand_back(turn * _TAYLOR_STEPS_PER_STEP)
                turn *= 2
        except _Failure as failure:
            summary[:2, run] = failure.args[0], solver.registers["time"][0]


class _Turns:
    def __init__(self, space: Workspace, run: int) -> None:
        self.space, self.run, kernel = space, run, space.job.kernel
        self.registers = {name: space.rows[position, 0] for position, name in enumerate(REGISTERS)}
        size = kernel.program.rows.size
        self.series = space.rows[len(REGISTERS) : kernel.program.tallies_end // size]
        self.width = kernel.lanes if kernel.across else 1
        self.first_tally = kernel.program.states_end // size - len(REGISTERS)
        self.values, self.slopes = self.series[:, 0], self.series[:, 1, : self.width]
        self.evaluate = kernel.interpreter.function("evaluate", "ptr", "ptr", "ptr")
        self.tapes = {name: address(kernel.tables[name]) for name in ("first", "frozen")}
        self.taylor, self.derive = space.context[FIELD["expand"]], kernel.interpreter.address("derive")
        self.tolerance = max(space.job.tolerance / 100, 3e-14)
        self.origin, self.setbacks, self.first_step = 0.0, 0, 1.0

    def _set(self, **fields: int) -> None:
        for name, value in fields.items():
            self.space.context[FIELD[name]] = value

    def hand_back(self, patience: int) -> None:
        self._set(given=0, expand=self.taylor)
        registers = self.registers
        registers["reach"][:], registers["patience"][:], registers["mark"][:] = np.inf, patience, registers["time"]
        registers["steps"][:] = 0
        self.space.finish(self.run, self.run + 1)

    def take_turn(self, steps: int) -> bool:
        """Whether the run goes on after about that many steps."""
        self.registers["status"][:], self.registers["alive"][:] = 0, 1
        self._set(run=self.run, underway=1, given=1, expand=self.derive)
        self.first_step = 1e-3 * self.registers["scale"][0]
        while steps > 0 and self.space.context[FIELD["underway"]]:
            if self.registers["time"][0] >= self.registers["end"][0]:
                break
            steps -= _COST_OF_A_START + self._smooth_stretch(steps)
        return bool(self.space.context[FIELD["underway"]])

    def _slope(self, elapsed: float, state: Array, tape: str = "frozen") -> Array:
        """Comparisons keep the values they had at the start, unless their branch has no value here."""
        self.values[:] = state.reshape(-1, self.width)
        self.registers["time"][:] = self.origin + elapsed
        self.evaluate(*self.space.addresses, self.tapes[tape])
        slope = self.slopes.flatten()
        return self._slope(elapsed, state, "first") if tape == "frozen" and np.isnan(slope @ slope) else slope

    def _start(self, state: Array, span: float) -> Any:
        """Time counts from here, so that the first steps may be far shorter than the clock can tell."""
        self.registers["scale"][:] = 1
        slope, size = self._slope(0.0, state, "first"), np.abs(state)
        if not np.isfinite(slope).all():
            raise _Failure(Status.NOT_FINITE)
        floor = np.where(size > 0, TINY, max(1e-30 * size[size > 0].min(initial=1), 1e-200))
        if self.setbacks:  # a state that is all rounding error cannot be held to a relative error
            floor = np.maximum(floor, 10.0 ** (10 * self.setbacks - 45) * size.max())
        pace = np.max(np.abs(slope) / (size + floor / self.tolerance))
        first = min(self.first_step, span, max(self.tolerance**0.5 / pace, 1e-100))
        return LSODA(self._slope, 0.0, state, span, first_step=first, rtol=self.tolerance, atol=floor)

    def _smooth_stretch(self, most: int) -> int:
        """Steps up to the next jump or switch. Gives their number."""
        registers, context = self.registers, self.space.context
        now = self.origin = registers["time"][0]
        bound = min(registers["end"][0], registers["change"][0])
        state = self.values[:, : self.width].flatten()
        solver, steps, idle = self._start(state, bound - now), 0, 0
        self._set(jumped=0)
        while steps < most or idle:
            registers["scale"][:] = 1
            solver.step()
            steps, registers["time"][:] = steps + 1, now
            if solver.status == "failed" or not np.isfinite(solver.y).all() or idle > _MOST_STEPS_IN_NO_TIME:
                self._set_back(state, idle)
                break
            reach = bound if solver.status == "finished" else min(self.origin + solver.t, bound)
            idle = idle + 1 if reach <= now else 0
            if idle:
                continue
            self._give(solver, now, reach)
            state, now = solver.y, reach
            if not self.space.drive(1) or context[FIELD["jumped"]] or registers["time"][0] != reach:
                self.first_step = 1e-3 * min(solver.step_size, self.first_step * 1e3)
                break
            if reach >= registers["end"][0]:
                break
        return steps

    def _set_back(self, state: Array, idle: int) -> None:
        self.setbacks += 1
        if self.setbacks > 3 or idle > _MOST_STEPS_IN_NO_TIME:
            raise _Failure(Status.NOT_FINITE)
        self.values[:], self.registers["scale"][:] = state.reshape(-1, self.width), self.first_step
        self.first_step *= 1e-6

    def _give(self, solver: Any, start: float, reach: float) -> None:
        """LSODA's Nordsieck array holds Taylor coefficients about the end of its step."""
        dense = solver.dense_output()
        count = dense.yh.shape[1]
        terms = (dense.yh * (solver.step_size / dense.h) ** _POWERS[:count]) @ _SHIFT_BACK[:count]
        self.series[:] = terms.reshape(-1, self.width, ORDER + 1).transpose(0, 2, 1)
        self.values[self.first_tally :] = 0
        self.registers["scale"][:], self.registers["reach"][:] = reach - start, reach
