"""The disease-free state by formula: the one in which every population that can be there is there."""

from dataclasses import dataclass
from functools import partial

from sirph.algebra.expr import ZERO, Expr, make, symbol, written_size
from sirph.theory.proofs.certificates import PositiveRoot
from sirph.theory.proofs.search.quotients import NotRational, Quotient, plain_sign
from sirph.theory.proofs.search.solutions import NotFound
from sirph.theory.proofs.search.subject import Subject, level_names


@dataclass(frozen=True)
class Levels:
    """Each class as a form, mostly a name."""

    forms: dict[str, Expr]
    is_isolated: bool


def disease_free(subject: Subject) -> Levels:
    field = subject.field
    empty = dict.fromkeys(subject.written.infected, field.zero)
    calm = dict.fromkeys(subject.stand_ins.dampings, field.one)
    try:
        if any(subject.slopes[name].at(empty) for name in subject.infected):
            raise NotFound("imports")
        slopes = {name: subject.slopes[name].at(calm).at(empty) for name in subject.states if name not in empty}
        present = _present(subject, slopes)
        while isinstance(found := _solved(subject, slopes, present), str):
            present.remove(found)
    except NotRational:
        raise NotFound("disease-free") from None
    values = found
    forms = dict.fromkeys(subject.states, ZERO)
    for name in present:
        forms[name] = _named(subject, name, values[name], values, forms)
    kept = {name for plane in subject.planes for name in plane.total.names}
    pivots = {plane.pivot for plane in subject.planes}
    is_free = any(name not in slope.names and name not in pivots for name, slope in slopes.items())
    is_isolated = not is_free and (subject.written.is_replenished or not kept)
    return Levels(forms, is_isolated)


def _present(subject: Subject, slopes: dict[str, Quotient]) -> list[str]:
    """All but the classes that nothing fills."""
    present, zero = list(slopes), subject.field.zero
    while True:
        absent = dict.fromkeys(slopes.keys() - {*present}, zero)
        own = {name: slopes[name].at(absent) for name in present}
        kept = [
            name
            for name, slope in own.items()
            if plain_sign(slope.top) * plain_sign(slope.bottom) >= 0 and (slope or name in subject.written.susceptible)
        ]
        if kept == present:
            return present
        present = kept


def _solved(subject: Subject, slopes: dict[str, Quotient], present: list[str]) -> dict[str, Quotient] | str:
    """The levels; or a class that turns out to be empty."""
    field = subject.field
    absent = dict.fromkeys({*subject.slopes} - {*present}, field.zero)
    equations = [slopes[name].at(absent) for name in present]
    sums = [[name for name in members if name in present] for members in subject.populations]
    equations += [field.sum(slopes[name] for name in members).at(absent) for members in sums if len(members) > 1]
    equations += [field.read(plane.total - plane.size).at(absent) for plane in subject.planes]
    values: dict[str, Quotient] = {name: field[name] for name in present}
    while unknown := [name for name in present if any(name in value.names for value in values.values())]:
        stripped = [_stripped(subject, equation, unknown) for equation in equations if equation]
        if lost := next((eq for eq, rest in zip(filter(None, equations), stripped, strict=True) if rest is None), None):
            return next((name for name in reversed(unknown) if name in lost.names), unknown[-1])
        rests = [rest for rest in stripped if rest is not None]
        step = _linear_step(subject, rests, unknown) or _quadratic_step(subject, rests, unknown)
        if step is None and any(rests):
            raise NotFound("disease-free")
        if step is None:
            # With no replenishment, any number may be susceptible.
            step = {unknown[0]: field[subject.level_of(unknown[0])]}
        values = {name: value.at(step) for name, value in values.items()}
        equations = [subject.constants.reduced(equation.at(step)) for equation in equations]
    if any(equations) or not present:
        raise NotFound("disease-free")
    return values


def _stripped(subject: Subject, equation: Quotient, unknown: list[str]) -> Quotient | None:
    """The factors that can vanish while all that are present are positive. None if there is none."""
    parts = [subject.field.whole(part) for part, _ in subject.field.factors(equation.top)[1] if not plain_sign(part)]
    parts = [part for part in parts if not part.names.isdisjoint(unknown) and not subject.constants.sign(part)]
    return min(parts, key=len) if parts else None


def _linear_step(subject: Subject, rests: list[Quotient], unknown: list[str]) -> dict[str, Quotient] | None:
    options: list[tuple[bool, int, bool, int, int, str, Quotient]] = []
    for rest in rests:
        for name in reversed(unknown):
            if (solved := rest.solved(name)) and solved[1]:
                others = len(solved[1].names & {*unknown})
                is_mixed = not solved[0].names.isdisjoint(unknown)
                options.append(
                    (is_mixed, others, not plain_sign(solved[1].top), len(solved[1]), len(options), name, solved[1])
                )
    return {min(options)[-2]: min(options)[-1]} if options else None


def _quadratic_step(
    subject: Subject,
    rests: list[Quotient],
    unknown: list[str],
) -> dict[str, Quotient] | None:
    """A level such as that of immigration with crowding becomes a parameter, in exchange for one of the model's."""
    positive = partial(subject.constants.form, strict=True)
    for rest in rests:
        if len(own := rest.names & {*unknown}) != 1:
            continue
        [name] = own
        parts = subject.namer.by_powers(rest, name)
        if len(parts) != 3:
            continue
        a, b, c = parts if positive(parts[0]) else [-part for part in parts]
        lead, last = positive(a), positive(-c)
        if lead is None or last is None:
            continue
        level = subject.namer.fresh(*level_names(name))
        x = subject.field[level]
        names = sorted((n for n in subject.parameters if n in rest.names), key=lambda n: n not in c.names)
        if solved := subject.constants.solving(a * x * x + b * x + c, names):
            subject.constants, middle = solved[0], subject.namer.written(b)
            subject.roots.append(PositiveRoot(level, lead, middle, last, solved[1]))
            size = middle.args[0] if middle.op == "neg" else middle
            subject.radicals[level] = make("div", make("sqrt", size**2 + 4 * lead * last) + -middle, 2 * lead)
            return {name: x}
    return None


def _named(subject: Subject, name: str, value: Quotient, values: dict[str, Quotient], forms: dict[str, Expr]) -> Expr:
    """Where positivity needs a condition, such as b > d, that is assumed."""
    if subject.constants.form(value, strict=True) is None:
        doubtful = subject.constants.doubtful(subject.constants.reduced(value))
        if len(doubtful) == 1 and doubtful[0].names.isdisjoint(subject.radicals):
            subject.assume_sign(doubtful[0], value, "present")
    options = [subject.constants.form(value, strict=True)]
    for other, level in forms.items():
        if level is not ZERO and (share := subject.constants.form(value / values[other], strict=True)):
            options.append(share * level if share.op != "div" else make("div", share.args[0] * level, share.args[1]))
    if options[0] is None:
        raise NotFound("level", name)
    form = min(filter(None, options), key=written_size)
    if not form.args:
        return form
    subject.namer.define(level_name := subject.namer.fresh(*level_names(name)), form)
    return symbol(level_name)
