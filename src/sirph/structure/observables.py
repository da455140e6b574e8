"""Expressions that a user asks to see, such as `rho*new(I)`, in a system's terms."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from sirph.algebra.axes import Axis, Cells, axes_of
from sirph.algebra.expr import TIME, ZERO, Expr, add_up, make, number, spread, symbol, total
from sirph.algebra.parse import Dialect, parse_expression, refuse_undefined_arithmetic
from sirph.engine.problem import Problem, Trigger
from sirph.errors import Place, SirphError, did_you_mean, listing
from sirph.structure.lowering.jumps import arrivals
from sirph.structure.lowering.shapes import check_shape, resolve_written
from sirph.structure.roles import Roles, is_case
from sirph.structure.system import System, Transfer

RT = "Rt"


@dataclass(frozen=True)
class Observed:
    """Inlined expressions, and the problem with the tallies that their `new(X)` need."""

    problem: Problem
    values: tuple[Expr, ...]


@lru_cache(maxsize=64)
def observe(system: System, texts: tuple[str, ...]) -> Observed:
    """Each text is a compartment, or any expression in the model's names."""
    tallies: dict[Expr, Expr] = {}
    values = [_observable(system, text, tallies)[0] for text in texts]
    rates = system.inline(list(tallies.values()))
    recorded = {x.name for trigger in {*system.with_records} - {*system.triggers} for x, _ in trigger.assignments}
    if any(recorded & value.names for value in system.inline(values)):
        system = replace(system, triggers=system.with_records)
    problem = replace(system.problem, tallies=tuple(zip(tallies, rates, strict=True)))
    triggers = tuple(with_arrivals(trigger, system, tallies) for trigger in problem.triggers)
    return Observed(replace(problem, triggers=triggers), tuple(system.inline(values)))


def with_arrivals(trigger: Trigger, system: System, tallies: Iterable[Expr]) -> Trigger:
    """Those whom the event moves into a compartment count in its new()."""
    counts = []
    for tally in tallies:
        phases = {*system.states_of([tally.name.removeprefix("new(").removesuffix(")")])}
        if (moved := total(arrivals(new, phases) for x, new in trigger.assignments if x.name in phases)) is not ZERO:
            counts.append((tally, tally + moved))
    return replace(trigger, assignments=(*trigger.assignments, *counts))


def _observable(system: System, text: str, tallies: dict[Expr, Expr]) -> tuple[Expr, tuple[Axis, ...]]:
    """The value, and the axes of its entries."""
    if text in system.aliases and (text in system.compartments or not system.spans):
        return system.aliases[text], axes_of(system.groups)
    _refuse_summary(system, text)
    cells = system.groups if isinstance(system.groups, Cells) else None
    written, place = parse_expression(text, "the expression", Dialect(cells=cells)), Place("the expression", text=text)
    refuse_undefined_arithmetic(written, place)
    meanings = {"pi": number(math.pi)} | system.meanings
    for name in sorted(written.names - meanings.keys() - {TIME.name}):
        inner = name.removeprefix("new(").removesuffix(")") if name.startswith("new(") else name
        if name == RT:
            mend = "Ask simulate, compare or fit for Rt by itself. It is an eigenvalue, so no expression can hold it."
            raise SirphError("Rt cannot be given here", place.at(name), mend)
        if inner not in system.compartments:
            known = system.compartments if inner != name else [other for other in meanings if "#" not in other]
            mend = did_you_mean(inner, known) or f"The compartments are {listing(system.compartments)}."
            raise SirphError(
                f"{system.name} has no {'compartment' if inner != name else 'name'} {inner}", place.at(inner), mend
            )
        meanings[name] = symbol(name, system.shape)
        tallies[meanings[name]] = entering(system, inner)
    value, span = resolve_written(written, system, place, meanings)
    check_shape(value, text, system.groups, place, most_axes=1)
    if cells and value.shape and span != cells.every:
        entries = (make("index", value, data=int(k)) for k in cells.firsts(span))
        return make("vector", *entries), tuple(cells.axes[k] for k in span)
    return value, axes_of(system.groups)


def axes_of_output(system: System, text: str) -> tuple[Axis, ...]:
    return _observable(system, text, {})[1]


def _refuse_summary(system: System, text: str) -> None:
    """A peak or a final value, as other verbs spell it."""
    found = re.fullmatch(r"(peak|final)(?:_(\w+)|\((\w+)\))", text)
    if found and (name := found[2] or found[3]) in system.compartments and not {text, found[1]} & {*system.meanings}:
        peak = f"compare takes peak({name}), analyze gives every peak, and control limits one with a cap on {name}."
        mend = peak if found[1] == "peak" else f"Write {name}: where one number is wanted, it is the last value."
        raise SirphError(f"{text} cannot be given here", Place("the expression", text=text), mend)


def changing(problem: Problem) -> tuple[Expr, ...]:
    """The states, and then the inputs that events set."""
    assigned = (x for trigger in problem.triggers for x, _ in trigger.assignments)
    tallies = dict(problem.tallies)
    return tuple(x for x in dict.fromkeys([*problem.states, *assigned]) if x not in tallies)


def entering(system: System, compartment: str) -> Expr:
    """The rate at which people enter a compartment from outside it. A change of group is no entry."""
    phases = system.states_of([compartment])
    gains = system.gains(t for t in system.transfers if not is_internal(t))
    return spread(total(gains[name] for name in phases), system.shape)


def is_internal(transfer: Transfer) -> bool:
    """Whether people only change their phase or their group."""
    changes_group = transfer.source != transfer.target or transfer.departures is not None
    return transfer.within or (transfer.leaves == transfer.enters and changes_group)


def incidence(system: System, roles: Roles) -> Expr:
    """The rate of new infections among the hosts, in all groups together."""
    gains = system.gains(t for t in system.transfers if is_case(t, system, roles))
    return add_up(spread(total(gains.values()), system.shape))


def prevalence(system: System, roles: Roles) -> Expr:
    """The number of the infected among the hosts, in all groups together."""
    return headcount(system, [name for name in roles.infected if name in roles.hosts])


def headcount(system: System, compartments: Iterable[str]) -> Expr:
    return add_up(total(system.aliases[name] for name in compartments))


def column_names(system: System, texts: Sequence[str], values: Sequence[Expr]) -> list[list[str]]:
    """For each expression, its name in results, or one name per group."""
    names = []
    for text, value in zip(texts, values, strict=True):
        is_simple = text.removeprefix("new(").removesuffix(")").isidentifier()
        labels = (
            system.groups if value.shape == system.shape or not value.shape else Cells(axes_of_output(system, text))
        )
        names.append([f"{text if is_simple else f'({text})'}[{label}]" for label in labels] if value.shape else [text])
    return names
