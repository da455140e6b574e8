"""SBML events to the language's, which fire when a condition turns true or is true at time 0, in the order written."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, symbol, walk
from sirph.errors import Place, SirphError
from sirph.formats.sbml.queues import Context, Written, find_queues, in_turn, rank
from sirph.model.events import appointment, joined
from sirph.model.parts import Definition, Event, Slot

_both = partial(build, "and")


def read_events(written: Sequence[Written], context: Context) -> tuple[list[Event], list[Definition]]:
    """The events, and the switches that some of them need."""
    events, switches = list[Event](), list[Definition]()
    sets_states = any(slot.name in context.states for found in written for slot, _ in found.event.assignments)
    ranked = sorted(written, key=lambda found: -(rank(found, context) or 0))
    queues, placed = find_queues(ranked, context)
    queued = [found for queue in queues for found in queue]
    noted = _merged([found for found in ranked if found not in queued], placed)
    turns: list[Event] = []
    for queue in queues:
        notes, later, more = in_turn(queue, context)
        noted, turns, switches = noted + notes, turns + later, switches + more
    for found in noted:
        for condition in _without_instants(found.event.condition, context, found.event.place):
            event = _tidied(
                replace(found.event, condition=condition), context, sets_states or not context.states or bool(queues)
            )
            if found.primed or _starts_false(condition, context):
                events.append(event)
                continue
            # The trigger must first have been false.
            switch = context.fresh(f"{found.label}_armed")
            switches.append(Definition(switch, ZERO, event.place))
            events.append(Event(make("not", condition), ((Slot(switch), ONE),), event.place))
            events.append(replace(event, condition=make("and", condition, make("gt", symbol(switch), ZERO))))
    return events + turns, switches


def _merged(written: list[Written], placed: set[Written]) -> list[Written]:
    """Events on one trigger that take their values early act as one."""
    merged: list[Written] = []
    latest: dict[tuple[Expr, bool], int] = {}
    for found in written:
        key = (found.event.condition, found.primed)
        if found in placed:
            merged.append(found)
            continue
        if key not in latest or not found.early:
            latest[key] = len(merged)
            merged.append(found)
            continue
        first = merged[latest[key]]
        assignments = tuple((dict(first.event.assignments) | dict(found.event.assignments)).items())
        merged[latest[key]] = replace(first, event=replace(first.event, assignments=assignments))
    return merged


def _without_instants(condition: Expr, context: Context, place: Place) -> Iterator[Expr]:
    """`t == 10 or t == 20` as two conditions, `t >= 10` and `t >= 20`."""

    def is_instant(node: Expr) -> bool:
        return node.op == "eq" and TIME in node.args

    if not any(map(is_instant, walk([condition]))):
        yield condition
        return
    for choice in joined("or", condition):
        instants = [part for part in joined("and", choice) if is_instant(part)]
        others = [part for part in joined("and", choice) if not is_instant(part)]
        moment = instants[0].args[instants[0].args[0] is TIME] if len(instants) == 1 else TIME
        if any(context.varying & part.names for part in (moment, *others)):
            cause = "a trigger that joins time == … to a condition that changes is not supported"
            raise SirphError(cause, place, "Use time >= … in its place.")
        if (context.at_start(moment) or 0) >= 0:
            yield reduce(_both, [*others, make("ge", TIME, moment)])


def _starts_false(condition: Expr, context: Context) -> bool:
    """Judged only for the clock, whose conditions do not hang on the starts that a user may set."""
    if not (found := appointment(condition, context.varying)):
        return False
    return context.at_start(condition) == 0 and (context.at_start(found.moment) or 0) >= 0


def _tidied(event: Event, context: Context, moves_people: bool) -> Event:
    """Where only parameters are set, `t > 4` and `t >= 4` come to the same."""
    found = appointment(event.condition, context.varying)
    if found and found.guard is ONE and not moves_people:
        return replace(event, condition=make("ge", TIME, found.moment))
    if event.condition.op not in ("lt", "le", "gt", "ge", "and", "or", "not"):
        return replace(event, condition=make("gt", event.condition, ZERO))
    return event
