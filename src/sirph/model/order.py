"""Definitions in the order in which they can be worked out."""

from graphlib import CycleError, TopologicalSorter

from sirph.errors import SirphError
from sirph.model.parts import Definition


def in_order(definitions: dict[str, Definition], uses: dict[str, frozenset[str]]) -> list[str]:
    """The defined names, each after those it uses."""
    graph = {name: sorted(used & uses.keys()) for name, used in uses.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        last = next(definitions[name] for name in circle if name in definitions)
        if "N" in circle and "N" not in definitions:
            mend = "N is the sum of the compartments unless you define it. Add N = 1_000_000, or your population."
        else:
            mend = "Give one of them a number."
        raise SirphError(f"these go round in a circle: {' needs '.join(circle[:12])}", last.place, mend) from None
