"""SBML's rules for events at one moment (level 3 version 2, section 4.12.7), written with the language's events.

The language judges all triggers, lets those events act in order, and judges again. SBML judges after each event, and
takes the next by priority. Where that could make a difference, a trigger only marks its event as due, and the due
events act one at a time.
"""

from collections.abc import Callable, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, replace
from functools import partial, reduce

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, symbol, walk
from sirph.algebra.graphs import Graph
from sirph.errors import SirphError, listing, warn
from sirph.model.events import appointment
from sirph.model.parts import Definition, Event, Slot

MAX_QUEUE = 40  # each takes two of the hundred rounds that the engine allows at one moment
Actions = dict[Expr, Expr]


@dataclass(frozen=True, eq=False)
class Written:
    """An event as the file has it. It is `primed` if it may fire at time 0, and `early` if its values come from
    the moment of the trigger, before any other event at that moment has acted. One that is not `persistent` lapses
    if its trigger turns false before its turn."""

    label: str
    event: Event
    primed: bool
    persistent: bool
    early: bool
    priority: Expr | None


@dataclass(frozen=True)
class Context:
    """`at_start` gives an expression's value at time 0, or None; `fresh` gives an unused name.

    `reads` gives the names that an expression depends on, through any rules. `states` leaves out a bare clock.
    """

    states: AbstractSet[str]
    varying: AbstractSet[str]
    at_start: Callable[[Expr], float | None]
    fresh: Callable[[str], str]
    reads: Callable[[Expr], AbstractSet[str]]


def rank(found: Written, context: Context) -> float | None:
    """The priority; None if it changes, or has no value."""
    if found.priority is None:
        return 0.0
    return context.at_start(found.priority) if context.varying.isdisjoint(found.priority.names) else None


class _Traits:
    def __init__(self, found: Written, context: Context) -> None:
        event, timed = found.event, appointment(found.event.condition, context.varying)
        self.found, self.rank = found, rank(found, context)
        self.key = (event.condition, found.primed)
        self.sets = {slot.name for slot, _ in event.assignments}
        self.watches, self.weighs = context.reads(event.condition), context.reads(found.priority or ZERO)
        self.uses = set().union(*(context.reads(value) for _, value in event.assignments))
        moment = context.at_start(timed.moment) if timed else None
        self.moment = None if moment is None else max(moment, 0.0)

    def touches(self, other: "_Traits") -> bool:
        return not all(map(self.sets.isdisjoint, (other.sets, other.uses, other.watches, other.weighs)))


def find_queues(ranked: Sequence[Written], context: Context) -> tuple[list[list[Written]], set[Written]]:
    """The sets of events that may act on each other at one moment in a way that the language's order would miss.

    With them, all the events that must keep their place in the order, as one on another trigger may meet them.
    """
    every = [_Traits(found, context) for found in ranked]
    at: dict[float | None, list[_Traits]] = {}
    for each in every:
        at.setdefault(each.moment, []).append(each)
    pairs = [
        (a, b)
        for a in every
        for b in (every if a.moment is None else at[a.moment] + at.get(None, []))
        if a is not b and a.touches(b)
    ]
    queues, placed = [], set[Written]()
    for part in Graph(pairs).islands(every):
        members = set(part)
        own = [pair for pair in pairs if pair[0] in members]
        _warn_of_ties(own)
        if len({each.key for each in part}) > 1:
            placed.update(each.found for each in part)
        if own and _needs_queue(part, own):
            if len(part) > MAX_QUEUE:
                cause = f"{len(part)} events may act on each other at one moment, and the limit is {MAX_QUEUE}"
                raise SirphError(cause, part[0].found.event.place)
            queues.append([each.found for each in part])
    return queues, placed


def _needs_queue(part: list[_Traits], pairs: list[tuple[_Traits, _Traits]]) -> bool:
    if any(each.rank is None for each in part):
        return True
    is_one_trigger = len({(each.key, each.found.early) for each in part}) == 1
    for a, b in pairs:
        if b.found.early and a.sets & b.uses and not is_one_trigger:
            return True
        if a.sets & b.watches:
            rest = [c for c in part if c is not a and (None in (a.moment, c.moment) or a.moment == c.moment)]
            is_ranked = any(
                c is not b and (c.found.priority or b.found.priority) and (b.rank or 0) > (c.rank or 0) for c in rest
            )
            if not b.found.persistent or is_ranked or any(c.sets & b.watches for c in rest):
                return True
    return False


