"""The effective reproduction number Rt along runs."""

import numpy as np

from sirph.algebra.expr import TIME
from sirph.arrays import Array
from sirph.engine.integrate import integrate
from sirph.engine.problem import Batch
from sirph.errors import Place, SirphError
from sirph.solving.chunks import spans
from sirph.solving.per_run import count_of, taken
from sirph.structure.layout import Layout
from sirph.structure.observables import RT, changing
from sirph.structure.scenario import Scenario
from sirph.theory.reproduction.effective import effective_radii, timed_parts

_VALUES_AT_ONCE = 2**20


def asks_for_Rt(scenario: Scenario, text: str) -> bool:
    """A model's own Rt is an output like any other."""
    return text.strip() == RT and RT not in scenario.system.meanings


def effective_numbers(
    scenario: Scenario, times: Array, batch: Batch | None = None, *, tolerance: float | None = None
) -> Array:
    """Over (run, time). NaN where a run has failed, the infected have no way out, or a rate is negative."""
    system, roles, batch = scenario.system, scenario.roles, batch or {}
    if not roles.infected:
        mend = "If it does have infected classes, list them as in infected: E, I."
        raise SirphError("the model has no infection, and so no Rt", Place(scenario.model.name), mend)
    layout, moving = Layout(system), {x: x for x in changing(system.problem)} | timed_parts(system, roles)
    fixed = {name: np.asarray(value)[..., None] for name, value in scenario.inputs.items()}
    found = np.empty((count_of(batch), len(times)))
    moments = max(1, _VALUES_AT_ONCE // (len(layout.of(roles.infected)) * layout.size))
    for runs in spans(len(found), max(1, moments // len(times))):
        own = taken(batch, slice(runs.start, runs.stop))
        solved = integrate(system.problem, scenario.inputs, times, (*moving,), batch=own or None, tolerance=tolerance)
        at = {name: column.repeat(len(times)) for name, column in own.items()} | {TIME.name: np.tile(times, len(runs))}
        for x, values in zip(moving.values(), solved.values, strict=True):
            at[x.name] = np.moveaxis(values.reshape(-1, *x.shape), 0, -1)
        numbers = found[runs.start : runs.stop].reshape(-1)
        for part in spans(len(numbers), moments):
            some = {name: values[..., part.start : part.stop] for name, values in at.items()}
            numbers[part.start : part.stop] = effective_radii(system, roles, fixed | some, len(part))
    return found
