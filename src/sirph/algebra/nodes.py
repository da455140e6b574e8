"""A node of a graph of operations, and the one way to visit such a graph."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self, TypeVar


class Node:
    __slots__ = ("__weakref__", "args", "data", "op")
    op: str
    args: tuple[Self, ...]
    data: Any


N = TypeVar("N", bound=Node)


def walk(roots: Iterable[N], enter: Callable[[N], bool] | None = None) -> Iterator[N]:
    """Each node once, after its arguments. The arguments of a node that fails `enter` are left out."""
    seen: set[N] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if enter is None or enter(node):
                stack.extend((arg, False) for arg in reversed(node.args))


def bottom_up(roots: Sequence[N], rule: Callable[[N, list[Any]], Any]) -> list[Any]:
    """For each root, what the rule makes of a node and of the results for its arguments."""
    done: dict[N, Any] = {}
    for node in walk(roots):
        done[node] = rule(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]
