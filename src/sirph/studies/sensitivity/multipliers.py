"""The numbers that a model is given, each with a multiplier of its own. A slope by a multiplier at 1 is p ∂/∂p."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sirph.algebra.calculus import derivatives
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, rebuild, symbol
from sirph.algebra.nodes import bottom_up
from sirph.arrays import Array
from sirph.model.model import Model
from sirph.model.settings import current, part_names
from sirph.solving.batch.dispatch import shaping_names
from sirph.structure.flat import table
from sirph.structure.scenario import prepare

SCALE = "#scale"


def with_multipliers(model: Model) -> tuple[Model, tuple[str, ...]]:
    """A vector or a matrix has one multiplier for all entries. A number that is 0, or counts phases, has none."""
    inputs = prepare(model).inputs
    names = [*model.defined, *part_names(model)]
    given = {name: value for name in names if not (value := current(model, name)).names}
    given = {name: v for name, v in given.items() if np.any(inputs[name] if name in inputs else _numbers(v))}
    scaled = _scaled(model, given)
    fixed = shaping_names(scaled, tuple(name + SCALE for name in given))
    given = {name: value for name, value in given.items() if name + SCALE not in fixed}
    return _scaled(model, given) if fixed else scaled, tuple(name + SCALE for name in given)


def _numbers(value: Expr) -> Any:
    """Of a level or an argument, without regard to the axes that it names."""
    return evaluate(bottom_up([value], lambda x, args: args[0] if x.op == "over" else rebuild(x, args))[0], {})


def _scaled(model: Model, given: Mapping[str, Expr]) -> Model:
    scaled = model.set({name: value * symbol(name + SCALE) for name, value in given.items()})
    return scaled.set({name + SCALE: 1.0 for name in given})


def changes(roots: Sequence[Expr], values: Mapping[str, Any], moves: Mapping[str, Array]) -> Array:
    """Over (multiplier, root): how the roots change when each named symbol moves by its amount for that multiplier."""
    slopes = derivatives(roots, {name: symbol(f"d#{name}") for name in moves})
    count = len(next(iter(moves.values())))
    return table(slopes, {**values, **{f"d#{name}": move for name, move in moves.items()}}, count)