def _warn_of_ties(pairs: list[tuple[_Traits, _Traits]]) -> None:
    for a, b in pairs:
        is_tied = a.found.priority is not None and b.found.priority is not None
        is_tied &= a.found.priority is b.found.priority or (a.rank is not None and a.rank == b.rank)
        if is_tied:
            cause = f"{listing([a.found.label, b.found.label])} have one priority, so SBML leaves their order to chance"
            warn(f"{cause} if they coincide; they act in the order of the file", a.found.event.place)
            return


def in_turn(queue: list[Written], context: Context) -> tuple[list[Written], list[Event], list[Definition]]:
    """What the triggers note, the events that then act, and the names that these need.

    After each event `busy` is 1 for one round, in which the triggers are judged again.
    """
    place, changed = queue[0].event.place, {slot.name for found in queue for slot, _ in found.event.assignments}
    busy = symbol(context.fresh("events_busy"))
    due = {found: symbol(context.fresh(f"{found.label}_due")) for found in queue}
    notes, lapses, turns = [], [], []
    for found in queue:
        event, count = found.event, due[found]
        saves, actions = _deferred(found, count, changed, context)
        notes.append(replace(found, event=replace(event, assignments=_slots(saves))))
        if not found.persistent and not any(node.op == "eq" and TIME in node.args for node in walk([event.condition])):
            lapses.append(Event(make("not", event.condition), _slots({count: ZERO}), event.place))
        waits = [_waits_for(other, found, due[other], queue, context) for other in queue if other is not found]
        is_next = reduce(partial(build, "and"), [make("gt", count, ZERO), make("lt", busy, ONE), *waits])
        turns.append(Event(is_next, _slots(actions | {busy: ONE}), event.place))
    names = [busy.name, *(slot.name for note in notes for slot, _ in note.event.assignments)]
    rest = Event(make("gt", busy, ZERO), _slots({busy: ZERO}), place)
    return notes, [*lapses, *turns, rest], [Definition(name, ZERO, place) for name in names]


def _slots(values: Actions) -> tuple[tuple[Slot, Expr], ...]:
    return tuple((Slot(name.name), value) for name, value in values.items())


def _deferred(found: Written, count: Expr, changed: AbstractSet[str], context: Context) -> tuple[Actions, Actions]:
    """What an event does when it is triggered, and what when its turn comes.

    It may be triggered again while it waits. Early values have room for the first time, and one for all the later
    times. If those differ, it stays due for ever, so that the run fails.
    """
    may_repeat = found.persistent and not changed.isdisjoint(context.reads(found.event.condition))
    saves, actions, clashes = {count: count + 1 if may_repeat else ONE}, {count: count - 1}, []
    for slot, value in found.event.assignments:
        if not found.early or changed.isdisjoint(context.reads(value)):
            actions[symbol(slot.name)] = value
            continue
        actions[symbol(slot.name)] = first = symbol(context.fresh(f"{found.label}_{slot.name}"))
        saves[first] = make("where", make("gt", count, ZERO), first, value) if may_repeat else value
        if may_repeat:
            actions[first] = later = symbol(context.fresh(f"{first.name}_later"))
            saves[later] = value
            clashes.append(make("ne", later, value))
    if clashes:
        stuck = symbol(context.fresh(f"{found.label}_stuck"))
        is_clash = make("and", make("gt", count, ONE), reduce(partial(make, "or"), clashes))
        saves[stuck], actions[count] = make("where", is_clash, ONE, stuck), count - 1 + stuck
    return saves, actions


def _waits_for(other: Written, found: Written, due: Expr, queue: list[Written], context: Context) -> Expr:
    """True unless the other event is due, and comes first."""
    is_before, is_done = queue.index(other) < queue.index(found), make("lt", due, ONE)
    if None not in (rank(other, context), rank(found, context)):
        return is_done if is_before else ONE
    return build("or", is_done, build("gt" if is_before else "ge", found.priority or ZERO, other.priority or ZERO))
