"""One call's values and results, and the workspaces in which its runs are made."""

import math
from collections.abc import Callable

import numpy as np

from sirph.arrays import Array
from sirph.engine.jit import address, aligned_zeros
from sirph.engine.kernel import Kernel
from sirph.engine.problem import Batch, Inputs, Status
from sirph.engine.taylor.layout import FIELD, ORDER, REGISTERS
from sirph.engine.taylor.tape import table
from sirph.engine.threads import abandoned, core_count, run_chunks

DEFAULT_TOLERANCE = 1e-9
_MOST_STEPS = 1e7
_STEPS_WORTH_UNROLLING = 3e4
_WORK_BETWEEN_PAUSES = 2_000_000
_WORK_OF_A_CHUNK = 2_000, 100_000
_WORK_OF_THE_DRIVER = 50
_FIRST_CALL_FIELD = FIELD["matrices"]
_SERIES_FIELDS = slice(FIELD["expand"], FIELD["derive"] + 1)
_ROW = {name: position for position, name in enumerate(REGISTERS)}


class Job:
    """`values` is over (entry, run, time). `summary` is over (entry, run): status, end time, and what a survey adds.

    A `persistent` job leaves no run as `HELD_BACK`.
    """

    def __init__(
        self, kernel: Kernel, inputs: Inputs, batch: Batch | None, tolerance: float | None,
        times: Array, entries: int, summary_entries: int, most_steps: float | None = None, *, persistent: bool = False,
    ) -> None:  # fmt: skip
        self.kernel, self.until, self.tolerance = kernel, min(float(times[-1]), 1e300), tolerance or DEFAULT_TOLERANCE
        self.most_steps, self.persistent = most_steps or _MOST_STEPS, persistent
        self._take_values(inputs, batch or {})
        # The first time stands twice, for tallies, and infinity fills the last vector.
        self._times = np.concatenate([times[:1], times, kernel.never])
        if kernel.across:
            self.values = np.empty((self.runs, len(times), entries)).transpose(2, 0, 1)
            self.summary = np.empty((self.runs, summary_entries)).T
        else:
            self.values = np.empty((entries, self.runs, len(times)))
            self.summary = np.empty((summary_entries, self.runs))
        arrays = (
            address(self._matrices),
            address(self._factor_table) + 8,
            address(self._batch),
            address(self._times) + 8,
        )
        strides = [stride // 8 for stride in (*self.values.strides, *self.summary.strides)]
        self._fields = [*arrays, address(self.values), address(self.summary), *strides]
        self._step_work = kernel.size + _WORK_OF_THE_DRIVER
        self.steps_between_pauses = _WORK_BETWEEN_PAUSES // (self._step_work + entries * min(len(times), 100)) + 1

    def _take_values(self, inputs: Inputs, batch: Batch) -> None:
        kernel = self.kernel
        self._columns = {name: np.ascontiguousarray(column, dtype=float) for name, column in batch.items()}
        lengths = {column.shape for column in self._columns.values()} or {(1,)}
        if len(lengths) > 1 or not kernel.array_names.isdisjoint(batch):
            raise ValueError("a batch holds equally long columns, for scalar inputs")
        [(self.runs,)] = lengths
        given = kernel.values({**inputs, **dict.fromkeys(batch, 0.0)} if batch else inputs)
        self._given = np.concatenate([given, kernel.constants])[kernel.gather]
        self._matrices = kernel.matrices(inputs) if kernel.across else given[:0]
        self._defined = not any(np.isnan(x).any() for x in (given, *(inputs[name] for name in kernel.matrix_names)))
        self._factors = kernel.factors(inputs)
        self._defined &= all(factor.is_defined for factor in self._factors)
        blocks = -(-kernel.program.vectors.groups // kernel.lanes)
        self._factor_table = table([(*factor.addresses, blocks) for factor in self._factors])
        rows = [(kernel.offsets.get(name, kernel.spare_offset), address(x)) for name, x in self._columns.items()]
        self._batch = table(rows)

    def run(self, threads: int | None, progress: Callable[[float], None] | None = None) -> None:
        """`progress` is told the share of the time that is covered, at the pauses of a job that is a single run."""
        if not self._defined:
            self.summary[:] = 0
            self.summary[0] = Status.NOT_FINITE
            return
        self.kernel.expect(self.runs)
        if self.runs <= self.kernel.runs_at_once:
            Workspace(self).finish(0, self.runs, progress)
        else:
            self._share_out(threads or core_count())

    def _share_out(self, threads: int) -> None:
        at_once = self.kernel.runs_at_once
        least, most = (work // self._step_work + 1 for work in _WORK_OF_A_CHUNK)
        passes = self.runs if threads == 1 else min(max(self.runs // (at_once * 8 * threads), least), most)
        idle: list[Workspace] = []

        def work(start: int, stop: int) -> None:
            try:
                space = idle.pop()
            except IndexError:
                space = Workspace(self)
            space.finish(start, stop)
            idle.append(space)

        run_chunks(work, self.runs, passes * at_once, threads)

    def fill(self, space: "Workspace") -> None:
        space.context[_FIRST_CALL_FIELD : _FIRST_CALL_FIELD + len(self._fields)] = self._fields
        space.rows[self.kernel.filled, 0] = self._given
        space.rows[_ROW["strictness"], 0] = 1 / self.tolerance
        space.rows[_ROW["allowance"], 0] = self.most_steps
        groups = self.kernel.program.vectors.groups  # unrolling them takes time in proportion to the square
        space.rows[_ROW["bearable"], 0] = np.inf if self.persistent else min(4 * groups**2, _STEPS_WORTH_UNROLLING)


class Workspace:
    """`rows` is over (row, order, lane)."""

    def __init__(self, job: Job) -> None:
        self.job, kernel = job, job.kernel
        self.rows = aligned_zeros(kernel.program.rows.count, ORDER + 1, kernel.lanes)
        self.context = kernel.context.copy()
        self.addresses = address(self.context), address(self.rows)
        job.fill(self)

    def _make_room_for_implicit_steps(self) -> None:
        kernel, old = self.job.kernel, self.rows
        plan = kernel.plan_implicit()
        self.rows = aligned_zeros(plan.rows, *old.shape[1:])
        self.rows[: len(old)], self.rows[_ROW["cost"], 0] = old, plan.cost
        self.rows.reshape(-1, kernel.lanes)[plan.one // (8 * kernel.lanes)] = 1
        self.context[[FIELD[name] for name in plan.fields]] = list(plan.fields.values())
        self.addresses = address(self.context), address(self.rows)

    def drive(self, steps: int) -> bool:
        """Whether there is more to do after at most that many steps."""
        if self.context[FIELD["implicit"]] and not self.context[FIELD["collocate"]]:
            self._make_room_for_implicit_steps()
        kernel = self.job.kernel
        self.context[_SERIES_FIELDS], self.context[FIELD["expansions"]] = kernel.context[_SERIES_FIELDS], 0
        unfinished = kernel.drive(*self.addresses, self.job.until, steps)
        kernel.count_steps(int(self.context[FIELD["expansions"]]))
        return bool(unfinished)

    def finish(self, start: int, stop: int, progress: Callable[[float], None] | None = None) -> None:
        self.context[FIELD["run"]], self.context[FIELD["last_run"]] = start, stop - 1
        kernel, most = self.job.kernel, self.job.steps_between_pauses
        while self.drive(steps := most // math.ceil(kernel.implicit.cost) + 1 if kernel.implicit else most):
            if abandoned():
                raise InterruptedError
            if progress and self.job.until and self.context[FIELD["expansions"]] == steps:
                progress(float(self.rows[_ROW["time"], 0].min()) / self.job.until)
