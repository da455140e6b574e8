"""Proofs that solutions stay non-negative and bounded."""

from collections.abc import Iterator, Sequence

from sirph.algebra.expr import ZERO, Expr, make, substitute, symbol, total
from sirph.theory.proofs.certificates import Ceiling, Nonnegative
from sirph.theory.proofs.search.quotients import Quotient, plain_sign
from sirph.theory.proofs.search.subject import Subject

Weights = dict[str, Quotient]


class NotFound(Exception):
    """The search gave up at a `step`, which `subjects` may say more of."""

    def __init__(self, step: str, *subjects: object) -> None:
        self.step, self.subjects = step, subjects


def nonnegative(subject: Subject) -> Nonnegative:
    domain, inflows, jumps = subject.domain, {}, []
    for name, slope in subject.slopes.items():
        if (form := subject.emptied([name], domain).form(slope.at({name: subject.field.zero}))) is None:
            raise NotFound("inflow", name)
        inflows[name] = form
    for name, value in (pair for jump in subject.jumps for pair in jump.items()):
        if (form := domain.form(subject.field.read(value))) is None:
            raise NotFound("jump", name)
        jumps.append(form)
    return Nonnegative(inflows, jumps)


def bounded(subject: Subject) -> list[Ceiling]:
    found: list[Ceiling] = []
    known: set[str] = set()
    while left := [name for name in subject.states if name not in known]:
        tries = (
            _ceiling(subject, weights, known) for weights in _totals(subject, known) if not known >= weights.keys()
        )
        if (ceiling := next(filter(None, tries), None)) is None:
            raise NotFound("ceiling", *left)
        found.append(ceiling)
        known |= ceiling.weights.keys()
    return found


def _totals(subject: Subject, known: set[str]) -> Iterator[Weights]:
    """Populations, single classes, and populations with those that feed on them."""
    one = subject.field.one
    groups = [[name for name in members if name in subject.states] for members in subject.populations]
    groups = sorted(filter(None, groups), key=lambda members: (len(members) == 1, subject.states.index(members[0])))
    left = [[name for name in members if name not in known] for members in groups]
    fewer = [[name for name in members if name != other] for members in groups for other in members]
    for names in dict.fromkeys(map(tuple, [*groups, *left, *([name] for name in subject.states), *fewer])):
        yield dict.fromkeys(names, one)
    for members in groups:
        lost = [term for name in members for term in subject.terms[name] if plain_sign(term.top) < 0]
        for name in (name for name in subject.states if name not in members and name not in known):
            gains = [t for t in subject.terms[name] if plain_sign(t.top) > 0 and len(t.names & subject.moving) > 1]
            rates = (-loss / gain for gain in gains for loss in lost)
            for weight in dict.fromkeys(rate for rate in rates if rate.names.isdisjoint(subject.moving)):
                yield dict.fromkeys(members, one) | {name: weight}


def _ceiling(subject: Subject, weights: Weights, known: set[str]) -> Ceiling | None:
    field, domain, written = subject.field, subject.domain, subject.namer.written
    forms = {name: written(weight) for name, weight in weights.items()}
    whole = total(form * symbol(name) for name, form in forms.items())
    jumps = [domain.form(field.read(whole - substitute(whole, jump))) for jump in subject.jumps]
    taken = [form for form in jumps if form is not None]
    if len(taken) < len(jumps):
        return None
    slope = subject.slope_of(field.read(whole))
    if not domain.reduced(slope):
        return Ceiling(forms, ZERO, (), ZERO, jumps=taken)
    if majorant := _majorant(subject, weights, known):
        source, parts = majorant
        above = source + field.sum(
            c * field.total(own) - q * field.total(own) * field.total(own) for own, c, q in parts
        )
        shown = [(own, _signed(subject, c), domain.form(q) or ZERO) for own, c, q in parts]
        if (loss := domain.form(above - slope)) is not None:
            return Ceiling(forms, written(source), shown, loss, jumps=taken)
    if (loss := domain.form(-slope)) is not None:
        return Ceiling(forms, ZERO, (), loss, jumps=taken)
    for level in _turning_points(subject, weights):
        ceiling = Ceiling(forms, ZERO, (), ZERO, level, taken)
        if ceiling.surplus and (loss := domain.assuming(ceiling.surplus, strict=False).form(-slope)) is not None:
            return Ceiling(forms, ZERO, (), loss, level, taken)
    return None


def _signed(subject: Subject, value: Quotient) -> Expr:
    negative = subject.constants.form(-value, strict=True)
    return make("neg", negative) if negative else subject.namer.written(value)


def _majorant(
    subject: Subject, weights: Weights, known: set[str]
) -> tuple[Quotient, list[tuple[Sequence[str], Quotient, Quotient]]] | None:
    """What is left of the slope without the losses that are not needed: a source, and a parabola for each part."""
    field, free = subject.field, [name for name in weights if name not in known]
    safe = {*known, *subject.stand_ins.dampings, *subject.stand_ins.switches}
    terms = [term * weight for name, weight in weights.items() for term in subject.terms[name]]
    slope = field.sum(term for term in terms if subject.moving.isdisjoint(field.names_in(term.bottom)))
    for term in (term for term in terms if plain_sign(term.top) > 0 and -term not in terms):
        # A gain that saturates is at most its limit.
        divisor = field.whole(term.bottom)
        if not subject.moving.isdisjoint(divisor.names):
            limits = [term * divisor / part for part in divisor.terms()]
            slope += next(
                (
                    x
                    for x in limits
                    if x.names & subject.moving <= safe and subject.moving.isdisjoint(field.names_in(x.bottom))
                ),
                field.zero,
            )
    idle = dict.fromkeys([*subject.stand_ins.drifting, *subject.stand_ins.dampings], field.zero)
    source = field.sum(t for t in slope.terms() if t.names & subject.moving <= safe and plain_sign(t.top) > 0)
    rest = slope.at(idle | dict.fromkeys({*subject.slopes} - {*free}, field.zero))
    empty = dict.fromkeys(free, field.zero)
    linear = {name: rest.derivative(name).at(empty) for name in free}
    square = {name: -rest.derivative(name).derivative(name).at(empty) / 2 for name in free}
    c, q = _common(subject, list(linear.values())), _common(subject, list(square.values()))
    if q and not subject.constants.form(q, strict=True):
        return None
    if q:
        gains = dict.fromkeys(t for value in linear.values() for t in (value - c).terms() if plain_sign(t.top) > 0)
        return source, [(free, c + field.sum(gains), q)]
    if subject.constants.form(-c, strict=True) and all(subject.constants.form(c - own) for own in linear.values()):
        return source, [(free, c, q)]
    parts = [([name], linear[name], square[name]) for name in free]
    is_held = all(subject.constants.form(q or -c, strict=True) for _, c, q in parts)
    return (source, list(parts)) if is_held else None


def _common(subject: Subject, values: list[Quotient]) -> Quotient:
    """The terms that all share."""
    others = [value.terms() for value in values[1:]]
    return subject.field.sum(term for term in values[0].terms() if all(term in own for own in others))


def _turning_points(subject: Subject, weights: Weights) -> list[Expr]:
    """Levels of a single class at which a gain such as b*(1 - x/K) changes sign."""
    if len(weights) > 1:
        return []
    [name], found = weights, list[Expr]()
    for other in subject.states:
        rate = subject.slopes[name].derivative(other) if other != name else subject.field.zero
        if (solved := rate and rate.solved(name)) and solved[1].names.isdisjoint(subject.moving):
            found += filter(None, [subject.constants.form(solved[1], strict=True)])
    return list(dict.fromkeys(found))
