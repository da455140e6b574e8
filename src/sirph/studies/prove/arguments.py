"""Each certificate in words that a referee can follow."""

from collections.abc import Sequence
from functools import reduce

from sirph.algebra.expr import ONE, ZERO, Expr, make, symbol, total
from sirph.studies.prove.steps import Identities, ProofStep, SquareMatrix, Words, bold, listed, slope
from sirph.theory.proofs.certificates import (
    Ceiling,
    EndemicStable,
    Extinction,
    Forward,
    Limit,
    Nonnegative,
    Threshold,
    UniqueEndemic,
)
from sirph.theory.proofs.search.naming import added, product
from sirph.theory.proofs.search.notation import ProofNotation
from sirph.theory.proofs.search.reproduction import LinearPart

Steps = list[ProofStep]
F, V, X = bold("F"), bold("V"), bold("x")


def _equals(left: Expr, right: Expr) -> Expr:
    return make("eq", left, right)


def _sum(names: Sequence[str]) -> Expr:
    return total(map(symbol, names))


def nonnegative(proof: Nonnegative) -> Steps:
    events = " No event makes a class negative." * bool(proof.jumps)
    return [
        ("Put each class to 0 in its own equation, with no other class negative. Then",),
        Identities([(slope(symbol(name)), form) for name, form in proof.inflows.items()]),
        (f"None of these is negative, so no solution can cross a face of the orthant (Thieme 2003).{events}",),
    ]


def bounded(proof: Sequence[Ceiling], moving: frozenset[str], notation: ProofNotation) -> Steps:
    steps: Steps = []
    for ceiling in proof:
        whole = ceiling.total
        if all(weight is ONE for weight in ceiling.weights.values()):
            notation.name_total(list(ceiling.weights))
        parts = [_signed(c, _sum(own)) for own, c, _ in ceiling.parts]
        parts += [-product([q, _sum(own) ** 2]) for own, _, q in ceiling.parts if q is not ZERO]
        right = added([ceiling.source, *parts]) - ceiling.loss
        opening = "Next" if steps else "Adding the equations gives" if len(ceiling.weights) > 1 else "We have"
        steps += [(opening,), Identities([(slope(whole), right)]), _conclusion(ceiling, moving)]
    return steps + [("No event raises any of these totals.",)] * any(ceiling.jumps for ceiling in proof)


def _signed(rate: Expr, amount: Expr) -> Expr:
    return -product([rate.args[0], amount]) if rate.op == "neg" else product([rate, amount])


def _conclusion(ceiling: Ceiling, moving: frozenset[str]) -> Words:
    whole = ceiling.total
    if ceiling.beyond:
        return ("so ", whole, " cannot rise once it is past ", ceiling.beyond, ".")
    if not ceiling.parts:
        return ("so ", whole, " is constant." if ceiling.loss is ZERO else " never rises.")
    (members, c, q), *others = ceiling.parts
    is_fed = not moving.isdisjoint(ceiling.source.names)
    if not others and q is ZERO and not is_fed and _sum(members) is whole:
        limit = product([ceiling.source, make("div", ONE, c.args[0])]) if ceiling.source is not ZERO else ZERO
        return ("so ", whole, " is bounded, and in the long run at most ", limit, ".")
    return ("which is negative once ", whole, " is large" + ", since what feeds it is bounded" * is_fed + ".")


def threshold(proof: Threshold, linear: LinearPart, notation: ProofNotation) -> Steps:
    subject, R0 = linear.subject, notation.R0
    names, written = subject.infected, subject.namer.written
    present = [_equals(symbol(name), level) for name, level in proof.state.items() if level is not ZERO]
    steps: Steps = [
        (
            "The disease-free state has ",
            *listed(present),
            ", and no other class. Near it the infected ",
            *listed(map(symbol, names)),
            " follow the matrix ",
            F - V,
            ", with a row for each one's equation:",
        ),
        SquareMatrix("F", names, [[proof.F.get((j, k), ZERO) for k in names] for j in names]),
        SquareMatrix("V", names, [[written(linear.V[j, k]) for k in names] for j in names]),
        (
            F,
            " is not negative. ",
            V,
            " is a non-singular M-matrix: no entry off its diagonal is positive, and ",
            "its blocks have the positive traces and minors ",
            *listed(dict.fromkeys(linear.minors["exits"])),
            ".",
        ),
    ]
    if minors := linear.minors.get("uninfected"):
        steps.append(
            (
                "Without infection the state is stable: the other blocks of the Jacobian, negated, have the positive "
                "traces and minors ",
                *listed(dict.fromkeys(minors)),
                ".",
            )
        )
    steps.append(
        (
            "By van den Driessche and Watmough (2002), the threshold is the spectral radius of ",
            F * V**-1,
            ", which is" if linear.R0 else ".",
        )
    )
    return steps + ([Identities([(R0, linear.R0)])] if linear.R0 else [])


