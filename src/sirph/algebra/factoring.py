"""Exact polynomials and their factors, in bounded time.

Rates are linear in nearly every parameter, and then contents give every factor. A general algorithm, as SymPy's,
can take minutes on twenty variables.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

Term = tuple[int, ...]
"""The numbers of the variables multiplied, rising, with repeats."""
Terms = dict[Term, Fraction]
Prime = frozenset[tuple[Term, Fraction]]
"""A polynomial whose leading coefficient is 1, and for which no factor is known."""

MAX_TERMS = 150


class TooLarge(Exception):
    """The work would pass the bound on symbolic sizes."""


def _order(term: Term) -> tuple[int, Term]:
    return -len(term), term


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


def without(term: Term, part: Term) -> Term | None:
    """The quotient of two terms, if there is one."""
    rest = list(term)
    for variable in part:
        if variable not in rest:
            return None
        rest.remove(variable)
    return tuple(rest)


def divided(terms: Terms, divisor: Prime) -> Terms | None:
    """The exact quotient, if there is one."""
    lead = min((term for term, _ in divisor), key=_order)
    quotient: Terms = {}
    while terms:
        first = min(terms, key=_order)
        if (term := without(first, lead)) is None or len(quotient) > MAX_TERMS:
            return None
        quotient[term] = terms[first]
        terms = added(terms, multiplied({term: -terms[first]}, dict(divisor)))
    return quotient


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
    lead = terms[min(terms, key=_order)]
    return lead, _primes(frozenset((term, value / lead) for term, value in terms.items()))


@lru_cache(maxsize=4096)
def _primes(monic: Prime) -> tuple[Prime, ...]:
    terms = dict(monic)
    degrees: Counter[int] = Counter()
    for term in sorted(terms):
        degrees |= Counter(term)
    if max(map(len, terms)) <= 1:
        return (monic,) if degrees else ()
    for prime in _candidates(terms, degrees):
        if (rest := divided(terms, prime)) is not None:
            return prime, *factorise(rest)[1]
    return (monic,)


def _candidates(terms: Terms, degrees: Counter[int]) -> Iterator[Prime]:
    """A factor that lacks a variable divides each of its coefficients, and a repeated one divides the derivative."""
    yield from (variable(number) for number in degrees if all(number in term for term in terms))
    chosen = min(degrees, key=degrees.__getitem__)
    yield from factorise(min(by_power(terms, chosen).values(), key=len))[1]
    if degrees[chosen] > 1:
        slope = {without(term, (chosen,)) or (): term.count(chosen) * v for term, v in terms.items() if chosen in term}
        yield from factorise(slope)[1]
