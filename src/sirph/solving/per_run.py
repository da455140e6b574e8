"""What differs between the runs of a batch: values, starts and time scales. An empty batch is one run."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate_all
from sirph.algebra.expr import TIME, Expr
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.solving.case import Case
from sirph.structure.flat import LATE
from sirph.structure.network import Network
from sirph.structure.scenario import Scenario
from sirph.theory.reproduction.numbers import just_after


def taken(columns: Mapping[str, Array], chosen: Any) -> dict[str, Array]:
    return {name: column[chosen] for name, column in columns.items()}


def count_of(batch: Batch) -> int:
    return len(next(iter(batch.values()))) if batch else 1


def over_runs(scenario: Scenario, roots: Iterable[Expr], batch: Batch, **more: Any) -> list[Array]:
    """The values of inlined expressions, each over (entry, run). `more` are values for all runs, or by run."""
    inputs = {name: np.asarray(value)[..., None] for name, value in scenario.inputs.items()}
    varying = {name: column for name, column in batch.items() if name in scenario.varying}
    found = evaluate_all(list(roots), inputs | varying | more, batched=True)
    return [np.broadcast_to(value, (len(value), count_of(batch))) for value in map(np.atleast_2d, found)]


def last_changes(scenario: Scenario, batch: Batch) -> Array:
    """A time just after each run's last schedule or event."""
    fixed = max([0.0, *(change.data for change in scenario.timing.changes if change.op == "number")])
    moving = [change for change in scenario.timing.changes if change.op != "number"]
    times = np.vstack([np.full((1, count_of(batch)), fixed), *over_runs(scenario, moving, batch)])
    return np.fmax.reduce(times, axis=0) * just_after(1.0)


def starts(case: Case, batch: Batch) -> Array:
    """Over (run, position)."""
    return _by_position(case, case.scenario.system.problem.starts, batch) if batch else case.start[None]


def leaving_rates(case: Case, batch: Batch, last: Any) -> Array:
    """Over (run, position), from `last` on and when hardly anyone is infected. Infinite where nobody leaves."""
    system, layout = case.scenario.system, case.layout
    is_infected = np.isin(np.arange(layout.size), layout.of(case.scenario.roles.infected))
    point = Network(system, case.scenario.values()).samples(np.arange(layout.size), 1)
    losses = system.losses(system.transfers)
    roots = system.inline([losses[name] / state.symbol for name, state in system.states.items()])

    def rates(share: float) -> Array:
        at = layout.named(np.where(is_infected[:, None], share * point, point)) | {TIME.name: last}
        return abs(_by_position(case, roots, batch, **at))

    own = np.where(is_infected, rates(1e-9), rates(0.0))
    return np.where(own > 0, own, np.inf)


def is_restless(case: Case) -> bool:
    """Whether the rates never stop changing, or events repeat."""
    return case.scenario.timing.gradual or bool(case.scenario.timing.repeats)


def slowest_rates(case: Case, batch: Batch, last: Array) -> Array:
    own = leaving_rates(case, batch, last)
    slowest = own.min(axis=1)
    if case.structure.kind == "open" and is_restless(case):
        # Rates that keep changing leave no end to wait for, so a lifetime is no measure.
        slowest = np.maximum(slowest, 0.01 * own[:, case.layout.of(case.scenario.roles.infected)].min(axis=1))
    return np.where(slowest < np.inf, np.maximum(slowest, 1e10 / LATE), 1.0)


def _by_position(case: Case, roots: Iterable[Expr], batch: Batch, **more: Any) -> Array:
    shape = (case.layout.width, count_of(batch))
    return np.vstack([np.broadcast_to(each, shape) for each in over_runs(case.scenario, roots, batch, **more)]).T
