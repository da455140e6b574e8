"""One call's values and results, and the workspaces in which its runs are made."""

import numpy as np

from sirph.engine.kernel import Kernel, address, aligned_zeros
from sirph.engine.layout import FIELD, HANDED_OVER, ORDER, REGISTERS
from sirph.engine.problem import Array, Batch, Inputs, Status
from sirph.engine.threads import abandoned, core_count, run_chunks

DEFAULT_TOLERANCE = 1e-9
_PATIENCE = 4096
_WORK_BETWEEN_PAUSES = 2_000_000
_WORK_OF_A_CHUNK = 100_000
_FIRST_CALL_FIELD = FIELD["matrices"]
_STRICTNESS, _PATIENT = REGISTERS.index("strictness"), REGISTERS.index("patience")


class Job:
    """`summary` is over (entry, run): the status, the end time, and what a survey adds.

    `values` is over (entry, run, time).
    """

    def __init__(
        self, kernel: Kernel, inputs: Inputs, batch: Batch | None, tolerance: float | None,
        times: Array, entries: int, summary_entries: int,
    ) -> None:  # fmt: skip
        self.kernel, self.until, self.tolerance = kernel, min(float(times[-1]), 1e300), tolerance or DEFAULT_TOLERANCE
        self._columns = {name: np.ascontiguousarray(column, dtype=float) for name, column in (batch or {}).items()}
        lengths = {column.shape for column in self._columns.values()} or {(1,)}
        if len(lengths) > 1:
            raise ValueError("the columns of a batch must be equally long")
        [(self.runs,)] = lengths
        given = kernel.values({**inputs, **dict.fromkeys(self._columns, 0.0)} if batch else inputs)
        self._given = np.concatenate([given, kernel.constants])[kernel.gather]
        self._matrices = kernel.matrices(inputs) if kernel.across else given[:0]
        self._defined = not (np.isnan(given).any() or (kernel.across and np.isnan(self._matrices).any()))
        rows = [(kernel.offsets.get(name, kernel.spare_offset), address(x)) for name, x in self._columns.items()]
        self._batch = np.array([len(rows), *(part for row in rows for part in row)], np.int64)
        self._times = np.full(len(times) + 1 + kernel.lanes, np.inf)
        self._times[0], self._times[1 : len(times) + 1] = times[0], times
        if kernel.across:
            self.values = np.empty((self.runs, len(times), entries)).transpose(2, 0, 1)
            self.summary = np.empty((self.runs, summary_entries)).T
        else:
            self.values, self.summary = (
                np.empty((entries, self.runs, len(times))),
                np.empty((summary_entries, self.runs)),
            )
        arrays = address(self._matrices), address(self._batch), address(self._times) + 8
        strides = [stride // 8 for stride in (*self.values.strides, *self.summary.strides)]
        self._fields = [*arrays, address(self.values), address(self.summary), len(times), *strides]
        self.patience = _PATIENCE * (8 if kernel.program.traits.seeking else 1)
        self.steps_between_pauses = _WORK_BETWEEN_PAUSES // (kernel.size + 50 + entries * min(len(times), 100)) + 1

    def run(self, threads: int | None) -> None:
        kernel = self.kernel
        if not self._defined:
            self.summary[:] = 0
            self.summary[0] = Status.NOT_FINITE
            return
        kernel.expect(self.runs)
        if self.runs <= kernel.runs_at_once:
            Workspace(self).finish(0, self.runs)
        else:
            self._share_out(threads or core_count())
        if self.summary[0].min(initial=0) == HANDED_OVER:
            from sirph.engine.stiff import run_with_lsoda

            for run in np.flatnonzero(self.summary[0] == HANDED_OVER):
                run_with_lsoda(Workspace(self), run)

    def _share_out(self, threads: int) -> None:
        at_once, idle = self.kernel.runs_at_once, []
        passes = -(-self.runs // at_once)
        chunk = (
            passes
            if threads == 1
            else min(
                _WORK_OF_A_CHUNK // (self.kernel.size + 50),
                max(passes // (8 * threads), 2000 // (self.kernel.size + 50)),
            )
        )

        def work(start: int, stop: int) -> None:
            try:
                space = idle.pop()
            except IndexError:
                space = Workspace(self)
            space.finish(start, stop)
            idle.append(space)

        run_chunks(work, self.runs, max(chunk, 1) * at_once, threads)

    def fill(self, space: "Workspace") -> None:
        space.context[_FIRST_CALL_FIELD : _FIRST_CALL_FIELD + len(self._fields)] = self._fields
        space.rows[self.kernel.filled, 0] = self._given
        space.rows[_STRICTNESS, 0], space.rows[_PATIENT, 0] = 1 / self.tolerance, self.patience


class Workspace:
    """`rows` is over (row, order, lane)."""

    def __init__(self, job: Job) -> None:
        self.job, kernel = job, job.kernel
        self.rows = aligned_zeros(kernel.program.rows.count, ORDER + 1, kernel.lanes)
        self.context = kernel.context.copy()
        self.addresses = address(self.context), address(self.rows)
        job.fill(self)

    def drive(self, steps: int) -> bool:
        """Whether there is more to do after that many steps."""
        return bool(self.job.kernel.drive(*self.addresses, self.job.until, steps))

    def finish(self, start: int, stop: int) -> None:
        self.context[FIELD["run"]], self.context[FIELD["last_run"]] = start, stop - 1
        while self.drive(self.job.steps_between_pauses) and not abandoned():
            pass
