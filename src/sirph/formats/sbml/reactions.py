"""Reactions as flows where they are plain transfers, and as equations otherwise."""

from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from functools import partial

from sirph.algebra.expr import ZERO, Expr, number, substitute
from sirph.algebra.polynomial import Expander, Monomial
from sirph.errors import Place
from sirph.formats.sbml.operators import arithmetic
from sirph.model.parts import Flow, Slot

_times = partial(arithmetic, "mul")


@dataclass(frozen=True)
class Reaction:
    """`changes` holds each species' net gain per unit of `rate`. A + B -> 2B changes A by -1 and B by 1."""

    changes: dict[str, Expr]
    rate: Expr
    place: Place


def slope(name: str, reactions: Sequence[Reaction]) -> Expr:
    value = ZERO
    for reaction in (reaction for reaction in reactions if name in reaction.changes):
        change = reaction.changes[name]
        if change.op == "number" and change.data < 0:
            value = value - _times(-change, reaction.rate)
        else:
            value = value + _times(change, reaction.rate)
    return value


def as_flows(reactions: Sequence[Reaction], read: AbstractSet[str]) -> tuple[Flow, ...] | None:
    """None unless every reaction is a plain transfer. `read` are the species that some rate depends on."""
    if any(change.op != "number" for reaction in reactions for change in reaction.changes.values()):
        return None
    sources = {name for reaction in reactions for name, change in reaction.changes.items() if change.data < 0}
    found = [_flows(reaction, read | sources) for reaction in reactions]
    return None if None in found else tuple(flow for flows in found for flow in flows or ())


def _flows(reaction: Reaction, active: AbstractSet[str]) -> list[Flow] | None:
    lost = {name: -change.data for name, change in reaction.changes.items() if change.data < 0}
    gained = {name: change.data for name, change in reaction.changes.items() if change.data > 0}

    def flow(source: str | None, shares: Mapping[str, float], size: float) -> Flow:
        targets = tuple((number(share / size), Slot(name)) for name, share in shares.items())
        return Flow(Slot(source) if source else None, targets, _times(number(size), reaction.rate), reaction.place)

    if not lost or not gained:
        return [flow(name, {}, size) for name, size in lost.items()] + [
            flow(None, {n: s}, s) for n, s in gained.items()
        ]
    (source, size), *other_sources = lost.items()
    # In S -> E + C, where nothing depends on C, C counts the cases.
    for moved in (gained, {name: share for name, share in gained.items() if name in active}):
        if not other_sources and abs(sum(moved.values()) - size) <= 1e-15 * size:
            return [flow(source, moved, size), *(flow(None, {n: s}, s) for n, s in gained.items() if n not in moved)]
    return None


def has_halves(flows: Sequence[Flow], ruled: Mapping[str, Expr], aliases: Mapping[str, Expr]) -> bool:
    """Whether one transfer is written in two halves, as S -> and -> I at the same rate, which only equations pair.

    `ruled` are the slopes of states that rates depend on; `aliases` are the definitions that hold a state.
    """
    expander = Expander(None)

    def terms(rate: Expr) -> dict[Monomial, Expr]:
        return expander(substitute(rate, aliases))

    def names(monomial: Monomial) -> set[str]:
        return {name for atom, power in monomial if power > 0 for name in atom.names}

    rates = [(flow, flow.pace) for flow in flows if isinstance(flow.pace, Expr)]
    inflows = [(flow.targets[0][1].name, rate) for flow, rate in rates if not flow.source]
    outflows = [(flow.source.name, -rate) for flow, rate in rates if flow.source and not flow.targets]
    slopes: dict[str, Expr] = dict(ruled)
    for name, rate in (*inflows, *outflows):
        slopes[name] = slopes.get(name, ZERO) + rate
    lost = {
        m: name
        for name, value in slopes.items()
        for m, c in terms(value).items()
        if _is_negative(c) and name in names(m)
    }
    for name, rate in (*inflows, *ruled.items()):
        gained = [monomial for monomial, size in terms(rate).items() if not _is_negative(size)]
        is_birth = any(names(monomial) >= {name} and len(monomial) <= 2 for monomial in gained)
        if not is_birth and any(lost.get(monomial, name) != name for monomial in gained):
            return True
    return False


def _is_negative(coefficient: Expr) -> bool:
    return coefficient.op == "number" and coefficient.data < 0
