"""A model's equations as they were written, whether as flows or not, before any name has a shape."""

from collections.abc import Iterable

from sirph.algebra.expr import ZERO, Expr, substitute
from sirph.errors import Place
from sirph.model.order import in_order
from sirph.model.parts import Definition
from sirph.model.statements import Statements


def as_equations(model: Statements) -> tuple[Definition, ...] | None:
    """None where a flow has a dwell time or picks a group, which no equation shows."""
    slopes: dict[str, Expr] = {}
    places: dict[str, Place] = {}
    for flow in model.flows:
        ends = [(slot, share) for share, slot in flow.targets] + [(flow.source, None)] * bool(flow.source)
        for slot, share in ends:
            if not isinstance(flow.pace, Expr) or slot is None or slot.group is not None:
                return None
            before = slopes.get(slot.name, ZERO)
            slopes[slot.name] = before - flow.pace if share is None else before + share * flow.pace
            places.setdefault(slot.name, flow.place)
    found = {d.name: d for d in model.equations} | {n: Definition(n, value, places[n]) for n, value in slopes.items()}
    return tuple(found[name] for name in model.compartments)


def written_out(model: Statements, names: Iterable[str]) -> dict[str, Expr]:
    """The definitions of some names, each with the others put in."""
    wanted = {name for name in names if name in model.defined and not name.endswith("(0)")} - model.assigned
    found: dict[str, Expr] = {}
    for name in in_order(model.defined, {name: model.defined[name].value.names for name in sorted(wanted)}):
        if name in wanted:
            found[name] = substitute(model.defined[name].value, found)
    return found
