"""What a flow diagram shows. Phases and groups stay folded."""

from dataclasses import dataclass

from sirph.algebra.expr import ONE, ZERO, Expr, make, rewrite, symbol, total
from sirph.errors import SirphError
from sirph.model.dwell import Dwell
from sirph.model.model import Model
from sirph.structure.contagion import drive
from sirph.structure.lowering.draft import draft
from sirph.structure.roles import Roles
from sirph.structure.scenario import prepare
from sirph.structure.system import System, Transfer

MAX_CLASSES, MAX_ARROWS = 60, 200


@dataclass
class Arrow:
    """All that moves from one class to another. `drivers` are the infected who cause it."""

    source: str | None
    target: str | None
    rates: list[Expr]
    stays: list[tuple[Expr, Dwell]]
    drivers: tuple[str, ...] = ()


def chart(model: Model) -> tuple[dict[str, str], list[Arrow]]:
    """Each class with its role, and the arrows."""
    _check_size(len(model.compartments), MAX_CLASSES, "classes")
    scenario = prepare(model)
    assumed, held = ({(p.source, p.target) for p in each.premises} for each in (draft(model.form), scenario.folded))
    roles, system = scenario.roles, draft(model.form, frozenset(assumed - held))
    arrows: dict[tuple[str | None, str | None], Arrow] = {}
    for transfer, (share, pace) in zip(system.transfers, _as_written(model, system), strict=True):
        ends = transfer.leaves, transfer.enters
        arrow = arrows.setdefault(ends, Arrow(*ends, [], []))
        if isinstance(pace, Dwell):
            arrow.stays.append((share, pace))
        elif transfer.departures:
            arrow.rates += [transfer.departures, pace]  # more than one rate reads "between groups"
        elif share is not ZERO:
            arrow.rates.append(pace if share is ONE else make("mul", share, pace))
    for transfer in scenario.folded.transfers:
        arrow = arrows[transfer.leaves, transfer.enters]
        found = {*arrow.drivers, *_drivers(transfer, scenario.folded, roles)}
        arrow.drivers = tuple(name for name in roles.infected if name in found)
    _check_size(len(arrows), MAX_ARROWS, "arrows")
    by_role = {"susceptible": roles.susceptible, "infected": roles.infected, "counter": roles.counters}
    known = {name: role for role, names in by_role.items() for name in names}
    other = "removed" if roles.infected else "class"
    return {name: known.get(name, other) for name in model.compartments}, list(arrows.values())


def _check_size(count: int, most: int, what: str) -> None:
    if count > most:
        cause = f"a diagram shows at most {most} {what}, and this model has {count}"
        raise SirphError(cause, mend="Groups and dwell times fold repeated classes into one.")


def _as_written(model: Model, system: System) -> list[tuple[Expr, Expr | Dwell]]:
    """Each transfer's share and pace in the user's names. Those paired from equations follow the written flows."""
    written = []
    for flow in model.flows:  # a flow between slices is a transfer for each cell, and is shown once
        shares = [share for share, _ in flow.targets] or [ONE]
        count = sum(t.written and t.place == flow.place for t in system.transfers) if system.spans else len(shares)
        written += [(share, flow.pace) for share in shares] + [(ZERO, ZERO)] * (count - len(shares))
    names = {value: symbol(name) for name, value in system.aliases.items() if value.args}
    if "N" in model.used and "N" not in model.defined:
        names[total(system.meanings[name] for name in system.people)] = symbol("N")
    paired = rewrite([transfer.rate for transfer in system.transfers[len(written) :]], names.get)
    return [*written, *((ONE, rate) for rate in paired)]


def _drivers(transfer: Transfer, system: System, roles: Roles) -> frozenset[str]:
    is_caught = transfer.leaves in roles.susceptible and transfer.enters is not None
    if transfer.leaves == transfer.enters or not (is_caught or transfer.enters in roles.infected):
        return frozenset()
    return drive(transfer.rate, transfer.leaves, frozenset(system.states)).drivers
