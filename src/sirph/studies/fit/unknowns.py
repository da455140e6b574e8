"""The names to estimate, and the model in which each of them is a plain number."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, number
from sirph.algebra.typography import plain
from sirph.errors import Place, SirphError, listing
from sirph.model.model import Model
from sirph.model.parts import Definition
from sirph.model.settings import current, part_names
from sirph.structure.scenario import Scenario, prepare

MAX_UNKNOWNS = 100
_STAND_IN = 0.3
_NEAR_SHAPE = 1.3
_OUTER_COMMA = re.compile(r",(?![^\[]*\])")

Bounds = tuple[float | None, float | None]


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`model` takes each name in `set`. The names in `guessed` had no value, and have an arbitrary one."""

    model: Model
    scenario: Scenario
    bounds: dict[str, Bounds]
    guessed: frozenset[str]
    notes: list[str]


def find_unknowns(model: Model, estimate: Any, observed: frozenset[str]) -> Unknowns:
    """`observed` are the names in the observed expressions, which may bring in new ones such as a reporting share."""
    asked = _asked(estimate)
    known = {*model.defined, *model.used, *model.states, "t", "pi"}
    added = [name for name in asked if name in observed - known and name.isidentifier()]
    extra = tuple(Definition(name, number(_STAND_IN), Place("the expression")) for name in added)
    model = replace(model, definitions=model.definitions + extra) if added else model
    bounds: dict[str, Bounds] = {}
    for name, given in asked.items():
        bounds |= {part: given for part in _parts(model, name) if part == name or part not in asked}
    if len(bounds) > MAX_UNKNOWNS:
        raise SirphError(f"that is {len(bounds)} estimates, and the limit is {MAX_UNKNOWNS}", mend="Estimate fewer.")
    lacking = [name for name in bounds if _lacks_value(model, name)]
    notes = [
        f"{name} is estimated in place of its definition, {current(model, name)}."
        for name in bounds
        if name in model.defined and model.defined[name].value.names
    ]
    model = model.set(dict.fromkeys(lacking, _STAND_IN))
    return Unknowns(model, prepare(model, bounds), bounds, frozenset([*added, *lacking]), notes)


def recentred(unknowns: Unknowns, values: Mapping[str, float]) -> Unknowns | None:
    """The phases of a dwell time hold only near the shape they were made for. None if all are near these values."""
    scenario, moved = unknowns.scenario, set[str]()
    for law in scenario.folded.stays.values():
        [shape] = scenario.folded.inline([law.sd / law.mean])
        before, after = (evaluate(shape, {TIME.name: 0.0, **scenario.inputs, **own}) for own in ({}, values))
        if np.max(abs(np.log(after / before))) > math.log(_NEAR_SHAPE):
            moved |= shape.names & values.keys()
    if not moved:
        return None
    model = unknowns.model.set({name: values[name] for name in moved})
    try:
        return replace(
            unknowns, model=model, scenario=prepare(model, unknowns.bounds), guessed=unknowns.guessed - moved
        )
    except SirphError:  # too narrow or too wide for any phases
        return None


def _asked(estimate: Any) -> dict[str, Bounds]:
    mend = 'As in estimate=["beta", "gamma"], or estimate={"beta": (0, 2), "gamma": None}.'
    if isinstance(estimate, Mapping):
        pairs = list(estimate.items())
    else:
        texts = list(estimate) if isinstance(estimate, Iterable) and not isinstance(estimate, str) else [estimate]
        if not all(isinstance(text, str) for text in texts):
            raise SirphError("estimate must list names", mend=mend)
        pairs = [_written(part) for text in texts for part in _OUTER_COMMA.split(text) if part.strip()]
    if not pairs or not all(isinstance(name, str) for name, _ in pairs):
        raise SirphError("nothing is named to be estimated", mend="Name parameters, as in --estimate beta,gamma.")
    found: dict[str, Bounds] = {}
    for name, bounds in pairs:
        if (name := plain(name).strip()) in found:
            raise SirphError(f"{name} is to be estimated twice", mend="Keep one.")
        found[name] = _bounds(name, bounds)
    return found


def _written(text: str) -> tuple[str, Any]:
    """`NAME` or `NAME=LO:HI`, where either bound may be left out."""
    name, sign, bounds = text.rpartition("=")
    if not sign or "]" in bounds:
        return text, None
    return name, [part.strip() or None for part in plain(bounds).split(":")]


def _bounds(name: str, given: Any) -> Bounds:
    mend = f"Write {name}=LO:HI with LO below HI; either may be left out. --set {name}=VALUE gives a first guess."
    try:
        low, high = (None if end is None else float(end) for end in ((None, None) if given is None else given))
    except (TypeError, ValueError, OverflowError):
        raise SirphError(f"the bounds of {name} are not two numbers", mend=mend) from None
    if isinstance(given, str) or not (-math.inf if low is None else low) < (math.inf if high is None else high):
        raise SirphError(f"the bounds of {name} leave no room", mend=mend)
    return low, high


def _parts(model: Model, name: str) -> list[str]:
    """A schedule stands for its levels, and a vector for its entries."""
    if name in model.defined and (levels := [part for part in part_names(model) if part.startswith(f"{name}.")]):
        return [part for level in levels for part in _parts(model, level)]
    place = model.defined[name].place if name in model.defined else None
    if not name.endswith("(0)") and (moving := sorted(current(model, name).names & (model.varying - {name}))):
        cause = f"{name} changes with {listing(moving)}, so it is no single number to estimate"
        raise SirphError(cause, place, "Estimate the names in its definition.")
    axes = _axes(model, name)
    if axes > 1 or (axes and name not in model.defined):
        cause = f"{name} is a {'matrix' if axes > 1 else 'vector'}, so it is no single number to estimate"
        raise SirphError(cause, place, "Multiply it by a factor, and estimate that.")
    stem = name.removesuffix("(0)")
    return [f"{stem}[{group}]{name.removeprefix(stem)}" for group in model.groups] if axes else [name]


def _axes(model: Model, name: str) -> int:
    value = current(model, name)
    if not model.groups or not value.names:
        return len(value.shape)
    meanings = prepare(model).folded.meanings
    if name in model.defined:
        return len(meanings[name].shape) if name in meanings else 0
    return 0 if "[" in name or name in value.names else max(len(meanings[n].shape) for n in value.names)


def _lacks_value(model: Model, name: str) -> bool:
    needed = model.needed_by(current(model, name).names)
    return bool(needed - {*model.defined, *model.states, "t", "pi"}) or name in needed - model.defined.keys()
