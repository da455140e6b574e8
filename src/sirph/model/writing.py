"""A Model as text that reads back as the same model."""

from collections.abc import Iterator
from dataclasses import replace

from sirph.algebra.axes import Cells, axes_of
from sirph.algebra.expr import ONE, TIME, ZERO, Expr, make, symbol
from sirph.algebra.nodes import bottom_up
from sirph.algebra.operations import COMPARISONS, TRUTHS
from sirph.algebra.text import is_schedule, label_text, pick_text, to_text
from sirph.model.dwell import Dwell
from sirph.model.events import repetition
from sirph.model.parts import Definition, Event, Flow, Move, Slot
from sirph.model.statements import S, Statements

_LONGEST_LINE = 100


def model_text(model: Statements) -> str:
    model = _with_dates(model) if model.calendar.start is not None else model
    starts = [d for d in model.definitions if d.name.endswith("(0)")]
    values = [d for d in model.definitions if not d.name.endswith("(0)")]
    lists = {**model.declarations, "outputs": model.outputs}
    paragraphs = [
        [f"# {line}".rstrip() for line in model.comment.splitlines()],
        [f"{keyword}: {text}" for keyword, text in model.calendar.statements.items()],
        [
            f"groups{f' {axis.name}' * isinstance(model.groups, Cells)}: {', '.join(map(label_text, axis.labels))}"
            for axis in axes_of(model.groups)
        ],
        [*map(flow_text, model.flows), *(f"d{d.name}/dt = {_text(d.value)}" for d in model.equations)],
        [*map(move_text, model.moves)],
        [f"{keyword}: {', '.join(declared.names)}" for keyword, declared in lists.items() if declared],
        [f"assume: {_text(assumption.condition)}" for assumption in model.assumptions],
        [*map(_definition_text, values)],
        [*map(event_text, model.events)],
        [*map(_definition_text, starts)],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _text(value: Expr) -> str:
    return to_text(value, rows=True)


def _with_dates(model: S) -> S:
    """Each number that stands for a time is spelt as its date."""
    times: set[str] = set()

    def spelt(moment: Expr) -> Expr:
        if moment.op in ("add", "sub") and moment.args[0].op == "number":
            return make(moment.op, spelt(moment.args[0]), moment.args[1])
        if moment.op == "symbol":
            times.add(moment.name)
        date = model.calendar.exact_date(moment.data) if moment.op == "number" else None
        return symbol(date) if date else moment

    def dated(node: Expr, args: list[Expr]) -> Expr:
        return make(node.op, *(map(spelt, args) if node.op in COMPARISONS and TIME in args else args), data=node.data)

    def condition(test: Expr) -> Expr:
        found = repetition(test)
        return replace(found, first=spelt(found.first)).condition() if found else bottom_up([test], dated)[0]

    events = tuple(replace(event, condition=condition(event.condition)) for event in model.events)
    flows = tuple(
        f if isinstance(f.pace, Dwell) else replace(f, pace=bottom_up([f.pace], dated)[0]) for f in model.flows
    )
    values = bottom_up([d.value for d in model.definitions], dated)
    definitions = (
        replace(d, value=spelt(value) if d.name in times else value)
        for d, value in zip(model.definitions, values, strict=True)
    )
    return replace(model, flows=flows, events=events, definitions=tuple(definitions))


def flow_text(flow: Flow) -> str:
    targets = [
        _slot_text(slot) if share is ONE else _text(make("mul", share, symbol(_slot_text(slot))))
        for share, slot in flow.targets
    ]
    head = f"{_slot_text(flow.source) if flow.source else ''} -> {' + '.join(targets)}".strip()
    return f"{head} {pace_text(flow.pace) if isinstance(flow.pace, Dwell) else ': ' + pace_text(flow.pace)}"


def move_text(move: Move) -> str:
    rates = _text(move.rates)
    if move.axis is not None:
        rates = f"ageing({rates}{f', {move.axis}' * bool(move.axis)})"
    return f"{' '.join(['move', ', '.join(move.compartments)]).strip()}: {rates}"


def _definition_text(definition: Definition) -> str:
    name, value = definition.name, definition.value
    if value.op == "over":
        stem, axes = name.removesuffix("(0)"), ", ".join(axis for axis, _ in value.data)
        name, value = f"{stem}[{axes}]{name.removeprefix(stem)}", value.args[0]
    return f"{name} = {_value_text(value)}"


def pace_text(pace: Expr | Dwell) -> str:
    if isinstance(pace, Expr):
        return _text(pace)
    return f"after {pace.law}({', '.join(f'{name}={_text(value)}' for name, value in pace.arguments)})"


def _slot_text(slot: Slot) -> str:
    return slot.name if slot.group is None else f"{slot.name}[{pick_text(slot.group)}]"


def _value_text(value: Expr) -> str:
    text = _text(value)
    if is_schedule(value) and len(text) > _LONGEST_LINE and '"' not in text:
        return "(\n    " + text.replace(" then ", " then\n    ") + "\n)"
    return text.replace("], [", "],\n    [") if len(value.shape) == 2 else text


def event_text(event: Event) -> str:
    test = event.condition
    is_timed = test.op == "ge" and test.args[0] is TIME and test.args[1].op not in ("where", *TRUTHS)
    head = f"at {_text(test.args[1])}" if is_timed else f"when {_text(test)}"
    if found := repetition(test):
        head = f"every {_time_text(found.period)}" + f" from {_time_text(found.first)}" * (found.first is not ZERO)
    return f"{head}: {', '.join(_actions(list(event.assignments)))}"


def _time_text(value: Expr) -> str:
    return f"({_text(value)})" if value.op in ("where", *TRUTHS) else _text(value)


def _actions(assignments: list[tuple[Slot, Expr]]) -> Iterator[str]:
    """What one loses and the next gains is written as a move."""
    while assignments:
        slot, value = assignments.pop(0)
        if assignments and (people := _change(slot, value, "sub")) and people is _change(*assignments[0], "add"):
            yield f"{_slot_text(slot)} -> {_slot_text(assignments.pop(0)[0])} : {_text(people)}"
        else:
            yield f"{_slot_text(slot)} = {_text(value)}"


def _change(slot: Slot, value: Expr, op: str) -> Expr | None:
    old = symbol(slot.name) if slot.group is None else make("index", symbol(slot.name), data=slot.group)
    return value.args[1] if value.op == op and value.args[0] is old else None