def _bound(limit: Limit) -> Expr:
    return make({1: "le", 0: "eq", -1: "ge"}[limit.side], limit.total, limit.level)


def _box(box: Sequence[Limit], notation: ProofNotation) -> Steps:
    first = box[0]
    for limit in box:
        notation.name_total(limit.members)
    if first.side == 0:
        rate = _equals(slope(first.total), product([first.pull, make("sub", first.level, first.total)]))
        return [("Since ", rate, ", there ", _bound(first), ".")]
    share = notation.excess
    broken = [_equals(b.total, product([1 + share if b.side > 0 else 1 - share, b.level])) for b in box]
    lines = [(slope(limit.total), -limit.pull if limit.side > 0 else limit.pull) for limit in box]
    extreme = "greatest" if first.side > 0 else "least"
    opening: Words = ("If the ", extreme, " value there were ", broken[0], ", with ", make("gt", share, ZERO), ", then")
    if len(box) > 1:
        opening = (
            "Let ",
            share,
            " be the largest share by which ",
            *listed((b.total for b in box), " or "),
            " passes ",
        )
        opening += (
            "its disease-free level there. If it were positive, then where ",
            *listed(broken, " or "),
            ", in turn,",
        )
    return [opening, Identities(lines), ("which is not 0. So there ", *listed(map(_bound, box)), ".")]


def extinction(proof: Extinction, infected: Sequence[str], notation: ProofNotation) -> Steps:
    L, R0 = notation.function, notation.R0
    steps: Steps = [
        (
            "A solution is bounded, so it approaches its limit set, which is compact and made of whole orbits. "
            "Whatever is greatest or least on that set has the slope 0 at that point.",
        )
    ]
    for floor in proof.floors:
        notation.name_total(floor.members)
        members = _sum(floor.members)
        steps.append(
            (
                "The equations hold there, since ",
                _equals(slope(members), floor.inflow),
                " where ",
                _equals(members, ZERO),
                ", which keeps ",
                members,
                " away from 0.",
            )
        )
    for box in proof.limits:
        steps += _box(box, notation)
    if proof.weights:
        function = total(product([weight, symbol(name)]) for name, weight in proof.weights.items())
        fall = reduce(Expr.__sub__, proof.falls, ZERO)
        steps += [
            ("Following Shuai and van den Driessche (2013), take",),
            Identities([(L, function), (slope(L), fall)]),
        ]
    else:
        lags = [(bold("f", name), fall) for name, fall in zip(infected, proof.falls, strict=True) if fall is not ZERO]
        steps += [
            (
                "The infected follow ",
                _equals(slope(X), (F - V) * X - bold("f")),
                ", where ",
                bold("f"),
                " is 0 but for",
            ),
            Identities(lags),
            (
                F - V,
                " is irreducible, so it has a positive left eigenvector ",
                bold("w"),
                ", whose eigenvalue is not positive if ",
                make("le", R0, ONE),
                ". Following Shuai and van den Driessche (2013), take ",
                _equals(L, bold("w") * X),
                ".",
            ),
        ]
    strict = " and keep those bounds strict" * any(limit.side for box in proof.limits for limit in box)
    return [
        *steps,
        (
            "For ",
            make("le", R0, ONE),
            " no term of ",
            slope(L),
            " is positive on the limit set. Where ",
            make("gt", L, ZERO),
            f" one is negative, since the equations pass the infection on from class to class{strict}. ",
            "So the greatest value of ",
            L,
            " there is 0.",
        ),
    ]


def polynomial(unknown: str, count: int, letter: str) -> Expr:
    x = symbol(unknown)
    return total(symbol(f"{letter}{k}") * x**k for k in reversed(range(count)))


