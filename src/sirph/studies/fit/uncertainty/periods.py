"""R0 just after a change, as a function of the estimates."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, Expr, substitute
from sirph.arrays import Array
from sirph.engine.problem import Batch
from sirph.model.model import Model
from sirph.solving.batch.dispatch import Dispatcher, plan_for
from sirph.theory.reproduction.numbers import basic_number, just_after


class Change:
    """`moment` is its time, which may itself be estimated."""

    def __init__(self, plan: Dispatcher, moment: Expr) -> None:
        self._scenario, self._moment = plan.family.scenario, moment
        frozen = None if plan.family.is_periodic else _frozen(plan.model, moment * just_after(1.0))
        self._plan = frozen and plan_for(frozen, plan.names, False, plan.tolerance, plan.family.in_fractions)

    def numbers(self, batch: Batch) -> Array:
        if self._plan and self._plan.family.kind in ("sir-ph", "multigroup"):
            return self._plan.rows(batch).values["R0"]
        sets = (dict(zip(batch, values, strict=True)) for values in zip(*batch.values(), strict=True))
        return np.array([self._number(values) for values in sets], dtype=float)

    def _number(self, values: dict[str, Any]) -> float | None:
        scenario = replace(self._scenario, inputs=self._scenario.inputs | values)
        return basic_number(scenario, just_after(max(evaluate(self._moment, scenario.inputs), 0.0)))


def _frozen(model: Model, time: Expr) -> Model | None:
    """The model with the rates of that time for ever, so that it can be swept; None if that is not easily written."""
    timed = [d for d in model.definitions if TIME.name in d.value.names and not d.name.endswith("(0)")]
    if model.events or model.groups or not time.names <= model.defined.keys() - {d.name for d in timed}:
        return None
    frozen = model.set({d.name: substitute(d.value, {TIME.name: time}) for d in timed})
    return None if TIME.name in frozen.used else frozen
