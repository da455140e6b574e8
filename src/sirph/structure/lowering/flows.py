"""Written flows and events to transfers and triggers."""

from dataclasses import replace

import numpy as np

from sirph.algebra.axes import Span
from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import ONE, TIME, Expr, build, constant, make, rewrite, symbol, symbols_in, walk
from sirph.algebra.operations import LOOKUPS
from sirph.algebra.vanishing import vanishes
from sirph.engine.problem import Trigger
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.model.distributions.phases import check_dwell
from sirph.model.dwell import Dwell
from sirph.model.moves import weight_and_matrix
from sirph.model.parts import Event, Flow, Move, Slot
from sirph.model.settings import group_position
from sirph.structure.lowering.scope import Scope
from sirph.structure.lowering.shapes import check_shape
from sirph.structure.system import End, Transfer

_INSTANT = 1e-14


def flow_transfers(flow: Flow, scope: Scope) -> list[Transfer]:
    """One transfer for each target."""
    source = _end(flow.source, scope, flow.place) if flow.source else None
    targets = [(scope.resolve(share, flow.place), _end(slot, scope, flow.place)) for share, slot in flow.targets]
    picked = [end.group is not None for end in filter(None, [source, *(end for _, end in targets)])]
    if any(picked) and (not all(picked) or isinstance(flow.pace, Dwell)):
        mend = "Write S[young] -> S[old] : rate, or S -> I for every group. A dwell time can have a mean per group."
        raise SirphError("this flow picks a group at only some of its ends, or has a dwell time", flow.place, mend)
    if isinstance(flow.pace, Dwell):
        dwell, rate = _dwell(flow.pace, scope, flow.place), scope.meanings[str(flow.source)]
    else:
        dwell, rate = None, scope.resolve(flow.pace, flow.place)
    for value in (rate, *(share for share, _ in targets)):
        check_shape(value, "this rate", scope.groups, flow.place, most_axes=0 if any(picked) else 1)
    if source and not _vanishes_with(source, rate, scope):
        shown = f"({flow.pace})" if rate.op in ("add", "sub", "where") else str(flow.pace)
        mend = f"A rate counts people per unit time. Did you mean {shown[:60]} * {flow.source}?"
        inputs = (scope.constants.get(name, ONE) for name in rate.names)
        if any(node.op in LOOKUPS for node in walk([rate, *inputs])):
            mend += f" If it is a count, such as doses, let it stop: min({shown[:60]}, {flow.source})"
        raise SirphError(f"this rate stays positive when {flow.source} is empty", flow.place, mend)
    ends: list[tuple[Expr, End | None]] = [*targets] or [(ONE, None)]
    return [Transfer(source, target, share * rate, flow.place, dwell=dwell) for share, target in ends]


def move_transfers(move: Move, scope: Scope, spans: dict[str, Span], people: list[str]) -> list[Transfer]:
    """One transfer for each compartment, from itself to itself."""
    weight, matrix = (scope.resolve(part, move.place) for part in weight_and_matrix(move, scope.groups, spans))
    check_shape(weight, "the width of a band", scope.groups, move.place, most_axes=1)
    if moving := sorted((weight.names | matrix.names) & scope.dynamic):
        mend = "Let an event change them, as in when sum(I) > 100: open = 0, or write a flow: S[a] -> S[b] : …"
        raise SirphError(f"the rates of move cannot depend on {moving[0]}", move.place, mend)
    for name in move.compartments:
        if name not in scope.dynamic or (name == "N" and scope.implicit_total):
            mend = did_you_mean(name, people) or f"The compartments are {listing(people)}."
            raise SirphError(f"{name} is not a compartment", move.place.at(name), mend)
    leaving = weight * build("matmul", matrix, constant(np.ones(len(scope.groups))))
    states = [scope.meanings[name] for name in move.compartments or people]
    return [
        Transfer(End(x.name), End(x.name), build("matmul", weight * x, matrix), move.place, departures=leaving * x)
        for x in states
    ]


def _end(slot: Slot, scope: Scope, place: Place) -> End:
    return End(slot.name, None if slot.group is None else group_position(scope.groups, slot.group, place))


def _dwell(dwell: Dwell, scope: Scope, place: Place) -> Dwell:
    check_dwell(dwell, place)
    arguments = tuple((name, scope.resolve(value, place)) for name, value in dwell.arguments)
    for name, value in arguments:
        if value.names & scope.dynamic:
            raise SirphError(f"the {name} of a dwell time cannot depend on the state", place, "Use a rate instead.")
        if dwell.law not in ("phase_type", "observed"):
            check_shape(value, name, scope.groups, place, most_axes=1)
    return replace(dwell, arguments=arguments)


def _vanishes_with(source: End, rate: Expr, scope: Scope) -> bool:
    """By its form if that shows it, else at a few arbitrary points, which settles such rates as max(0, I - beds)."""
    if source.group is None and not scope.groups and vanishes(rate, {source.state}):
        return True
    [general] = rewrite([rate], lambda node: _as_parameter(node, scope))
    random = np.random.default_rng(0)
    for scale in (1.0, 1e3, 1e9):
        point = {
            name.name: random.uniform(0.1, 0.9, name.shape) * (scale if name.name in scope.dynamic else 1.0)
            for name in symbols_in([general])
        }
        groups = [source.group] if source.group is not None else range(min(2, max(1, len(scope.groups))))
        for group in groups:
            emptied = np.array(point.get(source.state, np.ones(len(scope.groups) or ())))
            emptied[group if scope.groups else ()] = 0
            value = np.asarray(evaluate(general, {**point, source.state: emptied}))
            if abs(value[group] if value.ndim else value) > 0:
                return False
    return True


def _as_parameter(node: Expr, scope: Scope) -> Expr | None:
    """A schedule written inside a rate stands for any value, since it may be 0 at the times tried."""
    if node.op in ("where", *LOOKUPS) and scope.dynamic.isdisjoint(node.names):
        return symbol(f"#{id(node)}", node.shape)
    return None


def _just_after(condition: Expr) -> Expr:
    """`t > 10` is still false at 10, so a row at that very time shows the state before the event."""

    def rule(node: Expr) -> Expr | None:
        if node.op not in ("gt", "lt") or node.args[node.op == "lt"] is not TIME:
            return None
        moment = node.args[node.op == "gt"]
        return make("ge", TIME, moment + _INSTANT * build("max", build("abs", moment), ONE))

    return rewrite([condition], rule)[0]


def event_trigger(event: Event, scope: Scope) -> Trigger:
    condition = _just_after(scope.resolve(event.condition, event.place))
    check_shape(condition, "this condition", scope.groups, event.place, most_axes=0)
    new: dict[Expr, Expr] = {}
    for slot, written in event.assignments:
        value = scope.resolve(written, event.place)
        is_derived = f"{slot.name}#set" in scope.inputs
        target = scope.inputs[f"{slot.name}#new"] if is_derived else scope.meanings[slot.name]
        check_shape(value, f"the new {slot}", scope.groups, event.place, len(target.shape) * (slot.group is None))
        if slot.group is not None:
            if not target.shape or len(target.shape) > 1:
                mend = f"Give {slot.name} one plain value per group."
                raise SirphError(f"an event cannot set one group of {slot.name}", event.place.at(slot.name), mend)
            chosen = np.arange(len(scope.groups)) == group_position(scope.groups, slot.group, event.place)
            value = make("where", constant(chosen), value, new.get(target, scope.meanings[slot.name]))
        new[target] = value
        if is_derived:
            new[scope.inputs[f"{slot.name}#set"]] = ONE
    return Trigger(condition, tuple(new.items()))
