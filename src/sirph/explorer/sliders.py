"""Which numbers of a model get a slider, and over what range."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirph.algebra.axes import Cells
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr, walk
from sirph.model.model import Model
from sirph.model.settings import current, entry_names, part_names, written_span
from sirph.structure.scenario import prepare

MAX_SLIDERS = 200
_MOST_GROUPS = 8
_MOST_PHASES = 20
_FEW_PEOPLE = 100


@dataclass(frozen=True)
class Slider:
    """`name` is as for `Model.set`. `value` is None for a name that has none yet."""

    name: str
    value: float | None
    low: float
    high: float
    step: float


def sliders(model: Model) -> list[Slider]:
    """For plain values, the levels of schedules and the arguments of dwell times; the starts come last."""
    scenario, roots = prepare(model), [value for value, _ in model.expressions()]
    known = scenario.values()
    shares = {n.args[1].name for n in walk(roots) if n.op == "sub" and n.args[0] is ONE and n.args[1].op == "symbol"}
    counts = {value.name for value in _phase_counts(model) if value.op == "symbol"}
    in_people = sum(np.sum(value) for name, value in known.items() if name.endswith("(0)")) > 1.5

    def slider(name: str, value: float | None) -> Slider:
        if name in counts or name.endswith(".k"):
            return Slider(name, value, 1, max(_MOST_PHASES, value or 0), 1)
        if name.endswith("(0)") and in_people and float(value or 0).is_integer():
            reach = max(_reach(value), _FEW_PEOPLE)
            return Slider(name, value, 0, reach, max(1, _step(reach)))
        is_share = name.partition("[")[0] in shares or (name.endswith("(0)") and not in_people)
        reach = min(_reach(value), 1) if is_share and 0 <= (value or 0) <= 1 else _reach(value)
        return Slider(name, value, -reach if value and value < 0 else 0, reach, _step(reach))

    found = dict.fromkeys(scenario.missing_in(model.used)) | dict(_numbers(model, known))
    return [slider(name, found[name]) for name in sorted(found, key=lambda name: name.endswith("(0)"))[:MAX_SLIDERS]]


def _reach(value: float | None) -> float:
    return float(f"{min(3 * abs(value), 1e300):.1g}") if value else 1.0


def _step(reach: float) -> float:
    return float(f"1e{max(-300, math.floor(math.log10(reach)) - 2)}")


def _phase_counts(model: Model) -> list[Expr]:
    dwells = [flow.pace for flow in model.flows if not isinstance(flow.pace, Expr)]
    return [
        value for dwell in dwells for name, value in dwell.arguments if dwell.law == "erlang" and name in ("k", "shape")
    ]


def _numbers(model: Model, inputs: Mapping[str, Any]) -> Iterator[tuple[str, float | None]]:
    for name in [*model.defined, *part_names(model)]:
        written = current(model, name)
        if written.names or (name not in inputs and any(node.shape for node in walk([written]))):
            continue
        value = np.asarray(inputs[name] if name in inputs else evaluate(written, {}))
        if not np.isfinite(value).all():
            continue
        if not value.ndim:
            yield name, float(value)
        elif value.shape == (len(model.groups),):
            if isinstance(model.groups, Cells):
                value = value[model.groups.firsts(tuple(sorted(written_span(model, name))))]
            if len(value) <= _MOST_GROUPS:
                yield from zip(entry_names(model, name), map(float, value), strict=True)
