"""Who gets a loss. Gains that add up to it exactly outrank any partial gain, and the rest are tallies or products."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

from sirph.algebra.normal_form import NormalForm
from sirph.algebra.terms import Terms, is_fraction, minus

_MOST_SEARCHED = 7

Rank = tuple[int, ...]
"""The signs that a compartment holds people, the surest first."""


@dataclass(frozen=True)
class Payment:
    """`gains` are what each compartment gets of a loss. Those in `partial` get a part of a term, and not all of it."""

    gains: dict[str, Terms]
    partial: frozenset[str]


def payment(loss: Terms, gains: Mapping[str, Terms], rank: Callable[[str], Rank], form: NormalForm) -> Payment:
    """The gains that the loss pays for."""
    offers = {name: _attributable(gains[name], loss) or gains[name] for name in sorted(gains)}
    best: tuple[tuple[object, ...], Payment] = ((), Payment({}, frozenset()))
    for chosen in _subsets(list(offers)):
        rest = minus(loss, (offers[name] for name in chosen))
        if any(value < 0 for value in rest.values()):
            rest = {} if form.is_zero(rest) else form.shortest(rest)
        if _may_be_positive(rest):
            partial = frozenset(name for name in chosen if rest and not _is_whole(offers[name], loss, rest))
            signs = [sum(each) for each in zip(*map(rank, chosen), strict=True)]
            score = (len(loss.keys() - rest.keys()), *signs, len(chosen))
            if score > best[0]:
                best = score, Payment({name: offers[name] for name in chosen}, partial)
            if len(chosen) == len(offers):
                break
    return best[1]


def _subsets(names: list[str]) -> Iterator[tuple[str, ...]]:
    sizes = range(len(names), 0, -1) if len(names) <= _MOST_SEARCHED else (len(names), len(names) - 1, 1)
    return (chosen for size in sizes for chosen in combinations(names, size))


def _attributable(gain: Terms, loss: Terms) -> Terms:
    """Of gamma + b, where b is a birth rate, just gamma."""
    return {
        part: value
        for part, value in gain.items()
        if part in loss or any(is_fraction(part, value, whole, size) for whole, size in loss.items())
    }


def _may_be_positive(rest: Terms) -> bool:
    """Each negative term is a share of a positive one, as q*g is of what 0.3*g leaves of g."""
    wholes = [(whole, size) for whole, size in rest.items() if size > 0]
    return all(
        value > 0 or any(whole < part and (whole or -value == size) for whole, size in wholes)
        for part, value in rest.items()
    )


def _is_whole(gain: Terms, loss: Terms, rest: Terms) -> bool:
    """Whether the gain is among those that use up some terms of the loss."""
    return gain.keys().isdisjoint(rest) and not any(
        whole <= part for part in gain for whole in rest.keys() & loss.keys() if whole
    )
