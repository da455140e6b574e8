"""Sparse vectors and matrices of scalar expressions: Jacobians, products, and solves with an M-matrix."""

from collections.abc import Mapping, Sequence

from sirph.algebra.calculus import derivative
from sirph.algebra.expr import ONE, ZERO, Expr, build, substitute_all, walk

Row = dict[int, Expr]
_PLAIN = ("add", "sub", "neg", "mul", "div", "share")
_MOST_UPDATES = 30_000
_CANCELLED = 1e-9


class TooDense(Exception):
    """The factors would take longer to write down than to work out case by case."""


def as_row(entries: Sequence[Expr]) -> Row:
    return {k: entry for k, entry in enumerate(entries) if entry is not ZERO}


def product(row: Row, matrix: Sequence[Row]) -> Row:
    found: Row = {}
    for j, weight in row.items():
        for k, entry in matrix[j].items():
            found[k] = found.get(k, ZERO) + weight * entry
    return found


def jacobian(roots: Sequence[Expr], names: Mapping[str, int], at: Mapping[str, Expr]) -> list[Row]:
    """A row for each name and a column for each root, with the symbols of `at` then replaced."""
    found = [(names[x], k, slope) for k, root in enumerate(roots) for x, slope in _gradient(root, names).items()]
    rows: list[Row] = [{} for _ in names]
    for (j, k, _), slope in zip(found, substitute_all([slope for _, _, slope in found], at), strict=True):
        if slope is not ZERO:
            rows[j][k] = slope
    return rows


def _gradient(root: Expr, names: Mapping[str, int]) -> dict[str, Expr]:
    """In reverse mode, so that a sum over all groups is walked once."""
    wanted = frozenset(names)
    weights, found = {root: ONE}, dict[str, Expr]()
    for node in reversed(list(walk([root], lambda node: node.op in _PLAIN and not wanted.isdisjoint(node.names)))):
        if wanted.isdisjoint(node.names):
            continue
        if node.op not in _PLAIN:
            for name in sorted(node.names & wanted):
                found[name] = found.get(name, ZERO) + weights[node] * derivative(node, name)
            continue
        for k, arg in enumerate(node.args):
            if not wanted.isdisjoint(arg.names):
                weights[arg] = weights.get(arg, ZERO) + _passed_on(weights[node], node, k)
    return found


def _passed_on(weight: Expr, node: Expr, k: int) -> Expr:
    match node.op:
        case "mul":
            return weight * node.args[1 - k]
        case "div" | "share":
            return (-(weight * node) if k else weight) * build(node.op, ONE, node.args[1])
    return -weight if node.op == "neg" or (node.op == "sub" and k) else weight


class Factors:
    """V = LU for V = -`moves`, with no pivoting: along a flow graph without loops nothing is subtracted.

    V is a non-singular M-matrix if no entry of `signs` is negative and every entry of `margins` is positive.
    """

    def __init__(self, moves: Sequence[Row]) -> None:
        rest = [{k: entry for k, entry in row.items() if k != j} for j, row in enumerate(moves)]
        leaving = [-row.get(j, ZERO) for j, row in enumerate(moves)]
        self.signs = [*(entry for row in rest for entry in row.values()), *leaving]
        pivots, updates = list(leaving), 0
        self._lower: list[Row] = [{} for _ in moves]
        for j, row in enumerate(rest):
            while (k := min(row, default=j)) < j:
                share = self._lower[j][k] = row.pop(k) * (1 / pivots[k])
                for onward, entry in rest[k].items():
                    if onward == j:
                        pivots[j] = pivots[j] - share * entry
                    else:
                        row[onward] = row.get(onward, ZERO) + share * entry
                if (updates := updates + len(rest[k])) > _MOST_UPDATES:
                    raise TooDense
        self._upper, self._stays = rest, [1 / pivot for pivot in pivots]
        self.margins = [p if p is own else p - _CANCELLED * own for p, own in zip(pivots, leaving, strict=True)]

    def time_spent(self, entering: Row) -> Row:
        """`entering` V⁻¹."""
        found = dict(entering)
        for j, (stay, row) in enumerate(zip(self._stays, self._upper, strict=True)):
            if j in found:
                found[j] = found[j] * stay
                _add(found, found[j], row)
        for j in reversed(range(len(self._lower))):
            if j in found:
                _add(found, found[j], self._lower[j])
        return found


def _add(found: Row, weight: Expr, row: Row) -> None:
    for k, entry in row.items():
        found[k] = found.get(k, ZERO) + weight * entry
