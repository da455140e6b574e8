"""A class that a paper leaves as everyone else's remainder, S = N - I - R, gets its own equation, so its flows show.

Put N = S + Σ x_j and collect again. It was a remainder if every loss then vanishes with its source.
"""

from dataclasses import dataclass, replace

from sirph.algebra.expr import ONE, ZERO, Expr, rewrite, substitute, substitute_all, symbol, total
from sirph.algebra.graphs import Graph
from sirph.algebra.polynomial import UNIT
from sirph.algebra.terms import key, minus, multiplied, sides
from sirph.algebra.vanishing import vanishes
from sirph.errors import Place, SirphError, quietly
from sirph.model.model import Model
from sirph.model.parts import Declaration, Definition
from sirph.model.slopes import as_equations, written_out
from sirph.structure.contagion import drive
from sirph.structure.differences import Difference, Differences
from sirph.structure.lowering.draft import draft
from sirph.structure.lowering.people import islands
from sirph.structure.roles import Roles, find_roles
from sirph.structure.system import System

_MOST_CLASSES_COLLECTED = 64
"""Nobody multiplies out a remainder of more, and looking for one takes time with the square of the classes."""


@dataclass(frozen=True)
class Remainder:
    """What `members` leave of `total`. `is_removed` is whether they include the susceptible.

    `is_one_of_several` is whether another population has susceptible of its own.
    """

    total: Expr
    members: tuple[str, ...]
    differences: list[Difference]
    is_removed: bool
    is_one_of_several: bool


def completed(model: Model) -> Model:
    """The model with an equation for each remainder. Faults of form are refused here."""
    if equations := as_equations(model):
        written = replace(model, flows=(), equations=equations)
        found = _with_remainders(written, only_susceptible=bool(model.flows))
        if not found and len(equations) <= _MOST_CLASSES_COLLECTED:
            found = _with_remainders(_collected(written), only_susceptible=bool(model.flows))
        model = found or model
    draft(model.form)
    return model


def _collected(model: Model) -> Model:
    reading = Differences(model)
    new = (replace(d, value=reading.collected(d.name, d.value)) for d in model.equations)
    return model if model.groups else replace(model, equations=tuple(new))


def _with_remainders(model: Model, *, only_susceptible: bool) -> Model | None:
    reading = Differences(model)
    differences = list(reading.written([equation.value for equation in model.equations]))
    if not differences or not (system := _drafted(model)):
        return None
    before = find_roles(system)
    found = [r for r in _remainders(differences, reading, system) if not (r.is_removed and only_susceptible)]
    found = [r for r in found if _is_consistent(_with_classes(model, [r], reading))]
    while found:
        whole = _with_classes(model, found, reading)
        if not (after := _drafted(whole)):
            return None
        names = [equation.name for equation in whole.equations[-len(found) :]]
        kept = [r for r, name in zip(found, names, strict=True) if _has_a_role(name, r, before, after)]
        if "S" not in {*model.used, *model.defined, *model.compartments}:
            exposed = {id(r) for r, name in zip(found, names, strict=True) if name in find_roles(after).susceptible}
            kept = [replace(r, is_removed=False) if id(r) in exposed else r for r in kept]
        if kept == found:
            return whole
        found = kept
    return None


def _drafted(model: Model) -> System | None:
    """An undefined N may be the very total that is sought, so here it is a constant."""
    if "N" in model.states - {*model.compartments}:
        model = replace(model, definitions=(*model.definitions, Definition("N", ONE, Place(model.name))))
    try:
        with quietly():
            return draft(model.form)
    except SirphError:
        return None


def _remainders(differences: list[Difference], reading: Differences, system: System) -> list[Remainder]:
    """The differences of one total whose members overlap. Those must be a whole population, but for its sinks."""
    parts, susceptible = islands(system.compartments, system.transfers), find_roles(system).susceptible
    read = {name for t in system.transfers for name in t.rate.names if name != t.leaves or t.enters}
    assigned = {x.name for trigger in system.triggers for x, _ in trigger.assignments}
    overlaps = Graph((k, (key(d.total), name)) for k, d in enumerate(differences) for name in d.weights)
    found: list[Remainder] = []
    for chosen in overlaps.islands(range(len(differences))):
        own = [differences[k] for k in chosen if isinstance(k, int)]
        members, whole = {name for d in own for name in d.weights}, reading.form.expression(own[0].total)
        joined = {name for part in parts if members.intersection(part) for name in part if name in read}
        is_taken = any(members.intersection(other.members) for other in found)
        if joined <= members and assigned.isdisjoint(members | whole.names) and not is_taken:
            ordered = tuple(name for name in system.compartments if name in members)
            is_removed = any(_is_entry(name, susceptible, own) for name in ordered)
            found.append(Remainder(whole, ordered, own, is_removed, bool({*susceptible} - members)))
    return found


def _is_entry(name: str, susceptible: tuple[str, ...], differences: list[Difference]) -> bool:
    """Whether a member is susceptible, and not just a leaky class beside the one that was left out."""
    return name in susceptible and all(d.weights.get(name) == {UNIT: 1} for d in differences)


