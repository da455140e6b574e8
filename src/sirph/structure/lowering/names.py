"""Each name means one thing: a compartment, a value, or a symbol that has none yet."""

from sirph.algebra.expr import Expr, substitute, walk
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.polynomial import factors
from sirph.algebra.terms import parted
from sirph.errors import Place, SirphError, did_you_mean
from sirph.model.events import repetition
from sirph.model.model import Model
from sirph.model.slopes import as_equations, written_out
from sirph.structure.lowering.table import plain_state


def check_names(model: Model) -> None:
    if not model.compartments:
        mend = "Write one, such as I -> R : gamma * I, or dI/dt = -gamma * I. A dot over a letter is not read."
        raise SirphError("there is no flow or equation", Place(model.name), mend)
    _check_compartments(model)
    _check_definitions(model)
    _check_uses(model)
    for declared in model.declarations.values():
        for name in declared.names:
            _need_compartment(model, name, declared.place, f"{name} is not a compartment")
    for assumption in model.assumptions:
        for name in sorted(assumption.condition.names - {*model.used, *model.defined, *model.states, "pi"}):
            mend = did_you_mean(name, [*model.defined, *model.used]) or "Remove it from the assumption."
            raise SirphError(f"{name} is not a name of the model", assumption.place.at(name), mend)
    for event in model.events:
        if (found := repetition(event.condition)) and (
            moving := (found.period.names | found.first.names) & model.varying
        ):
            mend = "For a changing interval write: at due: …, due = due + interval"
            raise SirphError(f"every needs fixed times, but {min(moving)} changes within a run", event.place, mend)
    for name in model.outputs.names if model.outputs else ():
        if model.outputs and name not in {*model.defined, *model.states}:
            mend = did_you_mean(name, model.defined) or f"Add {name} = …"
            raise SirphError(f"the output {name} is not defined", model.outputs.place.at(name), mend)
    for event in model.events:
        for slot, _ in event.assignments:
            if slot.name not in model.compartments and slot.name not in model.defined:
                ways = f"Add {slot.name} = … for a parameter, or d{slot.name}/dt = 0 for a compartment with no flow."
                mend = did_you_mean(slot.name, [*model.compartments, *model.defined]) or ways
                raise SirphError(f"{slot.name} has no value before this event", event.place.at(slot.name), mend)


def _need_compartment(model: Model, name: str, place: Place, cause: str) -> None:
    if name not in model.compartments:
        mend = did_you_mean(name, model.compartments) or f"Add a flow into or out of {name}, or remove it."
        raise SirphError(cause, place.at(name), mend)


def _check_compartments(model: Model) -> None:
    equations = {equation.name: equation.place for equation in model.equations}
    places = dict(equations)
    for flow in model.flows:
        for slot in filter(None, [flow.source, *(slot for _, slot in flow.targets)]):
            places[slot.name] = flow.place
            if slot.name in equations:
                mend = f"Its equation is on line {equations[slot.name].line}. Describe it in one way."
                raise SirphError(f"{slot.name} has both an equation and a flow", flow.place.at(slot.name), mend)
    for name, place in places.items():
        if name == "t" or "(" in name:
            raise SirphError(f"{name} cannot name a compartment", place.at(name), "Choose another name.")


def _check_definitions(model: Model) -> None:
    for name, definition in model.defined.items():
        place = definition.place.at(name)
        if name.endswith("(0)"):
            bare = name.removesuffix("(0)").partition("[")[0]  # one group's start is a name of its own while it varies
            _need_compartment(model, bare, definition.place, f"{bare} has a start, but is in no flow or equation")
        elif name in model.compartments:
            raise SirphError(f"{name} is a compartment, so it cannot be defined", place, f"Its start is {name}(0) = …")
        elif name == "t":
            raise SirphError("t is the time, so it cannot be defined", place, "Choose another name.")
        elif name == "pi" and name in angle_names(model):
            raise SirphError("pi is defined, but also stands in an angle", place, "Give this parameter another name.")


def counts_everyone(model: Model) -> bool:
    """Whether N is undefined and stands for the population. In a start, or as a burst size, it is a symbol."""
    if "N" in model.defined or "N" in model.compartments:
        return False
    if "N" in model.needed_by(used for d in model.definitions if d.name.endswith("(0)") for used in d.value.names):
        return False
    return not is_burst_size(model)


def is_burst_size(model: Model) -> bool:
    """Whether N only multiplies what one compartment gains from another, as in V' = N*delta*I - c*V."""
    holding = model.affected_by(["N"])
    divides = any(n.op == "div" and n.args[1].names & holding for n in walk(value for value, _ in model.expressions()))
    if divides or "N" not in model.used or not (equations := as_equations(model)):
        return False
    form, states, meanings = NormalForm(), frozenset(model.compartments), written_out(model, holding - {"N"})
    terms = [(d.name, m, size) for d in equations for m, size in form(substitute(d.value, meanings)).items()]
    uses = [(row, parted(m, states)[0], size) for row, m, size in terms if parted(m, frozenset("N"))[0]]
    return bool(uses) and all(size > 0 and plain_state(column) not in (None, row) for row, column, size in uses)


def angle_names(model: Model) -> set[str]:
    """The names inside sin and cos."""
    nodes = walk(value for value, _ in model.expressions())
    return {name for node in nodes if node.op in ("sin", "cos") for name in node.names}


def _check_uses(model: Model) -> None:
    unknown = model.used - {*model.compartments, *model.defined, "t", "pi", "N"}
    for value, place in model.expressions():
        for name in sorted(value.names & unknown):
            if name.startswith("new("):
                raise SirphError(f"{name} belongs in an output", place.at("new"), "In a model, use the flow's rate.")
            if name == "N(0)" and "N" not in (*model.defined, *model.compartments):
                mend = f"Define it, as in N = {' + '.join(model.compartments[:8])}"
                raise SirphError("N(0) needs N, which is not defined", place.at("N"), mend)
            if name.endswith("(0)"):
                if name[:-3] not in model.defined:
                    _need_compartment(model, name[:-3], place, f"{name} is the start of nothing that is defined")
            elif (parts := _run_together(model, name)) and not _beside(value, name, set(parts) & {*model.compartments}):
                mend = f"For a product write {' * '.join(parts)}. For a parameter, add {name} = …"
                raise SirphError(f"{name} has no value, and looks like names run together", place.at(name), mend)


def _run_together(model: Model, name: str) -> list[str]:
    """`βSI` as β, S and I: known names, or single Greek letters, with a compartment last."""
    known = {*model.compartments, *model.defined, "N"}
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, min(len(name), 60) + 1):
        for first in list(splits):
            piece = name[first:end]
            if piece in known or piece.isdigit() or (len(piece) == 1 and not piece.isascii()):
                splits.setdefault(end, [*splits[first], piece])
    parts = splits.get(len(name), [])
    return parts if len(parts) > 1 and parts[-1] in model.compartments else []


def _beside(value: Expr, name: str, compartments: set[str]) -> bool:
    """Whether the name multiplies one of the compartments, as the parameter betaI does in betaI * I."""
    for node in walk([value]):
        if node.op == "mul" and name in node.names:
            parts = [part.names for part, _ in factors(node)]
            if any(name not in names and names & compartments for names in parts):
                return True
    return False
