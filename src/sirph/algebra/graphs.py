"""Reachability in small directed graphs, in a repeatable order."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)


class Graph(Generic[Node]):
    def __init__(self, edges: Iterable[tuple[Node, Node]]) -> None:
        self.after: dict[Node, list[Node]] = {}
        self.before: dict[Node, list[Node]] = {}
        for tail, head in edges:
            self.after.setdefault(tail, []).append(head)
            self.before.setdefault(head, []).append(tail)

    def downstream(self, starts: Iterable[Node]) -> set[Node]:
        """The starts, and all that they reach."""
        return _reach(starts, [self.after])

    def upstream(self, ends: Iterable[Node]) -> set[Node]:
        """The ends, and all that reach them."""
        return _reach(ends, [self.before])

    def islands(self, nodes: Iterable[Node]) -> list[list[Node]]:
        """The nodes, split into the parts that edges join in either direction."""
        island: dict[Node, list[Node]] = {}
        found: list[list[Node]] = []
        for node in nodes:
            if node not in island:
                found.append([])
                island |= dict.fromkeys(_reach([node], [self.after, self.before]), found[-1])
            island[node].append(node)
        return found

    def loops(self, nodes: Iterable[Node]) -> list[list[Node]]:
        """The strongly connected parts of the nodes, each before all that it leads to."""
        wanted = list(nodes)
        reach = {node: self.downstream([node]) for node in wanted}
        found: list[list[Node]] = []
        placed: set[Node] = set()
        for node in sorted(wanted, key=lambda node: -len(reach[node])):
            if node not in placed:
                found.append([other for other in wanted if other in reach[node] and node in reach[other]])
                placed.update(found[-1])
        return found


def _reach(starts: Iterable[Node], directions: list[dict[Node, list[Node]]]) -> set[Node]:
    seen = set(starts)
    stack = list(seen)
    while stack:
        node = stack.pop()
        new = {other for neighbours in directions for other in neighbours.get(node, ())} - seen
        seen |= new
        stack += new
    return seen
