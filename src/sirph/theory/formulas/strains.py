"""Strains: each irreducible block of F V⁻¹ has its own R0, and at another's equilibrium its invasion number."""

from dataclasses import dataclass

from sirph.algebra.graphs import Graph
from sirph.theory.formulas.reproduction import Splitting


@dataclass(frozen=True)
class StrainClasses:
    """`cycle` keeps the strain going near the disease-free state, and `held` are all that it fills there.

    `carrying` adds those that only another strain's hosts enter, such as a second infection.
    """

    cycle: tuple[str, ...]
    held: tuple[str, ...]
    carrying: tuple[str, ...]


def strains(splitting: Splitting) -> list[StrainClasses]:
    """In the order of the file. Empty where there is only one."""
    graph, classes = Graph([*splitting.F, *splitting.V]), splitting.classes
    cycles = [loop for loop in graph.loops(classes) if any({*pair} <= {*loop} for pair in splitting.F)]
    found = []
    for cycle in sorted(cycles, key=lambda cycle: classes.index(cycle[0])) if len(cycles) > 1 else ():
        others = graph.upstream(name for other in cycles if other is not cycle for name in other)
        filled = graph.downstream(name for other in cycles for name in other)
        carrying = {*cycle} | (graph.upstream(cycle) - filled.intersection(others))
        ordered = (
            tuple(name for name in classes if name in part) for part in (cycle, graph.downstream(cycle), carrying)
        )
        found.append(StrainClasses(*ordered))
    return found
