"""Which transfers are contacts: those that need someone besides their source."""

from dataclasses import dataclass
from functools import lru_cache

from sirph.algebra.expr import Expr
from sirph.algebra.vanishing import raising, reviving, vanishes


@dataclass(frozen=True)
class Drive:
    """`drivers` each raise the rate. `spontaneous` is whether it also runs without any of them."""

    drivers: frozenset[str]
    spontaneous: bool


@lru_cache(maxsize=8192)
def drive(rate: Expr, source: str | None, states: frozenset[str]) -> Drive:
    others = (rate.names & states) - {source}
    if not others:
        return Drive(frozenset(), True)
    if not vanishes(rate, others):
        return Drive(raising(rate, others), True)
    # Where it takes two at once, neither sets it going alone.
    return Drive(reviving(rate, others) or raising(rate, others), False)
