"""The endemic polynomial: fix a force of infection, solve the linear rest, and put it back."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sirph.algebra.expr import ONE, ZERO, Expr, make, substitute, symbol, total
from sirph.theory.proofs.certificates import Condition, SolvedFor, Touch, UniqueEndemic
from sirph.theory.proofs.search.extinction import touching
from sirph.theory.proofs.search.naming import added, product
from sirph.theory.proofs.search.quotients import NotRational, Quotient, plain_sign
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.solutions import NotFound
from sirph.theory.proofs.search.subject import Subject


@dataclass(eq=False)
class _Equation:
    """`left` is what remains of it. It is best solved for its `own` unknown."""

    condition: Condition
    own: str | None
    left: Quotient


class EndemicPolynomial:
    """Its positive roots in `unknown` hold every equilibrium at which all classes are positive.

    `steps` is None where some divisor on the way is not known to keep its sign.
    """

    def __init__(self, linear: LinearPart, forces: dict[str, Quotient], unknown: str) -> None:
        self.linear, self.forces, self.unknown = linear, forces, unknown
        self.subject = subject = linear.subject
        self.steps: list[tuple[Condition, SolvedFor]] | None = []
        self.state = {name: subject.field[name] for name in [*subject.states, *forces]}
        equations = _equations(subject, forces)
        while waiting := [name for name in self.state if name != unknown and name in self.state[name].names]:
            self._solve_one(equations, waiting)
        left = [equation for equation in equations if equation.left]
        if not left:
            raise NotFound("elimination")
        last = min(left, key=lambda equation: (equation.own != unknown, len(equation.left)))
        self.last, polynomial = last.condition, subject.field.one
        for part, power in subject.field.factors(last.left.top)[1]:
            factor = subject.field.whole(part)
            if unknown in factor.names and not subject.constants.sign(factor):
                polynomial = polynomial * subject.field.whole(part**power)
        if unknown not in polynomial.names:
            raise NotFound("no endemic")
        [margin] = linear.margins()
        constant = polynomial.at({unknown: subject.field.zero}) / subject.constants.reduced(margin)
        sign, self.constant = subject.constants.signed(constant, strict=True)
        self.polynomial = polynomial * (sign or 1)
        self.scale = last.left / self.polynomial

    def _solve_one(self, equations: list[_Equation], waiting: list[str]) -> None:
        domain, fallback = self.subject.constants, None
        for equation, name, factor, value in self._options(equations, waiting):
            form = domain.nonzero(factor) if self.steps is not None else None
            fallback = fallback or (equation, name, value)
            if self.steps is None or form:
                break
        else:
            if fallback is None:
                raise NotFound("elimination")
            (equation, name, value), form = fallback, None
        self.steps = (
            [*self.steps, (equation.condition, SolvedFor(name, form))] if form and self.steps is not None else None
        )
        equations.remove(equation)
        for other in equations:
            other.left = other.left.at({name: value})
        self.state = {own: known.at({name: value}) for own, known in self.state.items()}

    def _options(
        self, equations: list[_Equation], waiting: list[str]
    ) -> Iterator[tuple[_Equation, str, Quotient, Quotient]]:
        """Each class from its own equation, and those first that need the fewest others."""
        field = self.subject.field
        pairs = [(equation, name) for equation in equations for name in waiting if name in equation.left.names]
        pairs.sort(key=lambda p: (p[0].own not in (p[1], None), len(p[0].left.names & {*waiting}), len(p[0].left)))
        for equation, name in pairs:
            whole = equation.left
            parts = [whole] if whole.solved(name) else []
            if not (parts and whole.at({name: field.zero}) if name not in field.names_in(whole.bottom) else False):
                parts = [field.whole(part) for part, power in field.factors(whole.top)[1] if power == 1]
            for part in parts:
                if (
                    (solved := part.solved(name))
                    and plain_sign(solved[1].top) * plain_sign(solved[1].bottom) >= 0
                    and solved[1]
                ):
                    yield equation, name, whole / (field[name] - solved[1]), solved[1]

    @cached_property
    def coefficients(self) -> list[Expr]:
        """The highest first. The last is written as a multiple of 1 - R0."""
        subject, [part] = self.subject, self.linear.spectrum
        *higher, last = subject.namer.by_powers(self.polynomial, self.unknown)
        forms = [subject.constants.form(c, strict=True) or self._with_margin(c) for c in higher]
        return [*forms, subject.namer.written(last) if self.constant is ZERO else product([self.constant, part.margin])]

    def _with_margin(self, value: Quotient) -> Expr:
        below = self.subject.constants.assuming(self.linear.spectrum[0].margin, strict=False)
        return below.form(value) or self.subject.namer.written(value)

    @cached_property
    def formulas(self) -> dict[str, Expr]:
        """Each class in terms of the unknown."""
        domain, written = self.subject.constants, self.subject.namer.written
        return {
            name: domain.form(self.state[name], strict=True) or written(self.state[name])
            for name in self.subject.states
        }

    @cached_property
    def force_formulas(self) -> dict[str, Expr]:
        return {name: self.subject.constants.form(force, strict=True) or ZERO for name, force in self.forces.items()}

    @property
    def is_positive(self) -> bool:
        """Whether every positive root gives an endemic state, and no other exists with every class positive."""
        signs = (self.subject.constants.sign(self.state[name]) for name in self.subject.states)
        return self.steps is not None and all(sign > 0 for sign in signs)

    @cached_property
    def root(self) -> Quotient | None:
        solved = self.polynomial.solved(self.unknown)
        return solved and solved[1]

    def larger_root(self, names: list[Expr]) -> Expr | None:
        """Of a quadratic whose lead is positive, given names for its coefficients."""
        if len(names) != 3 or self.subject.constants.sign(self.subject.field.read(self.coefficients[0])) < 1:
            return None
        a, b, c = names
        return (make("sqrt", b**2 - 4 * a * c) - b) / (2 * a)

    def closed_form(self, name: str) -> Expr | None:
        """Of a class at the one root, plainly positive where R0 > 1; in terms of R0 where that is shorter."""
        if self.root is None:
            return None
        subject, [part] = self.subject, self.linear.spectrum
        domain, value, z = subject.constants, self.state[name].at({self.unknown: self.root}), "above#"
        excess = domain.reduced(subject.field.read(part.excess))
        options = [value]
        transmitting = (n for n in subject.parameters if any(n in entry.names for entry in self.linear.F.values()))
        for own in transmitting:
            if (solved := (excess - subject.field[z]).solved(own)) and plain_sign(solved[1].top) > 0:
                options.append(value.at({own: solved[1]}))
        options += [value / excess * subject.field[z]] * (value.top % excess.top).is_zero()
        options = sorted((x for x in options if domain.sign(x) > 0), key=lambda x: len(x) + len(x.names))
        if options and (form := domain.form(options[0], strict=True)):
            return substitute(form, {z: part.excess})
        return domain.assuming(part.excess, strict=True).form(value, strict=True)


def endemic_polynomial(linear: LinearPart) -> EndemicPolynomial:
    subject = linear.subject
    if subject.stand_ins.dampings or len(linear.spectrum) != 1:
        raise NotFound("functions" if subject.stand_ins.dampings else "strains" if linear.spectrum else "rank")
    forces, unknowns = _forces(subject)
    found, failure = [], NotFound("elimination")
    for unknown in unknowns[:3]:
        try:
            found.append(EndemicPolynomial(linear, forces, unknown))
        except NotFound as reason:
            failure = reason
        except NotRational:
            continue
        if found and found[-1].steps is not None:
            return found[-1]
    if not found:
        raise failure
    return min(found, key=lambda one: len(one.polynomial))


def _forces(subject: Subject) -> tuple[dict[str, Quotient], list[str]]:
    """The forces that need a name, and the unknowns that the polynomial might be in."""
    field, rates = subject.field, subject.written.new_infections
    terms = [term for name in subject.infected for term in subject.terms_of(subject.stand_ins.rational(rates[name]))]
    forces: dict[str, Quotient] = {}
    unknowns: dict[str, Quotient] = {}
    for source in (name for name in subject.states if name not in subject.written.infected):
        force = field.sum(term for term in terms if source in field.names_in(term.top)) / field[source]
        if not force or any((force / other).names.isdisjoint(subject.moving) for other in unknowns.values()):
            continue
        classes = force.names & subject.moving
        if len(classes) == 1 and not subject.planes and subject.moving.isdisjoint(field.names_in(force.bottom)):
            unknowns[min(classes)] = force
        elif subject.constants.form(force, strict=True):
            name = subject.namer.fresh(*["lambda"] * (not forces), f"lambda_{source}")
            forces[name] = unknowns[name] = force
    return forces, list(unknowns) or subject.infected[-1:]


def _in_parts(subject: Subject, force: Quotient) -> list[Quotient]:
    """The force as it stands among the terms of some class that it acts on."""
    for name in (name for name in subject.states if name not in subject.written.infected):
        losses = [-term / subject.field[name] for term in subject.terms[name]]
        parts = [part for part in losses if part.names & {*subject.infected} and part.names <= force.names]
        if parts and subject.field.sum(parts) == force:
            return parts
    return force.terms()


def _equations(subject: Subject, forces: dict[str, Quotient]) -> list[_Equation]:
    field, written, reduced = subject.field, subject.namer.written, subject.constants.reduced
    parts = {name: _in_parts(subject, force) for name, force in forces.items()}
    found = []
    for name in subject.states:
        terms = list(subject.terms[name])
        for force, own in parts.items():
            for term in list(terms):
                rest = term / own[0]
                is_multiple = (
                    len(rest.top) == 1
                    and rest.names & subject.moving
                    and subject.moving.isdisjoint(field.names_in(rest.bottom))
                )
                if is_multiple and all(rest * part in terms for part in own):
                    terms = [other for other in terms if other not in [rest * part for part in own]]
                    terms.append(rest * field[force])
        value = field.sum(terms)
        found.append(_Equation(Condition(total(map(written, terms)), [name]), name, reduced(value)))
    for name, value in forces.items():
        form = subject.constants.form(value, strict=True) or ZERO
        found.append(_Equation(Condition(symbol(name) - form), name, reduced(field[name] - value)))
    for plane in subject.planes:
        found = [equation for equation in found if equation.own != plane.pivot]
        found.append(_Equation(Condition(plane.total - plane.size), plane.pivot, field.read(plane.total - plane.size)))
    for members in subject.populations:
        slope = field.sum(subject.slopes[name] for name in members)
        is_logistic = len(members) > 1 and slope and not slope.at({members[0]: -field.total(members[1:])})
        if is_logistic and {*members} <= {*subject.states} and slope.top.total_degree() > 2:
            found.append(_Equation(Condition(written(slope), members), None, reduced(slope)))
    return found


def unique_endemic(endemic: EndemicPolynomial) -> UniqueEndemic:
    subject, x = endemic.subject, symbol(endemic.unknown)
    domain, coefficients = subject.constants, endemic.coefficients
    scale = domain.nonzero(endemic.scale)
    if endemic.steps is None or scale is None or endemic.constant is ZERO:
        raise NotFound("pivots")
    state = {n: x if domain.sign(endemic.state[n]) > 0 else endemic.closed_form(n) for n, x in endemic.formulas.items()}
    if None in state.values():
        raise NotFound("positive state")
    *higher, _ = subject.namer.by_powers(endemic.polynomial, endemic.unknown)
    below = domain.assuming(endemic.linear.spectrum[0].margin, strict=False)
    rising: Expr | None = None
    divisor: Expr | None = None
    if not domain.form(higher[0], strict=True):
        raise NotFound("signs", len(higher))
    if len(higher) == 1 or (len(higher) == 2 and below.form(higher[1])):
        rising = added(product([c, x**k]) for k, c in enumerate(reversed(coefficients)) if c is not ZERO)
    natural = subject.field[endemic.unknown] / endemic.scale
    for option in (subject.field.one, natural * (domain.sign(natural) or 1)) if rising is None else ():
        divisor = ONE if option is subject.field.one else domain.form(option, strict=True)
        if divisor and (rising := domain.form((endemic.polynomial / option).derivative(endemic.unknown), strict=True)):
            break
    if rising is None:
        raise NotFound("signs", len(higher))
    known = {name: form or ZERO for name, form in state.items()}
    return UniqueEndemic(
        _touches(subject),
        endemic.force_formulas,
        endemic.steps,
        endemic.last,
        scale,
        endemic.unknown,
        coefficients,
        endemic.constant,
        divisor,
        rising,
        known,
    )


def _touches(subject: Subject) -> list[Touch]:
    """At an equilibrium no class can be empty if that would give any class a slope."""
    domain, zero = subject.domain, subject.field.zero
    pairs = [(name, name) for name in subject.states]
    for name, other in ((a, b) for a in subject.states for b in subject.states if a != b):
        if name in subject.slopes[other].names and plain_sign(subject.slopes[other].at({name: zero}).top):
            pairs.append((name, other))
    return [touch for name, other in pairs if (touch := touching(subject, domain, symbol(name), symbol(other)))]
