"""What values must satisfy: finite numbers, no negative rate or start, shares that add up, schedules in order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, build, is_long_sum, rewrite, substitute, symbol, total, walk
from sirph.algebra.polynomial import Expander, factors
from sirph.algebra.text import is_schedule
from sirph.errors import Place
from sirph.model.events import repetition
from sirph.model.flattening import flattened
from sirph.model.model import Model
from sirph.structure.lowering.shapes import resolve
from sirph.structure.system import System, Transfer


@dataclass(frozen=True)
class Requirement:
    """`value` is finite, also not negative, or 1. `cause` has a `{}` for the value found."""

    value: Expr
    test: Literal["finite", "not negative", "one"]
    cause: str
    mend: str
    place: Place | None = None


def find_requirements(model: Model, folded: System) -> list[Requirement]:
    model = flattened(model)
    statements = replace(model, definitions=tuple(d for d in model.definitions if d.name.endswith("(0)")))
    needed = model.needed_by(
        statements.used | {name.removesuffix("(0)") for name in model.used if name.endswith("(0)")}
    )
    found = [
        Requirement(symbol(name, value.shape), "finite", f"{name} has no finite value: it is {{}}", "")
        for name, value in {**folded.inputs, **folded.constants}.items()
        if name in model.defined and (name in needed or name.endswith("(0)"))
    ]
    # A counter with an equation of its own may be any quantity, such as a temperature.
    signed = {equation.name for equation in model.equations} & {*(model.counters.names if model.counters else ())}
    for name in (name for name in folded.compartments if name not in signed):
        cause = f"the start {name}(0) is negative: {{}}"
        found.append(Requirement(folded.start_symbol(name), "not negative", cause, "A start is 0 or more."))
    found += _shares(model, folded)
    found += _schedules(model, folded)
    for transfer in _with_long_sums_apart(folded):
        found += _rate(transfer, folded)
    found += _after_events(found, folded)
    for transfer, phases in folded.stays.items():
        cause = f"the dwell time of {transfer.leaves} has no law at these values"
        for value in (*phases.entry, *phases.exits, *(rate for _, _, rate in phases.moves)):
            found.append(Requirement(value, "not negative", cause, "Its mean and spread are positive.", transfer.place))
    found[:0] = _periods(model, folded)  # first, since a period of 0 also leaves values undefined
    unique = {
        (need.value, need.test): need for need in reversed(found) if need.value not in (ZERO, ONE) or need.test == "one"
    }
    return [need for need in reversed(unique.values()) if need.value.names.isdisjoint(folded.states)]


def _after_events(needs: list[Requirement], system: System) -> list[Requirement]:
    """No rate turns negative when an event sets a parameter to a plain number."""
    signed = [need for need in needs if need.test == "not negative" and need.cause.startswith("the rate")]
    values = system.inline([need.value for need in signed]) if system.triggers else []
    found = []
    for trigger in system.triggers:
        new = {x.name: value for x, value in trigger.assignments if x.name not in system.states and not value.names}
        for need, value in zip(signed, values, strict=True):
            if value.names & new.keys():
                found.append(replace(need, value=substitute(value, new), cause=f"after an event, {need.cause}"))
    return found


def _shares(model: Model, system: System) -> Iterator[Requirement]:
    for flow in model.flows:
        shares = [resolve(share, system.meanings, model.groups, flow.place) for share, _ in flow.targets]
        if shares in ([], [ONE]):
            continue
        place = Place(flow.place.file, flow.place.line, flow.place.text)
        whole = _without_states(total(shares), system)
        yield Requirement(whole, "one", "the shares add up to {}, not 1", "Write p*A + (1-p)*B.", place)
        for share in shares:
            if share.names.isdisjoint(system.states):
                cause = f"the share {_quoted(share)} is negative: {{}}"
                yield Requirement(share, "not negative", cause, "A share lies between 0 and 1.", place)


def _without_states(value: Expr, system: System) -> Expr:
    """The value with the states cancelled, or else with every compartment at its start."""
    expander = Expander(system.states.keys())
    simplest = expander.factored(expander(value))
    if simplest.names.isdisjoint(system.states):
        return simplest
    return substitute(simplest, {name: system.start_symbol(name) for name in system.states})


def _periods(model: Model, system: System) -> Iterator[Requirement]:
    repeats = {event.condition: found for event in model.events if (found := repetition(event.condition))}
    for value, place in model.expressions():
        if value in repeats:
            period = resolve(repeats[value].period, system.meanings, model.groups, place)
            cause, mend = "the period of every is not above 0", "Give the time between repeats, as in every 365."
            yield Requirement(1 / build("max", period, ZERO), "finite", cause, mend, place)
            continue
        for node in walk([value], lambda node: node.op != "where" or TIME.name in node.args[0].names):
            if node.op == "mod" and model.varying.isdisjoint(node.args[1].names):
                divisor = resolve(node.args[1], system.meanings, model.groups, place)
                cause = f"{_quoted(node)} has a period of 0"
                yield Requirement(1 / divisor, "finite", cause, "Give it a positive one, as in mod(t, 7).", place)


def _schedules(model: Model, system: System) -> Iterator[Requirement]:
    owners = [
        (value, name, model.defined[name].place) for name, value in system.constants.items() if name in model.defined
    ]
    owners += [(transfer.rate, system.describe(transfer), transfer.place) for transfer in system.transfers]
    for value, owner, place in owners:
        for node in walk([value], lambda node: TIME.name in node.names):
            if is_schedule(node) and is_schedule(node.args[2]):
                gap = node.args[2].args[0].args[1] - node.args[0].args[1]
                cause = f"the times in the schedule of {owner} do not rise"
                yield Requirement(gap, "not negative", cause, "Each until gives a time since the start.", place)


def _with_long_sums_apart(system: System) -> Iterator[Transfer]:
    """Only the first transfer that holds a long sum keeps it. In the others one of its states stands for it."""
    seen: dict[Expr, Expr] = {}
    for transfer in system.transfers:
        [rate] = rewrite([transfer.rate], seen.get) if seen else [transfer.rate]
        for node in walk([rate], lambda node: not is_long_sum(node)):
            if is_long_sum(node) and not node.shape and (states := node.names & system.states.keys()):
                is_plain = not any(part.op in ("sub", "neg") for part in walk([node]))
                seen |= {node: symbol(min(states))} if is_plain and transfer.written else {}
        yield transfer if rate is transfer.rate else replace(transfer, rate=rate)


def _rate(transfer: Transfer, system: System) -> Iterator[Requirement]:
    """A written rate must not be negative; a rate from equations need only be finite."""
    states, flow = system.states.keys(), system.describe(transfer)
    dynamic = [node for node in walk([transfer.rate]) if not states.isdisjoint(node.names)]
    # What a condition guards may be undefined while it is not chosen.
    always = walk([transfer.rate], lambda node: node.op != "where")
    unguarded = [node for node in always if node.op != "where" and not states.isdisjoint(node.names)]
    for part in (arg for node in unguarded for arg in node.args if states.isdisjoint(arg.names)):
        yield Requirement(part, "finite", f"{_quoted(part)} has no finite value: it is {{}}", "", transfer.place)
    for node in unguarded:
        if node.op == "div" and states.isdisjoint(node.args[1].names):
            cause = f"the rate of {flow} divides by {_quoted(node.args[1])}, which is 0"
            yield Requirement(1 / node.args[1], "finite", cause, "Give it a positive value.", transfer.place)
    for node in walk(system.inline([transfer.rate]) if system.groups else []):
        if node.op == "share" and states.isdisjoint(node.args[1].names) and transfer.source and node.args[1].shape:
            people = total(map(system.start_symbol, system.people))
            divisor = build("where", build("gt", people, ZERO), node.args[1], ONE)
            cause = f"the rate of {flow} divides by {_quoted(node.args[1])}, which is 0 in a group that holds people"
            yield Requirement(1 / divisor, "finite", cause, "Give it a positive value.", transfer.place)
    if not transfer.written:
        return
    for part in _signed_parts(transfer.rate, dynamic, system):
        cause = f"the rate of {flow} is negative: {_quoted(part)} is {{}}"
        yield Requirement(part, "not negative", cause, "Rates and contacts are 0 or more.", transfer.place)


def _signed_parts(rate: Expr, dynamic: list[Expr], system: System) -> list[Expr]:
    """The parts that hold no state and whose sign is the rate's."""
    states = system.states.keys()
    if any(node.op in ("sub", "neg") for node in dynamic):
        return [part for part, _ in factors(rate) if part.op == "symbol" and part.name not in states]
    expander = Expander(states)
    inner = [arg for node in dynamic if node.op in ("matmul", "sum") for arg in node.args]
    return [coefficient for value in (rate, *inner) for coefficient in expander(value).values()]


def _quoted(value: Expr) -> str:
    text = "this table" if value.op == "array" else str(value)
    return (text if len(text) < 60 else text[:57] + "…").replace("{", "{{").replace("}", "}}")
