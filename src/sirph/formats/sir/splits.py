"""The right-hand side of an arrow, `p*A + (1-p)*E`, to shares and compartments."""

from collections.abc import Set as AbstractSet

from sirph.algebra.expr import ONE, Expr, make
from sirph.algebra.polynomial import factors, summands
from sirph.errors import Place, SirphError
from sirph.model.parts import Slot


def slot_of(node: Expr) -> Slot | None:
    if node.op == "index" and node.args[0].op == "symbol":
        return Slot(node.args[0].name, node.data)
    return Slot(node.name) if node.op == "symbol" else None


def split_targets(
    targets: Expr, compartments: AbstractSet[str], parameters: AbstractSet[str], place: Place
) -> tuple[tuple[Expr, Slot], ...]:
    """In each term the target is the known compartment, or else the last name that has no value."""
    found = []
    for term, sign in summands(targets):
        parts = factors(term)
        named = [(k, slot) for k, (node, power) in enumerate(parts) if power > 0 and (slot := slot_of(node))]
        if sign < 0 or not named:
            mend = "Write a split as a sum of shares times compartments: p*A + (1-p)*E"
            raise SirphError(f"{'-' * (sign < 0)}{term} is not a share of one compartment", place, mend)
        chosen, slot = max(named, key=lambda n: (n[1].name in compartments, n[1].name not in parameters, n[0]))
        share = ONE
        for node, power in parts[:chosen] + parts[chosen + 1 :]:
            share = node if share is ONE and power > 0 else make("mul" if power > 0 else "div", share, node)
        found.append((share, slot))
    return tuple(found)
