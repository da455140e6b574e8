"""What an event does to one compartment: who arrives, who leaves, and who only changes group."""

from collections.abc import Iterator, Mapping
from collections.abc import Set as AbstractSet

from sirph.algebra.expr import ZERO, Expr, build, make, substitute, total
from sirph.algebra.polynomial import degree, summands
from sirph.algebra.vanishing import vanishes
from sirph.structure.system import End, State


def _by_group(value: Expr) -> Iterator[tuple[Expr | None, Expr]]:
    """The new value of each group that is picked, by its mask, and last that of the others."""
    while value.op == "where" and value.args[0].op == "array":
        yield value.args[0], value.args[1]
        value = value.args[2]
    yield None, value


def _joined(parts: list[tuple[Expr | None, Expr]]) -> Expr:
    value = parts[-1][1]
    for mask, own in reversed(parts[:-1]):
        value = make("where", mask, own, value) if mask and own is not value else value
    return value


def _leaving(value: Expr) -> dict[Expr, Expr | None]:
    return {term: mask for mask, own in _by_group(value) for term, sign in summands(own) if sign < 0}


def arrivals(value: Expr, own: AbstractSet[str]) -> Expr:
    """Those whom a new value adds from outside the states `own`. Setting a value outright moves nobody."""
    leaving, parts = _leaving(value), []
    for mask, new in _by_group(value):
        added = [term for term, sign in summands(new) if sign > 0]
        outside = [term for term in added if term not in leaving and not vanishes(term, own)]
        parts.append((mask, total(outside) if len(outside) < len(added) else ZERO))
    return _joined(parts)


def in_phase(value: Expr, name: str, phase: State, sums: Mapping[str, Expr]) -> Expr:
    """The new value of one phase of a compartment, where `sums` gives each compartment by its phases.

    Arrivals have just entered. Those who leave come from every phase alike, and keep it in another group.
    """
    whole, leaving = sums[name], _leaving(value)
    parts = [(mask, summands(new)) for mask, new in _by_group(value)]
    if not all(any(degree(term, {name: 1}) == 1 for term, _ in terms) for _, terms in parts):
        new = substitute(value, sums)
        grown, shrunk = phase.symbol + (new - whole) * phase.entry, phase.symbol * build("share", new, whole)
        return build("where", build("ge", new, whole), grown, shrunk)

    def pick(mask: Expr | None, amount: Expr) -> Expr:
        return End(name, None if mask is None else int(mask.data.values.argmax())).pick(amount)

    def part(term: Expr, mask: Expr | None) -> Expr:
        if degree(term, {name: 1}) == 1:
            return substitute(term, {**sums, name: phase.symbol})
        if term in leaving:
            return substitute(term, sums) * pick(leaving[term], build("share", phase.symbol, whole))
        return substitute(term, sums) * pick(mask, phase.entry)

    def added(terms: list[tuple[Expr, int]], mask: Expr | None) -> Expr:
        gains, losses = (total(part(term, mask) for term, sign in terms if sign == side) for side in (1, -1))
        return gains - losses

    return _joined([(mask, added(terms, mask)) for mask, terms in parts])
