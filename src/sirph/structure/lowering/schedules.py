"""Timed events that only change parameters become schedules, so that the closed forms still apply.

Events act in the order of their times, then in the order written. No value is consulted.
"""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, replace
from itertools import pairwise, permutations

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, make, substitute, symbol
from sirph.model.events import appointment
from sirph.model.model import Model
from sirph.model.order import in_order
from sirph.model.parts import Event
from sirph.model.settings import with_entry

_MOST_UNORDERED = 4


@dataclass(frozen=True, eq=False)
class _Change:
    moment: Expr
    guard: Expr
    new: dict[str, Expr]


def as_schedules(model: Model) -> tuple[dict[str, Expr], tuple[Event, ...]]:
    """Each scheduled name's value over time, and the events that remain. `x(0)` stands for a plain x as written."""
    names = _schedulable(model)
    changes = [change for event in model.events if (change := _change(event, names, model))]
    levels = _levels(changes, model) if changes else None
    if levels is None:
        return {}, model.events
    schedules = {
        name: _over_time(_written(name, model), [(c, levels[c, name]) for c in changes if name in c.new])
        for name in model.defined
        if name in names
    }
    rest = (replace(e, assignments=tuple(a for a in e.assignments if a[0].name not in names)) for e in model.events)
    return schedules, tuple(event for event in rest if event.assignments)


def _schedulable(model: Model) -> set[str]:
    """Names that only the clock sets, from values that need no simulation, and that no timed jump reads."""
    timed = [(event, appointment(event.condition, model.varying) is not None) for event in model.events]
    steps = [(slot.name, new, is_timed) for event, is_timed in timed for slot, new in event.assignments]
    names = {name for name, _, _ in steps} & model.defined.keys()
    while True:
        simulated = model.affected_by({*model.states, *model.assigned} - names)
        read = model.needed_by(
            used for name, new, is_timed in steps if is_timed and name not in names for used in new.names
        )
        unfit = read | {name for name, new, is_timed in steps if not is_timed or new.names & simulated}
        if names.isdisjoint(unfit):
            return names
        names -= unfit


def _change(event: Event, names: AbstractSet[str], model: Model) -> _Change | None:
    new: dict[str, Expr] = {}
    for slot, value in event.assignments:
        if slot.name in names:
            old = new.get(slot.name, symbol(slot.name))
            new[slot.name] = (
                value if slot.group is None else with_entry(old, model.groups, slot.group, value, event.place)
            )
    if not new or not (found := appointment(event.condition, model.varying)):
        return None
    return _Change(found.moment, found.guard, new)


def _written(name: str, model: Model) -> Expr:
    value = model.defined[name].value
    return value if value.names else symbol(f"{name}(0)")


def _clipped(change: _Change) -> Expr:
    return build("max", change.moment, ZERO)


def _levels(changes: list[_Change], model: Model) -> dict[tuple[_Change, str], Expr] | None:
    """What each change sets each name to. Where one reads another's result and their order is open, try every order."""
    if all(change.moment.op == "number" for change in changes):
        return _replay(sorted(changes, key=lambda change: _clipped(change).data), model)
    read = model.needed_by(used for change in changes for value in change.new.values() for used in value.names)
    if read.isdisjoint(model.assigned):
        return _replay(changes, model)
    if len(changes) > _MOST_UNORDERED:
        return None
    levels = _replay(changes, model)
    for order in list(permutations(changes))[1:]:
        holds = ONE
        for first, second in pairwise(order):
            op = "le" if changes.index(first) < changes.index(second) else "lt"
            holds = build("and", holds, build(op, _clipped(first), _clipped(second)))
        levels = {key: build("where", holds, value, levels[key]) for key, value in _replay(order, model).items()}
    return levels


def _replay(order: Sequence[_Change], model: Model) -> dict[tuple[_Change, str], Expr]:
    uses = {name: d.value.names for name, d in model.defined.items() if name in model.varying}
    varying = in_order(model.defined, uses)
    levels = {}
    past: dict[str, list[tuple[Expr, Expr]]] = {}
    for change in order:
        read = model.needed_by(used for value in change.new.values() for used in value.names)
        before = {TIME.name: _clipped(change)}
        for name in (name for name in varying if name in read):
            before[name] = substitute(_written(name, model), before)
            for guard, level in past.get(name, []):
                before[name] = build("where", guard, level, before[name])
        for name, value in change.new.items():
            levels[change, name] = substitute(value, before)
            past[name] = [
                *(past.get(name, []) if change.guard is not ONE else []),
                (change.guard, levels[change, name]),
            ]
    return levels


def _over_time(first: Expr, steps: list[tuple[_Change, Expr]]) -> Expr:
    """The level of the latest change so far."""
    if all(change.guard is ONE and (change.moment.op == "number" or len(steps) == 1) for change, _ in steps):
        steps = sorted(steps, key=lambda step: _clipped(step[0]).data or 0)
        value = steps[-1][1]
        for (change, _), earlier in zip(steps[::-1], [first, *(level for _, level in steps)][-2::-1], strict=True):
            value = build(
                "where", make("lt", TIME, _clipped(change) if len(steps) > 1 else change.moment), earlier, value
            )
        return value
    value, latest = first, ZERO
    for change, level in steps:
        is_later = ONE if latest is ZERO else build("ge", _clipped(change), latest)
        acts = build("and", build("and", change.guard, make("ge", TIME, change.moment)), is_later)
        value, latest = build("where", acts, level, value), build("where", acts, _clipped(change), latest)
    return value
