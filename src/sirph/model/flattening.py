"""A model with named axes as a model whose groups are the cells."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from sirph.algebra.axes import Cells, Picks, Span, is_matrix
from sirph.algebra.expr import Expr, constant, make, walk
from sirph.algebra.operations import ELEMENTWISE
from sirph.errors import Place, SirphError, listing
from sirph.model.crossing import Crossed, Crossing, has_list
from sirph.model.dwell import Dwell
from sirph.model.order import in_order
from sirph.model.parts import Event, Flow, Slot
from sirph.model.statements import S, Statements

_MOST_ENTRIES = 20_000_000
"""Each cell of a slice is a statement of its own, with a mask over all cells."""


def spans_of(model: Statements) -> dict[str, Span]:
    """The axes of each name that has any."""
    if "_spans" not in model.__dict__:
        model.__dict__["_spans"] = _definitions(model)[1] if isinstance(model.groups, Cells) else {}
    return model.__dict__["_spans"]


def flattened(model: S) -> S:
    """Its expressions are over the cells, and it is not for showing. Without named axes, it is the model itself."""
    if not isinstance(cells := model.groups, Cells):
        return model
    values, spans = _definitions(model)

    def crossing(place: Place) -> Crossing:
        return Crossing(cells, spans, place)

    return replace(
        model,
        definitions=tuple(replace(d, value=values[d.name]) for d in model.definitions),
        equations=tuple(
            replace(d, value=crossing(d.place).per_cell(d.value, f"the slope of {d.name}").value)
            for d in model.equations
        ),
        flows=tuple(part for flow in model.flows for part in _flows(flow, crossing(flow.place))),
        events=tuple(_event(event, crossing(event.place)) for event in model.events),
    )


def _definitions(model: Statements) -> tuple[dict[str, Expr], dict[str, Span]]:
    cells = model.groups
    assert isinstance(cells, Cells)
    spans = {spelling: cells.every for name in model.states for spelling in (name, f"{name}(0)", f"new({name})")}
    fixed, values = set(spans), {}
    uses = {
        name: frozenset(used if used in model.defined else used.removesuffix("(0)") for used in d.value.names - fixed)
        for name, d in model.defined.items()
    }
    for name in in_order(model.defined, uses):
        definition = model.defined[name]
        crossing = Crossing(cells, spans, definition.place.at(name.removesuffix("(0)")))
        if name in model.dwell_tables:
            found = Crossed(definition.value, ())
        else:
            found = crossing.per_cell(definition.value, name) if name in fixed else crossing(definition.value)
        values[name] = found.value
        if found.span and name not in fixed:
            spans[name] = spans[f"{name}(0)"] = found.span
    return values, spans


def _flows(flow: Flow, crossing: Crossing) -> Iterator[Flow]:
    """A flow between slices joins the cells that agree on the other axes."""
    cells = crossing.cells
    slots = [slot for slot in (flow.source, *(slot for _, slot in flow.targets)) if slot]
    picks = {slot: cells.picks(slot.group, cells.every, flow.place) if slot.group else {} for slot in slots}
    first = picks[slots[0]]
    if any(other.keys() != first.keys() for other in picks.values()) or (first and isinstance(flow.pace, Dwell)):
        mend = "Write S[young] -> S[old] : rate, or S -> I for every group. A dwell time can have a mean per group."
        raise SirphError("this flow picks a group at only some of its ends, or has a dwell time", flow.place, mend)
    rest = tuple(k for k in cells.every if k not in first)

    def value(written: Expr) -> Expr:
        return _within(written, rest, "this rate", crossing).value

    def whole(slot: Slot | None, own: Picks | None = None) -> Slot | None:
        return slot and Slot(slot.name, None if own is None else cells[cells.position(picks[slot] | own)])

    if isinstance(flow.pace, Dwell):
        is_free = flow.pace.law in ("phase_type", "observed")
        arguments = tuple((name, x if is_free else value(x)) for name, x in flow.pace.arguments)
        pace: Expr | Dwell = replace(flow.pace, arguments=arguments)
    else:
        pace = value(flow.pace)
    targets = [(value(share), slot) for share, slot in flow.targets]
    if rest and all(other == first for other in picks.values()):
        if first and isinstance(pace, Expr):
            pace = make("mul", constant(cells.mask(first)), pace)
        yield Flow(whole(flow.source), tuple((share, Slot(slot.name)) for share, slot in targets), pace, flow.place)
        return
    assert isinstance(flow.pace, Expr)
    for own in _each(rest, crossing):
        ends = [(_at(share, own, rest, crossing), whole(slot, own)) for share, slot in flow.targets]
        rate = _at(flow.pace, own, rest, crossing)
        yield Flow(whole(flow.source, own), tuple((share, slot) for share, slot in ends if slot), rate, flow.place)


def _event(event: Event, crossing: Crossing) -> Event:
    cells, assignments = crossing.cells, []
    for slot, written in event.assignments:
        span = crossing.spans.get(slot.name, ())
        if slot.group is None:
            found = _within(written, span, f"the new {slot}", crossing)
            assignments.append((slot, found.value))
            continue
        picks = {} if is_matrix(span) else cells.picks(slot.group, span, event.place)
        if not picks or not picks.keys() <= set(span):
            mend = f"Give {slot.name} one plain value per group, as in {slot.name}[{cells.names[0]}] = …"
            raise SirphError(f"an event cannot set one group of {slot.name}", event.place.at(slot.name), mend)
        rest = tuple(k for k in span if k not in picks)
        _within(written, rest, f"the new {slot}", crossing)
        for own in _each(tuple(k for k in cells.every if k not in picks), crossing):
            cell = Slot(slot.name, cells[cells.position(picks | own)])
            assignments.append((cell, _at(written, own, rest, crossing)))
    if len(dict(assignments)) < len(assignments):
        raise SirphError("this event sets one group twice", event.place, "Write an event for each slice.")
    condition = _within(event.condition, (), "this condition", crossing)
    return Event(condition.value, tuple(assignments), event.place)


def _within(written: Expr, span: Span, what: str, crossing: Crossing) -> Crossed:
    """The value, which may run over the given axes alone."""
    found = crossing(written, span or None) if is_matrix(span) else crossing.per_cell(written, what, span or None)
    if extra := [crossing.cells.names[k] for k in found.span if k not in span]:
        mend = f"Pick a group, or add them up, as in sum(x, {extra[0]})."
        raise SirphError(f"{what} runs over {listing(extra)}, where one value is needed", crossing.place, mend)
    if found.span and is_matrix(span) != is_matrix(found.span):
        raise SirphError(f"{what} must be a matrix", crossing.place)
    return found


def _each(axes: Span, crossing: Crossing) -> list[Picks]:
    cells = crossing.cells
    found = [dict(zip(axes, at, strict=True)) for at in product(*(range(cells.sizes[k]) for k in axes))]
    if len(found) * len(cells) > _MOST_ENTRIES:
        mend = "Use move for a change of group. To act on some groups alone, multiply by a value that is 0 in the rest."
        raise SirphError(f"this slice has {len(found):,} of {len(cells):,} cells: too many", crossing.place, mend)
    return found


def _at(written: Expr, own: Picks, lists: Span, crossing: Crossing) -> Expr:
    """The value in one cell of a slice. Its terms stay apart, since they tell who leaves and who arrives."""
    cells, done = crossing.cells, dict[Expr, Expr]()
    for node in walk([written], lambda node: node.op in ELEMENTWISE):
        if node.op in ELEMENTWISE:
            done[node] = make(node.op, *(done[arg] for arg in node.args))
        elif node.op == "index" and not has_list(node) and not is_matrix((whole := crossing(node.args[0])).span):
            done[node] = crossing.picked(whole, own | cells.picks(node.data, whole.span, crossing.place)).value
        else:
            done[node] = crossing.picked(crossing(node, lists or None), own).value
    return done[written]
