"""Exact polynomials of bounded size, and their factors."""

from fractions import Fraction
from functools import lru_cache

Term = tuple[int, ...]
"""The numbers of the variables multiplied, rising, with repeats."""
Terms = dict[Term, Fraction]
Prime = frozenset[tuple[Term, Fraction]]
"""An irreducible polynomial whose leading coefficient is 1."""

MAX_TERMS = 150


class TooLarge(Exception):
    """The work would pass the bound on symbolic sizes."""


def added(a: Terms, b: Terms) -> Terms:
    return {term: value for term in a | b if (value := a.get(term, 0) + b.get(term, Fraction(0)))}


def multiplied(a: Terms, b: Terms) -> Terms:
    if len(a) * len(b) > 10 * MAX_TERMS:
        raise TooLarge
    product: Terms = {}
    for left, x in a.items():
        for right, y in b.items():
            term = tuple(sorted(left + right))
            product[term] = product.get(term, 0) + x * y
    if len(product) > MAX_TERMS:
        raise TooLarge
    return {term: value for term, value in product.items() if value}


def by_power(terms: Terms, variable: int) -> dict[int, Terms]:
    """The coefficient of each power of one variable."""
    found: dict[int, Terms] = {}
    for term, value in terms.items():
        found.setdefault(term.count(variable), {})[tuple(v for v in term if v != variable)] = value
    return found


def variable(number: int) -> Prime:
    return frozenset([((number,), Fraction(1))])


def factorise(terms: Terms) -> tuple[Fraction, tuple[Prime, ...]]:
    """A number, and factors with repeats."""
    if not terms:
        return Fraction(0), ()
    lead = terms[min(terms, key=lambda term: (-len(term), term))]
    return lead, _primes(frozenset((term, value / lead) for term, value in terms.items()))


@lru_cache(maxsize=4096)
def _primes(monic: Prime) -> tuple[Prime, ...]:
    if max(len(term) for term, _ in monic) <= 1:
        return (monic,) if any(term for term, _ in monic) else ()
    from flint import fmpq, fmpq_mpoly_ctx

    used = sorted({number for term, _ in monic for number in term})
    ring = fmpq_mpoly_ctx.get(("x", len(used)), "deglex")
    whole = ring.from_dict({tuple(map(term.count, used)): fmpq(*value.as_integer_ratio()) for term, value in monic})
    primes: list[Prime] = []
    for factor, power in whole.factor()[1]:
        terms = (factor / factor.leading_coefficient()).terms()
        named = ((tuple(v for v, n in zip(used, powers, strict=True) for _ in range(n)), c) for powers, c in terms)
        primes += [frozenset((term, Fraction(int(c.p), int(c.q))) for term, c in named)] * power
    return tuple(sorted(primes, key=sorted))
