"""A sum of compartments that no transfer or event changes becomes a constant, so that beta*S*I/N is bilinear."""

from dataclasses import replace

from sirph.algebra.expr import Expr, rewrite, spread, symbol, total
from sirph.algebra.normal_form import NormalForm
from sirph.algebra.polynomial import plain_sum
from sirph.structure.lowering.draft import expressions, with_expressions
from sirph.structure.system import System, Transfer


def with_constant_totals(system: System) -> System:
    assigned = {target.name for trigger in system.triggers for target, _ in trigger.assignments}
    if assigned and any(not assigned.isdisjoint(start.names) for start in system.problem.starts):
        return system
    constants, totals = dict(system.constants), {}

    touching: dict[str, list[Transfer]] = {name: [] for name in system.states}
    for transfer in system.transfers:
        for end in filter(None, (transfer.source, transfer.target)):
            touching[end.state].append(transfer)

    def rule(node: Expr) -> Expr | None:
        added = set(plain_sum(node, system.states.keys()))
        if not added or not is_conserved(system, added, touching):
            return None
        members = tuple(name for name in system.states if name in added)
        name = f"({' + '.join(members)})"
        constants[name] = spread(total(map(system.start_symbol, members)), system.shape)
        totals[name] = members
        return symbol(name, system.shape)

    rewritten = rewrite(expressions(system), rule)
    return replace(with_expressions(system, rewritten), constants=constants, totals=totals)


def is_conserved(system: System, members: set[str], touching: dict[str, list[Transfer]]) -> bool:
    """Whether every group keeps its own sum of these compartments."""
    for transfer in (transfer for name in members for transfer in touching[name]):
        ends = [end.group for end in (transfer.source, transfer.target) if end and end.state in members]
        if len(ends) == 1 or len(set(ends)) > 1 or (ends and transfer.departures):
            return False
    for trigger in system.triggers:
        moved = [(old, new) for old, new in trigger.assignments if old.name in members]
        if NormalForm()(total(new - old for old, new in moved)):
            return False
    return True
