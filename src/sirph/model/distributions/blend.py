"""Chains of numbers to phases of expressions: one chain, a chain per group, or a blend whose shape can vary."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from sirph.algebra.expr import ONE, ZERO, Expr, build, constant, number
from sirph.model.distributions.canonical_form import LEAST_DISPERSION, MOST_DISPERSION, CanonicalForm, rounded
from sirph.model.distributions.forms import Moments
from sirph.model.dwell import Phases

_REACH = 4.04  # in the dispersion: just past half and twice the coefficient of variation
_ROUNDING = 1e-12  # of the knots
_NOT_A_NUMBER = build("sqrt", number(-1))


def only_if(conditions: Sequence[Expr], value: Expr) -> Expr:
    """The value where all the conditions hold, and NaN elsewhere."""
    holds = ONE
    for condition in conditions:
        holds = build("and", holds, condition)
    return build("where", holds, value, _NOT_A_NUMBER)


def in_series(lines: Sequence[tuple[Sequence[Expr], Sequence[Expr]]], mean: Expr, sd: Expr, note: str = "") -> Phases:
    """Side by side, lines of phases that are each given by their entries and rates."""
    entry: list[Expr] = []
    moves: list[tuple[int, int, Expr]] = []
    exits: list[Expr] = []
    for shares, rates in lines:
        moves += [(k, k + 1, rate) for k, rate in enumerate(rates[:-1], len(entry))]
        exits += [ZERO] * (len(rates) - 1) + [rates[-1]]
        entry += shares
    return Phases(tuple(entry), tuple(moves), tuple(exits), mean, sd, note)


def by_group(chains: Sequence[CanonicalForm]) -> tuple[list[Expr], list[Expr]]:
    """The entries and rates of one line of phases, in which each group follows its own chain."""
    return _overlaid(chains, lambda column: number(column[0]) if np.ptp(column) == 0 else constant(column))


def knots_around(least: float, most: float, *, wide: bool) -> list[float]:
    """Dispersions to fit: the least, the most and enough between them; and, if `wide`, on either side."""
    reach = _REACH if wide else 1
    stops = [max(least / reach, LEAST_DISPERSION), least, most, min(most * reach, MOST_DISPERSION)]
    knots = set(stops)
    for low, high in pairwise(stops):
        # A blend's error in growth rates goes as the dispersion times the square of this step in its logarithm.
        step = min(max(0.2 / math.sqrt(high), 0.2), 0.4)
        knots.update(np.geomspace(low, high, 1 + math.ceil(math.log(high / low) / step))[1:-1])
    return sorted({rounded(knot) for knot in knots})


def blended(knots: Sequence[float], chains: Sequence[CanonicalForm], moments: Moments, valid: Sequence[Expr]) -> Phases:
    """A mixture of the chains at the two knots around the dispersion, and NaN beyond the knots.

    Every chain has mean 1, so weights that are linear in the dispersion give the exact variance. One line of
    phases takes the rates of the even knots and another those of the odd: each changes only where its weight is 0.
    """
    least, most = knots[0], knots[-1]
    inside = [
        build("ge", moments.dispersion, number(least * (1 - _ROUNDING))),
        build("le", moments.dispersion, number(most * (1 + _ROUNDING))),
    ]
    dispersion = build("min", build("max", moments.dispersion, number(least)), number(most))
    below = [build("lt", dispersion, number(knot)) for knot in knots[1:-1]]
    mean = only_if([*inside, *valid], moments.mean)

    def pick(options: Sequence[Expr]) -> Expr:
        chosen = options[-1]
        for condition, option, following in reversed(list(zip(below, options, options[1:], strict=False))):
            if option is not following:
                chosen = build("where", condition, option, chosen)
        return chosen

    lines = []
    for parity in (0, 1):
        ends = [pair if pair[0] % 2 == parity else pair[::-1] for pair in pairwise(range(len(knots)))]
        weight = pick([(dispersion - knots[far]) / (knots[own] - knots[far]) for own, far in ends])
        entry, rates = _overlaid([chains[own] for own, _ in ends], lambda column: pick([*map(number, column)]))
        lines.append(([weight * share for share in entry], [rate / mean for rate in rates]))
    return in_series(lines, moments.mean, moments.sd)


def _overlaid(chains: Sequence[CanonicalForm], choose: Callable[[np.ndarray], Expr]) -> tuple[list[Expr], list[Expr]]:
    """Chains laid over each other with their ends together. A short one never enters the first phases."""
    size = max(len(chain.rates) for chain in chains)
    entry = np.array([(0.0,) * (size - len(chain.entry)) + chain.entry for chain in chains])
    rates = np.array([(max(chain.rates),) * (size - len(chain.rates)) + chain.rates for chain in chains])
    return [choose(column) for column in entry.T], [choose(column) for column in rates.T]
