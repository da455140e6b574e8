"""Entries of V⁻¹ along the flow graph: (the chance to get there) × (the mean stay) × (a rate), added up."""

from collections.abc import Mapping
from functools import reduce
from itertools import pairwise
from operator import mul

from sirph.algebra.expr import ZERO, Expr, walk
from sirph.algebra.factoring import TooLarge
from sirph.algebra.graphs import Graph
from sirph.algebra.rational import Rationals

_MOST_PATHS = 24
_MOST_FILLS = 20_000
_TIDIED_UP_TO = 5


class Routes:
    """`out` is the diagonal of V, and `moves` the rate from one class to another."""

    def __init__(self, out: Mapping[str, Expr], moves: Mapping[tuple[str, str], Expr], algebra: Rationals) -> None:
        self.out, self.moves, self._algebra = out, moves, algebra
        self._graph = Graph(moves)

    def terms(self, start: str, rates: Mapping[str, Expr]) -> list[tuple[str, Expr]]:
        """What a case that starts in one class gathers at these rates.

        Each path gives a term, with the class that it ends in. Loops, or many paths, give one term for the start.
        """
        paid = {name: rate for name, rate in rates.items() if rate is not ZERO}
        used = self._graph.downstream([start]) & self._graph.upstream(paid)
        if (paths := self._paths(start, used, paid)) is not None:
            return [(path[-1], self._algebra.lowest(self._along(path, paid[path[-1]]))) for path in paths]
        whole = self._eliminate(start, [name for name in self.out if name in used], paid)
        return [(start, self._algebra.lowest(whole) if len(used) <= _TIDIED_UP_TO else whole)]

    def _paths(self, start: str, used: set[str], paid: Mapping[str, Expr]) -> list[list[str]] | None:
        """None if there is a loop, or too many paths."""
        found, open_paths = [], [[start]] * bool(used)
        while open_paths:
            path = open_paths.pop(0)
            found += [path] * (path[-1] in paid)
            onward = [name for name in self._graph.after.get(path[-1], ()) if name in used]
            if len(found) + len(open_paths) > _MOST_PATHS or not {*path}.isdisjoint(onward):
                return None
            open_paths += [[*path, name] for name in onward]
        return found

    def _along(self, path: list[str], rate: Expr) -> Expr:
        steps = [self.moves[move] for move in pairwise(path)]
        return reduce(mul, steps, rate) / reduce(mul, (self.out[name] for name in path))

    def _eliminate(self, start: str, names: list[str], paid: Mapping[str, Expr]) -> Expr:
        """Remove the classes one by one, each time the one that lengthens the formulas least."""
        out, gain = {name: self.out[name] for name in names}, {name: paid.get(name, ZERO) for name in names}
        onward = {a: {b: self.moves[a, b] for b in self._graph.after.get(a, ()) if b in out} for a in names}
        back = {b: dict.fromkeys(a for a in self._graph.before.get(b, ()) if a in out) for b in names}
        sizes: dict[Expr, int] = {}

        def size(value: Expr) -> int:
            for node in walk([value], lambda node: node not in sizes) if value not in sizes else ():
                sizes[node] = sizes.get(node) or 1 + sum(sizes[arg] for arg in node.args)
            return sizes[value]

        def growth(name: str) -> int:
            ins = [size(onward[before][name]) for before in back[name]]
            outs = [size(rate) for rate in (*onward[name].values(), gain[name]) if rate is not ZERO]
            pairs = len(ins) * len(outs)
            return sum(ins) * (len(outs) - 1) + sum(outs) * (len(ins) - 1) + size(out[name]) * (pairs - 1)

        fills = 0
        while len(onward) > 1:
            gone = min((name for name in reversed(onward) if name != start), key=growth)
            if (fills := fills + len(onward[gone]) * len(back[gone])) > _MOST_FILLS:
                raise TooLarge
            for before in back[gone]:
                rate = onward[before].pop(gone)
                gain[before] += rate * gain[gone] / out[gone]
                for after, next_rate in onward[gone].items():
                    if after == before:
                        out[before] -= rate * next_rate / out[gone]
                    else:
                        onward[before][after] = onward[before].get(after, ZERO) + rate * next_rate / out[gone]
                        back[after][before] = None
            for after in onward.pop(gone):
                del back[after][gone]
        return gain[start] / out[start]
