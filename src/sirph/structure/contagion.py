"""Which transfers are contacts: those that need someone besides their source."""

from dataclasses import dataclass
from functools import lru_cache

from sirph.algebra.expr import Expr
from sirph.algebra.polynomial import Expander, factors
from sirph.algebra.vanishing import reviving, vanishes


@dataclass(frozen=True)
class Drive:
    """`drivers` can each set the rate going. `spontaneous` is whether it also runs without any of them."""

    drivers: frozenset[str]
    spontaneous: bool


@lru_cache(maxsize=8192)
def drive(rate: Expr, source: str | None, states: frozenset[str]) -> Drive:
    others = (rate.names & states) - {source}
    if not others:
        return Drive(frozenset(), True)
    if vanishes(rate, others):
        return Drive(reviving(rate, others), False)
    expander = Expander(states)
    terms = [expander.product(monomial) for monomial, value in expander(rate).items() if not _is_negated(value)]
    driven = [reviving(term, others & term.names) for term in terms if vanishes(term, others)]
    return Drive(frozenset().union(*driven), True)


def _is_negated(coefficient: Expr) -> bool:
    return sum(part.op == "number" and part.data < 0 for part, _ in factors(coefficient)) % 2 == 1
