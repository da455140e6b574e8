"""A proof that R0 ≤ 1 ends any infection: bounds on the uninfected, and a linear Lyapunov function."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice

from sirph.algebra.expr import ONE, ZERO, Expr, symbol
from sirph.theory.proofs.certificates import EXCESS, Extinction, Floor, Limit, Touch
from sirph.theory.proofs.search.naming import added, product
from sirph.theory.proofs.search.quotients import NotRational, Quotient, solve
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.signs import Domain
from sirph.theory.proofs.search.solutions import NotFound
from sirph.theory.proofs.search.subject import Subject

_PRINTABLE = 70
Wish = Sequence[tuple[Sequence[str], int]]
"""Sums of classes to be bounded together by their disease-free levels, each with its side."""


def extinction(linear: LinearPart) -> Extinction:
    subject = linear.subject
    floors = _floors(subject)
    weights = weights_of(linear)
    # The Perron vector serves where the weights would fill a page.
    options = [weights, None] if weights and sum(map(len, weights.values())) < _PRINTABLE else [None, weights]

    def is_enough(domain: Domain) -> bool:
        return any(falls(linear, option, domain.quiet) is not None for option in options)

    boxes, domain = attracting_region(linear, is_enough)
    serving = list(islice((option for option in options if falls(linear, option, domain.quiet) is not None), 1))
    if not serving and (weights is None or _whole_fall(linear, weights, domain.quiet) is None):
        raise NotFound("fall", *[limit for box in boxes for limit in box])
    weights = serving[0] if serving else weights
    # A shorter proof, without the bounds that turn out not to be needed.
    wishes: list[Wish] = [[(limit.members, limit.side) for limit in box] for box in boxes]
    for spare in reversed(wishes[:-1]):
        fewer, smaller = _region(linear, [wish for wish in wishes if wish is not spare])
        if len(fewer) == len(wishes) - 1 and falls(linear, weights, smaller.quiet) is not None:
            boxes, domain, wishes = fewer, smaller, [wish for wish in wishes if wish is not spare]
    forms = {name: subject.constants.form(x, strict=True) or ZERO for name, x in weights.items()} if weights else None
    bounds = [limit.slack() for box in boxes for limit in box if limit.side]
    touches = [
        touch for zero in [*map(symbol, subject.states), *bounds] if (touch := touching(subject, domain, zero, zero))
    ]
    fall = falls(linear, weights, domain) or _whole_fall(linear, weights or {}, domain)
    return Extinction(floors, boxes, forms, fall or [], touches)


def touching(subject: Subject, domain: Domain, zero: Expr, moving: Expr) -> Touch | None:
    pivot = next(name for name in subject.states if name in zero.names)
    slope = subject.slope_of(subject.field.read(moving))
    there = domain.vanishing(subject.field.read(zero), [pivot, *subject.slopes])
    sign, form = there.signed(slope.at({pivot: subject.field.zero}) if zero.op == "symbol" else slope)
    return Touch(zero, pivot, moving, form if sign > 0 else -form) if sign and form is not ZERO else None


def _floors(subject: Subject) -> list[Floor]:
    """For each divisor that could vanish, a sum of its classes that cannot."""
    field, found = subject.field, list[Floor]()
    empty = dict.fromkeys(subject.moving, field.zero)
    parts = dict.fromkeys(field.whole(part) for d in subject.divisors for part, _ in field.factors(d.top)[1])
    left = [part for part in parts if not part.at(empty)]
    kept = [sorted(plane.total.names) for plane in subject.planes]
    for _ in range(len(left)):
        for part in left:
            alone = [n for n in subject.states if part.at(dict.fromkeys(subject.moving - {n}, field.zero))]
            if any({*members} <= {*alone} for members in [*kept, *(floor.members for floor in found)]):
                continue
            options = [[name for name in members if name in alone] for members in subject.populations]
            for members in filter(None, [*options, alone, *([name] for name in alone)]):
                slope = field.sum(subject.slopes[name] for name in members)
                others = [other for other in left if (slope.bottom % other.top).is_zero()]
                if all(any({*floor.members} <= other.names for floor in found) for other in others):
                    form = subject.emptied(members, replace(subject.domain, divisors=())).form(slope)
                    if form is not None and form is not ZERO:
                        found.append(Floor(members, form))
                        break
    for part in left:
        if not any({*members} <= part.names for members in [*kept, *(floor.members for floor in found)]):
            raise NotFound("floor", subject.namer.written(part))
    return found


def weights_of(linear: LinearPart) -> dict[str, Quotient] | None:
    """The cases that each class has yet to cause: the left null vector at R0 = 1, block by block."""
    subject, field = linear.subject, linear.subject.field
    whole = dict.fromkeys(subject.infected, field.zero)
    for block in linear.blocks if linear.spectrum else ():
        first = max(block, key=lambda a: bool(linear.entry(a, a)))
        others = [a for a in block if a != first]
        matrix = [[field.number(a == b) - linear.entry(a, b) for a in others] for b in others]
        try:
            shares = solve(matrix, [[linear.entry(first, b)] for b in others])
        except NotRational:
            return None
        by_force = {first: field.one} | {a: share for a, [share] in zip(others, shares, strict=True)}
        own = {k: field.sum(linear.forces[a].worth[k] * y for a, y in by_force.items()) for k in whole}
        unit = own[linear.first_class(first)] or field.one
        whole = {k: whole[k] + own[k] / unit for k in whole}
    return whole if all(subject.constants.sign(weight) > 0 for weight in whole.values()) else None


def lags(linear: LinearPart) -> dict[str, Quotient]:
    """How far each infected class lags behind its linearisation."""
    subject, field = linear.subject, linear.subject.field
    terms = {j: field.sum(linear.jacobian[j, k] * field[k] for k in subject.infected) for j in subject.infected}
    exits = {
        name: value for name, value in subject.namer.values.items() if any(name in v.names for v in linear.V.values())
    }
    exits = {name: value for name, value in exits.items() if symbol(name) not in linear.levels.forms.values()}
    return {j: terms[j].at(exits) - subject.slopes[j] for j in subject.infected}


def falls(linear: LinearPart, weights: dict[str, Quotient] | None, domain: Domain) -> list[Expr] | None:
    """With weights: what 1 - R0 takes, and then what the lags take."""
    subject, field, behind = linear.subject, linear.subject.field, lags(linear)
    parts = [domain.form(lag) for lag in behind.values()]
    if weights is None:
        return None if None in parts or len(linear.blocks) > 1 else [part or ZERO for part in parts]
    if None in parts:
        lag = domain.form(field.sum(weights[j] * behind[j] for j in behind))
    else:
        scaled = [(weights[j], part) for j, part in zip(behind, parts, strict=True) if part and part is not ZERO]
        lag = added(product([domain.form(weight, strict=True) or ZERO, part]) for weight, part in scaled)
    if lag is None:
        return None
    decays = []
    for k in subject.infected:
        rate = subject.constants.reduced(-field.sum(weights[j] * linear.jacobian[j, k] for j in subject.infected))
        decays.append(_by_margins(linear, rate, symbol(k), is_quiet=domain.is_quiet) if rate else ZERO)
    return None if None in decays else [_collected(linear, [decay or ZERO for decay in decays]), lag]


def _whole_fall(linear: LinearPart, weights: dict[str, Quotient], domain: Domain) -> list[Expr] | None:
    """Where a lag is negative, R0 ≤ 1 may make up for it."""
    for part in linear.spectrum:
        domain = domain.assuming(part.margin, strict=False)
    whole = domain.form(-linear.subject.field.sum(w * linear.subject.slopes[j] for j, w in weights.items()))
    return None if whole is None else [whole]


def _by_margins(linear: LinearPart, rate: Quotient, amount: Expr, *, is_quiet: bool) -> Expr | None:
    domain = linear.subject.constants.quiet if is_quiet else linear.subject.constants
    for part, margin in zip(linear.spectrum, linear.margins(), strict=True):
        if factor := domain.form(rate / domain.reduced(margin), strict=True):
            return product([factor, amount]) * part.margin
    return None


def _collected(linear: LinearPart, decays: list[Expr]) -> Expr:
    """Each margin once."""
    sums = [(part.margin, [d.args[0] for d in decays if d.args[1:] == (part.margin,)]) for part in linear.spectrum]
    return added(margin * added(terms) for margin, terms in sums if terms)


def _wishes(linear: LinearPart) -> Iterator[Wish]:
    subject = linear.subject
    present = [name for name in subject.states if linear.state[name]]
    totals = [[name for name in members if name in subject.states] for members in subject.populations]
    totals = [members for members in totals if len(members) > 1 and {*members} & {*present}]
    parts = [[name for name in members if name != other] for members in totals for other in members if other in present]
    parts = [members for members in parts if len(members) > 1 and {*members} & {*present}]
    healthy = [own for members in totals if len(own := [name for name in members if name in present]) > 1]
    yield from ([([name], 1)] for name in present)
    yield from ([([name], 1) for name in members] for members in healthy)
    yield from ([(members, side)] for side in (0, 1) for members in totals)
    yield from ([(members, 1)] for members in [*healthy, *parts])
    yield from ([(members, 1), ([name], 1)] for members in [*totals, *parts] for name in present if name not in members)
    yield from ([(members, -1)] for members in [*totals, *([name] for name in present)])


def attracting_region(linear: LinearPart, is_enough: Callable[[Domain], bool]) -> tuple[list[list[Limit]], Domain]:
    """Bounds are added until they are enough, or no more are found."""
    boxes: list[list[Limit]] = []
    domain, waiting = linear.subject.domain, list(_wishes(linear))
    while not is_enough(domain):
        for wish in list(waiting):
            if _is_known(linear, wish, domain):
                waiting.remove(wish)
            elif found := _box(linear, wish, domain):
                waiting.remove(wish)
                boxes.append(found[0])
                domain = found[1]
                break
        else:
            break
    return boxes, domain


def _region(linear: LinearPart, wishes: Sequence[Wish]) -> tuple[list[list[Limit]], Domain]:
    boxes, domain = [], linear.subject.domain
    for wish in wishes:
        if found := _box(linear, wish, domain):
            boxes.append(found[0])
            domain = found[1]
    return boxes, domain


def _level(linear: LinearPart, members: Sequence[str]) -> Expr:
    return added(linear.levels.forms[name] for name in members)


def _is_known(linear: LinearPart, wish: Wish, domain: Domain) -> bool:
    field = linear.subject.field
    gaps = [(field.read(_level(linear, members)) - field.total(members), side) for members, side in wish]
    known = [domain.reduced(fact.value) for fact in domain.facts]
    return all(not domain.reduced(gap) or (side and domain.reduced(gap * side) in known) for gap, side in gaps)


def pinned(linear: LinearPart, members: Sequence[str], domain: Domain) -> tuple[Limit, Domain] | None:
    """A total that tends to its level whatever the rest do."""
    subject, level = linear.subject, _level(linear, members)
    gap = subject.field.read(level) - subject.field.total(members)
    if not domain.reduced(gap):
        return None
    rate = domain.reduced(subject.field.sum(subject.slopes[name] for name in members)) / domain.reduced(gap)
    if not rate.names.isdisjoint(subject.moving) or not (pull := domain.form(rate, strict=True)):
        return None
    return Limit(members, level, 0, pull), domain.vanishing(gap, [members[0], *subject.slopes])


def _box(linear: LinearPart, wish: Wish, domain: Domain) -> tuple[list[Limit], Domain] | None:
    subject, field = linear.subject, linear.subject.field
    if wish[0][1] == 0:
        found = pinned(linear, wish[0][0], domain)
        return found and ([found[0]], found[1])
    waiting = [Limit(members, _level(linear, members), side, ZERO) for members, side in wish]
    proved: list[Limit] = []

    def pull(limit: Limit) -> Expr | None:
        there = domain.assuming(ONE - EXCESS, strict=False) if limit.side < 0 else domain
        for other in (other for other in [*proved, *waiting] if other is not limit):
            there = there.assuming(other.slack(widened=True), strict=other in proved)
        there = there.vanishing(field.read(limit.slack(widened=True)), [limit.members[0], *subject.slopes])
        whole = field.sum(subject.slopes[name] for name in limit.members) * -limit.side
        if there.sign(whole) < 1:
            return None
        # What infection adds reads best as it was written.
        healthy = whole.at(dict.fromkeys(subject.infected, field.zero))
        parts = [there.form(healthy, strict=True), there.form(whole - healthy)]
        return added(filter(None, parts)) if None not in parts else there.form(whole, strict=True)

    while waiting:
        if (step := next(((limit, form) for limit in waiting if (form := pull(limit))), None)) is None:
            return None
        waiting.remove(step[0])
        proved.append(replace(step[0], pull=step[1]))
    return proved, reduce(lambda wider, limit: wider.assuming(limit.slack(), strict=False), proved, domain)
