"""What each theorem says of one model, and what is taken as given."""

from sirph.algebra.expr import ONE, ZERO, Expr, make, symbol, total
from sirph.studies.prove.steps import Words, listed
from sirph.theory.proofs.certificates import EndemicStable
from sirph.theory.proofs.search.notation import ProofNotation
from sirph.theory.proofs.search.reproduction import LinearPart
from sirph.theory.proofs.search.subject import Subject

_WHY = {"share": ", as a share", "present": ", so that the disease-free state exists", "derived": ", as a parameter"}


def assumptions(subject: Subject) -> list[Words]:
    found: list[Words] = [("Every parameter is positive.",)]
    by_reason: dict[str, list[Expr]] = {}
    for label, strict in subject.assumed.items():
        large, small = (
            label.args if label.op == "sub" else (ZERO, label.args[0]) if label.op == "neg" else (label, ZERO)
        )
        is_ceiling = large.op == "number"
        relation = (
            make("lt" if strict else "le", small, large) if is_ceiling else make("gt" if strict else "ge", large, small)
        )
        by_reason.setdefault(subject.reasons[label], []).append(relation)
    by_reason.pop("known", None)
    for reason, relations in by_reason.items():
        why = _WHY.get(reason, "")
        found.append(
            (*listed(relations), (why.replace("a ", "") + "s" if len(relations) > 1 and " a " in why else why) + ".")
        )
    for plane in subject.planes:
        found.append(("The start has ", make("eq", plane.total, plane.size), ", which the equations keep."))
    for name in subject.written.traded:
        members = total(symbol(own) for own in subject.slopes if own in subject.written.sums[name])
        found.append(("The total ", symbol(name), " is ", members, " at the start, and so it stays."))
    for level, (name, *others) in subject.sizes.items():
        found += [(symbol(level), " is the number in ", symbol(name), " before the infection.")] * (not others)
    if any(not subject.moving.isdisjoint(divisor.names) for divisor in subject.divisors):
        found.append(("Solutions are followed where no rate divides by 0.",))
    return found


def statement(name: str, subject: Subject | None, R0: Expr, linear: LinearPart | None = None) -> Words:
    below, above = make("le", R0, ONE), make("gt", R0, ONE)
    match name:
        case "nonnegative":
            return ("No class ever becomes negative.",)
        case "bounded":
            tallies = [symbol(own) for own in subject.slopes if own not in subject.states] if subject else []
            apart = (", apart from ", *listed(tallies), ", on which nothing depends") if tallies else ()
            return ("Every solution is bounded", *apart, ".")
        case "threshold" if linear and not linear.levels.is_isolated:
            return (
                "Where all are susceptible, a few cases decline if ",
                make("lt", R0, ONE),
                " and grow if ",
                above,
                ".",
            )
        case "threshold":
            return ("The disease-free state is locally stable if ", make("lt", R0, ONE), ", unstable if ", above, ".")
        case "extinction":
            some = subject and subject.infected and len(subject.infected) < len(subject.written.infected)
            which: Words = (" in ", *listed(map(symbol, subject.infected))) if subject and some else ()
            return ("If ", below, ", the infection", *which, " dies out from every start.")
        case "unique_endemic":
            return ("There is exactly one endemic state if ", above, ", and otherwise none.")
        case "forward":
            return ("The bifurcation at ", make("eq", R0, ONE), " is forward.")
    return ("If ", above, ", the endemic state attracts every start with infection.")


def stability(proof: EndemicStable, notation: ProofNotation, *, exists: bool, spreads: bool) -> Words:
    """As much as the certificate shows."""
    opening: Words = ("If ", make("gt", notation.R0, ONE), ", the endemic state")
    if not exists:
        opening = ("An endemic state with every class positive, if there is one,",)
    start: Words = ("infection",) if spreads else (*listed(map(symbol, proof.volterra)), " positive")
    totals = [make("eq", limit.total, limit.level) for limit in proof.limits]
    return (*opening, " attracts every start with ", *start, *((" and ", *listed(totals)) if totals else ()), ".")
