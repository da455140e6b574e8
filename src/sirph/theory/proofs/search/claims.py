"""Another's formula for R0, held against the model's."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sirph.algebra.evaluate import evaluate
from sirph.algebra.expr import Expr, make, rewrite
from sirph.arrays import Array
from sirph.theory.proofs.certificates import Eigenvalues
from sirph.theory.proofs.search import counterexamples
from sirph.theory.proofs.search.points import PointCloud
from sirph.theory.proofs.search.quotients import NotRational, Quotient
from sirph.theory.proofs.search.reproduction import LinearPart


@dataclass(frozen=True)
class Agreement:
    """The claim as the largest root of its `parts`, and for each the positive ratio of its margin to the model's."""

    verdict: Literal["equal", "same threshold"]
    parts: list[Eigenvalues]
    ratios: list[Expr]


def compare(linear: LinearPart, claim: Expr) -> Agreement | None:
    """None unless it is exactly R0, or exactly a threshold where R0 is."""
    subject, domain = linear.subject, linear.subject.constants
    stand_ins = {meaning: name for name, meaning in subject.stand_ins.constants.items()}
    [claim] = rewrite([claim], lambda node: make("symbol", data=(stand_ins[node], ())) if node in stand_ins else None)
    try:
        theirs = [_quadratic(linear, part) for part in _largest_of(claim)]
    except NotRational:
        return None
    ours = [tuple(domain.reduced(subject.field.read(x)) for x in (p.trace, p.cycle)) for p in linear.spectrum]
    if not ours or None in theirs:
        return None
    known = [pair for pair in theirs if pair]
    parts = [Eigenvalues(*(domain.form(x) or subject.namer.written(x) for x in pair)) for pair in known]
    if {*known} == {*ours}:
        return Agreement("equal", parts, [])
    if len(known) != len(ours) or not all(domain.quiet.form(cycle) for _, cycle in [*known, *ours]):
        return None
    ratios: dict[int, Expr] = {}
    for trace, cycle in known:
        for k, (own_trace, own_cycle) in enumerate(ours):
            if k not in ratios and (
                ratio := domain.form((trace + cycle - 1) / (own_trace + own_cycle - 1), strict=True)
            ):
                ratios[k] = ratio
                break
    return Agreement("same threshold", parts, list(ratios.values())) if len(ratios) == len(ours) else None


def _largest_of(claim: Expr) -> list[Expr]:
    return [part for arg in claim.args for part in _largest_of(arg)] if claim.op == "max" else [claim]


def _quadratic(linear: LinearPart, claim: Expr) -> tuple[Quotient, Quotient] | None:
    """The trace and cycle of a + b*sqrt(d), which is the larger root of x^2 = 2*a*x + b^2*d - a^2."""
    domain = linear.subject.constants
    a, b, d = _surd(linear, claim)
    if not b:
        return (a, b) if domain.quiet.form(a) else None
    return (a * 2, b * b * d - a * a) if domain.sign(b) > 0 and domain.quiet.form(a) else None


def _surd(linear: LinearPart, root: Expr) -> tuple[Quotient, Quotient, Quotient]:
    """a, b and d of a + b*sqrt(d)."""
    field, domain = linear.subject.field, linear.subject.constants
    if root.op == "pow" and not root.args[1].names and evaluate(root.args[1], {}) == 0.5:
        root = make("sqrt", root.args[0])
    if root.op == "sqrt":
        d, inner, _ = _surd(linear, root.args[0])
        if inner:
            raise NotRational
        exact = _square_root(linear, d)
        return (field.zero, field.one, d) if exact is None else (exact, field.zero, field.zero)
    if root.op == "pow" and root.args[1].op == "number" and root.args[1].data in range(2, 9):
        return _surd(linear, root.args[0] * root.args[0] ** (root.args[1].data - 1))
    if root.op not in ("add", "sub", "mul", "div"):
        return domain.reduced(field.read(root)), field.zero, field.zero
    (a, b, d), (p, q, other) = (_surd(linear, arg) for arg in root.args)
    if b and q and d != other:
        if (ratio := _square_root(linear, other / d)) is not None:
            q *= ratio
        elif root.op in ("mul", "div") and not a and not p:
            return (a, b * q, d * other) if root.op == "mul" else (a, b / q, d / other)
        else:
            raise NotRational
    d = d if b else other
    if root.op == "div":
        norm = p * p - q * q * d
        p, q = p / norm, -q / norm
    sign = -1 if root.op == "sub" else 1
    return (a + p * sign, b + q * sign, d) if root.op in ("add", "sub") else (a * p + b * q * d, a * q + b * p, d)


def _square_root(linear: LinearPart, value: Quotient) -> Quotient | None:
    from flint.utils.flint_exceptions import DomainError

    try:
        root = Quotient(value.field, value.top.sqrt(), value.bottom.sqrt())
    except (DomainError, ValueError):
        return None
    sign = linear.subject.constants.sign(root)
    return root * sign if sign else None


def failures(linear: LinearPart, claim: Expr) -> Iterator[dict[str, float]]:
    """Values at which the claim and R0 may lie on opposite sides of 1."""
    subject = linear.subject
    names = [*subject.inputs, *sorted(claim.names & subject.written.values.keys() - {*subject.inputs})]

    def claimed(cloud: PointCloud) -> Array:
        return np.asarray(evaluate(claim, {name: cloud[name] for name in claim.names}) + 0 * cloud.feasible)

    def apart(cloud: PointCloud) -> Array:
        ours, theirs = np.log(counterexamples.radius(linear, cloud)), np.log(np.maximum(claimed(cloud), 1e-9))
        return np.maximum(np.minimum(ours, -theirs), np.minimum(-ours, theirs))

    for goal in (0.03, 1e-5):
        for values in counterexamples.climb(subject, subject.constants, apart, names, goal):
            yield from (counterexamples.rounded(values, digits) for digits in (1, 2, 3, 8))
