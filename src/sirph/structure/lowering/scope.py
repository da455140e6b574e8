"""A model's definitions, sorted into plain inputs, derived constants, and aliases for expressions in the state."""

import math
from dataclasses import dataclass, field

from sirph.algebra.expr import TIME, ZERO, Expr, make, substitute, symbol
from sirph.errors import Place
from sirph.model.dwell import Dwell
from sirph.model.model import Model
from sirph.structure.lowering.names import angle_names, in_order
from sirph.structure.lowering.shapes import check_shape, resolve


@dataclass
class Scope:
    """`N` stays a symbol while `implicit_total` is true, since only the flows tell who counts as people."""

    groups: tuple[str, ...]
    dynamic: frozenset[str]
    implicit_total: bool
    meanings: dict[str, Expr] = field(default_factory=dict)
    inputs: dict[str, Expr] = field(default_factory=dict)
    constants: dict[str, Expr] = field(default_factory=dict)
    defaults: dict[str, float] = field(default_factory=dict)

    def resolve(self, root: Expr, place: Place) -> Expr:
        return resolve(root, self.meanings, self.groups, place)

    def add_input(self, name: str, shape: tuple[int, ...] = ()) -> Expr:
        self.meanings[name] = self.inputs[name] = symbol(name, shape)
        return self.inputs[name]


def read_scope(model: Model) -> Scope:
    shape = (len(model.groups),) if model.groups else ()
    implicit_total = "N" not in model.defined and "N" not in model.compartments
    dynamic = [*model.compartments, *["N"] * implicit_total]
    scope = Scope(model.groups, frozenset(dynamic), implicit_total, {name: symbol(name, shape) for name in dynamic})
    for name in sorted(model.used - {*dynamic, *model.defined, TIME.name}):
        if not name.endswith("(0)"):
            scope.add_input(name)
            if name == "pi" or (name == "π" and name in angle_names(model)):
                scope.defaults[name] = math.pi
    for name in model.compartments:
        scope.meanings[f"{name}(0)"] = symbol(f"{name}(0)", shape * (f"{name}(0)" not in model.defined))
    free_size = _dwell_tables(model)
    assigned = {slot.name for event in model.events for slot, _ in event.assignments}
    for name in _ordered(model, implicit_total):
        _define(scope, model, name, name in assigned, name in free_size)
    return scope


def _ordered(model: Model, implicit_total: bool) -> list[str]:
    uses = {name: definition.value.names for name, definition in model.defined.items()}
    reached: dict[str, frozenset[str]] = {}
    for name in in_order(model.defined, uses):
        reached[name] = uses[name].union(*(reached[used] for used in uses[name] & reached.keys()))
    # In a start, a compartment means its start, also by way of other definitions.
    for name in [name for name in uses if name.endswith("(0)")]:
        uses[name] |= {f"{used}(0)" for used in reached[name] & {*model.compartments}}
        uses[name] |= reached[name] & {"N"}
    if implicit_total:
        counters = model.counters.names if model.counters else ()
        starts = frozenset(f"{name}(0)" for name in model.compartments if name not in counters)
        if any("N" in uses[name] for name in starts & uses.keys()):
            uses["N"] = starts
    return [name for name in in_order(model.defined, uses) if name in model.defined]


def _dwell_tables(model: Model) -> frozenset[str]:
    """Names that hold a law's own vector or matrix, whose size has nothing to do with groups."""
    laws = [flow.pace for flow in model.flows if isinstance(flow.pace, Dwell)]
    tables = [value for law in laws if law.law in ("phase_type", "observed") for _, value in law.arguments]
    return frozenset().union(*(value.names for value in tables))


def _define(scope: Scope, model: Model, name: str, assigned: bool, free_size: bool) -> None:
    definition, is_start = model.defined[name], name.endswith("(0)")
    value = scope.resolve(definition.value, definition.place)
    if not free_size:
        check_shape(value, name, model.groups, definition.place.at(name), most_axes=1 if is_start else 2)
    if is_start:
        value = substitute(value, {used: scope.meanings[f"{used}(0)"] for used in value.names & {*model.compartments}})
        value = substitute(value, {TIME.name: ZERO})
    if not definition.value.names:
        scope.add_input(name, value.shape)
        return
    if assigned:
        scope.defaults |= {f"{name}#set": 0.0, f"{name}#new": 0.0}
        value = make("where", scope.add_input(f"{name}#set"), scope.add_input(f"{name}#new"), value)
    if scope.dynamic.isdisjoint(value.names):
        scope.constants[name] = value
        scope.meanings[name] = symbol(name, value.shape)
    else:
        scope.meanings[name] = value
