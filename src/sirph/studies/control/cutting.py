"""A model with a cut written into it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from sirph.algebra.expr import ONE, TIME, ZERO, Expr, make, number, substitute, symbol
from sirph.errors import Place, SirphError
from sirph.model.model import Model
from sirph.model.order import in_order
from sirph.model.parts import Definition, Event
from sirph.model.settings import current
from sirph.studies.control.policy import Policy

_ADDED = Place("the cut")


@dataclass(frozen=True)
class Cuttable:
    """Each reduced parameter of `model` is its old value times 1 - cut, where `name` is the cut's and its value 0."""

    model: Model
    name: str

    def under(self, policy: Policy, comment: str) -> Model:
        value = schedule([*map(number, policy.t[1:])], [*map(number, policy.reduction)])
        comments = "\n".join(filter(None, [self.model.comment, comment]))
        return replace(self.model.set({self.name: value}), comment=comments)


def schedule(changes: Sequence[Expr], levels: Sequence[Expr]) -> Expr:
    value = levels[-1]
    for change, level in zip(changes[::-1], levels[-2::-1], strict=True):
        value = make("where", make("lt", TIME, change), level, value)
    return value


def cuttable(model: Model, names: Sequence[str]) -> Cuttable:
    """Names that are derived from a reduced one follow it. Starts do not, and no reduced name is cut twice."""
    cut, whole = _free_name(model, "cut"), []
    model = _with_definitions(model, {cut: ZERO})
    for name in names:
        if name in model.compartments or name.endswith("(0)") or name == cut:
            raise SirphError(f"{name} is not a parameter of {model.name}", mend="Name a rate, such as that of contact.")
        written = current(model, name)
        if name in model.defined:
            whole.append(name)
        elif written is symbol(name) and name in model.used:
            raise SirphError(
                f"{name} has no value to reduce", Place(model.name), f"Add a line {name} = …, or use --set."
            )
        elif name.partition("[")[0].partition(".")[0] not in names:
            # A part, such as one group's entry, is reduced through a factor of its own.
            whole.append(_free_name(model, "kept"))
            model = _with_definitions(model.set({name: written * symbol(whole[-1])}), {whole[-1]: ONE})
    return Cuttable(_cut_whole(model, whole, symbol(cut)), cut)


def _cut_whole(model: Model, names: list[str], cut: Expr) -> Model:
    old = {name: _free_name(model, f"{name}_uncut") for name in names}
    uncut = {name: symbol(other) for name, other in old.items()}
    following = model.affected_by(names) - {*names, *model.assigned}
    for name in in_order(model.defined, {name: model.defined[name].value.names for name in following}):
        uncut[name] = substitute(model.defined[name].value, uncut)
    definitions = []
    for d in model.definitions:
        if d.name in old:
            definitions.append(Definition(old[d.name], substitute(d.value, uncut), d.place))
            definitions.append(replace(d, value=uncut[d.name] * (1 - cut)))
        else:
            definitions.append(replace(d, value=substitute(d.value, uncut)) if d.name.endswith("(0)") else d)
    events = tuple(_on_old_values(event, old, uncut) for event in model.events)
    return replace(model, definitions=tuple(definitions), events=events)


def _on_old_values(event: Event, old: dict[str, str], uncut: dict[str, Expr]) -> Event:
    assignments = tuple(
        (replace(slot, name=old[slot.name]), substitute(value, uncut)) if slot.name in old else (slot, value)
        for slot, value in event.assignments
    )
    return replace(event, assignments=assignments)


def _with_definitions(model: Model, values: dict[str, Expr]) -> Model:
    added = (Definition(name, value, _ADDED) for name, value in values.items())
    return replace(model, definitions=(*model.definitions, *added))


def _free_name(model: Model, wanted: str) -> str:
    taken = {*model.defined, *model.used, *model.compartments}
    return next(name for k in count(1) if (name := wanted + f"_{k}" * (k > 1)) not in taken)