def unique_endemic(proof: UniqueEndemic, state: dict[str, Expr], letter: str, notation: ProofNotation) -> Steps:
    x, count, R0 = symbol(proof.unknown), len(proof.coefficients), notation.R0
    whole, constant = polynomial(proof.unknown, count, letter), symbol(f"{letter}0")
    forces: Words = (", with ", *listed(_equals(symbol(n), f) for n, f in proof.forces.items())) if proof.forces else ()
    steps: Steps = [
        (
            "At an endemic state no class is empty, or some slope would not be 0. For a given ",
            x,
            *forces,
            ", the equations can be solved one after another, and give",
        ),
        Identities([(symbol(name), formula) for name, formula in state.items() if name != proof.unknown]),
        ("What remains is ", _equals(whole, ZERO), ", with"),
        Identities([(symbol(f"{letter}{count - 1 - k}"), c) for k, c in enumerate(proof.coefficients)]),
    ]
    if proof.divisor is None:
        reason: Words = ("The leading coefficient is positive, and ", constant, " has the sign of ", 1 - R0, ". ")
        reason += ("No coefficient is negative if ", make("le", R0, ONE), ". ") * (count > 2)
        reason += ("By Descartes's rule of signs ",)
    else:
        over: Words = () if proof.divisor is ONE else ("Divided by ", proof.divisor, ", ")
        reason = (*over, "the" if over else "The", " polynomial has the positive slope ", proof.rising, ". ")
        reason += ("It ends up positive, and ", constant, " has the sign of ", 1 - R0, ". So ")
    ending = (
        "there is one positive root if ",
        make("gt", R0, ONE),
        ", and otherwise none. At that root every class is positive.",
    )
    return [*steps, reason + ending]


def forward(proof: Forward, notation: ProofNotation) -> Steps:
    def entries(letter: str, vector: dict[str, Expr]) -> list[tuple[Expr, Expr]]:
        return [(bold(letter, name), value) for name, value in vector.items()]

    return [
        (
            "Choose ",
            symbol(proof.pivot.name),
            " so that ",
            _equals(notation.R0, ONE),
            ". The Jacobian at the disease-free ",
            "state then has the simple eigenvalue 0, and all others lie to the left. Its right null vector ",
            bold("w"),
            ", and its left one ",
            bold("v"),
            ", which is 0 for the uninfected, are",
        ),
        Identities([*entries("w", dict(proof.right)), *entries("v", dict(proof.left))]),
        (
            "The second derivatives along ",
            bold("w"),
            ", weighted by ",
            bold("v"),
            " and halved, give the coefficient ",
            "of Castillo-Chavez and Song (2004):",
        ),
        Identities([(notation.a, -proof.bend)]),
        ("It is negative, so the small endemic states lie only where the disease-free state is unstable.",),
    ]


def endemic_stable(proof: EndemicStable, notation: ProofNotation) -> Steps:
    L, stars = notation.function, {name: symbol(star) for name, star in proof.stars.items()}

    def gap(members: Sequence[str]) -> Expr:
        whole = total(stars[name] for name in members)
        return make("sub", _sum(members), whole)

    def g(ratio: Expr) -> Expr:
        return make("call", ratio, data=notation.volterra)

    parts = [product([w, stars[name], g(symbol(name) / stars[name])]) for name, w in proof.volterra.items()]
    parts += [product([w, make("div", gap(members) ** 2, ONE + ONE)]) for members, w in proof.squares]
    falls = [product([b, gap(members) ** 2]) for members, b in proof.losses]
    for a, powers in proof.terms:
        above, below = (
            reduce(Expr.__mul__, (proof.ratio(name)[k * side < 0] ** abs(k) for name, k in powers.items()))
            for side in (1, -1)
        )
        falls.append(product([a, g(above / below)]))
    steps: Steps = [
        (
            "Since ",
            _equals(slope(limit.total), product([limit.pull, make("sub", limit.level, limit.total)])),
            ", a solution ",
            "that starts with ",
            _bound(limit),
            " keeps it so.",
        )
        for limit in proof.limits
    ]
    u = notation.number
    steps += [
        (
            "Mark the endemic state with stars, and let ",
            _equals(g(u), u - 1 - make("log", u)),
            ", which is positive but at ",
            _equals(u, ONE),
            ". Following Korobeinikov and Wake (2002), and with the equations of the equilibrium,",
        ),
        Identities([(L, total(parts)), (slope(L), reduce(Expr.__sub__, falls, ZERO))]),
    ]
    rest: Words = ("So ", L, " never rises, and its slope is 0 only at the endemic state.")
    if proof.together and not proof.losses:
        moving = listed(map(symbol, proof.together))
        multiple = " is some multiple of its star" if len(proof.together) == 1 else " are one multiple of their stars"
        reason: Words = ("the equation of ", symbol(proof.witness)) if proof.witness else ("the fixed total",)
        rest = ("So ", L, " never rises. Where its slope is 0, ", *moving, multiple, " and the others are at theirs. ")
        rest += ("A solution stays there only if that multiple is 1, by ", *reason, ".")
    rest += (" LaSalle's principle (1976) does the rest.",)
    if followers := [symbol(name) for name, _ in proof.following]:
        verb = "feeds nothing back, and follows" if len(followers) == 1 else "feed nothing back, and follow"
        rest += (" ", *listed(followers), f" {verb} by a linear equation.")
    return [*steps, rest]