def _with_classes(model: Model, remainders: list[Remainder], reading: Differences) -> Model:
    """The new equations come last, in the order of the remainders."""
    brackets: dict[Expr, Expr] = {}
    named: list[tuple[str, Remainder]] = []
    for remainder in remainders:
        alike = sum(other.is_removed == remainder.is_removed for other in remainders)
        name = _name(model, remainder, remainder.is_one_of_several or alike > 1)
        named.append((name, remainder))
        for d in remainder.differences:
            rest = {x: minus(reading.form(ONE), [d.weights.get(x, {})]) for x in remainder.members}
            others = total(reading.form.expression(multiplied(w, reading.form(symbol(x)))) for x, w in rest.items())
            brackets[d.node] = reading.form.expression(multiplied(d.scale, reading.form(symbol(name) + others)))
    new = {name for name, _ in named}
    kept = [d for d in model.definitions if d.name not in new]
    live = [*model.equations, *(d for d in kept if not d.name.endswith("(0)"))]
    changed = dict(zip(live, rewrite([d.value for d in live], brackets.get), strict=True))
    slopes = {d.name: replace(d, value=changed[d]) for d in model.equations}
    definitions = [replace(d, value=changed.get(d, d.value)) for d in kept]
    model = replace(model, definitions=tuple(definitions), outputs=_without(model, new))
    for name, remainder in named:
        slopes |= _slopes(model, name, remainder, slopes)
        if totals := sorted(remainder.total.names & slopes.keys()):
            counters = model.counters or Declaration((), slopes[name].place)
            model = replace(model, counters=replace(counters, names=tuple(dict.fromkeys([*counters.names, *totals]))))
        if not remainder.is_removed or any(d.name.endswith("(0)") for d in kept):
            start = remainder.total - total(map(symbol, remainder.members))
            starts = {x: symbol(f"{x}(0)") for x in start.names & slopes.keys()}
            definitions.append(Definition(f"{name}(0)", substitute(start, starts), slopes[name].place))
    return replace(model, equations=tuple(slopes.values()), definitions=tuple(definitions))


def _without(model: Model, names: set[str]) -> Declaration | None:
    shown = tuple(name for name in model.outputs.names if name not in names) if model.outputs else ()
    return replace(model.outputs, names=shown) if model.outputs and shown else None


def _name(model: Model, remainder: Remainder, is_one_of_several: bool) -> str:
    """The user's, if they named the whole remainder; else S or R, or S_I and so on."""
    whole = {name: {UNIT: 1} for name in remainder.members}
    nodes = [d.node for d in remainder.differences if d.scale == {UNIT: 1} and d.weights == whole]
    stem, taken = "R" if remainder.is_removed else "S", {*model.used, *model.defined, *model.compartments}
    options = [stem] * (not is_one_of_several) + [f"{stem}_{remainder.members[0]}{'_' * k}" for k in range(len(taken))]
    own = (d.name for d in model.definitions if d.value in nodes and not d.name.endswith("(0)"))
    return next(own, None) or next(name for name in options if name not in taken)


def _slopes(model: Model, name: str, remainder: Remainder, slopes: dict[str, Definition]) -> dict[str, Definition]:
    """The new class's equation, and the members' too if the total has an equation of its own and so gives way."""
    members = [slopes[member] for member in remainder.members]
    everyone, place = total(map(symbol, (name, *remainder.members))), members[-1].place
    if remainder.total.names & slopes.keys():
        [whole] = remainder.total.names & slopes.keys()
        meanings = written_out(model, model.affected_by([whole]))
        growth, *own = substitute_all([d.value for d in (slopes[whole], *members)], meanings)
        size = substitute(remainder.total, {whole: ONE})
        values = substitute_all([*own, size * growth - total(own)], {whole: everyone / size})
        return {
            d.name: replace(d, value=v) for d, v in zip([*members, Definition(name, ZERO, place)], values, strict=True)
        }
    slope = -total(member.value for member in members)
    reading = Differences(replace(model, equations=(*slopes.values(), Definition(name, ZERO, place))))
    births = sides(reading.columns(reading.terms(slope)).get(UNIT, {}))[1]
    if births:
        # Births that keep the total constant are the deaths of everyone, this class included.
        lost = reading.form.expression(births)
        slope = reading.form.expression(reading.terms(slope + lost - lost * everyone / remainder.total))
    return {name: Definition(name, slope, place)}


def _is_consistent(model: Model) -> bool:
    """Whether every loss of the last equation vanishes with its compartment."""
    reading, last = Differences(model), model.equations[-1]
    arithmetic = (d.name for d in model.definitions if d.value.names and d.value.op in ("add", "sub", "mul", "div"))
    columns = reading.columns(reading.terms(substitute(last.value, written_out(model, arithmetic))))
    losses = (column for column, terms in columns.items() if sides(terms)[1])
    return all(any(power > 0 and vanishes(atom, {last.name}) for atom, power in column) for column in losses)


def _has_a_role(name: str, remainder: Remainder, before: Roles, system: System) -> bool:
    """Room left under a carrying capacity is no class: beside an infection, a remainder must be part of it."""
    roles = find_roles(system)
    if name in roles.susceptible:
        exits = (t for t in system.transfers if t.leaves in roles.infected and t.enters not in roles.infected)
        has_exit = any(drive(t.rate, t.leaves, frozenset(roles.counters)).spontaneous for t in exits)
        is_room = not {*before.susceptible}.isdisjoint(roles.infected)
        return has_exit and not is_room and (not before.infected or bool({*remainder.members} & {*before.infected}))
    is_constant = remainder.total.names.isdisjoint(system.states)
    return remainder.is_removed and is_constant and name in system.people and name not in roles.transmitting
