"""The names to estimate, and the model in which each of them is a plain number."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sirph.algebra.axes import Cells, is_matrix
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import TIME, number
from sirph.algebra.parse import parse_expression
from sirph.errors import Place, SirphError, listing
from sirph.model.model import Model
from sirph.model.parts import Definition
from sirph.model.settings import current, entry_names, part_names, written_span
from sirph.structure.scenario import Scenario, prepare
from sirph.studies.fit.optimum.random_walk import RandomWalk
from sirph.studies.fit.options import Bounds, FitOptions
from sirph.theory.estimation.priors import Prior

MAX_UNKNOWNS = 100
_STAND_IN = 0.3
_NEAR_SHAPE = 1.3
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`model` takes each name in `set`. The names in `guessed` had no value, and have an arbitrary one."""

    model: Model
    scenario: Scenario
    bounds: dict[str, Bounds]
    priors: dict[str, Prior]
    walk: RandomWalk | None
    guessed: frozenset[str]
    notes: list[str]


def foreign_names(model: Model, names: frozenset[str]) -> frozenset[str]:
    """Those of an observed expression's names that the model lacks: new estimates, or columns of the table."""
    known = {*model.defined, *model.used, *model.states, "t", "pi", "Rt"}
    return frozenset(name for name in names - known if name.isidentifier())


def find_unknowns(model: Model, options: FitOptions, expressions: Iterable[str], walk: RandomWalk | None) -> Unknowns:
    """A name with a prior is estimated. So is the first value of a smooth rate, unless it follows from others."""
    asked, priors = dict(options.bounds), dict(options.priors)
    for name in (name for name in priors if name in ("R0", "infections") and name not in {*model.defined, *model.used}):
        mend = "Write the model in terms of it, as in beta = R0*gamma, or put the prior on a parameter."
        raise SirphError(f"{name} is no parameter of {model.name}, and so takes no prior", mend=mend)
    observed = frozenset().union(*(parse_expression(text, "the expression").names for text in expressions))
    added = [name for name in {**asked, **priors} if name in foreign_names(model, observed)]
    extra = tuple(Definition(name, number(_STAND_IN), Place("the expression")) for name in added)
    model = replace(model, definitions=model.definitions + extra) if added else model
    if walk:
        model, asked, priors = walk.within(model), walk.renamed(asked), walk.renamed(priors)
        if not any(map(walk.is_first, asked)):
            asked = dict.fromkeys(_plain_parts(model, walk.first), (None, None)) | asked
    bounds, priors = _by_part(model, asked), _by_part(model, priors)
    bounds |= {name: _supported(name, bounds.get(name, (None, None)), prior) for name, prior in priors.items()}
    if not bounds:
        mend = "Name the parameters in its definition, or a start, with --estimate."
        raise SirphError(f"nothing sets the first value of {options.smooth}", mend=mend)
    if len(bounds) > MAX_UNKNOWNS:
        raise SirphError(f"that is {len(bounds)} estimates, and the limit is {MAX_UNKNOWNS}", mend="Estimate fewer.")
    lacking = [name for name in bounds if _lacks_value(model, name)]
    notes = [
        f"{name} is estimated in place of its definition, {current(model, name)}."
        for name in bounds
        if name in model.defined and model.defined[name].value.names
    ]
    model = model.set(dict.fromkeys(lacking, _STAND_IN))
    scenario = prepare(model, [*bounds, *(walk.knots if walk else ())])
    return Unknowns(model, scenario, bounds, priors, walk, frozenset([*added, *lacking]), notes)


def _plain_parts(model: Model, name: str) -> list[str]:
    """The name, or those of its levels that are numbers."""
    levels = [part for part in part_names(model) if part.startswith(f"{name}.")] or [name]
    return [level for level in levels if current(model, level).names <= {level}]


def _by_part(model: Model, given: Mapping[str, T]) -> dict[str, T]:
    """What is given for a part of a name wins over what is given for the whole."""
    found: dict[str, T] = {}
    for name, value in given.items():
        found |= {part: value for part in _parts(model, name) if part == name or part not in given}
    return found


def _supported(name: str, bounds: Bounds, prior: Prior) -> Bounds:
    """The bounds, cut to where the prior has any weight. A negative mean lets the estimate be negative."""
    (low, high), (least, most) = bounds, prior.support
    least = -math.inf if prior.mean < 0 and least is None else least
    low = least if low is None else low if least is None else max(low, least)
    high = most if high is None else high if most is None else min(high, most)
    if high is not None and high <= (low or 0.0) and (low is not None or high < prior.mean - 10 * prior.sd):
        raise SirphError(f"the prior of {name} has no weight within its bounds", mend="Change one of them.")
    return low, high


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
            unknowns, model=model, scenario=prepare(model, scenario.varying), guessed=unknowns.guessed - moved
        )
    except SirphError:  # too narrow or too wide for any phases
        return None


def _parts(model: Model, name: str) -> list[str]:
    """A schedule stands for its levels, and a vector for its entries."""
    if name in model.defined and (levels := [part for part in part_names(model) if part.startswith(f"{name}.")]):
        return [part for level in levels for part in _parts(model, level)]
    place = model.defined[name].place if name in model.defined else None
    if not name.endswith("(0)") and (moving := sorted(current(model, name).names & (model.varying - {name}))):
        cause = f"{name} changes with {listing(moving)}, so it is no single number to estimate"
        raise SirphError(cause, place, "Estimate the names in its definition.")
    if isinstance(model.groups, Cells) and name not in model.defined and "[" in name:
        return entry_names(model, name)
    axes = _axes(model, name)
    if axes > 1 or (axes and name not in model.defined):
        cause = f"{name} is a {'matrix' if axes > 1 else 'vector'}, so it is no single number to estimate"
        raise SirphError(cause, place, "Multiply it by a factor, and estimate that.")
    return entry_names(model, name) if axes else [name]


def _axes(model: Model, name: str) -> int:
    value = current(model, name)
    if isinstance(model.groups, Cells) and name in model.defined and name not in model.dwell_tables:
        return 2 if is_matrix(span := written_span(model, name)) else int(bool(span))
    if not model.groups or not value.names:
        return len(value.shape)
    meanings = prepare(model).folded.meanings
    if name in model.defined:
        return len(meanings[name].shape) if name in meanings else 0
    return 0 if "[" in name or name in value.names else max(len(meanings[n].shape) for n in value.names)


def _lacks_value(model: Model, name: str) -> bool:
    needed = model.needed_by(current(model, name).names)
    return bool(needed - {*model.defined, *model.states, "t", "pi"}) or name in needed - model.defined.keys()
