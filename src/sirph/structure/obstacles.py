"""The terms that keep a model with no replenishment from the matrix form."""

from collections.abc import Iterable
from functools import lru_cache

from sirph.algebra.expr import Expr, walk
from sirph.algebra.polynomial import Expander, degree
from sirph.algebra.text import to_text
from sirph.errors import listing
from sirph.structure.movement import is_move
from sirph.structure.roles import Roles
from sirph.structure.system import System, Transfer


@lru_cache(maxsize=64)
def find_obstacles(folded: System, roles: Roles) -> tuple[str, ...]:
    """A phrase for each transfer that breaks the form."""
    faults = ((transfer, _fault(transfer, folded, roles)) for transfer in folded.transfers)
    phrases = (_of_move(t) if is_move(t) else f"{quote(t, folded)} {fault}" for t, fault in faults if fault)
    return tuple(dict.fromkeys(phrases))


def _of_move(transfer: Transfer) -> str:
    return f"move{f' (line {transfer.place.line})' * bool(transfer.place.line)} changes the groups of the uninfected"


def quote(transfer: Transfer, system: System) -> str:
    """A transfer as a user would find it in the file."""
    rate = to_text(transfer.rate, system.groups, longest=70)
    line = f" (line {transfer.place.line})" if transfer.place.line else ""
    return f"{system.describe(transfer)}{'' if transfer.dwell else ' : ' + rate}{line}"


def _fault(transfer: Transfer, system: System, roles: Roles) -> str:
    source, target = transfer.leaves, transfer.enters
    rate = multiplied_out(transfer.rate, system)
    if source in roles.susceptible:
        if rate.names.isdisjoint(roles.passing) or transfer.dwell:
            return f"takes people from {source} without infection"
        if target in roles.susceptible or (transfer.source and transfer.source.group is not None):
            return "moves people between susceptible classes"
        if is_bilinear(rate, source or "", roles.passing, system):
            return ""
        extra = [name for name in system.states if name in rate.names and name not in (source, *roles.passing)]
        return f"is not {source} times a sum of infected classes" + f": it depends on {listing(extra)}" * bool(extra)
    if source in roles.passing:
        return "" if is_linear(rate, [source or ""], system) else f"is not a constant times {source}"
    if source in system.people:
        return "moves people who are not infected"
    if source is None and target in system.people:
        return "adds people"
    if target in roles.passing and not is_linear(rate, roles.passing, system):
        return "is not linear in the infected"
    return ""


def multiplied_out(rate: Expr, system: System) -> Expr:
    """The rate with whatever cancels gone."""
    expander = Expander(system.states.keys())
    return expander.factored(expander(rate))


def is_linear(rate: Expr, names: Iterable[str], system: System) -> bool:
    weights = dict.fromkeys(names, 1)
    return (rate.names & system.states.keys()) <= weights.keys() and degree(rate, weights) == 1


def is_bilinear(rate: Expr, source: str, infected: Iterable[str], system: System) -> bool:
    """Whether the rate is the source, group by group, times a linear form in the infected."""
    weights = dict.fromkeys(infected, 1)
    mixes_source = any(node.op in ("matmul", "sum", "index") and source in node.names for node in walk([rate]))
    holds_others = not (rate.names & system.states.keys()) <= {source, *weights}
    return not mixes_source and not holds_others and degree(rate, weights) == 1 == degree(rate, {source: 1})
