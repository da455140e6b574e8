"""Two ways to cancel a sum that divides. Neither brings in a product of states that was not there."""

from collections import Counter
from fractions import Fraction

from sirph.algebra.expr import Expr
from sirph.algebra.polynomial import Monomial, inverse, times
from sirph.algebra.terms import Terms, add_to, parted, scaled

_MOST_LEADS = 6
_MOST_STEPS = 2000


def divided(terms: Terms, divisor: Expr, addends: Terms, variables: frozenset[str]) -> Terms:
    """By long division, for the terms of each product of parameters apart: that undoes a common denominator."""
    over, inside = frozenset([(divisor, -1)]), {atom for addend in addends for atom, _ in addend}
    groups: dict[Monomial, Terms] = {}
    for monomial, value in terms.items():
        if dict(monomial).get(divisor, 0) < 0:
            outside = (f for f in monomial if f[0] not in inside and (f[1] < 0 or variables.isdisjoint(f[0].names)))
            groups.setdefault(frozenset(outside), {})[monomial] = value
    found = dict(terms)
    for group in (group for group in groups.values() if len(group) >= len(addends)):
        ways = (_long_division(group, over, addends, *lead) for lead in _leads(addends))
        best = min((way for way in ways if way is not None), key=len, default=group)
        if len(best) < len(group):
            add_to(add_to(found, group, -1), best)
    return found


def _leads(addends: Terms) -> list[tuple[Expr, Monomial]]:
    """Atoms whose highest power is in just one term, with that term."""
    highest: dict[Expr, tuple[int, list[Monomial]]] = {}
    for addend in addends:
        for atom, power in sorted(addend, key=lambda factor: str(factor[0])):
            best, holders = highest.get(atom, (0, []))
            highest[atom] = (power, [addend]) if power > best else (best, holders + [addend] * (power == best))
    return [(atom, holders[0]) for atom, (_, holders) in highest.items() if len(holders) == 1][-_MOST_LEADS:]


def _long_division(group: Terms, over: Monomial, addends: Terms, atom: Expr, lead: Monomial) -> Terms | None:
    """The quotient and the remainder together. None if the remainder has a term that the group had not."""
    rest, quotient = dict(group), Terms()
    for _ in range(_MOST_STEPS):
        divisible = [m for m in rest if all(dict(m).get(x, 0) >= power for x, power in lead if power > 0)]
        if not divisible:
            return add_to(quotient, rest) if rest.keys() <= group.keys() else None
        top = max(dict(monomial)[atom] for monomial in divisible)
        for monomial in (monomial for monomial in divisible if dict(monomial)[atom] == top):
            factor, size = times(monomial, inverse(lead)), rest[monomial] / addends[lead]
            add_to(rest, scaled(addends, factor, -size))
            add_to(quotient, {times(factor, inverse(over)): size})
    return None


def relieved(terms: Terms, divisor: Expr, addends: Terms, variables: frozenset[str]) -> Terms:
    """The terms of m*D/D add up to m, so those that are there can give way to the others, if those are fewer."""
    over = frozenset([(divisor, -1)])
    by_atom: dict[Expr | None, list[Monomial]] = {}
    for addend in addends:
        moving = (atom for atom, power in parted(addend, variables)[0] if power > 0)
        by_atom.setdefault(next(moving, None), []).append(addend)
    votes: Counter[tuple[Monomial, Fraction]] = Counter()
    for monomial, value in terms.items():
        powers = dict(monomial)
        for atom in (None, *powers) if powers.get(divisor, 0) < 0 else ():
            for addend in by_atom.get(atom, ()):
                votes[times(monomial, inverse(times(addend, over))), value / addends[addend]] += 1
    for (quotient, size), count in votes.most_common():
        # As 1 - 1/(1 + I) is I/(1 + I). A share of the population has no such form.
        undoes = terms.get(quotient) == -size and None in by_atom
        if count + undoes >= max(2, (len(addends) + 1) // 2):
            parts = scaled(addends, times(quotient, over), size)
            if len(parts.keys() - terms.keys()) <= undoes:
                found = add_to(add_to(dict(terms), parts, -1), {quotient: size})
                if len(found) < len(terms):
                    return found
    return terms
