"""Sums of products with exact coefficients. Powers may be negative."""

from collections.abc import Iterable
from fractions import Fraction

from sirph.algebra.expr import Expr
from sirph.algebra.polynomial import UNIT, Monomial, times

Terms = dict[Monomial, Fraction]
Key = frozenset[tuple[Monomial, Fraction]]


def exact(value: float) -> Fraction:
    """0.1 as a tenth, 1/7 as a seventh, and 0.3 - 0.1 as a fifth."""
    if value == int(value):
        return Fraction(int(value))
    near = (Fraction(value).limit_denominator(10**6), Fraction(f"{value:.13g}"))
    return next((simple for simple in near if abs(simple - value) <= 1e-15 * abs(value)), Fraction(repr(value)))


def single(atom: Expr, power: int = 1) -> Terms:
    return {frozenset([(atom, power)]): Fraction(1)}


def key(terms: Terms) -> Key:
    return frozenset(terms.items())


def add_to(terms: Terms, others: Terms, factor: Fraction | int = 1) -> Terms:
    """In place."""
    for monomial, value in others.items():
        if total := terms.get(monomial, 0) + factor * value:
            terms[monomial] = total
        else:
            terms.pop(monomial, None)
    return terms


def minus(terms: Terms, others: Iterable[Terms]) -> Terms:
    rest = dict(terms)
    for other in others:
        add_to(rest, other, -1)
    return rest


def scaled(terms: Terms, monomial: Monomial = UNIT, factor: Fraction | int = 1) -> Terms:
    return {times(own, monomial): value * factor for own, value in terms.items()}


def multiplied(a: Terms, b: Terms) -> Terms:
    product: Terms = {}
    for monomial, value in min(a, b, key=len).items():
        add_to(product, scaled(max(b, a, key=len), monomial, value))
    return product


def parted(monomial: Monomial, names: frozenset[str]) -> tuple[Monomial, Monomial]:
    """The factors that hold one of the names, and the others."""
    holding = frozenset(factor for factor in monomial if not names.isdisjoint(factor[0].names))
    return holding, monomial - holding


def lowest_powers(terms: Terms) -> Monomial:
    """The monomial by which the terms divide into a polynomial with no common factor."""
    first, *others = map(dict, terms)
    powers = {atom: min([power, *(other.get(atom, 0) for other in others)]) for atom, power in first.items()}
    for atom, power in (factor for other in others for factor in other.items() if factor[1] < 0):
        powers[atom] = min(power, powers.get(atom, 0))
    return frozenset(factor for factor in powers.items() if factor[1])


def sides(terms: Terms) -> tuple[Terms, Terms]:
    """What is gained and what is lost, both positive. A fraction of a term, as in (1 - p)*g, goes with that term."""
    if all(value > 0 for value in terms.values()):
        return dict(terms), {}
    if all(value < 0 for value in terms.values()):
        return {}, scaled(terms, factor=-1)
    gain: Terms = {}
    loss: Terms = {}
    for monomial, value in terms.items():
        wholes = [whole for whole, size in terms.items() if is_fraction(monomial, value, whole, size)]
        signs = {terms[whole] > 0 for whole in wholes if len(whole) == min(map(len, wholes))}
        if signs.pop() if len(signs) == 1 else value > 0:
            gain[monomial] = value
        else:
            loss[monomial] = -value
    return gain, loss


def is_fraction(part: Monomial, value: Fraction, whole: Monomial, size: Fraction) -> bool:
    """As p*g or 0.3*g is of g, and p/7 of 1/7. A bare number is the whole of no name: beta is no part of 52."""
    return whole <= part and (abs(value) <= abs(size) if whole or not part else abs(value) == abs(size))
