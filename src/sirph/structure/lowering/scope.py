"""A model's definitions, sorted into plain inputs, derived constants, and aliases for expressions in the state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sirph.algebra.expr import TIME, ZERO, Expr, as_written, make, substitute, symbol
from sirph.errors import Place
from sirph.model.model import Model
from sirph.model.order import in_order
from sirph.model.parts import Definition
from sirph.structure.lowering.names import angle_names, counts_everyone
from sirph.structure.lowering.shapes import check_shape, resolve


@dataclass
class Scope:
    """`N` stays a symbol while `implicit_total` is true, since only the flows tell who counts as people.

    `shadowed` are the plain values that events change: as an input, each name keeps the value that was written.
    """

    groups: tuple[str, ...]
    dynamic: frozenset[str]
    implicit_total: bool
    meanings: dict[str, Expr] = field(default_factory=dict)
    inputs: dict[str, Expr] = field(default_factory=dict)
    constants: dict[str, Expr] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    shadowed: set[str] = field(default_factory=set)

    def resolve(self, root: Expr, place: Place) -> Expr:
        return resolve(root, self.meanings, self.groups, place)

    def add_input(self, name: str, shape: tuple[int, ...] = ()) -> Expr:
        self.meanings[name] = self.inputs[name] = symbol(name, shape)
        return self.inputs[name]


def read_scope(model: Model, schedules: Mapping[str, Expr]) -> Scope:
    """`schedules` stand in for the definitions of their names, and for the events that set them."""
    shape = (len(model.groups),) if model.groups else ()
    implicit_total = counts_everyone(model)
    dynamic = [*model.compartments, *["N"] * implicit_total]
    scope = Scope(model.groups, frozenset(dynamic), implicit_total, {name: symbol(name, shape) for name in dynamic})
    for name in sorted(model.used - {*dynamic, *model.defined, TIME.name}):
        if not name.endswith("(0)"):
            scope.add_input(name)
            if name == "pi" or (name == "π" and name in angle_names(model)):
                scope.defaults[name] = math.pi
    for name in model.compartments:
        scope.meanings[f"{name}(0)"] = symbol(f"{name}(0)", shape * (f"{name}(0)" not in model.defined))
    free_size, defined = model.dwell_tables, _with_first_values(model, schedules, scope)
    for name in _ordered(model, defined):
        value = _value(scope, model, defined[name], name in free_size)
        if name in model.defined and not model.defined[name].value.names and name not in scope.shadowed:
            scope.add_input(name, value.shape)
        else:
            _derive(scope, name, _overridable(scope, name, value) if name in model.assigned - {*schedules} else value)
    return scope


def _with_first_values(model: Model, schedules: Mapping[str, Expr], scope: Scope) -> dict[str, Definition]:
    """The definitions, and one for each `x(0)` that is needed: the value of x at time 0, before any event."""
    earlier = {name: symbol(f"{name}(0)") for name in model.affected_by(model.assigned & model.defined.keys())}
    defined = dict(model.defined)
    for name, definition in model.defined.items():
        if name in schedules:
            defined[name] = replace(definition, value=schedules[name])
        elif name.endswith("(0)") and definition.value.names & earlier.keys():
            defined[name] = replace(definition, value=as_written(definition.value, earlier))
    wanted = sorted(model.used.union(*(d.value.names for d in defined.values()), (f"{name}(0)" for name in schedules)))
    for first in wanted:
        name = first.removesuffix("(0)")
        if first in defined or name not in model.defined or name in scope.shadowed:
            continue
        written = model.defined[name]
        if name in model.assigned and not written.value.names:
            scope.shadowed.add(name)
            scope.meanings[first] = scope.add_input(name, _value(scope, model, written, False).shape)
            defined[name] = replace(written, value=schedules.get(name, symbol(first)))
        else:
            value = as_written(written.value, earlier) if name in earlier else symbol(name)
            defined[first] = Definition(first, value, written.place)
            wanted += sorted(value.names)
    return defined


def _ordered(model: Model, defined: dict[str, Definition]) -> list[str]:
    uses = {name: definition.value.names for name, definition in defined.items()}
    reached: dict[str, frozenset[str]] = {}
    for name in in_order(defined, uses):
        live = (used for used in uses[name] & reached.keys() if not used.endswith("(0)"))
        reached[name] = (uses[name] & model.states).union(*(reached[used] for used in live))
    compartments = {*model.compartments}
    # In a start, a compartment means its start, also by way of other definitions.
    for name in [name for name in uses if name.endswith("(0)")]:
        uses[name] |= {f"{used}(0)" for used in reached[name] & compartments}
    return [name for name in in_order(defined, uses) if name in defined]


def _value(scope: Scope, model: Model, definition: Definition, free_size: bool) -> Expr:
    name, value = definition.name, scope.resolve(definition.value, definition.place)
    if not free_size:
        most_axes = 1 if name.endswith("(0)") and name in model.defined else 2
        check_shape(value, name, model.groups, definition.place.at(name), most_axes)
    if not name.endswith("(0)"):
        return value
    starts = {used: scope.meanings[f"{used}(0)"] for used in value.names & model.states if used in model.compartments}
    return substitute(value, starts | {TIME.name: ZERO})


def _overridable(scope: Scope, name: str, value: Expr) -> Expr:
    """The value until an event sets another."""
    scope.defaults |= {f"{name}#set": 0.0, f"{name}#new": np.zeros(value.shape) if value.shape else 0.0}
    return make("where", scope.add_input(f"{name}#set"), scope.add_input(f"{name}#new", value.shape), value)


def _derive(scope: Scope, name: str, value: Expr) -> None:
    if scope.dynamic.isdisjoint(value.names) and name not in scope.shadowed:
        scope.constants[name] = value
        scope.meanings[name] = symbol(name, value.shape)
    else:
        scope.meanings[name] = value
