"""Trajectories, and surveys of their ends and maxima."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, Expr, walk
from sirph.algebra.operations import COMPARISONS
from sirph.engine.problem import Array, Batch, Inputs, Problem, Status, Survey, Trajectories


class _Failure(Exception):
    pass


class _Run:
    def __init__(self, problem: Problem, inputs: dict[str, Any], tolerance: float | None) -> None:
        self.problem, self.inputs, self.tolerance, self.t = problem, inputs, max((tolerance or 1e-9) / 100, 1e-13), 0.0
        self.symbols = [*problem.states, *(x for x, _ in problem.tallies)]
        self.slopes = (*problem.slopes, *(rate for _, rate in problem.tallies))
        self.edges = np.cumsum([0, *(int(np.prod(x.shape)) for x in self.symbols)])
        self.y = self.flat([*evaluate_all(problem.starts, inputs), *(0.0 for _ in problem.tallies)])
        self.conditions = tuple(trigger.condition for trigger in problem.triggers)
        self.was = np.zeros(len(self.conditions), bool)

    def flat(self, values: list[Any]) -> Array:
        return np.concatenate([np.broadcast_to(v, x.shape).ravel() for v, x in zip(values, self.symbols, strict=True)])

    def at(self, roots: Any, t: float, y: Array) -> list[Any]:
        states = {
            x.name: y[a:b] if x.shape else y[a]
            for x, a, b in zip(self.symbols, self.edges, self.edges[1:], strict=False)
        }
        return evaluate_all(roots, {**self.inputs, **states, "t": t})

    def holds(self, t: float, y: Array) -> Any:
        return np.array(self.at(self.conditions, t, y), bool)

    def fire(self) -> None:
        now = self.holds(np.nextafter(self.t, np.inf), self.y)
        for trigger in [trigger for trigger, on in zip(self.problem.triggers, now & ~self.was, strict=True) if on]:
            values = self.at([value for _, value in trigger.assignments], self.t, self.y)
            for (x, _), value in zip(trigger.assignments, values, strict=True):
                if x in self.symbols:
                    k = self.symbols.index(x)
                    self.y[self.edges[k] : self.edges[k + 1]] = value
                else:
                    self.inputs[x.name] = np.broadcast_to(value, x.shape).copy()[()]
        self.was = self.holds(np.nextafter(self.t, np.inf), self.y)

    def steps(self, until: float) -> Iterator[tuple[float, Any]]:
        from scipy.integrate import LSODA

        tests = [n for n in walk([*self.slopes, *self.conditions]) if n.op in COMPARISONS and TIME in n.args]
        moments = [n.args[n.args[0] is TIME] for n in tests]
        count = 0
        while self.t < until:
            changes = np.concatenate([[until], *map(np.ravel, self.at(moments, self.t, self.y))])
            end = changes[changes > self.t].min()
            low, high = np.nextafter(self.t, np.inf), np.nextafter(end, 0)
            solver = LSODA(
                lambda t, y, low=low, high=high: self.flat(self.at(self.slopes, min(max(t, low), high), y)),
                self.t, self.y, end, rtol=self.tolerance, atol=1e-40,
            )  # fmt: skip
            while solver.status == "running":
                solver.step()
                if solver.status == "failed" or not np.isfinite(solver.y).all():
                    raise _Failure(Status.NOT_FINITE)
                if (count := count + 1) > 200_000:
                    raise _Failure(Status.TOO_MANY_STEPS)
                dense, begin, a, b = solver.dense_output(), self.t, self.t, solver.t
                if flipped := bool(self.conditions) and (self.holds(b, solver.y) != self.was).any():
                    while a < (middle := (a + b) / 2) < b:
                        a, b = (a, middle) if (self.holds(middle, dense(middle)) != self.was).any() else (middle, b)
                self.t, self.y = b, dense(b)
                yield begin, dense
                if flipped:
                    break
            self.fire()


def _runs(problem: Problem, inputs: Inputs, batch: Batch | None, tolerance: float | None) -> list[_Run]:
    rows = [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)] if batch else [{}]
    return [_Run(problem, {**inputs, **row}, tolerance) for row in rows]


def integrate(
    problem: Problem, inputs: Inputs, times: Array, outputs: tuple[Expr, ...], *,
    batch: Batch | None = None, tolerance: float | None = None, threads: int | None = None,
) -> Trajectories:  # fmt: skip
    """The outputs at rising times, from a start at time 0."""
    runs = _runs(problem, inputs, batch, tolerance)
    values = tuple(np.full((len(runs), len(times), *x.shape), np.nan) for x in outputs)
    status = np.zeros(len(runs), np.int8)
    for k, run in enumerate(runs):
        run.fire()
        try:
            for j, time in enumerate(times):
                for _ in run.steps(time):
                    pass
                if not j:
                    run.y[run.edges[len(problem.states)] :] = 0
                for array, value in zip(values, run.at(outputs, time, run.y), strict=True):
                    array[k, j] = value
                run.y[run.edges[len(problem.states)] :] = 0
        except _Failure as failure:
            status[k] = failure.args[0]
    return Trajectories(values, status, np.array([run.t for run in runs]))


def survey(
    problem: Problem, inputs: Inputs, *, until: float, finals: tuple[Expr, ...], peaks: tuple[Expr, ...],
    stop: Expr | None = None, batch: Batch | None = None, tolerance: float | None = None, threads: int | None = None,
) -> Survey:  # fmt: skip
    """The last values of `finals` and the highest of `peaks`, until a time or until `stop` holds."""
    from scipy.optimize import minimize_scalar

    runs = _runs(problem, inputs, batch, tolerance)
    ends, when, high = (tuple(np.full((len(runs), *x.shape), np.nan) for x in xs) for xs in (finals, peaks, peaks))
    status, settled = np.zeros(len(runs), np.int8), np.zeros(len(runs), bool)
    for k, run in enumerate(runs):
        run.fire()

        def heights(t: float, y: Array, run: _Run = run) -> Array:
            return np.concatenate([[], *map(np.ravel, run.at(peaks, t, y))])

        best = heights(0.0, run.y)
        moment, near, age = np.zeros(len(best)), [[] for _ in best], np.zeros(len(best))  # type: ignore[var-annotated]
        try:
            for begin, dense in run.steps(until):
                for i, value in enumerate(heights(np.nextafter(run.t, 0), run.y)):
                    if value > best[i]:
                        best[i], moment[i], near[i], age[i] = value, run.t, [], -1
                    if age[i] < 1:
                        near[i].append((begin, run.t, dense))
                    age[i] += 1
                if stop is not None and run.at([stop], run.t, run.y)[0]:
                    settled[k] = True
                    break
        except _Failure as failure:
            status[k] = failure.args[0]
            continue
        for i, pieces in enumerate(near):
            for a, b, dense in pieces:
                found = minimize_scalar(
                    lambda t, i=i, d=dense, h=heights: -h(t, d(t))[i], bounds=(a, b), options={"xatol": 1e-10}
                )
                if -found.fun > best[i]:
                    best[i], moment[i] = -found.fun, found.x
        for array, value in zip(ends, run.at(finals, run.t, run.y), strict=True):
            array[k] = value
        edges = np.cumsum([0, *(int(np.prod(x.shape)) for x in peaks)])
        for i, x in enumerate(peaks):
            when[i][k], high[i][k] = (v[edges[i] : edges[i + 1]].reshape(x.shape) for v in (moment, best))
    return Survey(ends, when, high, settled, status, np.array([run.t for run in runs]))
