"""Theorems about a model, with proofs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sirph.algebra.expr import Expr, symbol
from sirph.errors import SirphError, listing
from sirph.model.model import Model
from sirph.structure.fractions import approximate, varies_in_proportion
from sirph.structure.scenario import prepare
from sirph.studies.prove import consequences
from sirph.studies.prove.obstacles import obstacle
from sirph.studies.prove.result import Claim, Proofs, theorem
from sirph.studies.prove.statements import assumptions, statement
from sirph.studies.prove.steps import Words, expressions, step_text
from sirph.studies.prove.theorems import ALLOWANCE, NAMES, Inquiry
from sirph.theory.proofs.functions import UnknownFunction
from sirph.theory.proofs.reading import written_system
from sirph.theory.proofs.search.counterexamples import admissible, at, radius
from sirph.theory.proofs.search.elasticities import elasticities
from sirph.theory.proofs.search.notation import ProofNotation
from sirph.theory.proofs.search.quotients import NotRational, OutOfWork
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.subject import Subject

MAX_STATES = 60


def prove(model: Model, *, claims: str | Sequence[str] = ()) -> Proofs:
    """Seven theorems, from non-negativity to global stability: each proved for all admissible values, refuted, or open.

    The values in the model play no part, but in the basin of the disease-free state.

    Args:
        model: The model. Its `assume:` lines add to what is taken as given.
        claims: Formulas for R0, in the model language or in LaTeX, to hold against the model's own.
    """
    return find_proofs(model, [claims] if isinstance(claims, str) else claims)


def find_proofs(model: Model, claims: Sequence[str] = (), progress: Callable[[float], None] = lambda _: None) -> Proofs:
    scenario, notes = prepare(model), []
    if not isinstance(claims, Sequence) or not all(isinstance(claim, str) for claim in claims):
        raise SirphError("a claim is text", mend='Give one such as "R0 = beta/gamma", or a list of them.')
    if is_scaled := bool(scenario.roles.infected and varies_in_proportion(scenario)):
        scenario = prepare(approximate(model, "scaled"))
        notes.append("The population varies in size, so the theorems are for the classes as fractions of it.")
    if scenario.folded.stays:
        notes.append("Each dwell time stands as its phases, so the theorems are for that number of phases.")
    if (size := len(scenario.system.states)) > MAX_STATES:
        return _all_open(
            model, claims, (f"The model has {size:,} equations, and proofs are sought for up to {MAX_STATES}.",)
        )
    try:
        written = written_system(scenario, model.assumptions, in_fractions=is_scaled)
        if written.is_any_group:
            notes.append("The groups are too many to spell out, so each equation stands for any one of them.")
            if negative := [name for name, value in scenario.inputs.items() if np.min(value) < 0]:
                return _all_open(
                    model, claims, (f"The proofs take every parameter as positive, and {negative[0]} is not.",)
                )
        subject = Subject(written, ALLOWANCE)
        is_possible = admissible(subject) is not None
    except UnknownFunction as unknown:
        return _all_open(model, claims, obstacle("irrational", unknown.part))
    except (OutOfWork, NotRational, OverflowError):
        return _all_open(model, claims, obstacle("work"))
    if not is_possible and not model.assumptions:
        return _all_open(
            model, claims, ("No values were found at which every share and derived parameter is positive.",)
        )
    if not is_possible:
        place = model.assumptions[0].place
        given = " ".join(map(step_text, assumptions(subject)))
        raise SirphError("no values were found that meet all the assumptions", place, f"They are: {given}")
    inquiry = Inquiry(model, subject, ProofNotation(subject))
    with np.errstate(all="ignore"):
        for k, name in enumerate(NAMES):
            getattr(inquiry, name)()
            progress((k + 1) / (len(NAMES) + 1))
            if name == "threshold":
                formulas = [consequences.read_claim(text, inquiry) for text in claims]
        found: dict[str, Any] = {"claims": [Claim(text, "open") for text in claims]}
        if linear := inquiry.linear:
            found = _with_threshold(inquiry, linear, notes)
            found["claims"] = [
                consequences.judge(*pair, inquiry, linear) for pair in zip(claims, formulas, strict=True)
            ]
    return _result(inquiry, notes, found, scenario.model is not model or {*subject.slopes} != {*model.compartments})


def _all_open(model: Model, claims: Sequence[str], reason: Words) -> Proofs:
    theorems = {n: theorem(statement(n, None, symbol("R0")), "open", step_text(reason), [reason]) for n in NAMES}
    opened = [Claim(text, "open") for text in claims]
    return Proofs(
        model=model.name,
        assumptions=[],
        _abbreviations={},
        _R0=None,
        theorems=theorems,
        claims=opened,
        _model=model,
        _assumptions=[],
    )


def _with_threshold(inquiry: Inquiry, linear: LinearPart, notes: list[str]) -> dict[str, Any]:
    subject, notation, found = inquiry.subject, inquiry.notation, dict[str, Any]()
    if polynomial := linear.levels.is_isolated and inquiry.polynomial:
        found["endemic"] = inquiry.attempt(lambda: consequences.endemic_equation(inquiry, polynomial))
    if manifold := inquiry.manifold:
        found["_backward_if"] = inquiry.attempt(manifold.condition)
    if len(linear.spectrum) == 1:
        found["_elasticities"] = inquiry.attempt(lambda: elasticities(linear, notation.R0.name))
    else:
        notes.append("R0 is no single formula, so its elasticities have none. sirph sensitivity gives their values.")
    values = subject.values
    if lacking := [name for name in subject.inputs if name not in values]:
        return found
    if not subject.admits(values):
        lacking = [name for name in subject.inputs if not values[name] > 0]
        which = (
            f"{listing(lacking)} {'is' if len(lacking) == 1 else 'are'} not positive"
            if lacking
            else "an assumption fails"
        )
        notes.append(f"The model's own values are not covered by the theorems, since {which} there.")
    R0 = inquiry.attempt(lambda: float(radius(linear, at(subject, subject.constants, values), anywhere=True)[0]))
    if R0 is not None and R0 < 1 and linear.levels.is_isolated:
        found["basin"] = consequences.basin(inquiry, linear, values)
        notes += ["No box around the disease-free state was found that the flow cannot leave."] * (not found["basin"])
    return found


def _result(inquiry: Inquiry, notes: list[str], found: dict[str, Any], is_rewritten: bool) -> Proofs:
    subject, notation = inquiry.subject, inquiry.notation
    given = assumptions(subject)
    steps = [step for own in inquiry.theorems.values() for step in (own._statement, *own._steps, *own._conditional)]
    roots: list[Expr] = [root for step in (*steps, *given) for root in expressions(step)]
    roots += [*(found.get("_elasticities") or {}).values(), *filter(None, [found.get("_backward_if")])]
    if equation := found.get("endemic"):
        roots += [symbol(equation.name), *equation._coefficients, *equation._state.values()]
        roots += filter(None, [equation._root, equation._subthreshold_R0])
    known = subject.meanings | subject.radicals | subject.namer.definitions | notation.definitions
    R0 = inquiry.linear.R0 if inquiry.linear else None
    return Proofs(
        model=inquiry.model.name,
        assumptions=list(map(step_text, given)),
        _abbreviations=subject.namer.needed(
            [*roots, *[notation.R0] * bool(R0)], {n: x for n, x in known.items() if x is not symbol(n)}
        ),
        _R0=R0,
        theorems={name: inquiry.theorems[name] for name in NAMES},
        notes=notes,
        _model=inquiry.model,
        _assumptions=given,
        _slopes={n: notation.formula(x) for n, x in subject.written.slopes.items()} if is_rewritten else {},
        _is_closed=bool(inquiry.linear and not inquiry.linear.levels.is_isolated),
        _R0_name=notation.R0.name,
        **found,
    )
