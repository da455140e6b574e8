"""The first passes: names, shapes, flows and N. They consult no value."""

from dataclasses import fields, replace
from functools import lru_cache

from sirph.algebra.expr import ONE, Expr, make, names_in, rebuild, substitute_all, total, walk
from sirph.engine.problem import Trigger
from sirph.errors import Place, warn
from sirph.model.flattening import flattened, spans_of
from sirph.model.model import Form, Model
from sirph.structure.lowering.flows import event_trigger, flow_transfers, move_transfers
from sirph.structure.lowering.names import check_names
from sirph.structure.lowering.pairing import Ends, Pairing
from sirph.structure.lowering.people import find_populations
from sirph.structure.lowering.schedules import as_schedules
from sirph.structure.lowering.scope import Scope, read_scope
from sirph.structure.lowering.shapes import check_shape
from sirph.structure.system import Declared, Premise, State, System, Transfer


@lru_cache(maxsize=64)
def draft(form: Form, barred: frozenset[Ends] = frozenset()) -> System:
    """A folded system, with a state per compartment. Compartments without a start still lack one.

    Nobody is read to move between the pairs in `barred`.
    """
    check_names(form.model)
    model, spans = flattened(form.model), spans_of(form.model)
    schedules, events = as_schedules(model)
    scope = read_scope(model, schedules)
    declared = _declared(model)
    transfers, premises = _transfers(model, scope, declared, barred)
    triggers = tuple(event_trigger(event, scope) for event in events)
    needs_total = scope.implicit_total and "N" in model.used
    populations = find_populations(model, transfers, triggers, declared, needs_total)
    people = [name for name in model.compartments if any(name in population for population in populations)]
    transfers += [transfer for move in model.moves for transfer in move_transfers(move, scope, spans, people)]
    system = System(
        name=model.name,
        groups=model.groups,
        states={name: State(scope.meanings[name], name, ONE) for name in model.compartments},
        transfers=tuple(transfers),
        inputs=scope.inputs,
        constants=scope.constants,
        aliases=_aliases(scope),
        totals={},
        defaults=scope.defaults,
        triggers=triggers,
        populations=populations,
        stays={},
        declared=declared,
        premises=premises,
        spans=spans,
    )
    if scope.implicit_total:
        everyone = total(scope.meanings[name] for name in system.people)
        system = with_expressions(system, substitute_all(expressions(system), {"N": everyone}))
    if not model.groups:
        return system
    constants = dict(zip(system.constants, _empty_groups_give_zero(list(system.constants.values())), strict=True))
    return replace(with_expressions(system, _empty_groups_give_zero(expressions(system))), constants=constants)


def _aliases(scope: Scope) -> dict[str, Expr]:
    shadowed = {spelling for name in scope.shadowed for spelling in (name, f"{name}(0)")}
    return {name: value for name, value in scope.meanings.items() if value.names & scope.dynamic or name in shadowed}


def _declared(model: Model) -> Declared:
    lists = {role.name: getattr(model, role.name, None) for role in fields(Declared)}
    return Declared(**{role: frozenset(listed.names) for role, listed in lists.items() if listed})


def _transfers(
    model: Model, scope: Scope, declared: Declared, barred: frozenset[Ends]
) -> tuple[list[Transfer], tuple[Premise, ...]]:
    transfers = [transfer for flow in model.flows for transfer in flow_transfers(flow, scope)]
    if not model.equations:
        return transfers, ()
    equations = [replace(d, value=scope.resolve(d.value, d.place)) for d in model.equations]
    for equation in equations:
        check_shape(equation.value, f"the slope of {equation.name}", model.groups, equation.place, most_axes=1)
    read = names_in(transfer.rate for transfer in transfers) & scope.dynamic
    pairing = Pairing(equations, scope, declared, read, barred)
    if pairing.table.form.is_exhausted:
        mend = "Some terms are taken as births or deaths, so check the roles, or write the model as flows."
        warn(f"these equations are too large to multiply out. {mend}", Place(model.name))
    return transfers + pairing.transfers, tuple(pairing.premises)


def expressions(system: System) -> list[Expr]:
    """Everything that may hold a state, in the order that `with_expressions` takes back."""
    found = [rate for t in system.transfers for rate in (t.rate, t.departures) if rate] + list(system.aliases.values())
    for trigger in system.triggers:
        found += [trigger.condition, *(value for _, value in trigger.assignments)]
    return found


def with_expressions(system: System, rewritten: list[Expr]) -> System:
    new = iter(rewritten)
    return replace(
        system,
        transfers=tuple(replace(t, rate=next(new), departures=t.departures and next(new)) for t in system.transfers),
        aliases={name: next(new) for name in system.aliases},
        triggers=tuple(
            Trigger(next(new), tuple((target, next(new)) for target, _ in trigger.assignments))
            for trigger in system.triggers
        ),
    )


def _empty_groups_give_zero(roots: list[Expr]) -> list[Expr]:
    """Division by a value per group, or by one group's value, gives 0 where that is 0."""
    done: dict[Expr, Expr] = {}
    for node in walk(roots):
        args = [done[arg] for arg in node.args]
        by_group = node.op == "div" and (args[1].shape or args[1].op == "index")
        done[node] = make("share", *args) if by_group else rebuild(node, args)
    return [done[root] for root in roots]
