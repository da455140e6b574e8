"""A class given as everyone else's remainder, S = N - I - R, gets its own equation, so that its flows show."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from sirph.algebra.expr import ONE, ZERO, Expr, rewrite, substitute, symbol, walk
from sirph.algebra.polynomial import factors, summands
from sirph.model.model import Model
from sirph.model.parts import Definition


def with_remainders(model: Model, names: Iterable[str], *, removed: bool = False) -> Model:
    """For a model of equations: remainders that meet another state in a product, or the `removed`, left by all."""
    slopes = {equation.name: equation.value for equation in model.equations}
    for name in names:
        written = model.defined.get(name)
        others = _others(model, written.value) if written else []
        if written and others and (len(others) == len(slopes) if removed else _has_contacts(model, name)):
            slope = ZERO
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


def with_named_remainders(model: Model) -> Model:
    """A remainder written inside a product, as in beta*(N - I)*I, gets a name: S, or S_I and so on for several."""
    written, model = model, _with_slopes(model, _over_its_divisor)
    found: dict[Expr, Definition] = {}
    for equation in model.equations:
        products = (node for node in walk([equation.value]) if node.op == "mul")
        for part in (part for node in products for part, power in factors(node) if power > 0):
            if equation.name in _others(model, part):
                found.setdefault(part, Definition(f"S_{equation.name}", part, equation.place))
    named = {part: replace(d, name="S") if len(found) == 1 else d for part, d in found.items()}
    names = {definition.name for definition in named.values()}
    if len(names) < max(1, len(named)) or names & {*model.used, *model.defined, *model.compartments}:
        return written
    model = _with_slopes(model, {part: symbol(d.name) for part, d in named.items()}.get)
    return replace(model, definitions=(*model.definitions, *named.values()))


def _with_slopes(model: Model, rule: Callable[[Expr], Expr | None]) -> Model:
    slopes = rewrite([equation.value for equation in model.equations], rule)
    return replace(
        model, equations=tuple(replace(e, value=new) for e, new in zip(model.equations, slopes, strict=True))
    )


def _over_its_divisor(node: Expr) -> Expr | None:
    """1 - I/N as (N - I)/N."""
    if node.op != "sub" or node.args[0] is not ONE or node.args[1].op != "div":
        return None
    part, whole = node.args[1].args
    return (whole - part) / whole


def _others(model: Model, value: Expr) -> list[str]:
    """The compartments that are taken from a constant; none if the value has another form."""
    found = []
    for term, sign in summands(value):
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
