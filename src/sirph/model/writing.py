"""A Model as text that reads back as the same model."""

from collections.abc import Iterator

from sirph.algebra.expr import ONE, TIME, Expr, make, symbol
from sirph.algebra.operations import TRUTHS
from sirph.algebra.text import is_schedule, label_text, to_text
from sirph.model.dwell import Dwell
from sirph.model.parts import Event, Flow, Slot
from sirph.model.statements import Statements

_LONGEST_LINE = 100


def model_text(model: Statements) -> str:
    starts = [d for d in model.definitions if d.name.endswith("(0)")]
    values = [d for d in model.definitions if not d.name.endswith("(0)")]
    lists = {"infected": model.infected, "counters": model.counters, "outputs": model.outputs}
    paragraphs = [
        [f"# {line}".rstrip() for line in model.comment.splitlines()],
        [f"groups: {', '.join(map(label_text, model.groups))}"] if model.groups else [],
        [*map(flow_text, model.flows), *(f"d{d.name}/dt = {to_text(d.value)}" for d in model.equations)],
        [f"{keyword}: {', '.join(declared.names)}" for keyword, declared in lists.items() if declared],
        [f"{d.name} = {_value_text(d.value)}" for d in values],
        [*map(event_text, model.events)],
        [f"{d.name} = {_value_text(d.value)}" for d in starts],
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def flow_text(flow: Flow) -> str:
    targets = [
        _slot_text(slot) if share is ONE else to_text(make("mul", share, symbol(_slot_text(slot))))
        for share, slot in flow.targets
    ]
    head = f"{_slot_text(flow.source) if flow.source else ''} -> {' + '.join(targets)}".strip()
    return f"{head} {pace_text(flow.pace) if isinstance(flow.pace, Dwell) else ': ' + pace_text(flow.pace)}"


def pace_text(pace: Expr | Dwell) -> str:
    if isinstance(pace, Expr):
        return to_text(pace)
    return f"after {pace.law}({', '.join(f'{name}={to_text(value)}' for name, value in pace.arguments)})"


def _slot_text(slot: Slot) -> str:
    return slot.name if slot.group is None else f"{slot.name}[{label_text(slot.group)}]"


def _value_text(value: Expr) -> str:
    text = to_text(value)
    if is_schedule(value) and len(text) > _LONGEST_LINE and '"' not in text:
        return "(\n    " + text.replace(" then ", " then\n    ") + "\n)"
    return text.replace("], [", "],\n    [") if len(value.shape) == 2 else text


def event_text(event: Event) -> str:
    test = event.condition
    is_timed = test.op == "ge" and test.args[0] is TIME and test.args[1].op not in ("where", *TRUTHS)
    head = f"at {to_text(test.args[1])}" if is_timed else f"when {to_text(test)}"
    return f"{head}: {', '.join(_actions(list(event.assignments)))}"


def _actions(assignments: list[tuple[Slot, Expr]]) -> Iterator[str]:
    """What one loses and the next gains is written as a move."""
    while assignments:
        slot, value = assignments.pop(0)
        if assignments and (people := _change(slot, value, "sub")) and people is _change(*assignments[0], "add"):
            yield f"{_slot_text(slot)} -> {_slot_text(assignments.pop(0)[0])} : {to_text(people)}"
        else:
            yield f"{_slot_text(slot)} = {to_text(value)}"


def _change(slot: Slot, value: Expr, op: str) -> Expr | None:
    old = symbol(slot.name) if slot.group is None else make("index", symbol(slot.name), data=slot.group)
    return value.args[1] if value.op == op and value.args[0] is old else None
