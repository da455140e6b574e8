"""Trajectories, and surveys of their ends and maxima."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sirph.algebra.expr import ZERO, Expr, constant, substitute_all, walk
from sirph.arrays import Array
from sirph.engine.job import Job
from sirph.engine.kernel import kernel_for
from sirph.engine.problem import Batch, Inputs, Problem, Survey, Trajectories
from sirph.engine.taylor.layout import HELD_BACK
from sirph.engine.taylor.task import Task

_BLANKED_AT_ONCE = 2**16
_MOST_ENTRIES_UNROLLED = 100_000


def integrate(
    problem: Problem,
    inputs: Inputs,
    times: Array,
    outputs: tuple[Expr, ...],
    *,
    batch: Batch | None = None,
    tolerance: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Trajectories:
    """The outputs at rising times, from a start at time 0. At the time of a jump they are those after it."""
    times = np.asarray(times, dtype=float)
    if not (len(times) and times[0] >= 0 and times[-1] < np.inf and (times[1:] >= times[:-1]).all()):
        raise ValueError("times must be finite, and rise from 0 or later")
    if len(times) == 1 and not problem.tallies:  # the ends of all lanes can be stored at once
        options: dict[str, Any] = {"batch": batch, "tolerance": tolerance, "threads": threads, "progress": progress}
        ends = survey(problem, inputs, until=times[0], finals=outputs, peaks=(), **options)
        return Trajectories(tuple(final[:, None] for final in ends.finals), ends.status, ends.end_time)
    job = _finished(
        Task(problem, tuple(outputs)), inputs, batch, threads, progress, tolerance, times, _entries(outputs), 2
    )
    status, end_time = job.summary[0].astype(np.int8), job.summary[1]
    if status.any():
        _blank_after_failure(job.values, times, np.where(status, end_time, np.inf))
    return Trajectories(_split(job.values, outputs), status, end_time)


def survey(
    problem: Problem,
    inputs: Inputs,
    *,
    until: float,
    finals: tuple[Expr, ...],
    peaks: tuple[Expr, ...],
    stop: Expr | None = None,
    batch: Batch | None = None,
    tolerance: float | None = None,
    threads: int | None = None,
    most_steps: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Survey:
    """The last values of `finals` and the highest of `peaks`, up to a time or until `stop` holds after a step.

    A run fails after the effort of about `most_steps` Taylor steps.
    """
    if not until >= 0:
        raise ValueError("until must be 0 or later")
    task, parts = Task(problem, tuple(finals), True, tuple(peaks), stop or ZERO), [*finals, *peaks, *peaks]
    job = _finished(
        task, inputs, batch, threads, progress, tolerance, np.array([until], float), 0, 3 + _entries(parts), most_steps
    )
    status = job.summary[0].astype(np.int8)
    if status.any():
        job.summary[3:, status != 0] = np.nan
    found, middle = _split(job.summary[3:], parts), len(finals) + len(peaks)
    for time, value in zip(found[len(finals) : middle], found[middle:], strict=True):
        value[np.isnan(time)] = np.nan
    settled = (job.summary[2] != 0) & (status == 0)
    return Survey(found[: len(finals)], found[len(finals) : middle], found[middle:], settled, status, job.summary[1])


def _finished(
    task: Task,
    inputs: Inputs,
    batch: Batch | None,
    threads: int | None,
    progress: Callable[[float], None] | None,
    *settings: Any,
) -> Job:
    """Runs that are held back by what passes between groups are made again in scalars, with the whole Jacobian."""
    job = Job(kernel_for(task), inputs, batch, *settings)
    job.run(threads, progress)
    if job.kernel.across and len(runs := np.flatnonzero(job.summary[0] == HELD_BACK)):
        rest = {name: np.asarray(column)[runs] for name, column in (batch or {}).items()}
        again = Job(kernel_for(_unrolled(task, inputs)), inputs, rest, *settings, persistent=True)
        again.run(threads, progress)
        job.values[:, runs], job.summary[:, runs] = again.values, again.summary
    return job


def _unrolled(task: Task, inputs: Inputs) -> Task:
    """Matrices become numbers, so that their zeros drop out. Where they are too full, the task stays as it is."""
    fixed = [x for x in task.inputs() if len(x.shape) == 2 and x not in task.assigned()]
    matrices = {x.name: np.broadcast_to(inputs[x.name], x.shape) for x in fixed}
    along = [arg for node in walk(task.problem.slopes) for arg in node.args if arg.op == "along"]
    repeats = {name: sum(x.data.before * x.data.after for x in along if name in x.names) or 1 for name in matrices}
    if sum(np.count_nonzero(matrix) * repeats[name] for name, matrix in matrices.items()) > _MOST_ENTRIES_UNROLLED:
        return task
    numbers = {name: constant(matrix) for name, matrix in matrices.items()}
    return task.converted(lambda roots, _: [[x] for x in substitute_all(roots, numbers)])._replace(unrolled=True)


def _blank_after_failure(values: Array, times: Array, failure_times: Array) -> None:
    block = _BLANKED_AT_ONCE // len(times) + 1
    for start in np.unique(np.flatnonzero(failure_times < np.inf) // block) * block:
        runs = slice(start, start + block)
        np.copyto(values[:, runs], np.nan, where=times >= failure_times[runs, None])


def _entries(roots: Sequence[Expr]) -> int:
    return sum([math.prod(root.shape) for root in roots])


def _split(entries: Array, roots: Sequence[Expr]) -> tuple[Array, ...]:
    """A view for each expression, with its own axes last."""
    views, start = [], 0
    for root in roots:
        size = math.prod(root.shape)
        if root.shape:
            views.append(np.moveaxis(entries[start : start + size], 0, -1).reshape(entries.shape[1:] + root.shape))
        else:
            views.append(entries[start])
        start += size
    return tuple(views)
