"""A model as a paper prints it: its equations, in the names and the order that the user wrote."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from sirph.algebra.axes import Cells, axes_of
from sirph.algebra.expr import ONE, ZERO, Expr, make, number, substitute, symbol, walk
from sirph.errors import listing
from sirph.model.dwell import Dwell
from sirph.model.model import Model
from sirph.model.parts import Definition, Flow, Slot
from sirph.model.writing import event_text, move_text
from sirph.views.report.blocks import Block, Equation, Paragraph, Verbatim, equations, introduced
from sirph.views.typeset.typesetter import mark

MAX_LINES = 200


def dynamics(model: Model) -> list[Block]:
    """The slopes, and the definitions that hold the state."""
    if len(model.compartments) > MAX_LINES:
        return [Paragraph(f"The model has {len(model.compartments):,} equations, too many to print.")]
    terms = _terms(model)
    slopes = [Equation(make("slope", symbol(name)), _added(terms[name])) for name in model.compartments]
    dynamic = model.affected_by(model.states)
    helpers = [Equation(symbol(d.name), d.value) for d in model.definitions if d.name in dynamic]
    events = [Verbatim("\n".join(map(event_text, model.events[:MAX_LINES])))] if model.events else []
    moves = [Verbatim("\n".join(move_text(move)[:200] for move in model.moves))] if model.moves else []
    return [
        *equations(*slopes),
        *introduced(Paragraph("where"), equations(*helpers[:MAX_LINES])),
        *_conventions(model),
        *(_stay(model, flow, flow.pace) for flow in model.flows if isinstance(flow.pace, Dwell)),
        *introduced(Paragraph("Besides, people change groups, and keep the phase of their stay:"), moves),
        *introduced(Paragraph("These events act at once:"), events),
    ]


def values(model: Model, known: Mapping[str, Any]) -> list[Block]:
    """The parameters and the starts. `known` has the numbers of those that are derived."""
    dynamic = model.affected_by(model.states)
    starts = [d for d in model.definitions if d.name.endswith("(0)")]
    parameters = [d for d in model.definitions if d.name not in dynamic and not d.name.endswith("(0)")]
    blocks: list[Block] = []
    for title, group in (("The parameters are", parameters), ("The start is", starts)):
        lines = [_definition(model, definition, known) for definition in group[:MAX_LINES]]
        blocks += introduced(Paragraph(title), equations(*lines, compact=True))
        blocks += [Paragraph(f"and {len(group) - MAX_LINES:,} more.")] * (len(group) > MAX_LINES)
    return blocks


def _definition(model: Model, definition: Definition, known: Mapping[str, Any]) -> Equation:
    name, written = definition.name, definition.value
    if name.endswith("(0)"):
        written = substitute(written, {n: symbol(f"{n}(0)") for n in written.names.intersection(model.compartments)})
    value = known.get(name) if written.args and name not in model.varying else None
    if written.op == "over":
        return Equation(make("over", symbol(name), data=written.data), written.args[0])
    return Equation(symbol(name), written, value if isinstance(value, float) else None)


def _terms(model: Model) -> dict[str, list[tuple[str, Expr]]]:
    """What each compartment gains, and then what it loses."""
    terms: dict[str, list[tuple[str, Expr]]] = {name: [] for name in model.compartments}
    for equation in model.equations:
        terms[equation.name].append(("add", equation.value))
    for flow in model.flows:
        for share, slot in flow.targets:
            rate = _rate(model, flow)
            terms[slot.name].append(("add", _placed(rate if share is ONE else make("mul", share, rate), slot)))
    for flow in model.flows:
        if flow.source:
            terms[flow.source.name].append(("sub", _placed(_rate(model, flow), flow.source)))
    return terms


def _rate(model: Model, flow: Flow) -> Expr:
    if not isinstance(flow.pace, Dwell):
        return flow.pace
    rivals = [other for other in model.flows if other.source == flow.source and isinstance(other.pace, Dwell)]
    which = [number(rivals.index(flow) + 1)] if len(rivals) > 1 else []
    return mark("Φ", symbol(str(flow.source)), *which)


def _placed(rate: Expr, slot: Slot) -> Expr:
    return rate if slot.group is None else make("mul", rate, make("index", mark("e", bold=True), data=slot.group))


def _added(terms: list[tuple[str, Expr]]) -> Expr:
    if not terms:
        return ZERO
    (op, first), *others = terms
    return reduce(lambda left, term: make(term[0], left, term[1]), others, first if op == "add" else make("neg", first))


def _stay(model: Model, flow: Flow, dwell: Dwell) -> Paragraph:
    law = make("call", *(make("eq", symbol(name), value) for name, value in dwell.arguments), data=dwell.law)
    return Paragraph(
        _rate(model, flow),
        " is the rate at which people leave ",
        symbol(str(flow.source)),
        " after a stay of the law ",
        law,
        ".",
    )


def _conventions(model: Model) -> list[Block]:
    parts: list[str | Expr] = []
    if "N" in model.used and "N" not in model.defined and "N" not in model.compartments:
        parts += [symbol("N"), f" is the sum of the classes that hold people{', in each group' * bool(model.groups)}. "]
    if model.groups:
        axes = [f"{axis.name} ({listing(axis.labels, 8)})" for axis in axes_of(model.groups)]
        each = " by ".join(axes) if isinstance(model.groups, Cells) else f"of the groups {listing(model.groups, 8)}"
        parts.append(f"Every class has one entry for each {each}. ")
        has_product = any(node.op == "matmul" for node in walk(value for value, _ in model.expressions()))
        parts.append("Arithmetic goes group by group" + ", and • is the matrix product" * has_product + ". ")
    if any(slot.group for flow in model.flows for slot in filter(None, [flow.source, *(s for _, s in flow.targets)])):
        parts += [make("index", mark("e", bold=True), data="g"), " is 1 for the group g, and 0 for the others."]
    return [Paragraph(*parts)] if parts else []
