"""Formulas that hold at other values too, where a value of 0 or 1 switches a part of the model off."""

from collections.abc import Callable
from dataclasses import replace

from sirph.algebra.expr import Expr, walk
from sirph.errors import SirphError, listing
from sirph.solving.case import Case, open_case
from sirph.structure.recognition import idle_transfers
from sirph.studies.analyze.laws import Laws
from sirph.theory.formulas.vocabulary import Vocabulary

_NUDGE = 1e-3


def generalised(laws: Laws, case: Case, beginning: Callable[[Case], Laws]) -> Laws:
    """R0 and what follows from it, from the model with that part on, if they give the numbers found without it."""
    if laws.R0.value is None or case.scenario.system.groups or not (edges := _edge_values(case)):
        return laws
    try:
        nearby = case.counts.model.set({name: abs(value - _NUDGE) for name, value in edges.items()})
        general = beginning(open_case(nearby, case.approximation, quiet=True))
    except SirphError:
        general = None
    own = Vocabulary(case.scenario, case.missing)
    # Names that the formulas bring in, as N, have the same value in both.
    values = (
        general._case.scenario.values() | own.values | {"N": own.values.get("N", case.population)} if general else {}
    )

    def checked(formula: Expr | None, value: float | None) -> Expr | None:
        return own.checked(formula, value, **values)

    states = " and ".join(f"{name} is {value:g}" for name, value in edges.items())
    if not general or not checked(general.R0._formula, laws.R0.value):
        if laws.R0._formula:
            case.note(f"The formulas hold only while {states}.")
        return laws
    theirs = general.R0.shares or {}
    shares = {
        name: replace(part, _formula=checked(theirs[name]._formula, part.value) if name in theirs else None)
        for name, part in (laws.R0.shares or {}).items()
    }
    formulas = {name: formula for name, formula in laws._formulas.items() if name not in ("R0_naive", "herd_immunity")}
    for name in ("R0_naive", "herd_immunity"):
        if formula := checked(general._formulas.get(name), getattr(laws, name)):
            formulas[name] = formula
    if general.compartments.infected == laws.compartments.infected:
        formulas |= {name: general._formulas[name] for name in "FV" if name in general._formulas}
    if case.structure.notes:
        case.note(f"R0 and the herd immunity hold at any {listing(edges)}; the other formulas only while {states}.")
    R0 = replace(laws.R0, _formula=general.R0._formula, _short=general.R0._short, shares=shares or laws.R0.shares)
    # The names of the two need not agree.
    formulas.pop("endemic_short", None)
    used = general._abbreviations if general.R0._short is not general.R0._formula else {}
    return replace(laws, R0=R0, _formulas=formulas, _abbreviations=used)


def _edge_values(case: Case) -> dict[str, float]:
    """The parameters that are 0, or are 1 in a difference, in a flow that never runs or a start that is empty."""
    whole = case.counts
    system, values = whole.folded, whole.values()
    starts = [system.start_symbol(name) for name in whole.roles.susceptible + whole.roles.removed]
    empty = [start for start in starts if start.name in system.constants and not values[start.name]]
    roots = system.inline([*(system.transfers[k].rate for k in sorted(idle_transfers(whole))), *empty])
    subtracted = {name for node in walk(roots) if node.op == "sub" for name in node.args[1].names}
    names = sorted({name for root in roots for name in root.names if name in whole.model.defined and "(" not in name})
    plain = {name: float(values[name]) for name in names if not system.meanings[name].shape}
    return {name: value for name, value in plain.items() if value == 0 or (value == 1 and name in subtracted)}
