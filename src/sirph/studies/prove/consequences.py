"""What comes with the theorems: the endemic polynomial, the basin, and the verdict on another's formula."""

import math
import re
from itertools import islice

from sirph.algebra.expr import ONE, ZERO, Expr, make, substitute, symbol
from sirph.algebra.parse import parse_expression
from sirph.errors import Place, SirphError, did_you_mean
from sirph.model.settings import dialect_of
from sirph.studies.prove.result import Basin, Claim, EndemicEquation
from sirph.studies.prove.theorems import Inquiry
from sirph.theory.proofs.checker.basin import check_trap
from sirph.theory.proofs.checker.claims import check_claim
from sirph.theory.proofs.reading import exact
from sirph.theory.proofs.search import claims, counterexamples
from sirph.theory.proofs.search.basin import trap
from sirph.theory.proofs.search.endemic import EndemicPolynomial
from sirph.theory.proofs.search.naming import product
from sirph.theory.proofs.search.reproduction import LinearPart


def endemic_equation(inquiry: Inquiry, found: EndemicPolynomial) -> EndemicEquation:
    subject, notation = inquiry.subject, inquiry.notation
    coefficients = list(map(notation.formula, found.coefficients))
    names = [symbol(f"{inquiry.letter}{k}") for k in reversed(range(len(coefficients)))]
    notation.definitions |= {name.name: c for name, c in zip(names, coefficients, strict=True)}
    notation.definitions |= {name: notation.formula(form) for name, form in found.force_formulas.items()}
    root = lowest = None
    if found.root is not None:
        root = notation.formula(found.closed_form(found.unknown) or subject.namer.written(found.root))
    elif root := found.larger_root(names):
        a, b, _ = names
        [part] = found.linear.spectrum
        can_turn = inquiry.theorems["unique_endemic"].status != "proved" and found.is_positive
        if can_turn and found.constant is not ZERO and ZERO in (part.trace, part.cycle):
            lowest = 1 - product([b**2, make("div", ONE, 4 * a), _inverse(found.constant)])
            lowest = lowest if part.cycle is ZERO else make("sqrt", lowest)
    unknown = found.force_formulas.get(found.unknown, symbol(found.unknown))
    state = {name: notation.formula(formula) for name, formula in found.formulas.items()}
    return EndemicEquation(found.unknown, notation.formula(unknown), coefficients, state, inquiry.letter, root, lowest)


def _inverse(form: Expr) -> Expr:
    return make("div", *form.args[::-1]) if form.op == "div" else make("div", ONE, form)


def basin(inquiry: Inquiry, linear: LinearPart, values: dict[str, float]) -> Basin | None:
    subject = inquiry.subject
    levels = {name: subject.value(form, values) for name, form in linear.levels.forms.items()}
    hosts = next((own for own in subject.written.populations if {*own} & {*subject.infected}), subject.states)
    everyone = sum(levels.get(name, 0.0) for name in hosts)
    if inquiry.theorems["extinction"].status == "proved" and subject.admits(values):
        return Basin({}, {}, everyone)
    if (found := inquiry.checked(lambda: trap(linear, values), check_trap)) is None:
        return None
    seed = min(everyone, *(found.bounds[name] for name in subject.infected if name in hosts))
    totals = {" + ".join(members): (low, high) for members, low, high in found.sizes}
    return Basin(dict(found.bounds), totals, seed)


def read_claim(text: str, inquiry: Inquiry) -> Expr:
    """In the names that need a value, and the abbreviations. A class stands for its disease-free level."""
    subject, model = inquiry.subject, inquiry.model
    levels = dict(inquiry.linear.levels.forms) if inquiry.linear else dict.fromkeys(subject.slopes, ONE)
    sums = {n: sum((levels.get(m, ZERO) for m in sorted(own)), ZERO) for n, own in subject.written.sums.items()}
    meanings = {**subject.written.constants, **levels, **sums}
    known = [*subject.inputs, *subject.written.values, *meanings, *subject.namer.definitions, *subject.radicals]
    if re.search(r"[\\{$]", text):
        from sirph.formats.latex.formula import read_formula

        claim = read_formula(text, known, "--claim")
    else:
        claim = parse_expression(re.sub(r"^\s*\w+\s*=(?!=)", "", text), "--claim", dialect_of(model))
    if strangers := sorted(claim.names - {*known}):
        mend = f"{did_you_mean(strangers[0], known)} Write the claim in the model's own parameters.".strip()
        raise SirphError(f"the model has no {strangers[0]}", Place("--claim", text=text), mend)
    return substitute(exact(claim), {n: x for n, x in meanings.items() if n not in subject.inputs})


def judge(text: str, claim: Expr, inquiry: Inquiry, linear: LinearPart) -> Claim:
    subject, certificate = inquiry.subject, inquiry.certificate

    def compared() -> claims.Agreement | None:
        if (found := claims.compare(linear, claim)) and certificate:
            check_claim(inquiry.flow(), certificate, found.parts, found.ratios)
        return found

    def failure() -> Claim | None:
        for values in islice(filter(subject.admits, claims.failures(linear, claim)), 30):
            ours = float(counterexamples.radius(linear, counterexamples.at(subject, subject.constants, values))[0])
            theirs = subject.value(claim, values)
            if (ours - 1) * (theirs - 1) < 0 and min(abs(ours - 1), abs(theirs - 1)) > 1e-7 and math.isfinite(theirs):
                return Claim(text, "wrong", inquiry.solvers.settings(values) or values, theirs, ours)
        return None

    found = inquiry.attempt(compared)
    wrong = None if found else inquiry.attempt(failure)
    return wrong or Claim(text, found.verdict if found else "open")
