"""Likely slips of the author's. They are pointed out, and never mended."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from sirph.algebra.expr import Expr, number, rewrite, substitute, written_size
from sirph.algebra.polynomial import Expander, Monomial, summands
from sirph.errors import Place, listing
from sirph.model.model import Model

Terms = dict[Monomial, dict[str, float]]
"""For each product, the multiple of it that each compartment gains."""

_ROUNDING = 1e-9
_MOST_SIZE = 3000
_MOST_NOTES = 6
_LOOKS = {"nu": "v", "upsilon": "v", "omega": "w"}


def slips(model: Model) -> list[tuple[str, Place]]:
    return [*_misspelt(model), *_unmatched(model)][:_MOST_NOTES]


def _misspelt(model: Model) -> Iterator[tuple[str, Place]]:
    """Names with no equation that look like a compartment's, and those that one line alone spells otherwise."""
    lines, states = [*model.equations, *model.definitions], model.compartments
    counts = Counter(name for line in lines for name in sorted(line.value.names))
    places = {name: line.place for line in reversed(lines) for name in line.value.names}
    free = sorted(counts.keys() - {*states, *model.defined, "t", "N"})
    for name in sorted(free, key=lambda name: places[name].line or 0):
        stem, label = _parted(name)
        if label in ("0", "max", "star", "inf", "in") or name in ("R_t", "R_e", "R_eff") or "(" in name:
            continue
        like = [state for state in states if _parted(state)[0].lower() == stem.lower() and state[0].isupper()]
        like = like if stem[0].isupper() else [state for state in like if state.lower() == name.lower() == "i"]
        others = [other for other in (*counts, *states) if counts[other] != 1 or other < name]
        parts = [state for state in states if _parted(state)[1] == label]
        if stem == "N" and label and len(parts) > 1:
            total = " + ".join(parts)
            yield f"{name} is not defined, so it is a constant. If it is {total}, say so with --set.", places[name]
        elif name in ("S", "E", "I", "R") and not like and any(state[0].isupper() for state in states):
            yield f"{name} has no equation, so it is a constant", places[name]
        elif like and counts[name] > 1:
            yield f"{name} has no equation, so it is a constant, unlike {listing(like, 6)}", places[name]
        elif counts[name] == 1 and (twins := like or [other for other in others if _resemble(name, other)]):
            guesses = listing(twins, 6).replace(" and ", " or ")
            yield f"{name} is used only here, and has no equation or value. Is it meant for {guesses}?", places[name]


def _parted(name: str) -> tuple[str, str]:
    stem, _, label = re.sub(r"(?<=[A-Za-z])(?=\d)", "_", name, count=1).partition("_")
    return stem, label


def _resemble(name: str, other: str) -> bool:
    """The same but for an underscore, a font, the case of a subscript, or v for nu."""

    def blurred(text: str) -> str:
        stem, label = _parted(re.sub(r"_(var|cal|plain|sup)$", "", text))
        return _LOOKS.get(stem, stem) + label.replace("_", "").lower()

    return name != other and blurred(name) == blurred(other)


def _unmatched(model: Model) -> Iterator[tuple[str, Place]]:
    """Gains that no compartment loses, other than births and the counts of cases, and infections with one sign."""
    states, places = set(model.compartments), {equation.name: equation.place for equation in model.equations}
    totals = {name for name in model.states | model.affected_by(states) if name.startswith("N")}
    terms, written = _terms(model, totals)
    counters = _counters(terms, states)
    net = {m: sum(share for name, share in shares.items() if name not in counters) for m, shares in terms.items()}
    lost = [monomial for monomial, share in net.items() if share < -_ROUNDING]
    notes: dict[str, str] = {}
    for monomial, shares in terms.items():
        people = [name for name in shares if name not in counters]
        gainers, own = [name for name in people if shares[name] > 0], _names(monomial) & states
        if len(own) > 1 and len(people) == 2 and len(gainers) != 1:
            verb, other = ("gain", "loses") if gainers else ("lose", "gains")
            both = f"{listing(people)} both {verb} {written[people[1], monomial]}"
            notes.setdefault(people[1], f"{both}, and no compartment {other} it. Is a sign wrong?")
        elif own and net[monomial] > _ROUNDING and gainers and not own <= set(gainers):
            # A share of a loss, as in f*gamma*I, a birth, and a gain that is written times (1 - x), are no slips.
            is_share = any(loss < monomial for loss in lost)
            is_bounded = any(
                monomial < loss and gainers[0] in terms[loss] and gainers[0] in _names(loss) for loss in lost
            )
            is_birth = any(atom.names & totals and power > 0 for atom, power in monomial) or _is_shared(
                monomial, net, states
            )
            term = written[gainers[0], monomial]
            if len(gainers) > 1 and len(gainers) < len(people) and term is written[gainers[1], monomial]:
                notes.setdefault(gainers[0], f"{listing(gainers)} each gain {term}, but it is lost only once")
            elif not (is_share or is_bounded or is_birth) and len(gainers) == len(people):
                advice = "Unless it is shed or born, check the term."
                notes.setdefault(gainers[0], f"{gainers[0]} gains {term}, which matches no loss. {advice}")
    return ((note, places[name]) for name, note in notes.items())


def _terms(model: Model, totals: set[str]) -> tuple[Terms, dict[tuple[str, Monomial], Expr]]:
    """And the term that each product comes from, as it is written."""
    meanings = {d.name: d.value for d in model.definitions if d.value.names and d.name not in totals}
    terms: Terms = defaultdict(dict)
    written, expand = {}, Expander(None)
    for equation in model.equations:
        for term, sign in summands(equation.value):
            value = term
            for _ in range(4):
                value = substitute(value, meanings)
            [value] = rewrite([value], _as_quotient)
            if written_size(value) > _MOST_SIZE:
                return {}, {}
            for monomial, share in expand(value).items():
                shares = terms[monomial]
                shares[equation.name] = shares.get(equation.name, 0) + sign * (share.data or 0)
                written[equation.name, monomial] = _unsigned(term)
    return {m: {name: share for name, share in shares.items() if share} for m, shares in terms.items()}, written


def _as_quotient(node: Expr) -> Expr | None:
    return 1 / node.args[0] if node.op == "pow" and node.args[1] is number(-1) else None


def _unsigned(term: Expr) -> Expr:
    return term.args[0] if term.op == "neg" else term


def _counters(terms: Terms, states: set[str]) -> set[str]:
    """Those that nothing depends on, and whose every gain is another's too."""
    found = set[str]()
    for name in sorted(
        states - {name for monomial in terms for name in _names(monomial)}, key=lambda name: name[0] != "C"
    ):
        own = [shares for shares in terms.values() if name in shares]
        if all(
            any(share * shares[name] > 0 for other, share in shares.items() if other not in (name, *found))
            for shares in own
        ):
            found.add(name)
    return found


def _is_shared(monomial: Monomial, net: dict[Monomial, float], states: set[str]) -> bool:
    """Births come from several compartments at one rate."""

    def rate(product: Monomial) -> Monomial:
        return frozenset(factor for factor in product if not factor[0].names & states)

    return sum(share > 0 and rate(other) == rate(monomial) for other, share in net.items()) > 1


def _names(monomial: Monomial) -> set[str]:
    return {name for atom, _ in monomial for name in atom.names}
