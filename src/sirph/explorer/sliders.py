"""Which numbers of a model get a slider, and over what range."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, Expr, walk
from sirph.model.model import Model
from sirph.model.settings import current, part_names
from sirph.structure.scenario import prepare

MAX_SLIDERS = 200
_MOST_GROUPS = 8
_MOST_PHASES = 20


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
    known, roots = prepare(model), [value for value, _ in model.expressions()]
    shares = {n.args[1].name for n in walk(roots) if n.op == "sub" and n.args[0] is ONE and n.args[1].op == "symbol"}
    counts = {value.name for value in _phase_counts(model) if value.op == "symbol"}
    found = {name: None for name in known.missing_in(model.used)} | dict(_numbers(model, known.values()))
    return [
        _slider(name, found[name], name.partition("[")[0] in shares, name in counts or name.endswith(".k"))
        for name in sorted(found, key=lambda name: name.endswith("(0)"))[:MAX_SLIDERS]
    ]


def _phase_counts(model: Model) -> list[Expr]:
    dwells = [flow.pace for flow in model.flows if not isinstance(flow.pace, Expr)]
    return [
        value for dwell in dwells for name, value in dwell.arguments if dwell.law == "erlang" and name in ("k", "shape")
    ]


def _numbers(model: Model, inputs: dict) -> Iterator[tuple[str, float | None]]:
    for name in [*model.defined, *part_names(model)]:
        written = current(model, name)
        if written.names or (written.shape and name not in inputs):
            continue
        value = np.asarray(inputs[name] if name in inputs else evaluate(written, {}))
        if not value.ndim:
            yield name, float(value)
        elif value.shape == (len(model.groups),) and len(value) <= _MOST_GROUPS:
            stem, start = name.removesuffix("(0)"), "(0)" * name.endswith("(0)")
            yield from ((f"{stem}[{group}]{start}", float(v)) for group, v in zip(model.groups, value, strict=True))


def _slider(name: str, value: float | None, is_share: bool, is_count: bool) -> Slider:
    if is_count:
        return Slider(name, value, 1, max(_MOST_PHASES, value or 0), 1)
    reach = float(f"{min(3 * abs(value), 1e300):.1g}") if value else 1.0
    if (is_share or name.endswith("(0)")) and value is not None and 0 <= value < 1:
        reach = min(reach, 1.0)
    step = float(f"1e{max(-300, math.floor(math.log10(reach)) - 2)}")
    if name.endswith("(0)") and value and value > 1 and value.is_integer():
        step = max(step, 1.0)
    return Slider(name, value, -reach if value and value < 0 else 0.0, reach, step)
