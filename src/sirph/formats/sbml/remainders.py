"""A species given as everyone else's remainder, S = N - I - R, gets its own equation, so that its flows show."""

from dataclasses import replace

from sirph.algebra.expr import ZERO, substitute, symbol, walk
from sirph.algebra.polynomial import factors, summands
from sirph.model.model import Model
from sirph.model.parts import Definition


def with_remainders(model: Model) -> Model:
    """For a model of equations. Only a remainder that meets another state in a product is worth it."""
    slopes = {equation.name: equation.value for equation in model.equations}
    for name in model.outputs.names if model.outputs else ():
        if name in model.defined and (others := _others(model, model.defined[name])) and _has_contacts(model, name):
            written, slope = model.defined[name], ZERO
            for other in others:
                slope = slope - slopes[other]
            start = substitute(written.value, {other: symbol(f"{other}(0)") for other in others})
            shown = tuple(other for other in model.outputs.names if other != name) if model.outputs else ()
            model = replace(
                model,
                equations=(*model.equations, replace(written, value=slope)),
                definitions=(
                    *(d for d in model.definitions if d is not written),
                    Definition(f"{name}(0)", start, written.place),
                ),
                outputs=replace(model.outputs, names=shown) if model.outputs and shown else None,
            )
            slopes[name] = slope
    return model


def _others(model: Model, definition: Definition) -> list[str]:
    """The compartments that are taken from a constant; none if the definition has another form."""
    found = []
    for term, sign in summands(definition.value):
        if not model.varying.isdisjoint(term.names):
            if sign > 0 or term.op != "symbol" or term.name not in model.compartments:
                return []
            found.append(term.name)
    return found if model.assigned.isdisjoint(found) else []


def _has_contacts(model: Model, name: str) -> bool:
    infectious = model.affected_by(model.compartments) - {name}
    for node in walk(equation.value for equation in model.equations):
        if node.op == "mul" and name in node.names:
            parts = [part for part, power in factors(node) if power > 0]
            if symbol(name) in parts and any(part.names & infectious for part in parts):
                return True
    return False
