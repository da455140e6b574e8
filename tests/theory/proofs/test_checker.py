"""The checker must reject a true certificate of one model for another, and any certificate that was tampered with."""

from dataclasses import replace
from functools import cache

import pytest
from proved_models import SEIR, SIRS, VACCINE, VECTOR, parsed

from sirph.algebra.expr import ONE, ZERO, make, symbol
from sirph.structure.scenario import prepare
from sirph.theory.proofs.checker.algebra import NONNEGATIVE, POSITIVE, UNKNOWN, Premises, Rejected
from sirph.theory.proofs.checker.endemic import check_endemic_stable, check_unique_endemic
from sirph.theory.proofs.checker.extinction import check_extinction
from sirph.theory.proofs.checker.flow import CheckedFlow
from sirph.theory.proofs.checker.solutions import check_bounded, check_nonnegative
from sirph.theory.proofs.checker.threshold import check_forward, check_threshold
from sirph.theory.proofs.reading import written_system
from sirph.theory.proofs.search import endemic, extinction, forward, lyapunov, reproduction, solutions
from sirph.theory.proofs.search.subject import Subject

S, I, E, x, p = map(symbol, "SIExp")


@cache
def certified(text):
    subject = Subject(written_system(prepare(parsed(text)), (), in_fractions=False), 10**9)
    linear = reproduction.LinearPart(subject)
    threshold = reproduction.threshold(linear)
    return subject, {
        check_nonnegative: (solutions.nonnegative(subject),),
        check_bounded: (solutions.bounded(subject),),
        check_threshold: (threshold,),
        check_extinction: (threshold, extinction.extinction(linear)),
        check_unique_endemic: (threshold, endemic.unique_endemic(endemic.endemic_polynomial(linear))),
        check_forward: (threshold, forward.CentreManifold(linear).forward()),
        check_endemic_stable: (next(lyapunov.endemic_stable(linear)),),
    }


@pytest.mark.parametrize("text", [SEIR, SIRS, VACCINE, VECTOR])
def test_a_certificate_holds_for_its_own_equations_alone(text):
    subject, certificates = certified(text)
    field = subject.vector_field
    changed = {**field.slopes, "I": field.slopes["I"] + p * I * I + p * I * S, "S": field.slopes["S"] - p * I}
    for check, given in certificates.items():
        check(CheckedFlow(field, subject.glossary), *given)
        with pytest.raises(Rejected):
            check(CheckedFlow(replace(field, slopes=changed), subject.glossary), *given)


@pytest.mark.parametrize(
    ("check", "tampering"),
    [
        (check_threshold, lambda own: {"spectrum": [replace(own.spectrum[0], trace=2 * own.spectrum[0].trace)]}),
        (check_threshold, lambda own: {"state": {**own.state, "S": ONE}}),
        (check_threshold, lambda own: {"signs": []}),
        (check_extinction, lambda own: {"limits": []}),
        (check_extinction, lambda own: {"touches": []}),
        (check_extinction, lambda own: {"weights": dict.fromkeys(own.weights, ZERO), "falls": [ZERO]}),
        (check_unique_endemic, lambda own: {"steps": own.steps[1:]}),
        (check_unique_endemic, lambda own: {"touches": []}),
        (check_unique_endemic, lambda own: {"coefficients": [2 * own.coefficients[0], own.coefficients[1]]}),
        (check_unique_endemic, lambda own: {"state": {**own.state, "E": ONE}}),
        (check_forward, lambda own: {"right": {**own.right, "S": 2 * own.right["S"]}, "bend": 2 * own.bend}),
        (check_endemic_stable, lambda own: {"terms": own.terms[1:]}),
        (check_endemic_stable, lambda own: {"witness": None}),
        (check_endemic_stable, lambda own: {"following": []}),
        (check_endemic_stable, lambda own: {"volterra": {}, "terms": []}),
    ],
)
def test_a_tampered_certificate_is_rejected(check, tampering):
    subject, certificates = certified(SEIR)
    *given, proof = certificates[check]
    with pytest.raises(Rejected):
        check(CheckedFlow(subject.vector_field, subject.glossary), *given, replace(proof, **tampering(proof)))


def test_only_a_plain_sign_is_read():
    rest = make("sub", ONE, p)
    at = Premises("xpq", {}).assuming({x: False, rest: True})
    expected = {
        rest * p + x: POSITIVE,
        x / p: NONNEGATIVE,
        (x - p) ** 2: NONNEGATIVE,
        p / x: UNKNOWN,
        (p / x) ** 2: UNKNOWN,
        (x - p) ** 3: UNKNOWN,
        1 - symbol("q"): UNKNOWN,
    }
    assert {form: at.sign(form) for form in expected} == expected
